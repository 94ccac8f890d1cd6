"""The online loop: observe the fire, look ahead, schedule, and judge what the schedule became."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.dispatch.dispatcher import Dispatcher
from bushfire_pyomo.dispatch.options import Options
from bushfire_pyomo.dispatch.solvers.changes import ParamVector
from bushfire_pyomo.dispatch.strategy import BLIND
from bushfire_pyomo.errors import InputError, SolveError
from bushfire_pyomo.fire.maps import FireMap
from bushfire_pyomo.fire.state import Fire
from bushfire_pyomo.online.assumptions import NO_REGRET, PAPER_APART, UNSIZED_CELLS, model_notes, period_notes
from bushfire_pyomo.online.course import Course, dispatch_options
from bushfire_pyomo.online.lookout import Lookout, Risks
from bushfire_pyomo.online.losses import Losses
from bushfire_pyomo.online.period import Period
from bushfire_pyomo.online.record import Benefit, PlanRecord
from bushfire_pyomo.online.regret import regret
from bushfire_pyomo.online.rivals import Rival
from bushfire_pyomo.online.timeline import Step, Timeline
from bushfire_pyomo.risk.outlook import Outlook


class Loop:
    """Nothing is kept from one period to the next but what the next plan starts from."""

    def __init__(
        self,
        case: Case,
        lookout: Lookout,
        solver: Any,
        solver_options: Mapping[str, object] | None,
        customise: Callable[[Any], object] | None,
        notes: Sequence[str] = (),
    ) -> None:
        self.case, self.lookout = case, lookout
        self._solving, self._customise = (solver, solver_options), customise
        self.dispatcher = self._customised(dispatch_options(case))
        m = self.dispatcher.model
        self._course = Course(case)
        # The plan last asked for each period that is not yet observed.
        self._pending: dict[int, PlanRecord] = {}
        self._demand = ParamVector(m.demand)
        self._feeding = [case.network.bus_index[bus] for bus in m.feeding_buses]
        self._model_notes = [[*notes, *model_notes(self.dispatcher, judged)] for judged in (False, True)]
        self._run_notes: dict[str, None] = {}

    def notes(self, judged: bool) -> list[str]:
        return [*self._model_notes[judged], *self.lookout.notes(), *(self._run_notes if judged else ())]

    def observe(self, fire: FireMap | Fire) -> None:
        """Ramp limits and storage go on from what the last plan became, now that its outages are known."""
        self.lookout.observe(fire)
        pending, self._pending = self._pending, {}
        self._course = self._course_before(fire.period + 1, pending)

    def seen_by(self, lookout: Lookout, case: Case | None = None) -> "Loop":
        """The same warm model under another view of the fire. With a new `case`, it has no past plans."""
        other = copy(self)
        other.lookout = lookout
        if case is not None:
            other.case = case
            other.forget_plans()
        return other

    def forget_plans(self) -> None:
        self._course, self._pending = Course(self.case), {}

    def plan(
        self,
        period: int | None = None,
        risk: Risks | None = None,
        blind: bool = False,
        time: datetime | None = None,
    ) -> PlanRecord:
        """`time` is the period's end, for when no map gives it."""
        fire = self.lookout.fire
        latest = fire.period if fire else 0
        period = latest + 1 if period is None else period
        if period <= latest:
            raise InputError(f"Period {period} is already observed. Plan period {latest + 1} or a later one.")
        if fire is not None and fire.time is not None:
            time = fire.time + timedelta(minutes=self.case.settings.period_minutes * (period - latest))
        course = self._course_before(period, self._pending)
        record = self._schedule(period, time, self.lookout.outlook(period, risk), course, blind)
        if not blind and (self.case.settings.ramp_limits or self.case.settings.storage):
            self._pending[period] = record
        return record

    def benefit(self, plan: PlanRecord, blind: PlanRecord) -> Benefit:
        """The fire-blind schedule under the plan's own risks."""
        outlook, conditions = plan.outlook, plan.conditions
        return Benefit(
            self.dispatcher.assess(blind.schedule, outlook, conditions),
            self.dispatcher.drivers(plan.schedule, blind.schedule, outlook, conditions),
        )

    def run(self, timeline: Timeline, compared: Sequence[str] = ("blind",)) -> Iterator[Period]:
        """Plans each period, sees what the fire did, and judges the plan beside those `compared`."""
        rivals, losses = [self._rival(name) for name in compared], Losses(self.case.network)
        for step in timeline:
            try:
                yield self._period(step, rivals, losses)
            except SolveError as error:
                raise SolveError(f"Period {step.period}: {error}") from error

    def _customised(self, options: Options) -> Dispatcher:
        dispatcher = Dispatcher(self.case.network, options, *self._solving)
        if self._customise is not None:
            self._customise(dispatcher.model)
        return dispatcher

    def _rival(self, name: str) -> Rival:
        dispatcher, options = self.dispatcher, self.dispatcher.options
        if name == "paper" != options.model:
            dispatcher = self._customised(replace(options, model=name, security="none", cvar_weight=0.0))
            self._run_notes[PAPER_APART] = None
        if name == "proximity" and self.case.grid.cell_metres is None:
            self._run_notes[UNSIZED_CELLS] = None
        return Rival(name, self.case, dispatcher, self.lookout)

    def _period(self, step: Step, rivals: list[Rival], losses: Losses) -> Period:
        lookout, outlook = self.lookout, self.lookout.outlook(step.period)
        for rival in rivals:
            rival.plan(step, outlook)
        plan = self._schedule(step.period, step.time, outlook, self._course)
        regretted = None if isinstance(step.fire, FireMap | None) else self._regret(plan, step.true_rates)

        estimates = [] if step.fire is None else lookout.observe(step.fire, step.true_rates)
        outages = lookout.outages()
        self._course.last = self.dispatcher.redispatch(plan.schedule, outages, plan.conditions)
        outcomes = {"plan": self._course.last} | {rival.name: rival.judge(outages) for rival in rivals}
        return Period(
            plan=plan,
            blind=rivals[0].schedule,
            outcomes=outcomes,
            regret=regretted,
            fire=None if step.fire is None else lookout.fire,
            outages=outages,
            losses=losses.update(step, outages, outlook),
            estimates=estimates,
            change_points=lookout.tracker.new_change_points(),
        )

    def _regret(self, plan: PlanRecord, true_rates: Floats | None) -> float:
        if not self.dispatcher.edits.risk_stands_apart():
            self._run_notes[NO_REGRET] = None
            return math.nan
        if true_rates is None:
            return 0.0
        truth, own = self.lookout.outlook_under(true_rates), self.dispatcher.strategy
        informed = own._replace(model="nodal") if own.model == "blind" else own
        schedules = plan.schedule, self.dispatcher.schedule(truth, plan.conditions, informed)
        return regret(*(self.dispatcher.assess(made, truth, plan.conditions).cost for made in schedules))

    def _course_before(self, period: int, plans: Mapping[int, PlanRecord]) -> Course:
        """From what the latest earlier plan becomes under the outages last seen."""
        earlier = [planned for planned in plans if planned < period]
        if not earlier:
            return self._course
        made = plans[max(earlier)]
        return Course(
            self.case, self.dispatcher.redispatch(made.schedule, self.lookout.outages(), made.conditions)
        )

    def _schedule(
        self, period: int, time: datetime | None, outlook: Outlook, course: Course, blind: bool = False
    ) -> PlanRecord:
        dispatcher, lookout = self.dispatcher, self.lookout
        strategy = BLIND if blind else dispatcher.strategy
        near_fire = lookout.near_fire() if strategy.security == "proximity" else None
        conditions, expected = course.conditions(period, time, near_fire), outlook
        if lookout.statuses is not None:
            available = 1.0 if conditions.availability is None else conditions.availability
            conditions = replace(conditions, availability=available * ~lookout.statuses.units_out)
        if strategy.model == "blind":
            outlook = replace(outlook, now=lookout.outages())
            expected = Outlook.unchanging(outlook.now)
        schedule = dispatcher.schedule(expected, conditions, strategy, final=True)
        assessment = dispatcher.assess(schedule, expected, conditions)
        unseen = dispatcher.unseen(schedule, outlook, assessment) if strategy.model == "recourse" else None
        spill = np.zeros(len(self.case.network.buses))
        spill[self._feeding] = schedule.spill
        notes = self.notes(judged=False) + lookout.forecaster.plan_notes(period)
        return PlanRecord(
            period=period,
            time=time,
            case=self.case,
            schedule=schedule,
            outlook=outlook,
            conditions=conditions,
            assessment=assessment,
            assess_unseen=unseen,
            demand_mw=self._demand.get(),
            spill_mw=spill,
            fire=lookout.fire,
            notes=(*notes, *period_notes(self.case, period, lookout.fire, conditions)),
        )
