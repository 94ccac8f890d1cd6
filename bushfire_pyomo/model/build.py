"""The dispatch LP, built part by part. Power is in MW, and costs are per hour.

`nodal`, `blind` and `paper` are this one model with different weights. `recourse` adds to it.
Components are indexed by the user's ids. Each part's docstring has its equation, in the paper's symbols.
"""

from typing import Any

import pyomo.environ as pyo

from bushfire_pyomo.model.balance import add_balance
from bushfire_pyomo.model.commitment import add_statuses
from bushfire_pyomo.model.curves import cost_curves
from bushfire_pyomo.model.generation import add_generation, add_generation_cost, add_generator_data, add_ramps
from bushfire_pyomo.model.options import Options
from bushfire_pyomo.model.shedding import add_bus_data, add_penalties, add_shedding
from bushfire_pyomo.model.shortfall import add_shortfall
from bushfire_pyomo.model.shutoff import add_shutoff
from bushfire_pyomo.model.spinning import add_reserve_requirement, add_spinning
from bushfire_pyomo.model.storage import add_storage, add_storage_cost, add_storage_data
from bushfire_pyomo.model.ties import add_tie_break
from bushfire_pyomo.model.transmission import (
    FlowLaw,
    add_flows,
    add_line_data,
    add_link_costs,
    add_link_data,
    add_link_minimums,
)
from bushfire_pyomo.model.window import add_window
from bushfire_pyomo.network.network import Network


def build_model(network: Network, options: Options, flow_law: FlowLaw) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel("bushfire dispatch")
    add_period(m, network, options, flow_law)
    m.objective = pyo.Objective(expr=period_cost(m), sense=pyo.minimize)
    m.after_outages = pyo.Suffix(datatype=None)  # the user marks constraints here
    if options.window:
        m.later_period = pyo.Block(range(2, options.window + 1))
        for block in m.later_period.values():
            add_period(block, network, options, flow_law, first=m)
        add_window(m, network, options, cost_curves(network, options.cost_segments))
    return m


def add_period(block: Any, network: Network, options: Options, flow_law: FlowLaw, first: Any = None) -> None:
    """Builds one period on any Pyomo block. A later period of a window is given the `first`."""
    curves = cost_curves(network, options.cost_segments)

    add_bus_data(block, network, options)
    add_generator_data(block, network, options, curves)
    add_line_data(block, network)
    add_link_data(block, network, options.link_varies)
    add_storage_data(block, options, later=first is not None)

    on, spinning = add_statuses(block, network, options), add_spinning(block, options, first is not None)
    add_generation(block, curves, on, spinning)
    add_generation_cost(block, curves, on)
    add_reserve_requirement(block, options)
    add_ramps(block, options)
    add_shedding(block, options)
    add_storage(block, block, options, block.energised)
    add_storage_cost(block, options)
    add_flows(block, block, network, flow_law)
    add_link_minimums(block, network)
    add_link_costs(block, network)
    add_balance(block, block, network, options, flow_law, dict.fromkeys(block.buses, 1), block.uncovered)

    if options.shuts_off:
        add_shutoff(block)
    add_shortfall(block)
    add_penalties(block, network)
    add_tie_break(block, network, curves, block if first is None else first)


def period_cost(block: Any) -> Any:
    return block.generation_cost + block.risk_cost + block.storage_cost + block.penalty_cost + block.tie_break
