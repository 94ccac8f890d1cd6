"""The dispatch LP, part by part. Power is in MW, and costs are per hour.

`nodal`, `blind` and `paper` are this one model with different weights. `recourse` adds to it.
Components are indexed by the user's ids. The paper's symbols are in the docstrings.
"""

from collections import defaultdict
from typing import Any

import pyomo.environ as pyo

from bushfire_pyomo.dispatch.curves import cost_curves
from bushfire_pyomo.dispatch.options import Options
from bushfire_pyomo.dispatch.storage import add_storage, add_storage_cost, add_storage_data
from bushfire_pyomo.dispatch.tie_break import add_tie_break
from bushfire_pyomo.dispatch.transmission import FlowLaw, add_balance, add_flows, add_line_data
from bushfire_pyomo.network.cost import Segments
from bushfire_pyomo.network.network import Network


def build_model(network: Network, options: Options, flow_law: FlowLaw) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel("bushfire dispatch")
    curves = cost_curves(network, options.cost_segments)

    add_bus_data(m, network, options)
    add_generator_data(m, network, options, curves)
    add_line_data(m, network)
    add_storage_data(m, options)

    add_generation(m, network, curves)
    add_generation_cost(m, curves)
    add_ramp_limits(m, options)
    add_shedding(m, options)
    add_storage(m, m, options, m.energised)
    add_storage_cost(m, options)
    add_flows(m, m, network, flow_law)
    add_link_minimums(m, network)
    add_link_costs(m, network)
    add_balance(
        m, network, flow_law, surplus_at_buses(m, m, network, options, dict.fromkeys(m.buses, 1), m.uncovered)
    )

    add_shortfall(m)
    add_penalties(m, network)
    add_tie_break(m, network, curves)
    add_objective(m)
    m.after_outages = pyo.Suffix(datatype=None)  # the user marks constraints here
    return m


def mutable(index: Any, values: Any, within: Any = pyo.NonNegativeReals) -> pyo.Param:
    return pyo.Param(index, initialize=values, mutable=True, within=within)


def add_bus_data(m: Any, network: Network, options: Options) -> None:
    """`demand` is L(i), with shunts. `infeed` is generation that cannot be dispatched. `shed_cost` is Cˢ."""
    m.buses = pyo.Set(initialize=list(network.bus_index))
    demand, infeed = (
        dict(zip(m.buses, mw.tolist(), strict=True)) for mw in network.demand_and_infeed(network.load_mw)
    )
    m.feeding_buses = pyo.Set(initialize=[bus for bus in m.buses if infeed[bus] or options.load_varies])
    m.demand = mutable(m.buses, demand)
    m.infeed = mutable(m.feeding_buses, {bus: infeed[bus] for bus in m.feeding_buses})
    m.shed_cost = mutable(m.buses, {bus: options.shed_costs.get(bus, options.shed_cost) for bus in m.buses})
    m.energised = mutable(m.buses, 1.0)  # the planner sets 0 while a bus is out


def add_generator_data(m: Any, network: Network, options: Options, curves: dict[str, Segments]) -> None:
    """`capacity` is Uᴾ(i) and `slope` is Cᴾ(i). `ramp` and `redispatch_price` apply after an outage."""
    units = network.generators
    m.generators = pyo.Set(initialize=[g.id for g in units])
    m.segments = pyo.Set(dimen=2, initialize=[(g, k) for g in curves for k in range(len(curves[g].slopes))])
    m.capacity = mutable(m.generators, {g.id: g.max_mw for g in units})
    m.minimum = mutable(m.generators, {g.id: g.min_mw for g in units}, pyo.Reals)
    m.slope = mutable(m.segments, {(g, k): curves[g].slopes[k] for g, k in m.segments}, pyo.Reals)
    m.ramp = mutable(
        m.generators, {g.id: options.ramp * g.max_mw if g.ramp_mw is None else g.ramp_mw for g in units}
    )
    m.redispatch_price = mutable(
        m.generators, {g: options.redispatch_premium * max(curves[g].slopes[-1], 0.0) for g in curves}
    )
    m.availability = mutable(m.generators, 1.0)  # the planner sets it from the profile


def add_generation(m: Any, network: Network, curves: dict[str, Segments]) -> None:
    """minimum − below_minimum ≤ α ≤ Uᴾ, both scaled by availability."""
    m.output = pyo.Var(m.generators, bounds=lambda m, g: (curves[g].start_mw, None))
    m.below_minimum = pyo.Var(m.generators, within=pyo.NonNegativeReals)
    m.capacity_limit = pyo.Constraint(
        m.generators, rule=lambda m, g: m.output[g] <= m.capacity[g] * m.availability[g]
    )
    m.minimum_output = pyo.Constraint(
        m.generators, rule=lambda m, g: m.output[g] + m.below_minimum[g] >= m.minimum[g] * m.availability[g]
    )


def add_generation_cost(m: Any, curves: dict[str, Segments]) -> None:
    """Σ Cᴾ α. Output fills a curved cost's segments in order, because their slopes rise."""
    curved = [g for g in m.generators if len(curves[g].slopes) > 1]
    m.segment_output = pyo.Var(
        [(g, k) for g in curved for k in range(len(curves[g].slopes))],
        # The last segment is open, so that a raised capacity can be used.
        bounds=lambda m, g, k: (0, curves[g].widths[k] if k + 1 < len(curves[g].widths) else None),
    )
    m.segment_sum = pyo.Constraint(
        curved,
        rule=lambda m, g: (
            m.output[g]
            == curves[g].start_mw + sum(m.segment_output[g, k] for k in range(len(curves[g].slopes)))
        ),
    )

    def cost(g: str) -> Any:
        curve = curves[g]
        if len(curve.slopes) == 1:
            return curve.start_cost - m.slope[g, 0] * curve.start_mw + m.slope[g, 0] * m.output[g]
        return curve.start_cost + sum(
            m.slope[g, k] * m.segment_output[g, k] for k in range(len(curve.slopes))
        )

    m.generation_cost = pyo.Expression(expr=sum(cost(g) for g in m.generators))


