"""The commands. Each reads its flags, calls the function of the same name, and shows the summary."""

import gc
import sys
from collections.abc import Callable, Iterable, Mapping
from inspect import Parameter, Signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import bushfire_pyomo as bp
from bushfire_pyomo.cli import flags as f
from bushfire_pyomo.cli import show
from bushfire_pyomo.cli.repeats import NoSilentRepeats
from bushfire_pyomo.cli.running import Report, Summary, carry_on, carry_out
from bushfire_pyomo.cli.starting import collect_seldom, is_planning, load_libraries
from bushfire_pyomo.deadline import now

if TYPE_CHECKING:
    from bushfire_pyomo.case.case import Case
    from bushfire_pyomo.online.planner import Planner

CASE = typer.Argument(
    metavar="CASE", help="A built-in name (see `bushfire cases`), a network file, or a case file."
)
STUDY = "sequences replications learners workers scheduler out"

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
    """Example: bushfire plan demo --out demo-plan

    Plan a power grid's dispatch while a bushfire approaches.
    """


def _case(given: dict[str, Any]) -> "Case":
    return bp.load_case(given["case"], **f.overrides(given))


def _solving(given: dict[str, Any]) -> dict[str, Any]:
    from bushfire_pyomo.io.cases.customise import Customisation

    return {
        "solver": given["solver"],
        "solver_options": f.solver_options(given["solver_option"]),
        "customise": given["customise"] and Customisation.read(given["customise"]),
    }


def _planner(given: dict[str, Any], case: "Case | None" = None) -> "Planner":
    return bp.Planner(
        case or _case(given), spread=given["spread"], containment=given["containment"], **_solving(given)
    )


def _with_example(example: str) -> Callable[[Any], Any]:
    """Registers a command, whose help begins with that example."""

    def register(command: Any) -> Any:
        text = f"Example: bushfire {example}\n\n{command.__doc__}"
        return app.command(cls=NoSilentRepeats, help=text, short_help=command.__doc__)(command)

    return register


def _command(
    example: str, *groups: str | Iterable[str], without: str = "", flags: Mapping[str, f.Flag] = f.FLAGS
) -> Callable[[Callable[..., None]], object]:
    """Registers a command that takes a case and these flags, which are given as names or in groups."""
    names = [name for group in groups for name in (group.split() if isinstance(group, str) else group)]
    case = Parameter("case", Parameter.KEYWORD_ONLY, annotation=Annotated[str, CASE])
    parameters = [case, *(flags[name].parameter(name) for name in names if name not in without.split())]

    def register(command: Any) -> object:
        command.__signature__ = Signature(parameters)
        command.__annotations__ = {each.name: each.annotation for each in parameters}
        return _with_example(example)(command)

    return register


def _picked(given: dict[str, Any], names: str) -> dict[str, Any]:
    return {name: given[name] for name in names.split()}


@_command("check demo", "fire out as_json weather ensemble ensemble_unit", f.INPUT)
def check(as_json: bool, **given: Any) -> None:
    """Show what was read, what was assumed and what was left out."""
    carry_out(lambda _: bp.check(_case(given), **_picked(given, "fire out")), show.check, as_json)


@_command(
    "plan demo --out demo-plan",
    "fire at risk outages ac_check out as_json",
    f.DISPATCH,
    f.AHEAD,
    f.TIME,
    f.SHUTOFF,
    f.FORECAST,
    f.INPUT,
    without="commit_every",
)
def plan(as_json: bool, **given: Any) -> None:
    """Plan the next period, or a day ahead, from the fire seen so far. With no fire, this is the DC OPF."""
    passed = _picked(given, "fire at risk outages ac_check out state")
    began = now()

    def work(_: Report) -> Summary:
        planner = _planner(given)
        with planner.loop.timed(began):
            return bp.plan(planner, **passed).summary

    carry_out(work, show.plan, as_json)


