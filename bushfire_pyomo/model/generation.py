"""Generators: their data, output limits, cost curves and ramp limits."""

import math
from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo

from bushfire_pyomo.model.options import Options
from bushfire_pyomo.model.params import mutable
from bushfire_pyomo.network.cost import Segments
from bushfire_pyomo.network.network import Network


def add_generator_data(block: Any, network: Network, options: Options, curves: dict[str, Segments]) -> None:
    """`capacity` is Uᴾ(i) and `slope` is Cᴾ(i). `ramp` and `redispatch_price` apply after an outage."""
    units = network.generators
    block.generators = pyo.Set(initialize=[g.id for g in units])
    block.segments = pyo.Set(
        dimen=2, initialize=[(g, k) for g in curves for k in range(len(curves[g].slopes))]
    )
    block.capacity = mutable(block.generators, {g.id: g.max_mw for g in units})
    block.minimum = mutable(block.generators, {g.id: g.min_mw for g in units}, pyo.Reals)
    block.slope = mutable(block.segments, {(g, k): curves[g].slopes[k] for g, k in block.segments}, pyo.Reals)
    block.ramp = mutable(
        block.generators, {g.id: options.ramp * g.max_mw if g.ramp_mw is None else g.ramp_mw for g in units}
    )
    block.redispatch_price = mutable(
        block.generators, {g: options.redispatch_premium * max(curves[g].slopes[-1], 0.0) for g in curves}
    )
    block.availability = mutable(block.generators, 1.0)  # the planner sets it from the profile


def add_generation(
    block: Any, curves: dict[str, Segments], on: Mapping[str, Any], spinning: Mapping[str, Any]
) -> None:
    """minimum − below_minimum ≤ α ≤ Uᴾ − spinning, both limits scaled by availability and by `on`."""
    block.output = pyo.Var(block.generators, bounds=lambda _, g: (curves[g].start_mw, None))
    block.below_minimum = pyo.Var(block.generators, within=pyo.NonNegativeReals)
    block.capacity_limit = pyo.Constraint(
        block.generators,
        rule=lambda _, g: (
            block.output[g] + spinning.get(g, 0) <= block.capacity[g] * block.availability[g] * on.get(g, 1)
        ),
    )
    block.minimum_output = pyo.Constraint(
        block.generators,
        rule=lambda _, g: (
            block.output[g] + block.below_minimum[g]
            >= block.minimum[g] * block.availability[g] * on.get(g, 1)
        ),
    )


def add_generation_cost(block: Any, curves: dict[str, Segments], on: Mapping[str, Any]) -> None:
    """Σ Cᴾ α. Output fills a curved cost's segments in order, because their slopes rise."""
    curved = [g for g in block.generators if len(curves[g].slopes) > 1]
    block.segment_output = pyo.Var(
        [(g, k) for g in curved for k in range(len(curves[g].slopes))],
        # The last segment is open, so that a raised capacity can be used.
        bounds=lambda _, g, k: (0, curves[g].widths[k] if k + 1 < len(curves[g].widths) else None),
    )
    block.segment_sum = pyo.Constraint(
        curved,
        rule=lambda _, g: (
            block.output[g]
            == curves[g].start_mw + sum(block.segment_output[g, k] for k in range(len(curves[g].slopes)))
        ),
    )

    def cost(g: str) -> Any:
        curve, no_load = curves[g], curves[g].start_cost * on.get(g, 1)
        if len(curve.slopes) == 1:
            return no_load - curve.slopes[0] * curve.start_mw + block.slope[g, 0] * block.output[g]
        # An edited slope turns the curve about 0 MW, and not about the most that the unit can draw.
        for k, width in enumerate([*curve.widths[:-1], math.inf]):
            if (drawn := min(-curve.start_mw - sum(curve.widths[:k]), width)) > 0:
                no_load += (curve.slopes[k] - block.slope[g, k]) * drawn
        return no_load + sum(block.slope[g, k] * block.segment_output[g, k] for k in range(len(curve.slopes)))

    block.generation_cost = pyo.Expression(expr=sum(cost(g) for g in block.generators))


def add_ramps(block: Any, options: Options) -> None:
    """ramp_floor − below_minimum ≤ α ≤ ramp_ceiling, which the planner sets around the last output."""
    limited = list(block.generators) if options.ramp_limits and not options.window else []
    block.ramp_floor = mutable(limited, 0.0, pyo.Reals)
    block.ramp_ceiling = mutable(limited, 0.0)
    block.ramp_up_limit = pyo.Constraint(limited, rule=lambda _, g: block.output[g] <= block.ramp_ceiling[g])
    block.ramp_down_limit = pyo.Constraint(
        limited, rule=lambda _, g: block.output[g] + block.below_minimum[g] >= block.ramp_floor[g]
    )
