"""The flags, declared once for all commands."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from bushfire_pyomo.errors import InputError


def _flag(help_: str, metavar: str, panel: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=help_, metavar=metavar, rich_help_panel=panel, show_default=False)


Case = Annotated[
    str,
    typer.Argument(
        metavar="CASE", help="A built-in name (see `bushfire cases`), a network file, or a case file."
    ),
]
Fire = Annotated[
    list[Path] | None,
    _flag("Observed fire: a file or folder of hotspots, perimeters or grids. May be repeated.", "FILE"),
]
Feed = Annotated[
    list[Path] | None, _flag("The folder that the fire's files arrive in. May be repeated.", "FOLDER")
]
Board = Annotated[Path, _flag("For the page, the JSON, every plan and the state.", "DIR")]
Once = Annotated[bool, typer.Option("--once", help="Do one step and exit.")]
Clock = Annotated[str | None, _flag("Stands in for the clock (UTC unless it says).", "TIME")]
StaleHours = Annotated[float | None, _flag("Flag the newest report at this age (default 3).", "X")]
Outages = Annotated[Path | None, _flag("A CSV of kind,id,in_service, which beats the map.", "FILE")]
TimeField = Annotated[str | None, _flag("The fire file's column or field of times.", "NAME", "Input")]
At = Annotated[str | None, _flag("Use reports up to this time (UTC unless it says), now, or period.", "TIME")]
Risk = Annotated[Path | None, _flag("A CSV of kind,id,p_up, in place of the fire model.", "FILE")]
AcCheck = Annotated[bool, typer.Option("--ac-check", help="Also run an AC power flow on the plan.")]
Out = Annotated[Path | None, _flag("A new folder for the CSVs and report.html.", "DIR")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]

Model = Annotated[
    str | None,
    _flag(
        "recourse (default in longitude and latitude), nodal (default elsewhere), blind or paper.",
        "NAME",
        "Dispatch",
    ),
]
Security = Annotated[
    str | None, _flag("A rule to meet as well: n-1, proximity or none (default).", "RULE", "Dispatch")
]
Draws = Annotated[
    int | None, _flag("Draws of the next fire for `recourse` (default 1,000).", "N", "Dispatch")
]
Compare = Annotated[
    list[str] | None, _flag("Also judge n-1, proximity, hindsight or a model. May be repeated.", "NAME")
]
Formulation = Annotated[str | None, _flag("auto (default), ptdf or angle.", "NAME", "Dispatch")]
Solver = Annotated[str, _flag("highs (default), glpk, gurobi, cbc or any Pyomo name.", "NAME", "Dispatch")]
SolverOption = Annotated[
    list[str] | None, _flag("Passed to the solver. May be repeated.", "KEY=VALUE", "Dispatch")
]
ShedCost = Annotated[float | None, _flag("Cost of each MWh shed.", "X", "Dispatch")]
Ramp = Annotated[
    float | None, _flag("Ten-minute ramp as a share of capacity, where the case has none.", "X", "Dispatch")
]
CvarWeight = Annotated[float | None, _flag("Risk aversion of `recourse`, from 0 to 1.", "X", "Dispatch")]
Customise = Annotated[
    Path | None, _flag("A Python file whose customise(model) edits the model.", "FILE.py", "Dispatch")
]

Learner = Annotated[
    str | None, _flag("bayes (default), adaptive, likelihood-ratio, average or naive.", "NAME", "Fire")
]
Forecast = Annotated[
    str | None, _flag("moore, or reach (default for geographic observations).", "NAME", "Fire")
]
Spread = Annotated[float | None, _flag("Use this spread probability, and do not learn it.", "P", "Fire")]
Containment = Annotated[
    float | None, _flag("Use this containment probability, and do not learn it.", "P", "Fire")
]
Weather = Annotated[
    Path | None, _flag("A table of time, place and wind, observed or forecast.", "FILE", "Fire")
]
Ensemble = Annotated[
    Path | None, _flag("Your simulator's arrival times, a raster for each member.", "FOLDER", "Fire")
]
EnsembleUnit = Annotated[
    str | None, _flag("Of those times: seconds, minutes, hours or days.", "UNIT", "Fire")
]
EnsembleStart = Annotated[
    str | None, _flag("When they count from (default: when the plan is made).", "TIME", "Fire")
]
BurnProbability = Annotated[
    Path | None, _flag("A raster of each cell's chance of burning in the planned period.", "FILE", "Fire")
]
TripChance = Annotated[
    float | None, _flag("The chance that fire under an asset takes it out (default 1).", "P", "Fire")
]
TripChances = Annotated[
    Path | None, _flag("That chance by asset: a table of kind,id,trip_chance.", "FILE", "Fire")
]
NewFireChance = Annotated[
    float | None, _flag("The chance a day that a new fire burns any one spot (default 0).", "P", "Fire")
]
Periods = Annotated[int | None, _flag("Periods to simulate, or the most to replay.", "N", "Fire")]
Seed = Annotated[int | None, _flag("Seed of the simulated fire, and of which assets trip.", "N", "Fire")]
Origins = Annotated[int | None, _flag("Origins of each simulated fire.", "N", "Fire")]
Changes = Annotated[int | None, _flag("Changes of each probability in each area.", "N", "Fire")]

Learners = Annotated[
    list[str] | None, _flag("Compare only this one. May be repeated.", "NAME", None, "--learner")
]
Sequences = Annotated[int, _flag("Sequences of true probabilities (default 10).", "N")]
Replications = Annotated[int, _flag("Fires for each sequence (default 4).", "N")]
Workers = Annotated[int | None, _flag("Local processes (default: one a core).", "N")]
Scheduler = Annotated[str | None, _flag("Run on this Dask scheduler instead.", "ADDRESS")]

Locations = Annotated[Path | None, _flag("A table of bus,lon,lat or of bus,x,y in cells.", "FILE", "Input")]
DateOrder = Annotated[
    str | None, _flag("day-first or month-first, where dates leave it open.", "ORDER", "Input")
]
Decimal = Annotated[str | None, _flag("The decimal mark, where numbers leave it open.", "MARK", "Input")]
Encoding = Annotated[str | None, _flag("The code page of tables that are not Unicode.", "NAME", "Input")]

# The case file's section for each flag that overrides one of its keys.
SECTIONS = {
    "": (
        "locations",
        "model",
        "security",
        "formulation",
        "learner",
        "forecast",
        "shed_cost",
        "trip_chance",
        "trip_chances",
        "new_fire_chance",
        "ramp",
    ),
    "simulation": ("seed", "origins", "changes", "periods"),
    "recourse": ("cvar_weight", "draws"),
    "observations": ("time_field",),
    "tables": ("date_order", "decimal", "encoding"),
}
# The same, for flags that are not named as their keys are.
RENAMED = {
    "weather": ("weather", "file"),
    "ensemble": ("ensemble", "folder"),
    "ensemble_unit": ("ensemble", "time_unit"),
    "ensemble_start": ("ensemble", "start"),
    "burn_probability": ("ensemble", "burn_probability"),
}


def overrides(given: dict[str, Any]) -> dict[str, Any]:
    sections = {section: {key: given.get(key) for key in keys} for section, keys in SECTIONS.items()}
    for flag, (section, key) in RENAMED.items():
        sections.setdefault(section, {})[key] = given.get(flag)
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
