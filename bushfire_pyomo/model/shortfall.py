"""The rows of Proposition 1: one for each bus and each set of its lines that may be lost."""

from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

from bushfire_pyomo.model.options import Options
from bushfire_pyomo.model.params import mutable
from bushfire_pyomo.model.transmission import inflow
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.distribution import OutageDistribution, lost_branches
from bushfire_pyomo.solvers.changes import ParamVector, set_param

# An outcome less likely than this gets no row: its cost is below what a solver can see.
NEGLIGIBLE = 1e-12
# Rows that have had no weight for this many solves are removed, once they are the greater part.
IDLE_SOLVES = 50


def add_shortfall(block: Any) -> None:
    """Cˢ Σ w(i,S) H(i,S), where H(i,S) ≥ s(i) + the inflow to i over the lines lost.

    With no line lost H is s, and w is `intact`. `Shortfalls` adds the other outcomes when a bus first
    needs them, indexed by (bus, the lines lost).
    """
    block.intact = mutable(block.buses, 1.0)
    block.weight = pyo.Param(pyo.Any, mutable=True, within=pyo.NonNegativeReals)
    block.shortfall = pyo.Var(pyo.Any, dense=False, within=pyo.NonNegativeReals)
    block.shortfall_limit = pyo.Constraint(pyo.Any)
    block.planned_shed_cost = pyo.Expression(
        expr=sum(
            block.shed_cost[bus] * block.intact[bus] * short[bus]
            for short in (block.shed, block.deficit)
            for bus in short
        )
    )
    block.shortfall_cost = pyo.Expression(expr=0)
    block.risk_cost = pyo.Expression(expr=block.planned_shed_cost + block.shortfall_cost)


@dataclass
class Outcome:
    """The model's components for one bus and one set of its lines lost."""

    weight: Any
    cost: Any
    members: list[tuple[Any, Any]]  # (component, index) of everything that was added for it
    last_used: int = 0


class Shortfalls:
    """The shortfall rows of a block, which are added when an outcome first has a probability."""

    def __init__(self, block: Any, network: Network, options: Options) -> None:
        self._block, self._network, self._options = block, network, options
        self._intact = ParamVector(block.intact)
        self._outcomes: dict[tuple[int, int], Outcome] = {}
        self._weighted: dict[tuple[int, int], float] = {}
        self._solves = 0
        # Of a merged outcome: the inflow that a line may take with it. Of a storage unit: its help.
        block.inflow_at_risk = pyo.Var(pyo.Any, dense=False, within=pyo.NonNegativeReals)
        block.inflow_at_risk_limit = pyo.Constraint(pyo.Any)
        block.backup = pyo.Var(pyo.Any, dense=False, within=pyo.NonNegativeReals)
        block.backup_limit = pyo.Constraint(pyo.Any)

    def weigh(self, distribution: OutageDistribution) -> None:
        self._intact.set(distribution.intact)
        self._solves += 1
        weighted = {(bus, lost): w for bus, lost, w in distribution.outcomes() if w >= NEGLIGIBLE}
        outcomes = self._outcomes
        for key in self._weighted.keys() - weighted.keys():
            set_param(outcomes[key].weight, 0.0)
            outcomes[key].last_used = self._solves
        self._weighted = weighted
        retired = self._solves % IDLE_SOLVES == 0 and self._retire_idle()
        if retired or not weighted.keys() <= outcomes.keys():
            outcomes.update({key: self._add(*key) for key in weighted if key not in outcomes})
            self._block.shortfall_cost.expr = sum(outcome.cost for outcome in outcomes.values())
        for key, weight in weighted.items():
            set_param(outcomes[key].weight, weight)

    def _add(self, bus: int, lost: int) -> Outcome:
        """H(i,S) ≥ s(i) + the inflow lost − what storage at the bus can add."""
        block, network = self._block, self._network
        bus_id, branches = network.buses[bus].id, lost_branches(network, bus, lost)
        names = ", ".join(network.branches[branch].id for branch in branches)
        key = bus_id, f"any of {names}" if lost < 0 else names
        members: list[tuple[Any, Any]] = [
            (block.weight, key),
            (block.shortfall, key),
            (block.shortfall_limit, key),
        ]
        block.weight[key] = 0.0
        cost = block.shed_cost[bus_id] * block.weight[key] * block.shortfall[key]

        losses = [inflow(block, network, branch, bus) for branch in branches]
        if lost < 0:
            # The worst that the merged outcomes can do: lose each line that feeds the bus, and no other.
            for position, branch in enumerate(branches):
                index = (*key, network.branches[branch].id)
                block.inflow_at_risk_limit[index] = block.inflow_at_risk[index] >= losses[position]
                losses[position] = block.inflow_at_risk[index]
                members += [(block.inflow_at_risk, index), (block.inflow_at_risk_limit, index)]
        for unit in self._options.storage:
            if unit.bus == bus_id:
                index = (*key, unit.id)
                delivered = block.backup[index] + block.discharge[unit.id] - block.charge[unit.id]
                block.backup_limit[*index, "power"] = delivered <= unit.power_mw
                block.backup_limit[*index, "energy"] = (
                    delivered * self._options.period_hours <= block.stored[unit.id]
                )
                losses.append(-block.backup[index])
                cost += block.storage_value[unit.id] * block.weight[key] * block.backup[index]
                members += [
                    (block.backup, index),
                    (block.backup_limit, (*index, "power")),
                    (block.backup_limit, (*index, "energy")),
                ]
        if bus_id in block.uncovered:
            losses.append(block.uncovered[bus_id])
        block.shortfall_limit[key] = block.shortfall[key] >= block.shed[bus_id] + sum(losses)
        return Outcome(block.weight[key], cost, members)

    def _retire_idle(self) -> bool:
        idle = [
            key
            for key, outcome in self._outcomes.items()
            if key not in self._weighted and outcome.last_used <= self._solves - IDLE_SOLVES
        ]
        if 2 * len(idle) <= len(self._outcomes):
            return False
        for key in idle:
            for component, index in self._outcomes.pop(key).members:
                del component[index]
        return True
