"""`recourse`: one schedule, and one redispatch for each outage state of the whole network."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.environ as pyo

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.dispatch.judge import Judge
from bushfire_pyomo.dispatch.model import mutable
from bushfire_pyomo.dispatch.options import Options
from bushfire_pyomo.dispatch.redispatch import RedispatchBlock
from bushfire_pyomo.dispatch.schedule import Assessment, Schedule
from bushfire_pyomo.dispatch.solvers.changes import ParamVector, set_param
from bushfire_pyomo.dispatch.transmission import FlowLaw
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.outlook import Outlook
from bushfire_pyomo.risk.states import States, outage_states

# By default there are as many states, from 8 to 64, as keep the model to about this many buses in all.
DEFAULT_BUS_COPIES = 15_000


class Recourse:
    """risk_cost = (1 − λ) Σ probability · cost + λ CVaR, over the blocks `state[k]`.

    A block is added when more states are first needed. After that it is only given other outages and
    another probability, so the solver sees changes of bounds and costs alone.
    """

    def __init__(self, m: Any, network: Network, options: Options, flow_law: FlowLaw) -> None:
        self._m, self._network, self._options, self._flow_law = m, network, options, flow_law
        self._blocks: list[RedispatchBlock] = []
        self._held: list[np.ndarray] = []
        self._nodal_risk = m.risk_cost.expr
        m.state = pyo.Block(pyo.Any)
        m.probability = pyo.Param(pyo.Any, mutable=True, within=pyo.NonNegativeReals)
        m.value_at_risk = pyo.Var()
        # The schedule may leave load to the redispatch. This puts it where shedding would cost least.
        m.bus_survival = mutable(m.buses, 1.0)
        at_stake = sum(m.bus_survival[bus] * m.shed_cost[bus] * m.shed[bus] for bus in m.buses)
        m.tie_break.expr += 10 * m.tie_size / options.shed_cost * at_stake
        self._survival = ParamVector(m.bus_survival)

    def states(self, outlook: Outlook) -> States:
        most = self._options.states or min(max(DEFAULT_BUS_COPIES // len(self._network.buses), 8), 64)
        return outage_states(outlook, most, self._options.seed)

    def weigh(self, outlook: Outlook) -> None:
        states = self.states(outlook)
        self._survival.set(outlook.bus_up)
        if len(states.outages) > len(self._blocks):
            self._grow(len(states.outages))
        # The likeliest states choose first, each the block that it differs least from.
        free = list(range(len(self._blocks)))
        for index in np.argsort(-states.probabilities, kind="stable"):
            down = np.concatenate(states.outages[index])
            block = free.pop(int(np.argmin([np.count_nonzero(down != self._held[k]) for k in free])))
            self._held[block] = down
            self._blocks[block].stand_for(states.outages[index])
            set_param(self._m.probability[block], float(states.probabilities[index]))
        for block in free:
            set_param(self._m.probability[block], 0.0)

    def _grow(self, count: int) -> None:
        m, network, options = self._m, self._network, self._options
        for k in range(len(self._blocks), count):
            self._blocks.append(RedispatchBlock(m.state[k], m, m.output, network, options, self._flow_law))
            self._held.append(np.zeros(len(network.buses) + len(network.branches), bool))
            m.probability[k] = 0.0
            if options.cvar_weight:
                state = m.state[k]
                state.excess = pyo.Var(within=pyo.NonNegativeReals)
                state.excess_limit = pyo.Constraint(expr=state.excess >= state.cost - m.value_at_risk)
        risk = (1 - options.cvar_weight) * sum(m.probability[k] * m.state[k].cost for k in range(count))
        if options.cvar_weight:
            excess = sum(m.probability[k] * m.state[k].excess for k in range(count))
            risk += options.cvar_weight * (m.value_at_risk + excess / (1 - options.cvar_level))
        # Each state pays for the stored energy that it really uses, in place of what was scheduled.
        m.risk_cost.expr = risk - m.storage_cost

    @contextmanager
    def set_aside(self) -> Iterator[None]:
        """The same model, with the user's edits, as it is without this part."""
        m, risk = self._m, self._m.risk_cost.expr
        m.risk_cost.expr = self._nodal_risk
        m.state.deactivate()
        try:
            yield
        finally:
            m.risk_cost.expr = risk
            m.state.activate()

    def blocks(self) -> list[Any]:
        return [held.block for held in self._blocks]

    def assess(self, schedule: Schedule, outlook: Outlook, judge: Judge) -> Assessment:
        states = self.states(outlook)
        results = [judge.redispatch(schedule, outages) for outages in states.outages]
        costs = np.array([result.cost for result in results])
        weight = self._options.cvar_weight
        risk = (1 - weight) * states.probabilities @ costs + weight * _tail_mean(
            costs, states.probabilities, 1 - self._options.cvar_level
        )
        scheduled_storage = sum(
            self._m.storage_value[unit.id].value * (discharge - unit.efficiency * charge)
            for unit, charge, discharge in zip(
                self._options.storage, schedule.charge, schedule.discharge, strict=True
            )
        )
        return Assessment(
            cost=float(schedule.objective - schedule.risk_cost - scheduled_storage + risk),
            shed_mw=float(states.probabilities @ [result.shed_mw for result in results]),
            sampled_mass=states.sampled_mass,
            sampling_error=states.standard_error(costs),
        )


def _tail_mean(costs: Floats, probabilities: Floats, tail: float) -> float:
    worst_first = np.argsort(-costs)
    reached = np.cumsum(probabilities[worst_first]).clip(max=tail)
    return float(np.diff(reached, prepend=0.0) @ costs[worst_first] / tail)
