"""The online loop: observe the fire, forecast the outages, schedule, and redispatch after them."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC

from bushfire_pyomo.arrays import Bools, Floats
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.deadline import Deadline, now
from bushfire_pyomo.dispatch.ahead.present import Present
from bushfire_pyomo.dispatch.ahead.results import WindowPlan
from bushfire_pyomo.dispatch.contingencies.analysis import ContingencyAnalysis
from bushfire_pyomo.dispatch.dispatcher import PAPER_SHUTOFF, Dispatcher
from bushfire_pyomo.dispatch.models.nodal import Nodal
from bushfire_pyomo.dispatch.redispatch.redispatcher import AsItStood
from bushfire_pyomo.dispatch.strategy import BASELINES, BLIND
from bushfire_pyomo.errors import InputError, SolveError
from bushfire_pyomo.fire.maps import FireMap
from bushfire_pyomo.fire.state import Fire
from bushfire_pyomo.forecast.outage_forecaster import OutageForecaster, Risks
from bushfire_pyomo.model.options import Options
from bushfire_pyomo.online.assumptions import (
    NO_REGRET,
    NO_REGRET_AHEAD,
    PAPER_APART,
    UNSIZED_CELLS,
    model_notes,
    period_notes,
)
from bushfire_pyomo.online.baselines import Baseline
from bushfire_pyomo.online.contingencies import credible_contingencies, period_losses, security_costs
from bushfire_pyomo.online.initial_conditions import InitialConditions, dispatch_options
from bushfire_pyomo.online.losses import Losses
from bushfire_pyomo.online.period import Period, regret
from bushfire_pyomo.online.record import Benefit, PlanRecord
from bushfire_pyomo.online.scheduler import Occasion, Scheduler
from bushfire_pyomo.online.timeline import Step, Timeline, foreseen_outages
from bushfire_pyomo.risk.distribution import OutageDistribution, Outages
from bushfire_pyomo.solvers.changes import ParamVector

# Under a time limit, each step of a plan beside the fire-blind one may take this share of the time then left.
BLIND_SHARE, SECURITY_SHARE, PLAN_SHARE = 0.3, 0.3, 0.6


class Loop:
    """The loop of one planner. It keeps nothing between periods but what the next plan starts from."""

    def __init__(
        self,
        case: Case,
        forecaster: OutageForecaster,
        solver: Any,
        solver_options: Mapping[str, object] | None,
        customise: Callable[[Any], object] | None,
        notes: Sequence[str] = (),
    ) -> None:
        self.case, self.forecaster = case, forecaster
        self._solving, self._customise = (solver, solver_options), customise
        self._scheduler = self._customised(dispatch_options(case))
        self.dispatcher = self._scheduler.dispatcher
        # The files that `plan` last read the fire from, up to when, and the last map that they gave.
        self.read_from: tuple[Any, datetime | int | None, Fire | None] = None, None, None
        self.open_ended = False  # a window may outlast a profile
        m = self.dispatcher.model
        self._initial = InitialConditions(case)
        # The plan last asked for each period that is not yet observed, with the Params that it had.
        self._pending: dict[int, tuple[PlanRecord, AsItStood]] = {}
        self._demand = ParamVector(m.demand)
        self._feeding = [case.network.bus_index[bus] for bus in m.feeding_buses]
        self._given_notes = notes
        self._note_model()
        self._run_notes: dict[str, None] = {}

    def use_solver(self, solver: Any, options: Mapping[str, object] | None) -> None:
        self.dispatcher.use_solver(solver, options)
        self._solving = solver, options
        self._note_model()

    def _note_model(self) -> None:
        self._model_notes = [
            [*self._given_notes, *model_notes(self.case, self.dispatcher, scored)] for scored in (False, True)
        ]

    def notes(self, scored: bool) -> list[str]:
        return [*self._model_notes[scored], *self.forecaster.notes(), *(self._run_notes if scored else ())]

    @contextmanager
    def timed(self, since: float | None = None, default: float | None = None) -> Iterator[None]:
        """Holds the plan made meanwhile to the case's time limit, or else to `default` seconds."""
        shared, limit = self.dispatcher.shared, self.case.settings.time_limit or default
        with shared.until(min(shared.deadline, Deadline.after(limit, since))), PauseGC():
            yield

    def observe(self, fire: FireMap | Fire) -> None:
        """Ramp limits and storage go on from what the last plan became, now that its outages are known."""
        self.forecaster.observe(fire)
        pending, self._pending = self._pending, {}
        self._initial = self._initial_before(fire.period + 1, pending)

    def seen_by(self, forecaster: OutageForecaster, case: Case | None = None) -> "Loop":
        """The same warm model under another view of the fire. With a new `case`, it has no past plans."""
        other = copy(self)
        other.forecaster = forecaster
        if case is not None:
            other.case = case
            other.forget_plans()
        return other

    def forget_plans(self) -> None:
        self._initial, self._pending = InitialConditions(self.case), {}

    def start_from(self, present: Present, standing: Bools | None = None) -> None:
        """The next window begins in this state, whatever was planned before."""
        self._initial, self._pending = InitialConditions(self.case, present=present, standing=standing), {}

    def plan(
        self,
        period: int | None = None,
        risk: Risks | None = None,
        blind: bool = False,
        time: datetime | None = None,
    ) -> PlanRecord:
        """`time` is the period's end, for when no map gives it."""
        with self.timed():
            return self._planned(self._occasion(period, risk, time), blind)

    def plan_beside_blind(
        self, period: int | None, risk: Risks | None, time: datetime | None, with_curve: bool = False
    ) -> tuple[PlanRecord, PlanRecord, Benefit]:
        """The plan, the fire-blind one, and what the plan buys. The plan is last, to stay in the model."""
        dispatcher, occasion = self.dispatcher, self._occasion(period, risk, time, with_curve)
        shared, credible = dispatcher.shared, credible_contingencies(self.case, occasion.distribution)
        began = now()
        with shared.within(BLIND_SHARE):
            blind = self._planned(occasion, True)
        with shared.within(SECURITY_SHARE):
            costs = security_costs(
                dispatcher, blind, credible, 0.0 if blind.schedule.window else now() - began
            )
        with shared.within(PLAN_SHARE):
            plan = self._planned(occasion, False, blind.schedule.window)
        assessed = dispatcher.assess(blind.schedule, plan.distribution, blind.conditions)
        drivers = dispatcher.drivers(
            plan.distribution, *((each.schedule, each.conditions) for each in (plan, blind))
        )
        return plan, blind, Benefit(assessed, drivers, costs)

    def run(self, timeline: Timeline, compared: Sequence[str] = ("blind",)) -> Iterator[Period]:
        """Plans each period, sees what the fire did, and scores the plan beside those `compared`."""
        baselines, losses = [self._baseline(name) for name in compared], Losses(self.case.network)
        foresees = self.dispatcher.options.window and any(BASELINES[name].foresees for name in compared)
        foreseen = foreseen_outages(timeline) if foresees else None
        self.dispatcher.find_edits()
        for step in timeline:
            try:
                yield self._period(step, baselines, losses, foreseen)
            except SolveError as error:
                raise SolveError(f"Period {step.period}: {error}") from error

    def _occasion(
        self, period: int | None, risk: Risks | None, time: datetime | None, with_curve: bool = False
    ) -> Occasion:
        fire = self.forecaster.fire
        latest = fire.period if fire else 0
        period = latest + 1 if period is None else period
        if period <= latest:
            raise InputError(f"Period {period} is already observed. Plan period {latest + 1} or a later one.")
        if fire is not None and fire.time is not None:
            time = fire.time + timedelta(minutes=self.case.settings.period_minutes * (period - latest))
        distribution = self.forecaster.distribution(period, risk)
        occasion = Occasion(
            period, time, self.forecaster, distribution, risk is not None, open_ended=self.open_ended
        )
        if self.case.ignition_risk is None:
            return occasion
        return self._scheduler.with_shutoff(occasion, self._initial_before(period, self._pending), with_curve)

    def _planned(self, occasion: Occasion, blind: bool, beside: WindowPlan | None = None) -> PlanRecord:
        period, settings = occasion.period, self.case.settings
        record = self._schedule(occasion, self._initial_before(period, self._pending), blind, beside)
        if not blind and (settings.ramp_limits or settings.storage or settings.ahead_hours):
            self._pending[period] = (
                record,
                self.dispatcher.shared.redispatcher.as_it_stands(record.schedule.marked),
            )
        return record

    def _customised(self, options: Options) -> Scheduler:
        scheduler = Scheduler(Dispatcher(self.case.network, options, *self._solving))
        if self._customise is not None:
            self._customise(scheduler.dispatcher.model)
        return scheduler

    def _baseline(self, name: str) -> Baseline:
        scheduler, options, strategy = self._scheduler, self.dispatcher.options, BASELINES[name]
        if strategy.model.as_printed and options.shuts_off:
            raise InputError(PAPER_SHUTOFF)
        if strategy.model.as_printed and not options.as_printed:
            apart = replace(options, model=name, security="none", cvar_weight=0.0, as_printed=True)
            scheduler = self._customised(apart)
            self._run_notes[PAPER_APART] = None
        if strategy.security.needs_near_fire and self.case.grid.cell_metres is None:
            self._run_notes[UNSIZED_CELLS] = None
        return Baseline(name, self.case, scheduler, self.forecaster)

    def _period(
        self, step: Step, baselines: list[Baseline], losses: Losses, foreseen: Mapping[int, Outages] | None
    ) -> Period:
        forecaster, distribution = self.forecaster, self.forecaster.distribution(step.period)
        occasion = Occasion(
            step.period,
            step.time,
            forecaster,
            distribution,
            replay=True,
            unmapped=forecaster.fire is None,
            open_ended=True,
            foreseen=foreseen,
        )
        with self.timed():
            occasion = self._scheduler.with_shutoff(occasion, self._initial)
        for baseline in baselines:
            baseline.plan(occasion)
        with self.timed():
            plan = self._schedule(occasion, self._initial)
        regretted = None if isinstance(step.fire, FireMap | None) else self._regret(plan, step.true_rates)

        estimates = [] if step.fire is None else forecaster.observe(step.fire, step.true_rates)
        by_fire = forecaster.outages()
        outages = occasion.de_energised(by_fire)
        after = self.dispatcher.redispatch(plan.schedule, outages, plan.conditions)
        self._initial.advance(plan.schedule, after)
        outcomes = {"plan": after} | {each.name: each.redispatch(outages) for each in baselines}
        schedules = {"plan": plan.schedule} | {each.name: each.schedule for each in baselines}
        return Period(
            plan=plan,
            blind=baselines[0].schedule,
            outcomes=outcomes,
            regret=regretted,
            fire=None if step.fire is None else forecaster.fire,
            outages=outages,
            losses=losses.update(step, by_fire, distribution),
            estimates=estimates,
            change_points=forecaster.tracker.new_change_points(),
            statuses={
                name: s.window.on[0]
                for name, s in schedules.items()
                if s.window and self.case.settings.commit
            },
        )

    def _regret(self, plan: PlanRecord, true_rates: Floats | None) -> float:
        if self.dispatcher.options.window or not self.dispatcher.edits.risk_stands_apart():
            self._run_notes[NO_REGRET_AHEAD if self.dispatcher.options.window else NO_REGRET] = None
            return math.nan
        if true_rates is None:
            return 0.0
        truth, own = self.forecaster.distribution_under(true_rates), self.dispatcher.strategy
        if plan.shutoff:
            truth = truth.with_open(self.case.network, plan.shutoff.chosen.opened[0])
        informed = own if own.model.sees_fire else own._replace(model=Nodal)
        schedules = plan.schedule, self.dispatcher.schedule(truth, plan.conditions, informed)
        return regret(*(self.dispatcher.assess(made, truth, plan.conditions).cost for made in schedules))

    def _initial_before(
        self, period: int, plans: Mapping[int, tuple[PlanRecord, AsItStood]]
    ) -> InitialConditions:
        """From what the latest earlier plan becomes under the outages last seen."""
        earlier = [planned for planned in plans if planned < period]
        if not earlier:
            return self._initial
        (made, as_it_stood), initial = plans[max(earlier)], InitialConditions(self.case)
        outages = self.forecaster.outages()
        outages = made.shutoff.applied(outages) if made.shutoff else outages
        after = self.dispatcher.shared.redispatcher.redispatch(made.schedule, outages, as_it_stood)
        initial.advance(made.schedule, after, period - made.period)
        return initial

    def _schedule(
        self,
        occasion: Occasion,
        initial: InitialConditions,
        blind: bool = False,
        beside: WindowPlan | None = None,
    ) -> PlanRecord:
        dispatcher, forecaster, period = self.dispatcher, self.forecaster, occasion.period
        strategy = BLIND if blind else dispatcher.strategy
        conditions = self._scheduler.conditions(occasion, initial, strategy)
        expected = distribution = occasion.distribution
        losses = partial(period_losses, self.case, distribution)
        if not strategy.model.sees_fire:
            distribution = replace(distribution, now=occasion.de_energised(forecaster.outages()))
            expected = OutageDistribution.unchanging(distribution.now)
        schedule, conditions = self._scheduler.schedule(
            occasion, expected, conditions, initial, strategy, True, beside
        )
        assessment = dispatcher.assess(schedule, expected, conditions)
        unseen = None if blind else dispatcher.own_model.unseen(schedule, distribution, assessment)
        spill = np.zeros(len(self.case.network.buses))
        spill[self._feeding] = schedule.spill
        notes = self.notes(scored=False) + forecaster.fire_forecaster.plan_notes(period)
        return PlanRecord(
            period=period,
            time=occasion.time,
            case=self.case,
            schedule=schedule,
            distribution=distribution,
            conditions=conditions,
            assessment=assessment,
            assess_unseen=unseen,
            analysis=ContingencyAnalysis(
                schedule, dispatcher.shared.redispatcher, losses, assessment.heaviest
            ),
            demand_mw=self._demand.get(),
            spill_mw=spill,
            fire=forecaster.fire,
            notes=(*notes, *period_notes(self.case, period, forecaster.fire, conditions)),
            shutoff=occasion.shutoff,
        )
