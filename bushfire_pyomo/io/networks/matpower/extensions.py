"""The fields that MATPOWER's extensions and PowerModels add to a case, and that are not read."""

import re

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.networks.matpower.case import MatpowerCase
from bushfire_pyomo.io.networks.notes import Notes

_CUSTOMISE = "Remove it, and add what it stands for to the model with --customise."
# What each field holds that would change the plan, and what to do about it.
_REFUSED = {
    r"(bus|conv|branch|gen|load)_?dc|dc_?(bus|conv|branch|gen|load)|vsc\w*": (
        "a DC grid",
        "Give its links as rows of mpc.dcline, and remove it.",
    ),
    r"storage|iess": ("storage", "List that under [[storage]] in the case file, and remove it."),
    r"(bus|gen|line|load|shunt|xfmr)3p|buslink": ("a three-phase network", "Give its balanced equivalent."),
    r"pst|sssc|tcsc|upfc|breakers?|switches|(transformer|trafo|xfmr)\w*|lines?": (
        "further branches",
        "Give them as rows of mpc.branch, and remove it.",
    ),
    r"loads?|shunts?": ("further demand", "Add it to mpc.bus, and remove it."),
    r"A": ("further constraints", _CUSTOMISE),
    r"N|Cw|H": ("further costs", _CUSTOMISE),
    r"if": ("limits on interfaces", _CUSTOMISE),
    r"reserves": ("reserve requirements", _CUSTOMISE),
    r"softlims": ("limits that may be passed at a price", _CUSTOMISE),
}
# Labels, results, and candidates for expansion.
_HARMLESS = re.compile(
    r"\w+_(names?|coords?|geo)|gen(fuel|type)|areas|name|source_\w+|ne_\w+|\w+_ne|"
    r"order|om|et|success|iterations|f|x|mu|var|nle|nli|lin|qdc|cost|raw|freq|dcpol|time_elapsed|"
    r"(bus|gen|load)_risk|risk_weight"
)
# PowerModels lets a table such as mpc.branch_data set any property of the elements, by its column's name.
_OVERRIDING = re.compile(
    r"(\w+_)?status|rate_\w+|c_rating_\w+|p(d|min|max)\w?|gs|br_x|tap|shift|ang(min|max)"
)


def check_extensions(case: MatpowerCase, notes: Notes) -> None:
    for target in dict.fromkeys(case.unused):
        name = target.partition(".")[2].partition(".")[0] if "." in target else target
        for pattern, (what, remedy) in _REFUSED.items():
            if re.fullmatch(pattern, name):
                raise InputError(
                    f"{target} holds {what}, which would change the plan but is not read. {remedy}"
                )
        columns = case.column_names.get(name)
        if name == "branch_risk":
            notes.say(f"{target} is used only for a shutoff, with --risk-budget or --risk-price.")
        elif _HARMLESS.fullmatch(name):
            notes.about([target], "Fields that play no part in the plan")
        elif overriding := [column for column in columns or () if _OVERRIDING.fullmatch(column)]:
            raise InputError(
                f"{target} gives {overriding[0]}, which would change the plan but is not read. "
                "Put it into MATPOWER's own tables, and remove the column."
            )
        else:
            notes.about([target], "Fields that are not known: the plan lacks any equipment or limits in them")
