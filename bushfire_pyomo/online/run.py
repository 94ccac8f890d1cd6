"""The online loop: plan a period, see what the fire did, judge the plan and the fire-blind one."""

from collections.abc import Iterator

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.dispatch.schedule import Conditions, Schedule
from bushfire_pyomo.errors import SolveError
from bushfire_pyomo.fire.forecast import Moore, Rates
from bushfire_pyomo.fire.maps import FireMap
from bushfire_pyomo.online.course import Course
from bushfire_pyomo.online.losses import Losses
from bushfire_pyomo.online.period import Period
from bushfire_pyomo.online.planner import Planner
from bushfire_pyomo.online.regret import regret
from bushfire_pyomo.online.timeline import Step, Timeline


def run_periods(planner: Planner, timeline: Timeline) -> Iterator[Period]:
    """Nothing is kept from one period to the next but the planner's own state."""
    blind_course, losses = Course(planner.case), Losses(planner.case.network)
    for step in timeline:
        try:
            yield _period(planner, step, blind_course, losses)
        except SolveError as error:
            raise SolveError(f"Period {step.period}: {error}") from error


def _period(planner: Planner, step: Step, blind_course: Course, losses: Losses) -> Period:
    dispatcher, tracker = planner._dispatcher, planner._tracker
    blind_conditions = blind_course.conditions(step.period, step.time)
    blind = planner._blind_schedule(blind_conditions)
    outlook = planner._outlook(step.period)
    plan = planner._plan(step.period, step.time, outlook)
    schedule, conditions = plan._details.schedule, plan._details.conditions
    regretted = None
    if not isinstance(step.fire, FireMap | None):
        regretted = (
            0.0 if step.true_rates is None else _regret(planner, schedule, conditions, step.true_rates)
        )

    estimates = [] if step.fire is None else tracker.observe(step.fire, step.true_rates)
    outages = planner._threat.outages(tracker.fire)
    planner._course.last = outcome = dispatcher.redispatch(schedule, outages, conditions)
    blind_course.last = blind_outcome = dispatcher.redispatch(blind, outages, blind_conditions)
    fire = None if step.fire is None else tracker.fire
    lost = losses.update(step, outages, outlook)
    return Period(
        plan,
        blind,
        outcome,
        blind_outcome,
        regretted,
        fire,
        outages,
        lost,
        estimates,
        tracker.new_change_points(),
    )


def _regret(planner: Planner, schedule: Schedule, conditions: Conditions, true_rates: Floats) -> float:
    dispatcher, fire = planner._dispatcher, planner._tracker.fire
    assert fire is not None
    rates = Rates(planner.case.areas, *true_rates)
    truth = planner._threat.outlook(fire, lambda cells: Moore().p_clear(fire, cells, rates, 1))
    clairvoyant = dispatcher.schedule(truth, conditions)
    return regret(*(dispatcher.assess(made, truth, conditions).cost for made in (schedule, clairvoyant)))
