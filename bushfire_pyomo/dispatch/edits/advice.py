"""Notes on the user's edits that do not reach the redispatch, or that have no effect."""

from typing import Any

import pyomo.environ as pyo

from bushfire_pyomo.dispatch.edits.post_contingency import PostContingencyConstraints
from bushfire_pyomo.dispatch.edits.user_edits import Edits
from bushfire_pyomo.errors import listing
from bushfire_pyomo.solvers.ownership import is_own


def edit_notes(edits: Edits, marked: PostContingencyConstraints, overwritten: list[str]) -> dict[str, str]:
    """`overwritten` are the user's edits of what the planner sets."""
    built, held = edits.built, {*(id(row.constraint) for row in marked.rows), *map(id, marked.gaps)}

    def limits_reserve(row: Any) -> bool:
        variables = [leaf for leaf in edits.leaves(row.expr) if leaf.ctype is not pyo.Param and is_own(leaf)]
        return {each.parent_component().local_name for each in variables} == {"spinning"}

    unmarked = [
        row
        for row in edits.constraints()
        if not (
            id(row) in held or edits.in_scenario(row) or edits.looks_ahead(row.expr) or limits_reserve(row)
        )
    ]
    bounded = [
        v for v in built.variables if id(v) not in held and v.parent_component().local_name != "spinning"
    ]
    sums = [part.name for part in built.rewritten if part.ctype is pyo.Expression]
    findings = {
        "unmarked": (
            dict.fromkeys(row.name if is_own(row) else row.parent_component().name for row in unmarked),
            "Your constraints ({}) bind the schedule, but no redispatch after an outage. "
            "To hold one there too, mark it: model.after_outages[constraint] = True.",
        ),
        "bounds": (
            [variable.name for variable in bounded],
            "The bounds, domains or fixed values that you set ({}) bind the schedule, but no redispatch "
            "after an outage. To hold one there too, edit a Param, or mark a constraint that says it.",
        ),
        "dropped": (
            built.dropped,
            "The built-in rows that you took out ({}) are gone from the schedule, but still hold in each "
            "redispatch after an outage. To change the network for both, change the case.",
        ),
        "costs": (
            [*[edits.objective().name] * edits.objective_is_edited(), *sums],
            "Your costs ({}) steer the schedule. A redispatch after an outage goes by `redispatch_price`, "
            "`shed_cost` and `storage_value` alone.",
        ),
        "too low": (
            [param.name for param in built.too_low],
            "A unit cannot draw more than the case lets it, whatever {} says. Change the case.",
        ),
        "overwritten": (
            overwritten,
            "The planner sets {} in each period, and may replace your value. Edit `capacity` or a profile.",
        ),
    }
    return {kind: words.format(listing(names, 20)) for kind, (names, words) in findings.items() if names}
