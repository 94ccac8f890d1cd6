"""`bushfire plan`."""

from dataclasses import asdict
from pathlib import Path

from bushfire_pyomo.api.common import FireSource, observed_fire, publish
from bushfire_pyomo.api.pandapower import ac_check as check_ac
from bushfire_pyomo.fire.maps import Observations
from bushfire_pyomo.io.results.folder import Results, claim_folder, write_results
from bushfire_pyomo.io.results.plan_results import plan_results
from bushfire_pyomo.io.results.provenance import write_provenance
from bushfire_pyomo.io.risks.stated import read_risk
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
    """Observe the fire up to `at`, then plan the next period beside the fire-blind plan.

    Args:
        planner: The `Planner` to observe and plan with.
        fire: A path, or what `read_fire` gave. Without it, the case's own fire is used.
        at: Use reports up to this time (UTC unless it says) or period. By default, all of them.
        risk: A table of `kind,id,p_up`. It replaces the forecast, and the case's own fire. A `fire`
            given with it says what is out now.
        ac_check: Also run an AC power flow on the plan.
        out: A folder for the CSVs and the report. Without it nothing is written.

    Returns:
        `Results`, in MW and in cost per hour.
    """
    case, notes = planner.case, list[str]()
    arguments = planner.arguments | {"at": at, "risk": risk and str(Path(risk).resolve())}
    period = None
    risks = None if risk is None else read_risk(risk, case, notes)
    if fire is not None or (planner.loop.lookout.fire is None and (risks is None or at is not None)):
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
    results = plan_results(chosen.record, blind.record, notes, arguments)
    if ac_check:
        results.summary["ac_check"] = asdict(check_ac(chosen))
    if folder is None:
        return results
    write_provenance(folder, case, arguments)
    return publish(write_results(results, folder))
