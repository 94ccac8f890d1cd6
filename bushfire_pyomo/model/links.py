"""HVDC links: their minimum flows and running costs. Their flows are in `transmission.py`."""

from typing import Any

import pyomo.environ as pyo

from bushfire_pyomo.network.network import Network


def add_link_minimums(block: Any, network: Network) -> None:
    """A DC link that must carry power may carry less only at a penalty."""
    forced = {link.id: link for link in network.links if link.min_mw > 0 or link.max_mw < 0}
    block.link_below_minimum = pyo.Var(list(forced), within=pyo.NonNegativeReals)
    block.link_minimum = pyo.Constraint(
        list(forced),
        rule=lambda _, link: (
            block.flow[link] + block.link_below_minimum[link] >= forced[link].min_mw
            if forced[link].min_mw > 0
            else block.flow[link] - block.link_below_minimum[link] <= forced[link].max_mw
        ),
    )


def add_link_costs(block: Any, network: Network) -> None:
    """What DC links cost to run counts with the cost of generation."""
    if priced := [link for link in network.links if link.cost_per_mwh or link.cost_per_hour]:
        block.generation_cost.expr += sum(k.cost_per_hour + k.cost_per_mwh * block.flow[k.id] for k in priced)
