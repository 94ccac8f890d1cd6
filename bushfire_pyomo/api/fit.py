"""`bushfire fit`, which scores the forecast on a fire and estimates the fire's spread."""

from dataclasses import replace
from pathlib import Path

from bushfire_pyomo.api.common import FireSource, Progress, observed_fire, publish
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.case.settings import with_choices
from bushfire_pyomo.fire.forecast import Forecast
from bushfire_pyomo.fire.maps import Observations
from bushfire_pyomo.forecast.outage_forecaster import OutageForecaster
from bushfire_pyomo.io.results.folder import Results, claim_folder, header, plain, write_results
from bushfire_pyomo.io.results.map_tables import network_tables
from bushfire_pyomo.io.results.provenance import provenance, write_provenance
from bushfire_pyomo.learning.learner import LearnerFactory
from bushfire_pyomo.online.timeline import Timeline
from bushfire_pyomo.scoring.fit import fit_fire


def fit(
    case: Case,
    fire: FireSource = None,
    *,
    learner: str | LearnerFactory | None = None,
    forecast: str | Forecast | None = None,
    periods: int | None = None,
    out: str | Path | None = None,
    progress: Progress | None = None,
) -> Results:
    """Score the risks given to lines and cells, and estimate the fire's spread and containment.

    Args:
        case: From `load_case`.
        fire: A path, several, or what `read_fire` gave. Without it, the case's own or simulated fire.
        learner: A learner's name, or your own class. None follows the case.
        forecast: "moore", "reach", or your own object. None follows the case.
        periods: The length of a simulation, or the most to replay.
        out: A folder for the CSVs and the report. Without it nothing is written.
        progress: Called with how many steps are done, and of how many.

    Returns:
        `Results`, whose estimates are probabilities per period.
    """
    case = replace(case, settings=with_choices(case.settings, learner=learner, forecast=forecast))
    case, observations = observed_fire(case, fire)
    # The scores are of what is really out, whatever distribution the case's model plans by.
    physical = replace(case, settings=with_choices(case.settings, model="nodal"))
    timeline, forecaster = (
        Timeline(case, observations, periods),
        OutageForecaster(physical, learner, forecast),
    )
    folder = None if out is None else claim_folder(out, "fit", case.name)
    tables, backtest = fit_fire(timeline, forecaster, progress)

    tables |= network_tables(case)
    arguments = {
        "periods": periods,
        "learner": learner,
        "forecast": forecast,
        "fire": fire if isinstance(fire, Observations) else None,
    }
    summary = header("fit", case.name) | {
        "periods": timeline.periods,
        "line_skill": backtest.line_skill(),
        "skill": backtest.cells.skill(),
        **{name: tables[name] for name in ("estimates", "change_points", "episodes", "outages")},
        "notes": [*case.notes, *timeline.notes(), *forecaster.notes(), *backtest.notes()],
        **provenance("fit", case, arguments),
    }
    results = Results(plain(summary), tables)
    if folder is None:
        return results
    write_provenance(folder, case, arguments)
    return publish(write_results(results, folder))
