"""Unit commitment with three variables a unit and period: `on`, `start` and `stop`.

The rows are of the tight kind that Knueven, Ostrowski and Watson (2020) compare.
"""

from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from bushfire_pyomo.model.options import Options
from bushfire_pyomo.model.params import mutable
from bushfire_pyomo.network.commitment import Commitment, whole_periods
from bushfire_pyomo.network.cost import Segments
from bushfire_pyomo.network.elements import Generator
from bushfire_pyomo.network.network import Network


class RampLimits(NamedTuple):
    """How far a unit can rise and fall from period to period, and the most in its first and its last."""

    up: float
    down: float
    start: float
    stop: float


def ramp_limits(unit: Generator, options: Options) -> RampLimits:
    """A limit on a start or stop is at least the minimum, or the unit could never switch."""
    assumed = options.ramp * unit.max_mw if options.ramp_limits else np.inf
    hourly = unit.hourly_ramps or (6 * (assumed if unit.ramp_mw is None else unit.ramp_mw),) * 2
    up, down = (mw * options.period_hours for mw in hourly)
    data = unit.commitment or Commitment()
    start, stop = (
        min(max(unit.min_mw + ramp if given is None else given, unit.min_mw), unit.max_mw)
        for given, ramp in ((data.start_mw, up), (data.stop_mw, down))
    )
    return RampLimits(up, down, start, stop)


def switchable(network: Network, options: Options) -> dict[str, Commitment]:
    return {g.id: g.commitment for g in network.generators if options.commit and g.commitment}


def add_statuses(block: Any, network: Network, options: Options) -> dict[str, Any]:
    """Returns each switchable unit's `on`. The planner sets the Params that bound it and `start`."""
    if not options.window:
        return {}
    block.switchable = pyo.Set(initialize=list(switchable(network, options)))
    block.must_be_on, block.may_be_on, block.may_start = (
        mutable(block.switchable, v) for v in (0.0, 1.0, 1.0)
    )
    block.on = pyo.Var(block.switchable, bounds=lambda _, g: (block.must_be_on[g], block.may_be_on[g]))
    block.start = pyo.Var(block.switchable, bounds=lambda _, g: (0, block.may_start[g]))
    block.stop = pyo.Var(block.switchable, bounds=(0, 1))
    return dict(block.on.items())


def add_switching(between: Any, period: dict[int, Any], units: dict[str, Commitment], hours: float) -> None:
    """on(k) − on(k − 1) = start(k) − stop(k). A unit is on after a recent start, and off after a stop."""
    index = [(k, g) for k in period for g in units]
    between.was_on = mutable(list(units), 1.0)

    def recent(name: str, k: int, g: str, least_hours: float) -> Any:
        first = max(k - max(whole_periods(least_hours, hours), 1), 0) + 1
        return sum(getattr(period[j], name)[g] for j in range(first, k + 1))

    between.switching = pyo.Constraint(
        index,
        rule=lambda _, k, g: (
            period[k].on[g] - period[k].start[g] + period[k].stop[g]
            == (period[k - 1].on[g] if k > 1 else between.was_on[g])
        ),
    )
    between.min_up = pyo.Constraint(
        index, rule=lambda _, k, g: recent("start", k, g, units[g].min_up_hours) <= period[k].on[g]
    )
    between.min_down = pyo.Constraint(
        index, rule=lambda _, k, g: recent("stop", k, g, units[g].min_down_hours) + period[k].on[g] <= 1
    )