@_command(
    "watch case.toml --fire feed --out live",
    "out fire once at outages stale_hours as_json",
    f.DISPATCH,
    f.AHEAD,
    f.TIME,
    f.SHUTOFF,
    f.FORECAST,
    f.INPUT,
    without="commit_every",
    flags=f.FLAGS | f.OF_WATCH,
)
def watch(as_json: bool, **given: Any) -> None:
    """Run unattended: plan and publish as each file of the fire arrives."""
    passed = _picked(given, "fire out once at outages stale_hours state")

    def work(tell: Callable[[Summary], None] | None) -> Summary:
        from bushfire_pyomo.io.cases.load import load_to_watch

        published = None if tell is None else lambda results: tell(results.summary)
        planner = _planner(given, load_to_watch(given["case"], f.overrides(given)))
        return bp.watch(planner, published=published, **passed).summary

    if given["once"]:
        carry_out(lambda _: work(None), show.watch, as_json)
    else:
        carry_on(work, show.published, as_json)


@_with_example("take-back live feed/by-hand.csv")
def take_back(
    out: Annotated[Path, typer.Argument(metavar="DIR", help="The folder that the watch has as --out.")],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The file that the reports came in.")],
    since: Annotated[
        str | None, typer.Option(metavar="TIME", help="Of the earliest report (UTC unless it says).")
    ] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="Of the latest report.")] = None,
    listed: Annotated[
        bool, typer.Option("--listed", help="Also take back what the file still lists.")
    ] = False,
    undo: Annotated[bool, typer.Option("--undo", help="Put back what was taken back.")] = False,
) -> None:
    """Remove from a watch's record the reports that a file no longer lists."""

    def work(_: Report) -> Summary:
        bp.take_back(out, file, since=since, until=until, listed=listed, undo=undo)
        return {}

    carry_out(
        work,
        lambda console, _: console.print(
            "The watch will act on this at its next step, and its page will say so."
        ),
        False,
    )


@_command(
    "run case57 --compare n-1",
    "fire compare out as_json",
    f.DISPATCH,
    f.AHEAD,
    f.TIME,
    f.SHUTOFF,
    f.FORECAST,
    f.SIMULATION,
    f.INPUT,
    without="burn_probability state",
)
def run(as_json: bool, **given: Any) -> None:
    """Run the online loop on a simulated fire, or replay an observed one."""
    passed = _picked(given, "fire periods compare out")
    carry_out(lambda report: bp.run(_planner(given), progress=report, **passed).summary, show.run, as_json)


@_command(
    "fit case.toml --fire hotspots.csv --out fit",
    "fire out as_json",
    f.FORECAST,
    f.SIMULATION,
    f.INPUT,
    without="burn_probability spread containment",
)
def fit(as_json: bool, **given: Any) -> None:
    """Score the risks given to lines and cells, and estimate the fire's spread and containment."""
    passed = _picked(given, "fire periods out")
    carry_out(lambda report: bp.fit(_case(given), progress=report, **passed).summary, show.fit, as_json)


@_command(
    "study ieee11 --sequences 3 --periods 200",
    STUDY,
    "as_json",
    f.DISPATCH,
    f.SIMULATION,
    f.INPUT,
    without="time_field credible_chance",
)
def study(as_json: bool, **given: Any) -> None:
    """Compare the regret of all learners over many simulated fires. The same command resumes it."""

    def work(report: Report) -> Summary:
        return bp.study(_case(given), progress=report, **_picked(given, STUDY), **_solving(given)).summary

    carry_out(work, show.study, as_json)


@_with_example("cases demo --out my-case")
def cases(
    name: Annotated[str | None, typer.Argument(help="The case to copy. Without it, they are listed.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to copy it (default: ./NAME).")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help=f.FLAGS["as_json"].help)] = False,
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
    if sys.argv[1:2] == ["plan"]:
        collect_seldom()
    if is_planning(sys.argv[1:]):
        from bushfire_pyomo.cli.compiling import compile_alongside

        compile_alongside()
        load_libraries()
    try:
        app(prog_name="bushfire")
    finally:
        gc.freeze()  # or the exit would go over every object once more
