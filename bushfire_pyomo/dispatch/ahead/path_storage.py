"""Storage along each path of outages, so that no path spends the same MWh twice."""

from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

from bushfire_pyomo.model.options import Options
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.paths import UNTOUCHED, PathNode


class PathStorage:
    """From its first outage on, a path has its own `charge`, `discharge` and `stored` energy.

    They are indexed by period, node and unit. A path pays `storage_value` for what it ends `short` of the
    schedule.
    """

    def __init__(self, block: Any, m: Any, network: Network, options: Options) -> None:
        self._block, self._m, self._network, self._options = block, m, network, options
        for name in ("charge", "discharge", "stored", "short"):
            block.add_component(name, pyo.Var(pyo.Any, dense=False, within=pyo.NonNegativeReals))
        block.energy = pyo.Constraint(pyo.Any)

    def clear(self) -> None:
        for name in ("energy", "charge", "discharge", "stored", "short"):
            self._block.component(name).clear()

    def add(self, nodes: Sequence[Sequence[PathNode]]) -> list[tuple[float, Any]]:
        """Returns the terms of the expected cost of ending short, an hour of one period."""
        block, m, hours, terms = self._block, self._m, self._options.period_hours, []
        for k, of_period in enumerate(nodes, 1):
            for index, (outages, chance, parent) in enumerate(of_period):
                for unit in self._options.storage:
                    u, key, scheduled = unit.id, (k, index, unit.id), m.period[k]
                    power = unit.power_mw * (not outages.buses[self._network.bus_index[unit.bus]])
                    charge, discharge, stored = block.charge[key], block.discharge[key], block.stored[key]
                    charge.ub, discharge.ub, stored.ub = power, power, unit.energy_mwh
                    before = scheduled.stored[u] if parent == UNTOUCHED else block.stored[k - 1, parent, u]
                    block.energy[*key, "carried"] = stored == before + hours * (
                        unit.efficiency * charge - discharge
                    )
                    if k == 1 and power:
                        # This period is decided now, before any outage shows: no path stores more.
                        net = unit.efficiency * scheduled.charge[u] - scheduled.discharge[u]
                        block.energy[*key, "first"] = stored <= before + hours * net
                    if k == len(nodes):
                        final = m.between.final[u]
                        if u in m.between.final_target:
                            final = m.between.final_target[u] - m.between.final_short[u]
                        block.energy[*key, "last"] = stored + block.short[key] >= final
                        terms.append((chance * m.storage_value[u].value / hours, block.short[key]))
        return terms

    def variables(self, k: int, nodes: int) -> list[Any]:
        """Of a period: each node's discharges, and then each node's charges."""
        keys = [(k, index, unit.id) for index in range(nodes) for unit in self._options.storage]
        return [variable[key] for variable in (self._block.discharge, self._block.charge) for key in keys]