def add_switching_costs(
    between: Any, period: dict[int, Any], units: dict[str, Commitment], hours: float
) -> None:
    """A start costs what a cold one does, less a rebate where it is matched with a recent enough stop.

    `warm_start[j, k, g]` matches the stop in period j with the start in k. Period 0 is before the window.
    """
    between.start_cost = mutable(list(units), {g: data.start_costs[-1][1] for g, data in units.items()})
    between.stop_cost = mutable(list(units), {g: data.stop_cost for g, data in units.items()})
    rebates: dict[tuple[int, int, str], float] = {}
    for g, data in units.items():
        (cold_hours, cold), shortest = data.start_costs[-1], max(whole_periods(data.min_down_hours, hours), 1)
        cooling = min(whole_periods(cold_hours, hours), len(period)) * (len(data.start_costs) > 1)
        rebates |= {(0, k, g): 0.0 for k in range(1, cooling + 1)}
        for off in range(shortest, cooling):
            rebates |= {
                (j, j + off, g): cold - data.start_cost(off * hours) for j in period if j + off in period
            }
    between.rebate = mutable(list(rebates), rebates)
    between.warm_start = pyo.Var(list(rebates), within=pyo.NonNegativeReals)
    after_stop: dict[tuple[int, str], list[Any]] = {}
    before_start: dict[tuple[int, str], list[Any]] = {}
    for (j, k, g), match in between.warm_start.items():
        after_stop.setdefault((j, g), []).append(match)
        before_start.setdefault((k, g), []).append(match)
    between.one_start_a_stop = pyo.Constraint(
        list(after_stop), rule=lambda _, j, g: sum(after_stop[j, g]) <= (period[j].stop[g] if j else 1)
    )
    between.one_stop_a_start = pyo.Constraint(
        list(before_start), rule=lambda _, k, g: sum(before_start[k, g]) <= period[k].start[g]
    )
    costs: dict[int, list[Any]] = {k: [] for k in period}
    for k, block in period.items():
        costs[k] += [between.start_cost[g] / hours * block.start[g] for g in units]
        costs[k] += [between.stop_cost[g] / hours * block.stop[g] for g in units]
    for key, match in between.warm_start.items():
        costs[key[1]].append(-between.rebate[key] / hours * match)
    between.switching_cost = pyo.Expression(list(period), rule=lambda _, k: sum(costs[k]))


def add_switching_limits(
    between: Any, period: dict[int, Any], network: Network, options: Options, curves: dict[str, Segments]
) -> None:
    """Output is within `start_mw` in a unit's first period and `stop_mw` in its last.

    Each segment of its cost is limited likewise, and to `on`, which only tightens the LP relaxation.
    """
    between.start_stop_limit, between.segment_limit = pyo.Constraint(pyo.Any), pyo.Constraint(pyo.Any)
    for unit in network.generators:
        if not (options.commit and unit.commitment):
            continue
        g, limits, curve = unit.id, ramp_limits(unit, options), curves[unit.id]
        brief = whole_periods(unit.commitment.min_up_hours, options.period_hours) < 2
        tops = np.cumsum(curve.widths).tolist()
        for k, block in period.items():
            switches = block.start[g], period[k + 1].stop[g] if k + 1 in period else 0
            for row, drop in enumerate(_drops(unit.max_mw, unit.max_mw, limits, switches, brief)):
                if min(limits.start, limits.stop) < unit.max_mw:
                    used = block.output[g] + (
                        block.spinning[g] if options.spinning_reserve is not None else 0
                    )
                    between.start_stop_limit[k, g, row] = used + drop <= block.capacity[g] * block.on[g]
            for part, (width, top) in enumerate(zip(curve.widths[:-1], tops, strict=False)):
                for row, drop in enumerate(_drops(width, top, limits, switches, brief)):
                    between.segment_limit[k, g, part, row] = (
                        block.segment_output[g, part] + drop <= width * block.on[g]
                    )


def _drops(width: float, top: float, limits: RampLimits, switches: tuple[Any, Any], brief: bool) -> list[Any]:
    """What a start, and a stop in the next period, take from a range of output that ends at `top`.

    A `brief` unit may do both, so it needs a row for each.
    """
    at_start, at_stop = (min(max(top - mw, 0.0), width) for mw in (limits.start, limits.stop))
    pairs = [(at_start, at_stop)]
    if brief and at_start and at_stop:
        pairs = [(at_start, max(at_stop - at_start, 0.0)), (max(at_start - at_stop, 0.0), at_stop)]
    return [sum(mw * switch for mw, switch in zip(pair, switches, strict=True) if mw) for pair in pairs]
