"""The dispatcher, which builds the Pyomo model once and then solves it for each period and strategy."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from typing import Any, TypeVar, cast

import numpy as np
from pyomo.common.gc_manager import PauseGC

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.dispatch.edits.advice import edit_notes
from bushfire_pyomo.dispatch.edits.infeasibility import remedy
from bushfire_pyomo.dispatch.edits.marking import read_marked
from bushfire_pyomo.dispatch.edits.post_contingency import NONE_MARKED
from bushfire_pyomo.dispatch.policy import Policy, Request, SharedModel
from bushfire_pyomo.dispatch.prices import NO_DUALS, Prices, binding_constraints
from bushfire_pyomo.dispatch.redispatch.drivers import drivers
from bushfire_pyomo.dispatch.row_generation import LazyConstraints, RowGeneration, Solve, WindowPart
from bushfire_pyomo.dispatch.schedule import Assessment, Conditions, Driver, Redispatch, Schedule
from bushfire_pyomo.dispatch.strategy import Strategy
from bushfire_pyomo.errors import InputError, SolveError
from bushfire_pyomo.model.options import Options
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.distribution import OutageDistribution, Outages
from bushfire_pyomo.solvers.adapter import Solver
from bushfire_pyomo.solvers.solution import MipLimits, NoOptimum, Solution

STEADY = Conditions()
PAPER_SHUTOFF = "The paper's LP cannot shed load for a shutoff. Use another model."
Kind = TypeVar("Kind", bound=Policy)


class Dispatcher:
    """The maker of schedules, which also assesses them under an outage distribution or given outages."""

    def __init__(
        self,
        network: Network,
        options: Options,
        solver: Any = "highs",
        solver_options: Mapping[str, object] | None = None,
    ) -> None:
        self.network, self.options = network, options
        self.strategy = Strategy.named(options.model, options.security)
        _require_compatible(self.strategy, options)
        with PauseGC():
            self.shared = shared = SharedModel(network, options)
        self.model, self.edits = shared.m, shared.edits
        self.use_solver(solver, solver_options)
        self._policies: dict[type[Policy], Policy] = {}
        self._risks: dict[Strategy, tuple[Any, Any]] = {}
        self._arrange(self.strategy)
        self.own_model = self.policy(self.strategy.model)
        self._rows = RowGeneration(shared.m, shared.edits, shared.redispatcher, options)
        self._prices = Prices(shared.m, shared.edits)
        self._marked = NONE_MARKED
        self._overwritten: list[str] | None = None  # until edits have been looked for
        self._consumers = np.flatnonzero([unit.min_mw < 0 for unit in network.generators])

    def use_solver(self, solver: Any, options: Mapping[str, object] | None) -> None:
        """If it is refused, the one in use stays."""
        equations = partial(self.shared.flow_law.state_equations, self.model)
        solver_for = cache(lambda _: Solver(self.model, solver, options, self.options.window or 1, equations))
        self.solver, self._solver_for = solver_for(self._shape(self.strategy)), solver_for
        self.shared.solver_name, self.solver_choice = self.solver.name, (solver, options)

    def find_edits(self) -> None:
        """It goes through the whole model, so the other solves of a period rely on that of the final one."""
        self._overwritten = self.shared.inputs.set_by_user()
        self.edits.built.survey()
        self._rows.holds_reserve = self.shared.hold_reserve()

    def schedule(
        self,
        distribution: OutageDistribution,
        conditions: Conditions = STEADY,
        strategy: Strategy | None = None,
        final: bool = False,
        window: WindowPart | None = None,
    ) -> Schedule:
        """Solves by the planner's own strategy, or another. A `final` one has LMPs, and stays loaded."""
        strategy = strategy or self.strategy
        if not strategy.model.sees_fire:
            distribution = OutageDistribution.unchanging(distribution.now)
        if final or self._overwritten is None:
            self.find_edits()
        with self._prepared(distribution, conditions, strategy) as solve:
            schedule, solution = solve([] if window is None else [window])
            self.policy(strategy.model).settle(schedule, distribution)
            if window is not None:
                window.read(schedule, solution)
            if final:
                duals = self._finish(schedule, strategy, window, solution.gap)
                solution.load()
                schedule.constraints = binding_constraints(self.edits.constraints(), duals)
        if final:
            schedule.notes |= edit_notes(self.edits, self._marked, self._overwritten or [])
        return schedule

    @contextmanager
    def solving(
        self, distribution: OutageDistribution, conditions: Conditions, strategy: Strategy
    ) -> Iterator[Solve]:
        """For a search that solves one period's model many times, and needs its exact costs."""
        self.find_edits()
        with self._prepared(distribution, conditions, strategy) as solve, self._rows.without_ties():
            yield solve

    @contextmanager
    def _prepared(
        self, distribution: OutageDistribution, conditions: Conditions, strategy: Strategy
    ) -> Iterator[Solve]:
        m, inputs, now, window = self.model, self.shared.inputs, distribution.now, self.options.window
        # A unit at a bus that is out and cannot come back has nothing to offer, whatever its price.
        dead = None if strategy.model.as_printed else now.buses & (distribution.bus_up == 0)
        inputs.set_conditions(conditions, dead)
        inputs.set_outages(now, strategy.model.as_printed)
        marked = read_marked(m, self.network, self.options, inputs.switchgear, self.edits)
        if marked is not self._marked and marked.signature() != self._marked.signature():
            self._marked = marked
        with ExitStack() as scope:
            if strategy.redispatches or strategy.security is not Policy or window:
                # Added rows make many small objects, and each collection would go through the whole model.
                scope.enter_context(PauseGC())
            if strategy != self.strategy:
                scope.callback(self._arrange, self.strategy)
            request = Request(
                distribution, conditions, self._marked, strategy.foresees, scope, self.shared.deadline
            )
            model, rule = self.policy(strategy.model), self.policy(strategy.security)
            lazy = self._prepare_reserve(request) if strategy.redispatches else []
            of_model = model.prepare(request)
            # Cuts come last, since they must know whether a schedule meets the rule.
            lazy += [*rule.prepare(request), *of_model]
            self._arrange(strategy)
            scope.enter_context(
                self.edits.charging(rule.cost, *((m.ahead_cost, m.ahead_tie_break) if window else ()))
            )
            # A window is too large to solve from cold for the sake of the last digits.
            if cold := model.starts_cold and not window:
                inputs.switchgear.shelve_spare_rows()
                rule.forget()

            def solve(
                more: Sequence[LazyConstraints], limits: MipLimits | None = None, apart: bool = False
            ) -> tuple[Schedule, Solution]:
                solver = self._solver_for("apart" if apart else self._shape(strategy))
                every = [*lazy, *more] if limits is None else more
                return self._rows.solve(solver, every, now, self._marked, rule.cost, scope, cold, limits)

            try:
                yield solve
            except NoOptimum as failure:
                solver = self._solver_for(self._shape(strategy))
                raise SolveError(
                    f"{failure}. {remedy(failure, m, self.edits, self.options, solver)}"
                ) from None

    def assess(
        self, schedule: Schedule, distribution: OutageDistribution, conditions: Conditions = STEADY
    ) -> Assessment:
        """A schedule's expected cost by the planner's own dispatch model, whichever model made it."""
        self._set_conditions(conditions)
        return self.own_model.assess(schedule, distribution)

    def drivers(self, distribution: OutageDistribution, *plans: tuple[Schedule, Conditions]) -> list[Driver]:
        """`plans` are this one and the fire-blind one."""
        if not distribution.threatens:
            return []
        scenarios, results = self.own_model.scenarios(distribution), []
        for schedule, conditions in plans:
            self._set_conditions(conditions)
            results.append(self.shared.redispatcher.results(schedule, scenarios))
        return drivers(self.network, distribution, *results)

    def redispatch(self, schedule: Schedule, outages: Outages, conditions: Conditions = STEADY) -> Redispatch:
        self._set_conditions(conditions)
        return self.shared.redispatcher.redispatch(schedule, outages)

    def _set_conditions(self, conditions: Conditions) -> None:
        self.shared.inputs.set_conditions(conditions)
        self.shared.fuel.follow_edits()

    def policy(self, kind: type[Kind]) -> Kind:
        """Each is built when it is first used."""
        if kind not in self._policies:
            self._policies[kind] = kind(self.shared)
        return cast(Kind, self._policies[kind])

    def _prepare_reserve(self, request: Request) -> list[LazyConstraints]:
        first = self.shared.first_stage
        self.shared.fuel.follow_edits()
        controls = self.shared.redispatcher.controls(request.marked)
        first.stays_shed.set(controls.stays_shed(request.distribution.now).astype(float))
        if len(self._consumers):
            lowest = controls.spread("output", controls.lowest, len(self.network.generators))
            first.most_intake.set(-lowest[self._consumers])
        first.reserve.hold(self._rows.holds_reserve)
        request.scope.callback(first.reserve.relax)
        return [first.reserve]

    def _arrange(self, strategy: Strategy) -> None:
        """Gives `risk_cost` this strategy's terms, and leaves only its blocks active."""
        model, rule = self.policy(strategy.model), self.policy(strategy.security)
        risk = model.cost
        if rule.cost is not None:
            # The same sum each time, so that a solver sees no edit.
            if strategy not in self._risks or self._risks[strategy][0] is not risk:
                self._risks[strategy] = risk, sum([rule.cost, risk])
            risk = self._risks[strategy][1]
        blocks = {block: False for policy in self._policies.values() for block in policy.blocks}
        if blocks and self.model.risk_cost.expr is not risk:
            self.model.risk_cost.expr = risk
        for block, used in (blocks | model.blocks | rule.blocks).items():
            if used != block.active:
                (block.activate if used else block.deactivate)()

    def _finish(
        self, schedule: Schedule, strategy: Strategy, window: WindowPart | None, gap: float
    ) -> Floats:
        """Returns the duals of the user's constraints. `gap` is what an integer solve left open."""
        model, rule = self.policy(strategy.model), self.policy(strategy.security)
        if model.redispatches or rule.redispatches:
            self.shared.first_stage.reserve.settle()

        def prices() -> Floats | str:
            solution = self._rows.solve_without_ties(self._solver_for(self._shape(strategy)))
            if window is not None:
                window.read_prices(solution)
            risk = [*model.finish(schedule, solution), *rule.finish(schedule, solution)]
            return self._prices.read(solution, risk)

        # Another integer solve would take as long again, and give no duals.
        found = NO_DUALS if gap else rule.pricing(model.pricing(prices))()
        if gap:
            left = f"may be {gap:,.6g} an hour from the best" if gap < np.inf else "has no known bound"
            schedule.notes["gap"] = f"The integer solve stopped at a limit, so this plan's objective {left}."
        if isinstance(found, str):
            schedule.notes["prices"], duals = found, np.full(len(self.edits.constraints()), np.nan)
        else:
            schedule.prices, of_flows, duals = np.split(
                found, np.cumsum([len(schedule.shed), len(schedule.flow)])
            )
            schedule.congestion_prices = np.abs(of_flows)
        controls = self.shared.redispatcher.controls(self._marked)
        schedule.reserve = controls.reserve(schedule)
        schedule.ratings = np.array([controls.rating, controls.emergency_rating])
        return duals

    def _shape(self, strategy: Strategy) -> tuple[object, ...]:
        """Strategies with the same rows share a solver, as all do on a window."""
        rule = Policy if strategy.security.shares_solver else strategy.security
        return () if self.options.window else (strategy.model.redispatches, rule, strategy.foresees)


def _require_compatible(strategy: Strategy, options: Options) -> None:
    if options.cvar_weight and not strategy.model.redispatches:
        raise InputError("Risk aversion needs whole-network states. Use --model recourse, or cvar_weight 0.")
    if options.shuts_off and strategy.model.as_printed:
        raise InputError(PAPER_SHUTOFF)
    if options.window and strategy.model.as_printed:
        raise InputError("The paper's LP is of one period. Use another model, or leave out --ahead.")
    if strategy.security is not Policy and strategy.model.as_printed:
        raise InputError("The paper's LP cannot shed load to be secure. Use another model, or no --security.")
