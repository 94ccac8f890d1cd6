"""The rows of Proposition 1: one for each bus and each set of its lines that may be lost."""

from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

from bushfire_pyomo.dispatch.options import Options
from bushfire_pyomo.dispatch.schedule import Schedule
from bushfire_pyomo.dispatch.solvers.changes import ParamVector, set_param
from bushfire_pyomo.dispatch.transmission import arriving_share, inflow
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.outlook import Outlook, lost_branches

# An outcome less likely than this gets no row: its cost is below what a solver can see.
NEGLIGIBLE = 1e-12
# Rows that have had no weight for this many solves are removed, once they are the greater part.
IDLE_SOLVES = 50


@dataclass
class Outcome:
    weight: Any
    cost: Any
    members: list[tuple[Any, Any]]  # (component, index) of everything that was added for it
    last_used: int = 0


class Shortfalls:
    def __init__(self, m: Any, network: Network, options: Options) -> None:
        self._m, self._network, self._options = m, network, options
        self._intact, self._demand = ParamVector(m.intact), ParamVector(m.demand)
        self._outcomes: dict[tuple[int, int], Outcome] = {}
        self._weighted: dict[tuple[int, int], float] = {}
        self._solves = 0
        # Of a merged outcome: the inflow that a line may take with it. Of a storage unit: its help.
        m.inflow_at_risk = pyo.Var(pyo.Any, dense=False, within=pyo.NonNegativeReals)
        m.inflow_at_risk_limit = pyo.Constraint(pyo.Any)
        m.backup = pyo.Var(pyo.Any, dense=False, within=pyo.NonNegativeReals)
        m.backup_limit = pyo.Constraint(pyo.Any)

    def weigh(self, outlook: Outlook) -> None:
        self._intact.set(outlook.intact)
        self._solves += 1
        listed = zip(outlook.buses.tolist(), outlook.lost.tolist(), outlook.weights.tolist(), strict=True)
        weighted = {(bus, lost): weight for bus, lost, weight in listed if weight >= NEGLIGIBLE}
        outcomes = self._outcomes
        for key in self._weighted.keys() - weighted.keys():
            set_param(outcomes[key].weight, 0.0)
            outcomes[key].last_used = self._solves
        self._weighted = weighted
        retired = self._solves % IDLE_SOLVES == 0 and self._retire_idle()
        if retired or not weighted.keys() <= outcomes.keys():
            outcomes.update({key: self._add(*key) for key in weighted if key not in outcomes})
            self._m.shortfall_cost.expr = sum(outcome.cost for outcome in outcomes.values())
        for key, weight in weighted.items():
            set_param(outcomes[key].weight, weight)

    def _add(self, bus: int, lost: int) -> Outcome:
        """H(i,S) ≥ s(i) + the inflow lost − what storage at the bus can add."""
        m, network = self._m, self._network
        bus_id, branches = network.buses[bus].id, lost_branches(network, bus, lost)
        names = ", ".join(network.branches[branch].id for branch in branches)
        key = bus_id, f"any of {names}" if lost < 0 else names
        members: list[tuple[Any, Any]] = [(m.weight, key), (m.shortfall, key), (m.shortfall_limit, key)]
        m.weight[key] = 0.0
        cost = m.shed_cost[bus_id] * m.weight[key] * m.shortfall[key]

        losses = [inflow(m, network, branch, bus) for branch in branches]
        if lost < 0:
            # The worst that the merged outcomes can do: lose each line that feeds the bus, and no other.
            for position, branch in enumerate(branches):
                index = (*key, network.branches[branch].id)
                m.inflow_at_risk_limit[index] = m.inflow_at_risk[index] >= losses[position]
                losses[position] = m.inflow_at_risk[index]
                members += [(m.inflow_at_risk, index), (m.inflow_at_risk_limit, index)]
        for unit in self._options.storage:
            if unit.bus == bus_id:
                index = (*key, unit.id)
                delivered = m.backup[index] + m.discharge[unit.id] - m.charge[unit.id]
                m.backup_limit[*index, "power"] = delivered <= unit.power_mw
                m.backup_limit[*index, "energy"] = delivered * self._options.period_hours <= m.stored[unit.id]
                losses.append(-m.backup[index])
                cost += m.storage_value[unit.id] * m.weight[key] * m.backup[index]
                members += [
                    (m.backup, index),
                    (m.backup_limit, (*index, "power")),
                    (m.backup_limit, (*index, "energy")),
                ]
        if bus_id in m.uncovered:
            losses.append(m.uncovered[bus_id])
        m.shortfall_limit[key] = m.shortfall[key] >= m.shed[bus_id] + sum(losses)
        return Outcome(m.weight[key], cost, members)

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

    def assess(self, schedule: Schedule, outlook: Outlook) -> tuple[float, float]:
        """The same sum as the model's, for a schedule that is given, and the MW expected to be shed.

        Power that circles, or that passes several buses, is in more than one shortfall. So the MW are held
        to the load that there is.
        """
        m, network = self._m, self._network
        planned = schedule.shed + (schedule.deficit - schedule.surplus if len(schedule.deficit) else 0.0)
        cost = shed = 0.0
        for bus in (planned > 0).nonzero()[0].tolist():
            expected = outlook.intact[bus] * planned[bus]
            shed += expected
            cost += expected * m.shed_cost[network.buses[bus].id].value
        flow, demand = schedule.flow.tolist(), self._demand.get()
        load = float(demand.sum())
        for bus, lost, weight in zip(
            outlook.buses.tolist(), outlook.lost.tolist(), outlook.weights.tolist(), strict=True
        ):
            inflows = [arriving_share(network, k, bus) * flow[k] for k in lost_branches(network, bus, lost)]
            gap = planned[bus] + sum(max(mw, 0.0) if lost < 0 else mw for mw in inflows)
            if gap > 0:
                bus_id = network.buses[bus].id
                shed_cost = m.shed_cost[bus_id].value
                for value, headroom in self._backups(schedule, bus_id, shed_cost):
                    cost += weight * value * min(gap, headroom)
                    gap -= min(gap, headroom)
                shed += weight * min(gap, load)
                cost += weight * gap * shed_cost
        return float(cost), min(float(shed), float(demand @ outlook.bus_up))

    def _backups(self, schedule: Schedule, bus: str, shed_cost: float) -> list[tuple[float, float]]:
        """The price and the spare MW of each storage unit worth using at a bus, cheapest first."""
        m, hours = self._m, self._options.period_hours
        return sorted(
            (
                m.storage_value[unit.id].value,
                min(unit.power_mw, m.stored[unit.id].value / hours)
                - schedule.discharge[index]
                + schedule.charge[index],
            )
            for index, unit in enumerate(self._options.storage)
            if unit.bus == bus and m.storage_value[unit.id].value < shed_cost
        )
