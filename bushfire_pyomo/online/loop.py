"""The online loop: observe the fire, look ahead, schedule, and judge what the schedule became."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.dispatch.dispatcher import Dispatcher
from bushfire_pyomo.dispatch.schedule import Conditions, Schedule
from bushfire_pyomo.dispatch.solvers.changes import ParamVector
from bushfire_pyomo.dispatch.strategy import BLIND
from bushfire_pyomo.errors import InputError, SolveError
from bushfire_pyomo.fire.maps import FireMap
from bushfire_pyomo.online.assumptions import model_notes
from bushfire_pyomo.online.course import Course, dispatch_options
from bushfire_pyomo.online.lookout import Lookout, Risks
from bushfire_pyomo.online.losses import Losses
from bushfire_pyomo.online.period import Period
from bushfire_pyomo.online.record import PlanRecord
from bushfire_pyomo.online.regret import regret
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
    ) -> None:
        self.case, self.lookout = case, lookout
        self.dispatcher = Dispatcher(case.network, dispatch_options(case), solver, solver_options)
        m = self.dispatcher.model
        self._course = Course(case)
        self._pending: PlanRecord | None = None
        self._demand = ParamVector(m.demand)
        self._feeding = [case.network.bus_index[bus] for bus in m.feeding_buses]
        if customise is not None:
            customise(m)
        self._model_notes = [model_notes(self.dispatcher, judged) for judged in (False, True)]

    def notes(self, judged: bool) -> list[str]:
        return [*self._model_notes[judged], *self.lookout.notes()]

    def plan(self, period: int | None = None, risk: Risks | None = None, blind: bool = False) -> PlanRecord:
        fire = self.lookout.fire
        latest = fire.period if fire else 0
        period = latest + 1 if period is None else period
        if period <= latest:
            raise InputError(f"Period {period} is already observed. Plan period {latest + 1} or a later one.")
        time = None
        if fire is not None and fire.time is not None:
            time = fire.time + timedelta(minutes=self.case.settings.period_minutes * (period - latest))
        self._carry_forward(period)
        record = self._schedule(period, time, self.lookout.outlook(period, risk), blind)
        if not blind:
            self._pending = record
        return record

    def run(self, timeline: Timeline) -> Iterator[Period]:
        """Plans each period, sees what the fire did, and judges the plan and the fire-blind one."""
        blind_course, losses = Course(self.case), Losses(self.case.network)
        for step in timeline:
            try:
                yield self._period(step, blind_course, losses)
            except SolveError as error:
                raise SolveError(f"Period {step.period}: {error}") from error

    def _period(self, step: Step, blind_course: Course, losses: Losses) -> Period:
        lookout, dispatcher = self.lookout, self.dispatcher
        blind_conditions = blind_course.conditions(step.period, step.time)
        blind = self._blind_schedule(blind_conditions)
        outlook = lookout.outlook(step.period)
        plan = self._schedule(step.period, step.time, outlook)
        regretted = None if isinstance(step.fire, FireMap | None) else self._regret(plan, step.true_rates)

        estimates = [] if step.fire is None else lookout.observe(step.fire, step.true_rates)
        outages = lookout.outages()
        self._course.last = dispatcher.redispatch(plan.schedule, outages, plan.conditions)
        blind_course.last = dispatcher.redispatch(blind, outages, blind_conditions)
        return Period(
            plan=plan,
            blind=blind,
            outcomes={"plan": self._course.last, "blind": blind_course.last},
            regret=regretted,
            fire=None if step.fire is None else lookout.fire,
            outages=outages,
            losses=losses.update(step, outages, outlook),
            estimates=estimates,
            change_points=lookout.tracker.new_change_points(),
        )

    def _regret(self, plan: PlanRecord, true_rates: Floats | None) -> float:
        if true_rates is None:
            return 0.0
        truth = self.lookout.outlook_under(true_rates)
        own = self.dispatcher.strategy
        informed = own._replace(model="nodal") if own.model == "blind" else own
        schedules = plan.schedule, self.dispatcher.schedule(truth, plan.conditions, informed)
        return regret(*(self.dispatcher.assess(made, truth, plan.conditions).cost for made in schedules))

    def _carry_forward(self, period: int) -> None:
        """Ramp limits and storage start from what the last plan became, given the outages last seen."""
        made, settings = self._pending, self.case.settings
        if made is not None and made.period < period and (settings.ramp_limits or settings.storage):
            outages = self.lookout.outages()
            self._course.last = self.dispatcher.redispatch(made.schedule, outages, made.conditions)
            self._pending = None

    def _blind_schedule(self, conditions: Conditions, final: bool = False) -> Schedule:
        unchanging = Outlook.unchanging(self.lookout.outages())
        return self.dispatcher.schedule(unchanging, conditions, BLIND, final)

    def _schedule(
        self, period: int, time: datetime | None, outlook: Outlook, blind: bool = False
    ) -> PlanRecord:
        fire, conditions = self.lookout.fire, self._course.conditions(period, time)
        if blind or self.case.settings.model == "blind":
            schedule = self._blind_schedule(conditions, final=True)
            outlook = replace(outlook, now=self.lookout.outages())
            assessment = self.dispatcher.assess(schedule, Outlook.unchanging(outlook.now), conditions)
        else:
            schedule = self.dispatcher.schedule(outlook, conditions, final=True)
            assessment = self.dispatcher.assess(schedule, outlook, conditions)
        spill = np.zeros(len(self.case.network.buses))
        spill[self._feeding] = schedule.spill
        notes = self.notes(judged=False) + self.lookout.forecaster.plan_notes(period)
        if self.case.settings.ramp_limits and conditions.last_output is None:
            notes.append("There is no earlier plan to ramp from, so `ramp_limits` does not bind this one.")
        if fire is not None and period > fire.period + 1:
            ahead = period - fire.period
            notes.append(f"The last map is of period {fire.period}, so the fire is forecast {ahead} ahead.")
        return PlanRecord(
            period=period,
            time=time,
            case=self.case,
            schedule=schedule,
            outlook=outlook,
            conditions=conditions,
            assessment=assessment,
            demand_mw=self._demand.get(),
            spill_mw=spill,
            fire=fire,
            notes=tuple(notes),
        )
