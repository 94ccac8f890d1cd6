"""`bushfire plan`, which plans the next period beside the fire-blind plan."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from bushfire_pyomo.api.common import FireSource, observed_fire, publish
from bushfire_pyomo.api.pandapower import ac_check as check_ac
from bushfire_pyomo.deadline import now
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.fire.maps import Observations
from bushfire_pyomo.forecast.outage_forecaster import OutageForecaster, Risks
from bushfire_pyomo.forecast.statuses import InService, Statuses
from bushfire_pyomo.io.fires.read import cutoff_of, is_now
from bushfire_pyomo.io.fires.reports import duration
from bushfire_pyomo.io.present_state import read_state
from bushfire_pyomo.io.results.folder import Results, claim_folder, plain, write_results
from bushfire_pyomo.io.results.plan_results import plan_results
from bushfire_pyomo.io.results.provenance import write_provenance
from bushfire_pyomo.io.risks.by_asset import read_risk
from bushfire_pyomo.io.risks.outages import read_outages
from bushfire_pyomo.io.tables.times import microseconds, utc
from bushfire_pyomo.online.loop import Loop
from bushfire_pyomo.online.planner import Planner


def plan(
    planner: Planner,
    fire: FireSource = None,
    *,
    at: str | None = None,
    risk: Risks | str | Path | None = None,
    outages: str | Path | None = None,
    ac_check: bool = False,
    out: str | Path | None = None,
    state: str | Path | None = None,
) -> Results:
    """Observe the fire up to `at`, then plan the next period beside the fire-blind plan.

    Args:
        planner: The `Planner` to observe and plan with.
        fire: A path, several, or what `read_fire` gave. Without it, the case's own fire is used.
        at: Use reports up to this time (UTC unless it says), "now", or period. By default, all of them.
            A planner that has seen the fire goes on to a later time, and refuses an earlier one.
        risk: A table of `kind,id,p_up`, or a dict as for `Planner.plan`. It replaces the forecast, and the
            case's own fire. A `fire` given with it says what is out now.
        outages: A table of `kind,id,in_service`. What it says beats what the map suggests.
        ac_check: Also run an AC power flow on the plan.
        out: A folder for the CSVs and the report. Without it nothing is written.
        state: For a day-ahead plan, a table of the present state of the units and of storage.

    Returns:
        `Results`, in MW and in cost per hour. Unless `risk` is given, buses and lines also have their
        chances of being reached within 6, 12 and 24 hours.
    """
    case, loop, notes, began = planner.case, planner.loop, list[str](), now()
    moment = None if at is None else cutoff_of(at, case.settings)
    risks = risk if risk is None or isinstance(risk, Mapping) else read_risk(risk, case, notes)
    files = {"risk": None if isinstance(risk, Mapping) else risk, "outages": outages, "state": state}
    arguments = (
        planner.arguments
        | {"at": at}
        | {key: file and str(Path(file).resolve()) for key, file in files.items()}
        | ({"risk": "<dict>"} if isinstance(risk, Mapping) else {})
    )
    if at is not None and isinstance(fire, Observations):
        raise InputError("`at` cannot cut maps that are already read. Give it to read_fire as `until`.")
    read_before, cut_off, last_map = loop.read_from
    goes_on = cut_off is not None and risks is None and loop.forecaster.fire is last_map
    if fire is None and (at is not None or goes_on):
        fire = read_before
    if for_now := is_now(at):
        arguments["at"] = at = str(plain(moment))
    period = None
    in_service = {} if outages is None else read_outages(outages, case, notes)
    present = None if state is None else read_state(state, case, notes)
    if fire is not None or at is not None or (loop.forecaster.fire is None and risks is None):
        # With no fire, a time still says which rows of a profile hold.
        only_clock = fire is None and not case.settings.observations.files and isinstance(moment, datetime)
        only_clock &= for_now or case.has_profiles
        only_clock &= loop.forecaster.fire is None
        case, observations = observed_fire(case, fire, None if only_clock else at)
        if observations is not None:
            moment = observations.until
            _catch_up(
                planner, observations, None if observations is fire else case.settings.observations.files
            )
            period = observations.present_period and observations.present_period + 1
            notes += observations.notes
        elif case.ensemble is None and case.burn_chances is None:
            only = (
                "only new fires put anything at risk"
                if case.settings.new_fire_chance
                else "this is the DC OPF"
            )
            notes.append(f"No fire was given, so {only}.")
        arguments["fire"] = fire if isinstance(fire, Observations) else case.settings.observations.file
    if present is not None:
        loop.start_from(present)
    folder = None if out is None else claim_folder(out, "plan", case.name)
    with loop.timed(began):
        results = next_plan(loop, period, moment, risks, in_service, notes, arguments, folder is not None)
    if ac_check:
        results.summary["ac_check"] = asdict(check_ac(results))
    if folder is None:
        return results
    write_provenance(folder, case, arguments)
    return publish(replace(write_results(results, folder), record=results.record))


def _catch_up(planner: Planner, observations: Observations, files: Any) -> None:
    """Shows the planner the maps that it has not seen. `files` are those that they were read from."""
    loop, until = planner.loop, observations.until
    latest, (before, last_until, last_map) = loop.forecaster.fire, loop.read_from
    same = files is not None and files in (before, planner.case.settings.observations.files)
    known = latest.period if latest is not None and same else 0
    if latest is not None and observations.present_period is not None:
        went_back = isinstance(last_until, datetime) and until is not None and until < last_until
        if went_back or observations.present_period < latest.period:
            raise InputError(
                "This planner has seen the fire past that time. Give a later one, or make a new Planner."
            )
    built_with = [planner.arguments[key] for key in ("learner", "forecast", "spread", "containment")]
    # The last map and the weather were cut off at the earlier time, so those are learned afresh.
    afresh = known and files == before and latest is last_map and isinstance(built_with[1], str | None)
    if afresh:
        loop.forecaster = OutageForecaster(planner.case, *built_with)
    if until is not None:
        loop.forecaster.know_nothing_after(until)
    for seen in observations:
        if seen.period > known:
            planner.observe(seen)
        elif afresh:
            loop.forecaster.observe(seen)
    loop.read_from = files, until or observations.present_period, loop.forecaster.fire


def next_plan(
    loop: Loop,
    period: int | None,
    moment: datetime | int | None,
    risks: Risks | None,
    in_service: InService,
    notes: list[str],
    arguments: dict[str, object],
    with_curve: bool = False,
) -> Results:
    """Beside the fire-blind one, from the fire that `loop` has seen. `moment` is when it is made.

    `with_curve` adds the load that a shutoff sheds at other budgets, which takes a search for each.
    """
    case, time = loop.case, None
    if in_service:
        loop = loop.seen_by(loop.forecaster.knowing(Statuses(case.network, in_service)))
    if isinstance(moment, datetime):
        step = duration(case.settings.period_minutes, "minutes")
        time = utc((1 - microseconds(moment) // -step) * step)
    chosen, blind, benefit = loop.plan_beside_blind(period, risks, time, with_curve)
    warnings = {}
    if risks is None:
        warnings = loop.forecaster.early_warning(chosen.period)
        notes = notes + loop.forecaster.fire_forecaster.warning_notes(chosen.period, max(warnings))
    elif (
        case.weather
        or case.ensemble
        or case.burn_chances
        or case.trip_chances
        or case.settings.trip_chance < 1
    ):
        notes = [
            *notes,
            "The risks given are used as they are, with no weather, ensemble or trip chance applied.",
        ]
    if risks is not None and case.settings.new_fire_chance:
        notes = [*notes, "`new_fire_chance` is not added to the risks given."]
    return plan_results(chosen, blind, benefit, notes, arguments, warnings)
