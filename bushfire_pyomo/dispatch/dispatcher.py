"""Builds the model once, then turns each outlook into a schedule."""

import math
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from typing import Any

from pyomo.common.gc_manager import PauseGC

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.dispatch.advice import unmarked_note
from bushfire_pyomo.dispatch.costs import FuelCurves
from bushfire_pyomo.dispatch.edits import Edits
from bushfire_pyomo.dispatch.inputs import Inputs
from bushfire_pyomo.dispatch.judge.drivers import drivers
from bushfire_pyomo.dispatch.judge.judge import Judge
from bushfire_pyomo.dispatch.judge.prospects import Prospects, prospects
from bushfire_pyomo.dispatch.marked import NONE_MARKED
from bushfire_pyomo.dispatch.marking import read_marked
from bushfire_pyomo.dispatch.model import build_model
from bushfire_pyomo.dispatch.options import Options
from bushfire_pyomo.dispatch.prices import Prices
from bushfire_pyomo.dispatch.refinement import Refinement, Rounds
from bushfire_pyomo.dispatch.schedule import Assessment, Conditions, Driver, Redispatch, Schedule
from bushfire_pyomo.dispatch.shortfall import Shortfalls
from bushfire_pyomo.dispatch.solvers.adapter import Solver
from bushfire_pyomo.dispatch.solvers.ownership import mark_own
from bushfire_pyomo.dispatch.strategy import Parts, Strategy
from bushfire_pyomo.dispatch.transmission import choose_flow_law
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.outlook import Outages, Outlook
from bushfire_pyomo.risk.states import States, outage_states, unseen_states

STEADY = Conditions()


