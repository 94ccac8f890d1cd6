"""`bushfire plan`."""

from dataclasses import asdict
from pathlib import Path

from bushfire_pyomo.api.common import FireSource, observed_fire, publish
from bushfire_pyomo.api.pandapower import ac_check as check_ac
from bushfire_pyomo.fire.maps import Observations
from bushfire_pyomo.io.results.folder import Results, claim_folder, write_results
from bushfire_pyomo.io.results.plan_results import plan_results
from bushfire_pyomo.io.results.provenance import write_provenance
from bushfire_pyomo.io.risk_file import read_risk
from bushfire_pyomo.online.planner import Planner


def plan(
    planner: Planner,
    fire: FireSource = None,
    *,
    at: str | None = None,
    risk: str | Path | None = None,
    ac_check: bool = False,
    out: str | Path | None = None,
) -> Results:
    """Observes the fire up to `at`, then plans the next period beside the fire-blind plan.

    A `risk` file replaces the forecast, and the case's own fire. A `fire` given with it says what is out now.
    """
    case, notes = planner.case, list[str]()
    arguments = planner._arguments | {"at": at, "risk": risk and str(Path(risk).resolve())}
    period = None
    risks = None if risk is None else read_risk(risk, case, notes)
    if fire is not None or (planner._tracker.fire is None and (risks is None or at is not None)):
        case, observations = observed_fire(case, fire, at)
        for seen in observations or ():
            planner.observe(seen)
        if observations is not None and observations.present_period is not None:
            period = observations.present_period + 1
        notes += (
            observations.notes if observations is not None else ["No fire was given, so this is the DC OPF."]
        )
        arguments["fire"] = fire if isinstance(fire, Observations) else case.settings.observations.file
    folder = None if out is None else claim_folder(out, "plan", case.name)

    blind = planner.plan(period, risk=risks, blind=True)
    chosen = planner.plan(period, risk=risks)
    results = plan_results(chosen, blind, notes, arguments)
    if ac_check:
        results.summary["ac_check"] = asdict(check_ac(chosen))
    if folder is None:
        return results
    write_provenance(folder, case, arguments)
    return publish(write_results(results, folder))
