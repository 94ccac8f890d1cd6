"""The extensive form: a block `state[k]` with the whole network for each scenario."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from bushfire_pyomo.dispatch.edits.post_contingency import PostContingencyConstraints
from bushfire_pyomo.dispatch.prices import RiskPrices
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
        self._blocks: list[ScenarioBlock] = []
        self._held: list[np.ndarray] = []
        self.risk: Any = 0
        m.state = pyo.Block(pyo.Any)
        m.probability = pyo.Param(pyo.Any, mutable=True, within=pyo.NonNegativeReals)

    def weigh(self, scenarios: Scenarios, marked: PostContingencyConstraints, overload_price: float) -> None:
        self._marked = marked
        if len(scenarios.outages) > len(self._blocks):
            self._grow(len(scenarios.outages))
        # The likeliest scenarios choose first, each the block that it differs least from.
        free = list(range(len(self._blocks)))
        for index in np.argsort(-scenarios.probabilities, kind="stable"):
            down = np.concatenate(scenarios.outages[index])
            block = free.pop(int(np.argmin([np.count_nonzero(down != self._held[k]) for k in free])))
            self._held[block] = down
            self._blocks[block].stand_for(scenarios.outages[index], marked)
            set_param(self._m.probability[block], float(scenarios.probabilities[index]))
        for block in free:
            set_param(self._m.probability[block], 0.0)
            self._blocks[block].stand_for(
                Outages(*np.split(self._held[block], [len(self._network.buses)])), marked
            )
        for held in self._blocks:
            set_param(held.block.overload_price, overload_price)

    def stand_down(self) -> None:
        for probability in self._m.probability.values():
            set_param(probability, 0.0)

    def _grow(self, count: int) -> None:
        m, network, options = self._m, self._network, self._options
        for k in range(len(self._blocks), count):
            scenario = m.state[k]
            self._blocks.append(ScenarioBlock(scenario, m, self._first, network, options, self._flow_law))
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

    def prices(self, solution: Solution, sense: float) -> RiskPrices:
        blocks = [held.block for held in self._blocks]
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
        return RiskPrices((each * up).sum(axis=0), twins, originals)
