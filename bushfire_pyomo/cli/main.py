"""The commands. Each reads its flags, calls the function of the same name, and shows the summary."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import bushfire_pyomo as bp
from bushfire_pyomo.cli import flags as f
from bushfire_pyomo.cli import show
from bushfire_pyomo.cli.repeats import NoSilentRepeats
from bushfire_pyomo.cli.running import Report, Summary, carry_on, carry_out

if TYPE_CHECKING:
    from bushfire_pyomo.case.case import Case
    from bushfire_pyomo.online.planner import Planner

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _show_version(asked: bool) -> None:
    if asked:
        print(bp.__version__)
        raise typer.Exit


@app.callback()
def bushfire(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Plan a power grid's dispatch while a bushfire approaches."""


def _case(given: dict[str, Any]) -> "Case":
    return bp.load_case(given["case"], **f.overrides(given))


def _solving(given: dict[str, Any]) -> dict[str, Any]:
    from bushfire_pyomo.io.cases.customise import Customisation

    return {
        "solver": given["solver"],
        "solver_options": f.solver_options(given["solver_option"]),
        "customise": given["customise"] and Customisation.read(given["customise"]),
    }


def _planner(given: dict[str, Any]) -> "Planner":
    return bp.Planner(
        _case(given), spread=given["spread"], containment=given["containment"], **_solving(given)
    )


@app.command(cls=NoSilentRepeats)
def check(
    case: f.Case,
    fire: f.Fire = None,
    out: f.Out = None,
    as_json: f.Json = False,
    weather: f.Weather = None,
    ensemble: f.Ensemble = None,
    ensemble_unit: f.EnsembleUnit = None,
    locations: f.Locations = None,
    time_field: f.TimeField = None,
    date_order: f.DateOrder = None,
    decimal: f.Decimal = None,
    encoding: f.Encoding = None,
) -> None:
    """Show what was read, what was assumed and what was left out."""
    given = dict(locals())
    carry_out(lambda _: bp.check(_case(given), fire, out=out), show.check, as_json)


@app.command(cls=NoSilentRepeats)
def plan(
    case: f.Case,
    fire: f.Fire = None,
    at: f.At = None,
    risk: f.Risk = None,
    outages: f.Outages = None,
    ac_check: f.AcCheck = False,
    out: f.Out = None,
    as_json: f.Json = False,
    model: f.Model = None,
    security: f.Security = None,
    formulation: f.Formulation = None,
    solver: f.Solver = "highs",
    solver_option: f.SolverOption = None,
    shed_cost: f.ShedCost = None,
    ramp: f.Ramp = None,
    cvar_weight: f.CvarWeight = None,
    draws: f.Draws = None,
    customise: f.Customise = None,
    learner: f.Learner = None,
    forecast: f.Forecast = None,
    weather: f.Weather = None,
    ensemble: f.Ensemble = None,
    ensemble_unit: f.EnsembleUnit = None,
    ensemble_start: f.EnsembleStart = None,
    burn_probability: f.BurnProbability = None,
    trip_chance: f.TripChance = None,
    trip_chances: f.TripChances = None,
    new_fire_chance: f.NewFireChance = None,
    spread: f.Spread = None,
    containment: f.Containment = None,
    locations: f.Locations = None,
    time_field: f.TimeField = None,
    date_order: f.DateOrder = None,
    decimal: f.Decimal = None,
    encoding: f.Encoding = None,
) -> None:
    """Plan the next period from the fire seen so far. With no fire, this is the DC OPF."""
    given = dict(locals())
    carry_out(
        lambda _: (
            bp.plan(
                _planner(given), fire, at=at, risk=risk, outages=outages, ac_check=ac_check, out=out
            ).summary
        ),
        show.plan,
        as_json,
    )


@app.command(cls=NoSilentRepeats)
def watch(
    case: f.Case,
    out: f.Board,
    fire: f.Feed = None,
    once: f.Once = False,
    at: f.Clock = None,
    outages: f.Outages = None,
    stale_hours: f.StaleHours = None,
    as_json: f.Json = False,
    model: f.Model = None,
    security: f.Security = None,
    formulation: f.Formulation = None,
    solver: f.Solver = "highs",
    solver_option: f.SolverOption = None,
    shed_cost: f.ShedCost = None,
    ramp: f.Ramp = None,
    cvar_weight: f.CvarWeight = None,
    draws: f.Draws = None,
    customise: f.Customise = None,
    learner: f.Learner = None,
    forecast: f.Forecast = None,
    weather: f.Weather = None,
    ensemble: f.Ensemble = None,
    ensemble_unit: f.EnsembleUnit = None,
    ensemble_start: f.EnsembleStart = None,
    burn_probability: f.BurnProbability = None,
    trip_chance: f.TripChance = None,
    trip_chances: f.TripChances = None,
    new_fire_chance: f.NewFireChance = None,
    spread: f.Spread = None,
    containment: f.Containment = None,
    locations: f.Locations = None,
    time_field: f.TimeField = None,
    date_order: f.DateOrder = None,
    decimal: f.Decimal = None,
    encoding: f.Encoding = None,
) -> None:
    """Run unattended: plan and publish as each file of the fire arrives."""
    given = dict(locals())

    def work(tell: Callable[[Summary], None] | None) -> Summary:
        passed = {key: given[key] for key in ("out", "once", "at", "outages", "stale_hours")}
        published = None if tell is None else lambda results: tell(results.summary)
        return bp.watch(_planner(given), fire, published=published, **passed).summary

    if once:
        carry_out(lambda _: work(None), show.watch, as_json)
    else:
        carry_on(work, show.published, as_json)


