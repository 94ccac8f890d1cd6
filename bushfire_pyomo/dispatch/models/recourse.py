"""`recourse`: a two-stage stochastic DC OPF, whose second stage is a corrective redispatch by scenario."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pyomo.environ as pyo

from bushfire_pyomo.dispatch.policy import DispatchModel, Pricing, Request, SharedModel
from bushfire_pyomo.dispatch.prices import RiskPrices, with_token_loads
from bushfire_pyomo.dispatch.redispatch.scenario_results import scenario_results
from bushfire_pyomo.dispatch.row_generation import LazyConstraints
from bushfire_pyomo.dispatch.schedule import Assessment, Schedule
from bushfire_pyomo.dispatch.two_stage.benders import BendersCuts
from bushfire_pyomo.dispatch.two_stage.extensive_form import ExtensiveForm
from bushfire_pyomo.model.params import mutable
from bushfire_pyomo.risk.distribution import OutageDistribution
from bushfire_pyomo.risk.scenarios import Scenarios, outage_scenarios, unseen_scenarios
from bushfire_pyomo.solvers.changes import ParamVector
from bushfire_pyomo.solvers.solution import Solution

# The extensive form is used while it needs no more than about this many variables, or with Gurobi, whose free
# licence allows 2,000, the smaller number.
COPIED_VARIABLES, COPIED_WITH_GUROBI = 6000, 900
# Where an edit needs it, it has as many scenarios, from 8 to 64, as keep to about this many buses in all.
COPIED_BUSES = 15_000
OUT_OF_TIME = (
    "The time limit was reached, so this is the best plan found so far. Its objective may be {:,.0f} an hour "
    "from the best for its scenarios."
)
FEWER_SCENARIOS = (
    "Within the time limit, the plan and its figures rest on a sample of {:,} of the {:,} scenarios."
)


class Recourse(DispatchModel):
    """The two-stage model: `cost` is (1 − λ) E[cost] + λ CVaR, in extensive form or by Benders cuts."""

    redispatches = True

    def __init__(self, shared: SharedModel) -> None:
        super().__init__(shared)
        m, network, options, first = shared.m, shared.network, shared.options, shared.first_stage
        aversion = options.cvar_weight
        with shared.adding("outage_cuts", "state", "probability", "value_at_risk", "bus_survival") as block:
            m.value_at_risk = pyo.Var(within=pyo.NonNegativeReals)
            m.bus_survival = mutable(m.buses, 1.0)
            self._extensive = ExtensiveForm(m, first, network, options, shared.flow_law)
            self._cuts = BendersCuts(block, m, first, aversion, options.cvar_level)
        self._survival = ParamVector(m.bus_survival)
        self.blocks, self.cost = {first.block: True, block: True, m.state: True}, self._extensive.risk
        planned = sum(
            m.shed_cost[bus] * m.bus_survival[bus] * first.block.stays_shed[bus] * m.shed[bus]
            for bus in m.buses
        )
        self._cost_by_cuts = (1 - aversion) * (planned + self._cuts.expected)
        if aversion:
            self._cost_by_cuts += aversion * (m.value_at_risk + self._cuts.tail / (1 - options.cvar_level))
        per_copy = 2 * len(network.buses) + 3 * len(network.branches) + 2 * len(network.generators)
        per_copy += len(network.lines) * any(line.shift_degrees for line in network.lines)
        per_copy *= 1 + (options.restore_share < 1)
        self._few, self._few_with_gurobi = COPIED_VARIABLES // per_copy, COPIED_WITH_GUROBI // per_copy
        self._most: int | None = options.states
        self.by_cuts = False
        self._in_haste: tuple[OutageDistribution, Scenarios] | None = None

    def scenarios(self, distribution: OutageDistribution) -> Scenarios:
        """Those that are planned against. They are fewer if the last plan had no time for them all."""
        if self._in_haste is not None and self._in_haste[0] is distribution:
            return self._in_haste[1]
        options = self.shared.options
        return outage_scenarios(self.shared.network, distribution, options.draws, options.seed, self._most)

    def prepare(self, request: Request) -> list[LazyConstraints]:
        """A foreseen scenario is written out on any network: alone, it would take dozens of cuts."""
        m, edits, redispatcher = self.shared.m, self.shared.edits, self.shared.redispatcher
        self._most, self._in_haste, marked = self.shared.options.states, None, request.marked
        if self._most is None and edits.use_scenarios():
            self._most = max(min(max(COPIED_BUSES // len(m.buses), 8), 64), len(m.state))
        scenarios = self.scenarios(request.distribution)
        self._survival.set(scenarios.probabilities @ ~np.array([each.buses for each in scenarios.outages]))
        few = self._few_with_gurobi if "gurobi" in self.shared.solver_name else self._few
        self.by_cuts = self._most is None and len(scenarios.outages) > few and not request.foresees
        self.blocks[m.state] = not self.by_cuts
        # On a sample, cuts stop within a gap. Round-off from earlier plans must not decide where.
        self.starts_cold = self.by_cuts and not scenarios.exact and len(scenarios.outages) > 1
        if self.starts_cold:
            redispatcher.forget()
            self.shared.first_stage.reserve.add_all()
        if not self.by_cuts:
            self._cuts.clear()
            self._extensive.weigh(scenarios, marked, request.distribution.now, redispatcher)
            self.cost = self._extensive.risk
            return []
        self._extensive.stand_down()
        subproblems, weights = redispatcher.subproblems(scenarios.outages, marked), edits.weights()
        self._cuts.start(subproblems, scenarios, request, weights.or_one("risk_cost"), weights.sense, True)
        request.scope.callback(self._cuts.release)
        self.cost = self._cost_by_cuts
        return [self._cuts]

    def settle(self, schedule: Schedule, distribution: OutageDistribution) -> None:
        """Cuts give a lower bound. What is reported is the schedule's own cost in the scenarios."""
        if self.by_cuts:
            planned, every = self._cuts.scenarios, len(self.scenarios(distribution).order)
            if len(planned.order) < every:
                self._in_haste = distribution, planned
                schedule.notes["haste"] = FEWER_SCENARIOS.format(len(planned.order), every)
            found = self.shared.redispatcher.results(schedule, self.scenarios(distribution), keep=True)
            weights = self.shared.edits.weights()
            missed = weights.or_one("risk_cost") * (found.risk_cost - schedule.risk_cost)
            schedule.objective, schedule.risk_cost = schedule.objective + missed, found.risk_cost
            schedule.bound_gap += max(0.0, weights.sense * missed)
            if self._cuts.pace.ran_out:
                schedule.notes["time"] = OUT_OF_TIME.format(schedule.bound_gap)

    def assess(self, schedule: Schedule, distribution: OutageDistribution) -> Assessment:
        scenarios = self.scenarios(distribution)
        found = self.shared.redispatcher.results(schedule, scenarios)
        cost, error = self.recosted(schedule, found.risk_cost), scenarios.standard_error(found.costs)
        return Assessment(*cost, found.expected_shed_mw, scenarios.sampled_mass, error, found.heaviest())

    def unseen(
        self, schedule: Schedule, distribution: OutageDistribution, planned: Assessment
    ) -> Callable[[], Assessment]:
        """Later edits do not change the answer. An exact distribution has no unseen draws, and is used."""
        if self.scenarios(distribution).exact:
            return lambda: planned
        network, options, weight = (
            self.shared.network,
            self.shared.options,
            self.shared.edits.weights().risk_cost,
        )
        subproblems_for = self.shared.redispatcher.as_it_stands(schedule.marked)

        def assess() -> Assessment:
            scenarios = unseen_scenarios(network, distribution, options.draws, options.seed)
            subproblems = subproblems_for(scenarios.outages)
            found = scenario_results(
                subproblems, schedule, scenarios, options, self.shared.deadline.share(0.5)
            )
            objective = planned.objective + weight * (found.risk_cost - schedule.risk_cost)
            error = found.scenarios.standard_error(found.costs)
            return Assessment(objective, planned.sense, found.expected_shed_mw, 0.0, error)

        return assess

    def pricing(self, plain: Pricing) -> Pricing:
        return plain if self.by_cuts else partial(with_token_loads, self.shared.m, plain)

    def finish(self, schedule: Schedule, solution: Solution) -> list[RiskPrices]:
        weights, aversion = self.shared.edits.weights(), self.shared.options.cvar_weight
        if not self.by_cuts:
            return [self._extensive.prices(solution, weights.sense)]
        prices, shed_cost = self._cuts.prices(solution), ParamVector(self.shared.m.shed_cost).get()
        chance = (1 - aversion) * self._survival.get() + aversion
        # Where planned shedding does not stay, it is free, and the scenarios' own prices stand.
        stays = self.shared.first_stage.stays_shed.get() > 0
        prices.first_shed = np.where(stays, weights.risk_cost * shed_cost * chance, prices.by_bus)
        return [prices]
