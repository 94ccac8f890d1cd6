"""The nodal power balance, whose duals are the locational marginal prices (LMPs)."""

from collections import defaultdict
from typing import Any

import pyomo.environ as pyo

from bushfire_pyomo.model.options import Options
from bushfire_pyomo.model.transmission import FlowLaw, inflow
from bushfire_pyomo.network.network import Network


def add_balance(
    block: Any, data: Any, network: Network, options: Options, flow_law: FlowLaw, is_up: Any, extra: Any = ()
) -> None:
    """α + discharge − charge + infeed − spill + s + inflow = L at each bus.

    `data` is the block that holds the demand. `is_up` scales it by bus, and `extra` is any further injection.
    """
    parts = defaultdict(list)
    for generator in network.generators:
        parts[generator.bus].append(block.output[generator.id])
    for unit in options.storage:
        parts[unit.bus].append(block.discharge[unit.id] - block.charge[unit.id])
    for bus in data.feeding_buses:
        parts[bus].append(is_up[bus] * data.infeed[bus] - block.spill[bus])
    for bus in extra:
        parts[bus].append(extra[bus])

    def rule(_: Any, bus: str) -> Any:
        index = network.bus_index[bus]
        links = [branch for branch in network.branches_at[index] if branch >= len(network.lines)]
        surplus = sum(parts[bus]) + block.shed[bus] - is_up[bus] * data.demand[bus]
        link_inflow = sum(inflow(block, network, link, index) for link in links)
        return surplus + flow_law.line_inflow(block, index) + link_inflow == 0

    block.balance = pyo.Constraint(list(network.bus_index), rule=rule)
