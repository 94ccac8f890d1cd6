"""Load: the demand at each bus, load shedding, and the penalties for limits that cannot be met."""

from typing import Any

import pyomo.environ as pyo

from bushfire_pyomo.model.options import Options
from bushfire_pyomo.model.params import mutable
from bushfire_pyomo.network.network import Network


def add_bus_data(block: Any, network: Network, options: Options) -> None:
    """`demand` is L(i), with shunts. `infeed` is generation that cannot be dispatched. `shed_cost` is Cˢ."""
    block.buses = pyo.Set(initialize=list(network.bus_index))
    demand, infeed = (
        dict(zip(block.buses, mw.tolist(), strict=True)) for mw in network.demand_and_infeed(network.load_mw)
    )
    block.feeding_buses = pyo.Set(
        initialize=[bus for bus in block.buses if infeed[bus] or options.load_varies]
    )
    block.demand = mutable(block.buses, demand)
    block.infeed = mutable(block.feeding_buses, {bus: infeed[bus] for bus in block.feeding_buses})
    block.shed_cost = mutable(
        block.buses, {bus: options.shed_costs.get(bus, options.shed_cost) for bus in block.buses}
    )
    block.energised = mutable(block.buses, 1.0)  # the planner sets 0 while a bus is out


def add_shedding(block: Any, options: Options) -> None:
    """0 ≤ s ≤ L(i), and likewise for infeed that an island cannot take.

    The paper's LP has no s. Its reference buses take up any `deficit` or `surplus` instead.
    """
    block.may_shed = pyo.Param(initialize=1.0, mutable=True, within=pyo.NonNegativeReals)
    unbalanced = list(block.buses) if options.as_printed else []
    block.shed = pyo.Var(
        block.buses,
        bounds=lambda _, bus: (0, block.may_shed * block.demand[bus] if unbalanced else block.demand[bus]),
    )
    block.spill = pyo.Var(block.feeding_buses, bounds=lambda _, bus: (0, block.infeed[bus]))
    block.deficit = pyo.Var(unbalanced, bounds=(0, 0))
    block.surplus = pyo.Var(unbalanced, bounds=(0, 0))
    block.uncovered = pyo.Expression(unbalanced, rule=lambda _, bus: block.deficit[bus] - block.surplus[bus])


def add_penalties(block: Any, network: Network) -> None:
    """A broken minimum or spilt infeed costs as much as shed load, except at a bus that is out."""
    per_mw = {bus: block.shed_cost[bus] * block.energised[bus] for bus in block.buses}
    block.penalty_cost = pyo.Expression(
        expr=sum(per_mw[g.bus] * block.below_minimum[g.id] for g in network.generators)
        + sum(per_mw[bus] * block.spill[bus] for bus in block.feeding_buses)
        + sum(
            per_mw[k.from_bus] * block.link_below_minimum[k.id]
            for k in network.links
            if k.id in block.link_minimum
        )
    )
