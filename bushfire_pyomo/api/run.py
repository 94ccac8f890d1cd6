"""`bushfire run`, which replays or simulates a fire and scores each period's plan."""

from collections.abc import Sequence
from pathlib import Path

from bushfire_pyomo.api.common import FireSource, Progress, observed_fire, publish
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.fire.maps import Observations
from bushfire_pyomo.io.results.folder import Results, claim_folder
from bushfire_pyomo.io.results.run_writer import RunWriter
from bushfire_pyomo.io.results.stored import load_results
from bushfire_pyomo.online.baselines import baseline_names
from bushfire_pyomo.online.planner import Planner
from bushfire_pyomo.online.timeline import Timeline


def run(
    planner: Planner,
    fire: FireSource = None,
    *,
    periods: int | None = None,
    compare: str | Sequence[str] | None = None,
    out: str | Path | None = None,
    progress: Progress | None = None,
) -> Results:
    """Run the online loop, and score each plan beside the fire-blind one.

    Args:
        planner: A `Planner` that has observed nothing yet.
        fire: A path, several, or what `read_fire` gave. Without it, the case's own or simulated fire.
        periods: The length of a simulation, or the most to replay.
        compare: Further plans to meet the same fire with: a security rule, "hindsight", "all-on", or a model.
        out: The folder that results are written to as they come. By default a new one under results/.
        progress: Called with how many steps are done, and of how many.

    Returns:
        `Results`. Its tables are in MW and in cost per hour; its summary has totals, in MWh and in cost.
    """
    if planner.loop.forecaster.fire is not None:
        raise InputError("This planner has already observed a fire. Give each run a new one.")
    compared = baseline_names(compare, planner.case)
    case, observations = observed_fire(planner.case, fire)
    timeline = Timeline(case, observations, periods)
    arguments = planner.arguments | {
        "periods": periods,
        "compare": compared[1:] or None,
        "fire": fire if isinstance(fire, Observations) else None,
    }
    planner.loop.forecaster.start_replay()
    folder = claim_folder(out, "run", case.name)
    writer = RunWriter(folder, timeline, arguments, compared)
    try:
        try:
            for period in planner.loop.run(timeline, compared):
                writer.add(period)
                if progress is not None:
                    progress(writer.periods, timeline.periods)
        finally:
            writer.finish(planner.loop.notes(scored=True))
        return publish(load_results(folder))
    except BaseException as error:
        if writer.periods:
            error.add_note(f"The {writer.periods:,} periods that finished are in {folder}.")
        raise