@app.command(cls=NoSilentRepeats)
def run(
    case: f.Case,
    fire: f.Fire = None,
    compare: f.Compare = None,
    out: f.Out = None,
    as_json: f.Json = False,
    model: f.Model = None,
    security: f.Security = None,
    formulation: f.Formulation = None,
    solver: f.Solver = "highs",
    solver_option: f.SolverOption = None,
    shed_cost: f.ShedCost = None,
    ramp: f.Ramp = None,
    cvar_weight: f.CvarWeight = None,
    draws: f.Draws = None,
    customise: f.Customise = None,
    learner: f.Learner = None,
    forecast: f.Forecast = None,
    weather: f.Weather = None,
    ensemble: f.Ensemble = None,
    ensemble_unit: f.EnsembleUnit = None,
    ensemble_start: f.EnsembleStart = None,
    trip_chance: f.TripChance = None,
    trip_chances: f.TripChances = None,
    new_fire_chance: f.NewFireChance = None,
    spread: f.Spread = None,
    containment: f.Containment = None,
    periods: f.Periods = None,
    seed: f.Seed = None,
    origins: f.Origins = None,
    changes: f.Changes = None,
    locations: f.Locations = None,
    time_field: f.TimeField = None,
    date_order: f.DateOrder = None,
    decimal: f.Decimal = None,
    encoding: f.Encoding = None,
) -> None:
    """Run the online loop on a simulated fire, or replay an observed one."""
    given = dict(locals())
    carry_out(
        lambda report: (
            bp.run(_planner(given), fire, periods=periods, compare=compare, out=out, progress=report).summary
        ),
        show.run,
        as_json,
    )


@app.command(cls=NoSilentRepeats)
def fit(
    case: f.Case,
    fire: f.Fire = None,
    out: f.Out = None,
    as_json: f.Json = False,
    learner: f.Learner = None,
    forecast: f.Forecast = None,
    weather: f.Weather = None,
    ensemble: f.Ensemble = None,
    ensemble_unit: f.EnsembleUnit = None,
    ensemble_start: f.EnsembleStart = None,
    trip_chance: f.TripChance = None,
    trip_chances: f.TripChances = None,
    new_fire_chance: f.NewFireChance = None,
    periods: f.Periods = None,
    seed: f.Seed = None,
    origins: f.Origins = None,
    changes: f.Changes = None,
    locations: f.Locations = None,
    time_field: f.TimeField = None,
    date_order: f.DateOrder = None,
    decimal: f.Decimal = None,
    encoding: f.Encoding = None,
) -> None:
    """Score the risks given to lines and cells, and estimate the fire's spread and containment."""
    given = dict(locals())
    carry_out(
        lambda report: bp.fit(_case(given), fire, periods=periods, out=out, progress=report).summary,
        show.fit,
        as_json,
    )


@app.command(cls=NoSilentRepeats)
def study(
    case: f.Case,
    sequences: f.Sequences = 10,
    replications: f.Replications = 4,
    learners: f.Learners = None,
    workers: f.Workers = None,
    scheduler: f.Scheduler = None,
    out: f.Out = None,
    as_json: f.Json = False,
    model: f.Model = None,
    security: f.Security = None,
    formulation: f.Formulation = None,
    solver: f.Solver = "highs",
    solver_option: f.SolverOption = None,
    shed_cost: f.ShedCost = None,
    ramp: f.Ramp = None,
    cvar_weight: f.CvarWeight = None,
    draws: f.Draws = None,
    customise: f.Customise = None,
    periods: f.Periods = None,
    seed: f.Seed = None,
    origins: f.Origins = None,
    changes: f.Changes = None,
    locations: f.Locations = None,
    date_order: f.DateOrder = None,
    decimal: f.Decimal = None,
    encoding: f.Encoding = None,
) -> None:
    """Compare the regret of all learners over many simulated fires. The same command resumes it."""
    given = dict(locals())

    def work(report: Report) -> Summary:
        passed = {
            key: given[key]
            for key in ("sequences", "replications", "learners", "workers", "scheduler", "out")
        }
        return bp.study(_case(given), progress=report, **passed, **_solving(given)).summary

    carry_out(work, show.study, as_json)


@app.command(cls=NoSilentRepeats)
def cases(
    name: Annotated[str | None, typer.Argument(help="The case to copy. Without it, they are listed.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to copy it (default: ./NAME).")
    ] = None,
    as_json: f.Json = False,
) -> None:
    """List the built-in cases, or copy one out to edit."""

    def work(_: Report) -> Summary:
        from bushfire_pyomo.io.networks.read import builtin_networks

        if name is None:
            return {"cases": bp.builtin_cases(), "networks": builtin_networks()}
        return {"copied": str(bp.copy_case(name, out or name))}

    carry_out(work, show.cases, as_json)


def main() -> None:
    # A name that the terminal's code page lacks must not end the program.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="bushfire")