def add_ramp_limits(m: Any, options: Options) -> None:
    """ramp_floor − below_minimum ≤ α ≤ ramp_ceiling, which the planner sets around the last output."""
    limited = list(m.generators) if options.ramp_limits else []
    m.ramp_floor = mutable(limited, 0.0, pyo.Reals)
    m.ramp_ceiling = mutable(limited, 0.0)
    m.ramp_up_limit = pyo.Constraint(limited, rule=lambda m, g: m.output[g] <= m.ramp_ceiling[g])
    m.ramp_down_limit = pyo.Constraint(
        limited, rule=lambda m, g: m.output[g] + m.below_minimum[g] >= m.ramp_floor[g]
    )


def add_shedding(m: Any, options: Options) -> None:
    """0 ≤ s ≤ L(i), and likewise for infeed that an island cannot take.

    The paper's LP has no s. Its reference buses take up any `deficit` or `surplus` instead.
    """
    m.may_shed = pyo.Param(initialize=1.0, mutable=True, within=pyo.NonNegativeReals)
    unbalanced = list(m.buses) if options.model == "paper" else []
    m.shed = pyo.Var(
        m.buses, bounds=lambda m, bus: (0, m.may_shed * m.demand[bus] if unbalanced else m.demand[bus])
    )
    m.spill = pyo.Var(m.feeding_buses, bounds=lambda m, bus: (0, m.infeed[bus]))
    m.deficit = pyo.Var(unbalanced, bounds=(0, 0))
    m.surplus = pyo.Var(unbalanced, bounds=(0, 0))
    m.uncovered = pyo.Expression(unbalanced, rule=lambda m, bus: m.deficit[bus] - m.surplus[bus])


def add_link_minimums(m: Any, network: Network) -> None:
    """A DC link that must carry power may carry less only at a penalty."""
    forced = {link.id: link for link in network.links if link.min_mw > 0 or link.max_mw < 0}
    m.link_below_minimum = pyo.Var(list(forced), within=pyo.NonNegativeReals)
    m.link_minimum = pyo.Constraint(
        list(forced),
        rule=lambda m, link: (
            m.flow[link] + m.link_below_minimum[link] >= forced[link].min_mw
            if forced[link].min_mw > 0
            else m.flow[link] - m.link_below_minimum[link] <= forced[link].max_mw
        ),
    )


def add_link_costs(m: Any, network: Network) -> None:
    """What DC links cost to run counts with the cost of generation."""
    if priced := [link for link in network.links if link.cost_per_mwh or link.cost_per_hour]:
        m.generation_cost.expr += sum(k.cost_per_hour + k.cost_per_mwh * m.flow[k.id] for k in priced)


def surplus_at_buses(
    block: Any, m: Any, network: Network, options: Options, is_up: Any, extra: Any = ()
) -> dict[str, Any]:
    """α − L + s at each bus, with infeed and storage, for the schedule or for a redispatch."""
    parts = defaultdict(list)
    for generator in network.generators:
        parts[generator.bus].append(block.output[generator.id])
    for unit in options.storage:
        parts[unit.bus].append(block.discharge[unit.id] - block.charge[unit.id])
    for bus in m.feeding_buses:
        parts[bus].append(is_up[bus] * m.infeed[bus] - block.spill[bus])
    for bus in extra:
        parts[bus].append(extra[bus])
    return {bus: sum(parts[bus]) + block.shed[bus] - is_up[bus] * m.demand[bus] for bus in m.buses}


def add_shortfall(m: Any) -> None:
    """Cˢ Σ w(i,S) H(i,S), where H(i,S) ≥ s(i) + the inflow to i over the lines lost.

    With no line lost H is s, and w is `intact`. `shortfall.py` adds the other outcomes when a bus first
    needs them, indexed by (bus, the lines lost).
    """
    m.intact = mutable(m.buses, 1.0)
    m.weight = pyo.Param(pyo.Any, mutable=True, within=pyo.NonNegativeReals)
    m.shortfall = pyo.Var(pyo.Any, dense=False, within=pyo.NonNegativeReals)
    m.shortfall_limit = pyo.Constraint(pyo.Any)
    m.planned_shed_cost = pyo.Expression(
        expr=sum(
            m.shed_cost[bus] * m.intact[bus] * short[bus] for short in (m.shed, m.deficit) for bus in short
        )
    )
    m.shortfall_cost = pyo.Expression(expr=0)
    m.risk_cost = pyo.Expression(expr=m.planned_shed_cost + m.shortfall_cost)


def add_penalties(m: Any, network: Network) -> None:
    """A broken minimum or spilt infeed costs as much as shed load, except at a bus that is out."""
    per_mw = {bus: m.shed_cost[bus] * m.energised[bus] for bus in m.buses}
    m.penalty_cost = pyo.Expression(
        expr=sum(per_mw[g.bus] * m.below_minimum[g.id] for g in network.generators)
        + sum(per_mw[bus] * m.spill[bus] for bus in m.feeding_buses)
        + sum(
            per_mw[k.from_bus] * m.link_below_minimum[k.id] for k in network.links if k.id in m.link_minimum
        )
    )


def add_objective(m: Any) -> None:
    m.objective = pyo.Objective(
        expr=m.generation_cost + m.risk_cost + m.storage_cost + m.penalty_cost + m.tie_break,
        sense=pyo.minimize,
    )
