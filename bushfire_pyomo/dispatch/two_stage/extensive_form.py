"""The extensive form: a block `state[k]` with the whole network for each scenario."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from bushfire_pyomo.dispatch.edits.post_contingency import PostContingencyConstraints
from bushfire_pyomo.dispatch.prices import RiskPrices
from bushfire_pyomo.dispatch.redispatch.redispatcher import Redispatcher
from bushfire_pyomo.dispatch.redispatch.subproblems import Stage
from bushfire_pyomo.dispatch.two_stage.first_stage import FirstStage
from bushfire_pyomo.dispatch.two_stage.scenario_block import ScenarioBlock
from bushfire_pyomo.model.options import Options
from bushfire_pyomo.model.transmission import FlowLaw
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.distribution import Outages
from bushfire_pyomo.risk.scenarios import Scenarios
from bushfire_pyomo.solvers.changes import set_param
from bushfire_pyomo.solvers.ownership import mark_own
from bushfire_pyomo.solvers.solution import Solution


class ExtensiveForm:
    """The scenario blocks, and their cost: `risk` = (1 − λ) Σ probability · cost + λ CVaR.

    A block is added when more scenarios are first needed. After that it is only given other outages and
    another probability, so the solver sees changes of numbers alone.
    """

    def __init__(
        self, m: Any, first: FirstStage, network: Network, options: Options, flow_law: FlowLaw
    ) -> None:
        self._m, self._first, self._network, self._options = m, first, network, options
        self._flow_law = flow_law
        self._blocks: list[list[ScenarioBlock]] = []  # each scenario's first redispatch, and any settled one
        self._lasting: dict[int, Stage] = {}
        self._held: list[np.ndarray] = []
        self.risk: Any = 0
        m.state = pyo.Block(pyo.Any)
        m.probability = pyo.Param(pyo.Any, mutable=True, within=pyo.NonNegativeReals)

    def weigh(
        self,
        scenarios: Scenarios,
        marked: PostContingencyConstraints,
        now: Outages,
        redispatcher: Redispatcher,
    ) -> None:
        m, share = self._m, self._options.restore_share
        self._marked, self._lasting = marked, {}
        if len(scenarios.outages) > len(self._blocks):
            self._grow(len(scenarios.outages))
        # The likeliest scenarios choose first, each the block that it differs least from.
        free = list(range(len(self._blocks)))
        for index in np.argsort(-scenarios.probabilities, kind="stable").tolist():
            down = np.concatenate(scenarios.outages[index])
            k = free.pop(int(np.argmin([np.count_nonzero(down != self._held[k]) for k in free])))
            self._held[k] = down
            set_param(m.probability[k], float(scenarios.probabilities[index]))
            if share > 1 and scenarios.outages[index].beyond(now):
                self._lasting[k] = redispatcher.subproblems(scenarios.outages, marked).lasting(index)
        for k in free:
            set_param(m.probability[k], 0.0)
        overload_price = redispatcher.controls(marked).overload_price
        for k, (stages, down) in enumerate(zip(self._blocks, self._held, strict=True)):
            for stage in stages:
                stage.stand_for(Outages(*np.split(down, [len(self._network.buses)])), marked)
                set_param(stage.block.overload_price, overload_price)
            if share > 1:
                lasting = self._lasting.get(k)
                set_param(m.state[k].overrun, -lasting.weight if lasting else 0.0)
                set_param(m.state[k].least_shed_cost, lasting.response.cost if lasting else 0.0)

    def stand_down(self) -> None:
        for probability in self._m.probability.values():
            set_param(probability, 0.0)

    def _grow(self, count: int) -> None:
        m, network, options = self._m, self._network, self._options
        for k in range(len(self._blocks), count):
            scenario = m.state[k]
            self._blocks.append(self._stages(scenario))
            self._held.append(np.zeros(len(network.buses) + len(network.branches), bool))
            m.probability[k] = 0.0
            if options.cvar_weight:
                scenario.excess = pyo.Var(within=pyo.NonNegativeReals)
                scenario.excess_limit = pyo.Constraint(
                    expr=scenario.excess >= scenario.cost - m.value_at_risk
                )
            mark_own(m, scenario.component_objects())
        self.risk = (1 - options.cvar_weight) * sum(m.probability[k] * m.state[k].cost for k in range(count))
        if options.cvar_weight:
            excess = sum(m.probability[k] * m.state[k].excess for k in range(count))
            self.risk += options.cvar_weight * (m.value_at_risk + excess / (1 - options.cvar_level))

    def _stages(self, block: Any) -> list[ScenarioBlock]:
        """Fills a scenario's block, and gives its `cost` the time that load takes to be restored."""
        parts, share = (
            (self._m, self._first, self._network, self._options, self._flow_law),
            self._options.restore_share,
        )
        stages = [ScenarioBlock(block, *parts)]
        if share < 1:
            block.settled = pyo.Block()
            stages.append(ScenarioBlock(block.settled, *parts, settled=True))
            block.cost.expr = share * block.cost.expr + (1 - share) * block.settled.cost
        elif share > 1:
            block.overrun = pyo.Param(initialize=0.0, mutable=True)
            block.least_shed_cost = pyo.Param(initialize=0.0, mutable=True)
            # A row, since the prices need its dual.
            block.lasting = pyo.Var()
            block.lasting_is = pyo.Constraint(expr=block.lasting == block.least_shed_cost)
            block.cost.expr = (1 + block.overrun) * block.cost.expr - block.overrun * block.lasting
        return stages

    def prices(self, solution: Solution, sense: float) -> RiskPrices:
        blocks = [stage.block for stages in self._blocks for stage in stages]
        marked = [row for block in blocks for row in block.marked.values()]
        balances = [row for block in blocks for row in block.balance.values()]
        marginals = solution.marginals(
            balances + marked, [shed for block in blocks for shed in block.shed.values()]
        )
        if marginals is None:
            return RiskPrices()
        duals, of_marked = np.split(marginals[0], [len(balances)])
        # More load also raises the limit on shedding.
        each = (duals + sense * (sense * marginals[1]).clip(max=0)).reshape(len(blocks), -1)
        up = np.array([[param.value for param in block.bus_up.values()] for block in blocks])
        twins = list(zip(marked, of_marked.tolist(), strict=True))
        originals = [(self._marked.rows[twin.index()[0]].constraint, dual) for twin, dual in twins]
        by_bus = (each * up).sum(axis=0)
        rows = [self._m.state[k].lasting_is for k in self._lasting]
        weights = rows and solution.marginals(rows, [])
        for weight, (_, _, solved, response) in zip(
            weights[0] if weights else (), self._lasting.values(), strict=True
        ):
            by_bus += weight * solved.bus_prices(response.duals, response.limits)
            lasting = zip(
                self._marked.rows, weight * solved.by_marked(response.duals, response.limits), strict=True
            )
            more = [(row.constraint, float(dual)) for row, dual in lasting]
            twins, originals = twins + more, originals + more
        return RiskPrices(by_bus, twins, originals)
