"""The window of a day-ahead plan: its periods, and the ramps and stored energy that tie them together."""

from typing import Any

import pyomo.environ as pyo

from bushfire_pyomo.model.commitment import (
    add_switching,
    add_switching_costs,
    add_switching_limits,
    ramp_limits,
    switchable,
)
from bushfire_pyomo.model.options import Options
from bushfire_pyomo.model.params import mutable
from bushfire_pyomo.network.cost import Segments
from bushfire_pyomo.network.network import Network


def add_window(m: Any, network: Network, options: Options, curves: dict[str, Segments]) -> None:
    """`period[1]` is the model itself. `ahead_cost` is all that the window adds to its objective."""
    m.periods = pyo.RangeSet(options.window)
    m.period = period = {1: m, **dict(m.later_period.items())}
    m.between = between = pyo.Block()
    units, hours = switchable(network, options), options.period_hours
    add_switching(between, period, units, hours)
    add_switching_costs(between, period, units, hours)
    add_switching_limits(between, period, network, options, curves)
    add_period_ramps(between, period, network, options)
    add_stored_energy(between, period, options)
    # The planner fills these while it searches.
    between.outage_cost = pyo.Expression(expr=0)
    between.storage_limit, between.lean_network = pyo.Constraint(pyo.Any), pyo.Constraint(pyo.Any)
    parts = [*between.switching_cost.values(), between.storage_cost, between.outage_cost]
    for block in m.later_period.values():
        parts += [block.generation_cost, block.planned_shed_cost, block.penalty_cost]
    parts += [block.reserve_penalty for block in period.values() if options.spinning_reserve is not None]
    m.ahead_cost = pyo.Expression(expr=sum(parts))
    m.ahead_tie_break = pyo.Expression(expr=sum(block.tie_break for block in m.later_period.values()))


def add_period_ramps(between: Any, period: dict[int, Any], network: Network, options: Options) -> None:
    """Output above the minimum, with its reserve, rises by at most `ramp_up`, and falls by `ramp_down`.

    A unit may fall faster only at the penalty of `below_minimum`, or by the `relief` that lets it follow its
    availability. The first period starts from `rise_from` and `fall_from`.
    """
    units = {g.id: (g.max_mw - g.min_mw, g.min_mw, ramp_limits(g, options)) for g in network.generators}
    up = {g: limits.up for g, (span, _, limits) in units.items() if limits.up < span}
    down = {g: limits.down for g, (span, _, limits) in units.items() if limits.down < span}
    between.ramp_up, between.ramp_down = mutable(list(up), up), mutable(list(down), down)
    between.rise_from, between.fall_from = mutable(list(up), 0.0), mutable(list(down), 0.0)
    between.relief = mutable([(k, g) for k in period for g in down], 0.0)

    def above(k: int, g: str) -> Any:
        block = period[k]
        on = block.on[g] if g in block.switchable else 1
        return block.output[g] - block.minimum[g] * block.availability[g] * on

    def rising(_: Any, k: int, g: str) -> Any:
        block, (_, least, limits), room = period[k], units[g], between.ramp_up[g]
        if g in block.switchable:
            # The last term lets a unit stop that was below its minimum.
            room = room * block.on[g] + (limits.start - least - room) * block.start[g] + least * block.stop[g]
        spinning = 0 if options.spinning_reserve is None else block.spinning[g]
        return above(k, g) + spinning - (above(k - 1, g) if k > 1 else between.rise_from[g]) <= room

    def falling(_: Any, k: int, g: str) -> Any:
        block, (_, least, limits), room = period[k], units[g], between.ramp_down[g]
        if g in block.switchable:
            room = room * block.on[g] - room * block.start[g] + (limits.stop - least) * block.stop[g]
        before = above(k - 1, g) if k > 1 else between.fall_from[g]
        return before - above(k, g) - block.below_minimum[g] - between.relief[k, g] <= room

    between.ramp_up_limit = pyo.Constraint([(k, g) for k in period for g in up], rule=rising)
    between.ramp_down_limit = pyo.Constraint([(k, g) for k in period for g in down], rule=falling)


def add_stored_energy(between: Any, period: dict[int, Any], options: Options) -> None:
    """stored(k + 1) = stored(k) + hours · (efficiency · charge − discharge), and `final` after the last.

    A unit with a `value` pays it for the energy that the window draws. One with none should end with its
    `final_target`, and pays its `storage_value` for each MWh that it is `final_short`.
    """
    first, hours, units = period[1], options.period_hours, {unit.id: unit for unit in options.storage}
    targets = {u: unit.initial_mwh for u, unit in units.items() if unit.value is None}
    between.final = pyo.Var(list(units))
    between.final_target = mutable(list(targets), targets)
    between.final_short = pyo.Var(list(targets), within=pyo.NonNegativeReals)

    def carried(_: Any, k: int, u: str) -> Any:
        block, after = period[k], period[k + 1].stored[u] if k + 1 in period else between.final[u]
        return after == block.stored[u] + hours * (units[u].efficiency * block.charge[u] - block.discharge[u])

    between.stored_energy = pyo.Constraint([(k, u) for k in period for u in units], rule=carried)
    between.final_limit = pyo.Constraint(
        list(targets), rule=lambda _, u: between.final[u] + between.final_short[u] >= between.final_target[u]
    )
    drawn = {u: between.final_short[u] if u in targets else first.stored[u] - between.final[u] for u in units}
    between.storage_cost = pyo.Expression(expr=sum(first.storage_value[u] / hours * drawn[u] for u in units))
