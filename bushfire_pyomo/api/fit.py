"""`bushfire fit`."""

from dataclasses import replace
from pathlib import Path

from bushfire_pyomo.api.common import FireSource, Progress, observed_fire, publish
from bushfire_pyomo.fire.forecast import Forecast
from bushfire_pyomo.fire.maps import Observations
from bushfire_pyomo.io.results.folder import Results, claim_folder, header, plain, write_results
from bushfire_pyomo.io.results.map_tables import network_tables
from bushfire_pyomo.io.results.provenance import provenance, write_provenance
from bushfire_pyomo.learning.learner import LearnerFactory
from bushfire_pyomo.online.case import Case
from bushfire_pyomo.online.fit import fit_fire
from bushfire_pyomo.online.settings import with_choices
from bushfire_pyomo.online.timeline import Timeline
from bushfire_pyomo.online.tracker import Tracker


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
    """Estimates, change points and forecast scores, on an observed fire or the case's simulated one."""
    case = replace(case, settings=with_choices(case.settings, learner=learner, forecast=forecast))
    case, observations = observed_fire(case, fire)
    timeline, tracker = Timeline(case, observations, periods), Tracker(case, learner, forecast)
    folder = None if out is None else claim_folder(out, "fit", case.name)
    tables, skill = fit_fire(timeline, tracker, progress)

    tables |= network_tables(case)
    arguments = {
        "periods": periods,
        "learner": learner,
        "forecast": forecast,
        "fire": fire if isinstance(fire, Observations) else None,
    }
    summary = header("fit", case.name) | {
        "periods": timeline.periods,
        "skill": skill,
        **{name: tables[name] for name in ("estimates", "change_points", "episodes", "outages")},
        "notes": [*case.notes, *timeline.notes(), *tracker.notes()],
        **provenance("fit", case, arguments),
    }
    results = Results(plain(summary), tables)
    if folder is None:
        return results
    write_provenance(folder, case, arguments)
    return publish(write_results(results, folder))
