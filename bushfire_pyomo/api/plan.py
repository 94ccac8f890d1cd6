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
        `Results`, in MW and in cost per hour. Unless `risk` is given, buses and lines also have their
        chances of being reached within 6, 12 and 24 hours.
    """
    case, lookout, notes = planner.case, planner.loop.lookout, list[str]()
    arguments = planner.arguments | {"at": at, "risk": risk and str(Path(risk).resolve())}
    period = None
    risks = None if risk is None else read_risk(risk, case, notes)
    if fire is not None or (lookout.fire is None and (risks is None or at is not None)):
        case, observations = observed_fire(case, fire, at)
        if observations is not None and observations.until is not None:
            lookout.know_nothing_after(observations.until)
        for seen in observations or ():
            planner.observe(seen)
        if observations is not None and observations.present_period is not None:
            period = observations.present_period + 1
        if observations is not None:
            notes += observations.notes
        elif case.ensemble is None and case.burn_chances is None:
            notes.append("No fire was given, so this is the DC OPF.")
        arguments["fire"] = fire if isinstance(fire, Observations) else case.settings.observations.file
    folder = None if out is None else claim_folder(out, "plan", case.name)

    blind = planner.plan(period, risk=risks, blind=True)
    chosen = planner.plan(period, risk=risks)
    warnings = {}
    if risks is None:
        warnings = lookout.early_warning(chosen.period)
        notes += lookout.forecaster.warning_notes(chosen.period, max(warnings))
    elif (
        case.weather
        or case.ensemble
        or case.burn_chances
        or case.trip_chances
        or case.settings.trip_chance < 1
    ):
        notes.append(
            "The risks given are used as they are, with no weather, ensemble or trip chance applied."
        )
    results = plan_results(
        chosen.record,
        blind.record,
        planner.loop.benefit(chosen.record, blind.record),
        notes,
        arguments,
        warnings,
    )
    if ac_check:
        results.summary["ac_check"] = asdict(check_ac(chosen))
    if folder is None:
        return results
    write_provenance(folder, case, arguments)
    return publish(write_results(results, folder))