class Dispatcher:
    def __init__(
        self,
        network: Network,
        options: Options,
        solver: Any = "highs",
        solver_options: Mapping[str, object] | None = None,
    ) -> None:
        _require_compatible(options)
        self.network, self.options = network, options
        self.strategy = Strategy(options.model, options.security)
        flow_law = choose_flow_law(network, options.formulation)
        with PauseGC():
            self.model = m = build_model(network, options, flow_law)
        self._make_solver = lambda: Solver(m, solver, solver_options)
        self.solver = self._make_solver()
        self.solver_name = self.solver.name
        self._solvers = {_shape(self.strategy): self.solver}
        self._inputs = Inputs(m, network, options, flow_law)
        self._shortfalls = Shortfalls(m, network, options)
        self._fuel = FuelCurves(m, network, options)
        mark_own(m)
        self.edits = Edits(m)
        self.parts = Parts(m, network, options, flow_law, self.edits, self.solver_name)
        self.parts.arrange(self.strategy)
        self._judge = Judge(m, network, options, self._fuel)
        self._rounds = Rounds(m, self.edits, self._judge, options)
        self._prices = Prices(m, self.edits)
        self._marked = NONE_MARKED
        self._latest: tuple[Schedule, Prospects] | None = None

    def schedule(
        self,
        outlook: Outlook,
        conditions: Conditions = STEADY,
        strategy: Strategy | None = None,
        final: bool = False,
    ) -> Schedule:
        """By the planner's own `strategy`, or another. A `final` one has prices, and stays in the model."""
        strategy = strategy or self.strategy
        if strategy.model == "blind":
            outlook = Outlook.unchanging(outlook.now)
        # A unit at a bus that is out and cannot come back has nothing to offer, whatever its price.
        dead = outlook.now.buses & (outlook.bus_up == 0) if strategy.model != "paper" else None
        self._inputs.set_conditions(conditions, dead)
        self._inputs.set_outages(outlook, as_printed=strategy.model == "paper")
        marked = read_marked(self.model, self.network, self.edits.own, self._inputs.switchgear)
        if marked is not self._marked and marked.signature() != self._marked.signature():
            self._marked = marked
        if _shape(strategy) not in self._solvers:
            self._solvers[_shape(strategy)] = self._make_solver()
        solver = self._solvers[_shape(strategy)]
        with ExitStack() as scope:
            if strategy.redispatches or strategy.security != "none":
                # Added rows make many small objects, and each collection would go through the whole model.
                scope.enter_context(PauseGC())
            if strategy != self.strategy:
                scope.callback(self.parts.arrange, self.strategy)
            refinements = self._prepared(strategy, outlook, conditions, scope)
            self.parts.arrange(strategy)
            if cold := strategy.model == "recourse" and self.parts.recourse.starts_cold:
                self._inputs.switchgear.shelve_spare_rows()
                if strategy.security == "n-1":
                    self.parts.n_minus_one.forget()
            schedule, solution = self._rounds.solve(
                solver, refinements, outlook.now, self._marked, self.parts.penalty(strategy), scope, cold
            )
            if strategy.model == "recourse" and self.parts.recourse.by_cuts:
                self._raise_to_upper_bound(schedule, outlook)
            if final:
                self._finish(schedule, solver, strategy)
                solution.load()
        return schedule

    def assess(self, schedule: Schedule, outlook: Outlook, conditions: Conditions = STEADY) -> Assessment:
        """By the planner's own model, whichever made the schedule."""
        self._set_for_judging(conditions)
        if self.options.model != "recourse":
            risk_cost, shed_mw = self._shortfalls.assess(schedule, outlook)
            return Assessment(*self._recosted(schedule, risk_cost), shed_mw)
        return self._assessed(schedule, self.parts.recourse.states(outlook))

    def unseen(self, schedule: Schedule, outlook: Outlook, planned: Assessment) -> Callable[[], Assessment]:
        """Assesses a `recourse` schedule just made on draws that it has not seen, when it is asked to.

        Later edits do not change the answer. An exact law has no such draws, and is used itself.
        """
        if self.parts.recourse.states(outlook).exact:
            return lambda: planned
        network, options, try_on = self.network, self.options, self._judge.as_it_stands(schedule.marked)
        weight = self.edits.weights().risk_cost

        def assess() -> Assessment:
            states = unseen_states(network, outlook, options.draws, options.seed)
            found = prospects(try_on(states.outages), schedule, states, options)
            objective = planned.objective + weight * (found.risk_cost - schedule.risk_cost)
            return Assessment(
                objective, planned.sense, found.expected_shed_mw, 0.0, states.standard_error(found.costs)
            )

        return assess

    def drivers(
        self, schedule: Schedule, blind: Schedule, outlook: Outlook, conditions: Conditions
    ) -> list[Driver]:
        self._set_for_judging(conditions)
        options = self.options
        if options.model == "recourse":
            states = self.parts.recourse.states(outlook)
        else:
            states = outage_states(self.network, outlook, options.draws, options.seed)
        return drivers(
            self.network, outlook, self._prospects(schedule, states), self._prospects(blind, states)
        )

    def redispatch(self, schedule: Schedule, outages: Outages, conditions: Conditions = STEADY) -> Redispatch:
        self._set_for_judging(conditions)
        return self._judge.redispatch(schedule, outages)

    def _set_for_judging(self, conditions: Conditions) -> None:
        self._inputs.set_conditions(conditions)
        self._fuel.follow_edits()

    def _prepared(
        self, strategy: Strategy, outlook: Outlook, conditions: Conditions, scope: ExitStack
    ) -> list[Refinement]:
        parts, judge, marked, now = self.parts, self._judge, self._marked, outlook.now
        refinements: list[Refinement] = []
        if strategy.redispatches:
            self._fuel.follow_edits()
            parts.ready.stays_shed.set(judge.movers(marked).stays_shed(now).astype(float))
            refinements.append(parts.ready.reserve)
            scope.callback(parts.ready.reserve.relax)
        if strategy.model == "recourse":
            refinements += parts.recourse.weigh(outlook, marked, judge, self.edits, scope, strategy.foresees)
        else:
            self._shortfalls.weigh(outlook)
        if strategy.security == "n-1":
            parts.n_minus_one.start(judge.movers(marked), now.branches[: len(self.network.lines)])
            refinements.append(parts.n_minus_one)
        if strategy.security == "proximity":
            refinements += parts.proximity.start(conditions.near_fire, now, marked, judge)
        return refinements

    def _prospects(self, schedule: Schedule, states: States) -> Prospects:
        if self._latest is not None and self._latest[0] is schedule and self._latest[1].states is states:
            return self._latest[1]
        return prospects(self._judge.trial(states.outages, schedule.marked), schedule, states, self.options)

    def _assessed(self, schedule: Schedule, states: States) -> Assessment:
        found = self._prospects(schedule, states)
        cost, error = self._recosted(schedule, found.risk_cost), states.standard_error(found.costs)
        return Assessment(*cost, found.expected_shed_mw, states.sampled_mass, error)

    def _recosted(self, schedule: Schedule, risk_cost: float) -> tuple[float, float]:
        """The objective with another `risk_cost`, and its sense."""
        weights = self.edits.weights()
        change = (
            weights.risk_cost * (risk_cost - schedule.risk_cost)
            if self.edits.risk_stands_apart()
            else math.nan
        )
        return schedule.objective + change, weights.sense

    def _raise_to_upper_bound(self, schedule: Schedule, outlook: Outlook) -> None:
        """Cuts give a lower bound. What is reported is the schedule's own cost in the states."""
        found, weights = self._prospects(schedule, self.parts.recourse.states(outlook)), self.edits.weights()
        missed = weights.or_one("risk_cost") * (found.risk_cost - schedule.risk_cost)
        schedule.objective, schedule.risk_cost = schedule.objective + missed, found.risk_cost
        schedule.bound_gap = max(0.0, weights.sense * missed)
        self._latest = schedule, found

    def _finish(self, schedule: Schedule, solver: Solver, strategy: Strategy) -> None:
        self._price(schedule, solver, strategy)
        schedule.reserve = self._judge.movers(self._marked).reserve(schedule.output)
        if strategy.security == "n-1":
            self.parts.n_minus_one.describe(schedule)
        if note := unmarked_note(self.edits, self._marked):
            schedule.notes["unmarked"] = note

    def _price(self, schedule: Schedule, solver: Solver, strategy: Strategy) -> None:
        parts = self.parts
        if strategy.redispatches:
            parts.ready.reserve.settle()

        def prices() -> Floats | str:
            solution = self._rounds.solve_without_ties(solver)
            risk = (
                [parts.recourse.prices(solution, self.edits.weights())]
                if strategy.model == "recourse"
                else []
            )
            if strategy.security == "proximity":
                parts.proximity.describe(schedule, solution)
                risk += parts.proximity.prices(solution)
            return self._prices.read(solution, risk)

        priced: Callable[[], Floats | str] = prices
        if strategy.model == "recourse" and not parts.recourse.by_cuts:
            priced = partial(self._prices.with_token_loads, prices)
        found = parts.proximity.without_penalty(priced) if strategy.security == "proximity" else priced()
        if isinstance(found, str):
            schedule.notes["prices"] = found
        else:
            schedule.prices = found


def _shape(strategy: Strategy) -> tuple[bool, str, bool]:
    """Strategies with the same rows share a solver. Others have their own, to keep their bases."""
    return strategy.model == "recourse", strategy.security, strategy.foresees


def _require_compatible(options: Options) -> None:
    if options.cvar_weight and options.model != "recourse":
        raise InputError("Risk aversion needs whole-network states. Use --model recourse, or cvar_weight 0.")
    if options.security != "none" and options.model == "paper":
        raise InputError("The paper's LP cannot shed load to be secure. Use another model, or no --security.")
