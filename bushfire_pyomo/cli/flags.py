"""The command line's flags, each declared once for all commands."""

import sys
from inspect import Parameter
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from bushfire_pyomo.errors import InputError


class Flag(NamedTuple):
    """One option. Its `metavar` gives its type."""

    metavar: str
    help: str
    key: str = ""  # the case file's keys that it overrides, after their sections. "=" is the flag's name
    default: Any = None
    repeats: bool = False

    def parameter(self, name: str) -> Parameter:
        panel = next((title for title, flags in PANELS.items() if flags.get(name) is self), None)
        kind: Any = TYPES.get(self.metavar, str)
        shown = typer.Option(
            "--" + SPELLINGS.get(name, name.replace("_", "-")),
            help=self.help,
            metavar=self.metavar or None,
            rich_help_panel=panel,
            show_default=False,
        )
        kind = list[kind] if self.repeats else kind
        annotation: Any = Annotated[kind, shown]
        return Parameter(name, Parameter.KEYWORD_ONLY, default=self.default, annotation=annotation)


TYPES = {"": bool, "N": int, "X": float, "P": float, "HOURS": float, "SECONDS": float} | dict.fromkeys(
    ("FILE", "FILE.py", "FOLDER", "DIR"), Path
)
SPELLINGS = {"as_json": "json", "learners": "learner"}
DISPATCH = {
    "model": Flag(
        "NAME",
        "recourse (default in longitude and latitude), nodal (default elsewhere), blind or paper.",
        "=",
    ),
    "security": Flag("RULE", "A rule to meet as well: credible, n-1, proximity or none (default).", "="),
    "credible_chance": Flag("P", "A loss is credible from this chance an hour (default 0.01).", "="),
    "contingencies": Flag("FILE", "Your own: a table of name,kind,id, or a PSS/E .con file.", "="),
    "formulation": Flag("NAME", "auto (default), ptdf or angle.", "="),
    "solver": Flag("NAME", "highs (default), glpk, gurobi, cbc or any Pyomo name.", default="highs"),
    "solver_option": Flag("KEY=VALUE", "Passed to the solver. May be repeated.", repeats=True),
    "shed_cost": Flag("X", "Cost of each MWh shed.", "="),
    "ramp": Flag("X", "Ten-minute ramp as a share of capacity, where the case has none.", "="),
    "restore_minutes": Flag("X", "Time to restore load after an outage (default 60 on a map).", "="),
    "cvar_weight": Flag("X", "Risk aversion of `recourse`, from 0 to 1.", "recourse.="),
    "draws": Flag("N", "Draws of the next fire for `recourse` (default 1,000).", "recourse.="),
    "customise": Flag("FILE.py", "A Python file whose customise(model) edits the model."),
}
AHEAD = {
    "ahead": Flag("HOURS", "Plan all the periods of so many hours together.", "ahead_hours"),
    "commit": Flag("", "Also choose which units are on.", "="),
    "reserve": Flag("MW", "The spinning reserve to hold, or 'largest' for any one unit.", "spinning_reserve"),
    "state": Flag("FILE", "The present state: a table of id,on,hours,p_mw,stored_mwh."),
    "commit_every": Flag("HOURS", "How often a run commits (default 6).", "ahead.commit_every_hours"),
    "paths": Flag("N", "Paths of the fire to draw (default 100).", "ahead.="),
    "gap": Flag(
        "X", "The share of the cost by which a plan may miss the best (default 0.001).", "ahead.= shutoff.="
    ),
}
TIME = {
    "time_limit": Flag(
        "SECONDS",
        "For the whole plan, which is then the best so far. A watch has half a period.",
        "= ahead.= shutoff.=",
    ),
}
SHUTOFF = {
    "ignition_risk": Flag(
        "FILE", "A table of line,risk, a MATPOWER file with risks, or a raster.", "shutoff.="
    ),
    "risk_budget": Flag("P", "Leave at most this share of that risk energised.", "shutoff.budget"),
    "risk_price": Flag("X", "Or charge this an hour for each unit of risk left.", "shutoff.price"),
}
FORECAST = {
    "learner": Flag("NAME", "bayes (default), adaptive, likelihood-ratio, average or naive.", "="),
    "forecast": Flag("NAME", "moore, or reach (default for geographic observations).", "="),
    "weather": Flag("FILE", "A table of time, place and wind, observed or forecast.", "weather.file"),
    "ensemble": Flag(
        "FOLDER", "Your simulator's arrival times, a raster for each member.", "ensemble.folder"
    ),
    "ensemble_unit": Flag("UNIT", "Of those times: seconds, minutes, hours or days.", "ensemble.time_unit"),
    "ensemble_start": Flag(
        "TIME", "When they count from (default: when the plan is made).", "ensemble.start"
    ),
    "burn_probability": Flag(
        "FILE", "A raster of each cell's chance of burning in the planned period.", "ensemble.="
    ),
    "trip_chance": Flag("P", "The chance that fire under an asset takes it out (default 1).", "="),
    "trip_chances": Flag("FILE", "That chance by asset: a table of kind,id,trip_chance.", "="),
    "new_fire_chance": Flag("P", "The chance a day that a new fire burns any one spot (default 0).", "="),
    "spread": Flag("P", "Use this spread probability, and do not learn it."),
    "containment": Flag("P", "Use this containment probability, and do not learn it."),
}
SIMULATION = {
    "periods": Flag("N", "Periods to simulate, or the most to replay.", "simulation.="),
    "seed": Flag("N", "Seed of the simulated fire, and of which assets trip.", "simulation.="),
    "origins": Flag("N", "Origins of each simulated fire.", "simulation.="),
    "changes": Flag("N", "Changes of each probability in each area.", "simulation.="),
}
INPUT = {
    "generators": Flag("FILE", "A table of generators' costs, limits and commitment data.", "="),
    "period_minutes": Flag("X", "The length of a period (default 15).", "="),
    "locations": Flag("FILE", "A table of bus,lon,lat or of bus,x,y in cells.", "="),
    "time_field": Flag("NAME", "The fire file's column or field of times.", "observations.="),
    "date_order": Flag("ORDER", "day-first or month-first, where dates leave it open.", "tables.="),
    "decimal": Flag("MARK", "The decimal mark, where numbers leave it open.", "tables.="),
    "encoding": Flag("NAME", "The code page of tables that are not Unicode.", "tables.="),
}
PANELS = {
    "Dispatch": DISPATCH,
    "Day ahead": AHEAD,
    "Time": TIME,
    "Shutoff": SHUTOFF,
    "Fire": FORECAST | SIMULATION,
    "Input": INPUT,
}
FLAGS = {
    "fire": Flag(
        "FILE",
        "Observed fire: a file or folder of hotspots, perimeters or grids. May be repeated.",
        repeats=True,
    ),
    "at": Flag("TIME", "Use reports up to this time (UTC unless it says), now, or period."),
    "risk": Flag("FILE", "A CSV of kind,id,p_up, in place of the fire model."),
    "outages": Flag("FILE", "A CSV of kind,id,in_service, which beats the map."),
    "ac_check": Flag("", "Also run an AC power flow on the plan.", default=False),
    "out": Flag("DIR", "A new folder for the CSVs and report.html."),
    "as_json": Flag("", "Print one JSON document and nothing else.", default=False),
    "once": Flag("", "Do one step and exit.", default=False),
    "stale_hours": Flag("X", "Flag the newest report at this age (default 3)."),
    "compare": Flag(
        "NAME", "Also score a security rule, hindsight, all-on or a model. May be repeated.", repeats=True
    ),
    "sequences": Flag("N", "Sequences of true probabilities (default 10).", default=10),
    "replications": Flag("N", "Fires for each sequence (default 4).", default=4),
    "learners": Flag("NAME", "Compare only this one. May be repeated.", repeats=True),
    "workers": Flag("N", "Local processes (default: one a core)."),
    "scheduler": Flag("ADDRESS", "Run on this Dask scheduler instead."),
} | {name: flag for panel in PANELS.values() for name, flag in panel.items()}
# These mean something else to `watch`.
OF_WATCH = {
    "out": Flag("DIR", "For the page, the JSON, every plan and the state.", default=Parameter.empty),
    "fire": Flag("FOLDER", "The folder that the fire's files arrive in. May be repeated.", repeats=True),
    "at": Flag("TIME", "Stands in for the clock (UTC unless it says)."),
}


def overrides(given: dict[str, Any]) -> dict[str, Any]:
    """The flags that stand for keys of the case file, as arguments of `load_case`."""
    sections: dict[str, Any] = {}
    if given.get("reserve"):
        given = given | {"reserve": _number_or_text(given["reserve"])}
    for name, flag in FLAGS.items():
        for each in flag.key.replace("=", name).split():
            section, _, key = each.rpartition(".")
            sections.setdefault(section, {})[key] = given.get(name)
    return sections.pop("") | sections


def solver_options(pairs: list[str] | None) -> dict[str, object]:
    options: dict[str, object] = {}
    for pair in pairs or ():
        key, equals, text = pair.partition("=")
        if not key or not equals:
            raise InputError(f"--solver-option {pair}: write it as KEY=VALUE.")
        if key in options:
            print(f"Note: --solver-option {key} is given again, and only the last is used.", file=sys.stderr)
        options[key] = _number_or_text(text)
    return options


def _number_or_text(text: str) -> object:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text
