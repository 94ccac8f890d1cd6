"""The spinning reserve requirement of a day-ahead plan's periods."""

from typing import Any

import pyomo.environ as pyo

from bushfire_pyomo.model.options import Options

# Missing reserve costs this share of the shed cost, so that no load is shed to hold it.
SHORTFALL_SHARE = 0.5


def add_spinning(block: Any, options: Options) -> dict[str, Any]:
    """0 ≤ `spinning` ≤ the ten-minute ramp. Returns each unit's variable."""
    if options.spinning_reserve is None:
        return {}
    block.spinning = pyo.Var(block.generators, bounds=lambda _, g: (0, block.ramp[g]))
    return dict(block.spinning.items())


def add_reserve_requirement(block: Any, options: Options) -> None:
    """Σ spinning + `reserve_short` ≥ `reserve_required`, or ≥ any one unit's output and its own reserve."""
    if options.spinning_reserve is None:
        return
    largest = options.spinning_reserve == "largest"
    block.reserve_required = pyo.Param(
        initialize=0.0 if largest else options.spinning_reserve, mutable=True, within=pyo.NonNegativeReals
    )
    block.reserve_short = pyo.Var(within=pyo.NonNegativeReals)
    block.reserve_cover = pyo.Var(bounds=(block.reserve_required, None))
    block.reserve_sum = pyo.Constraint(
        expr=sum(block.spinning.values()) + block.reserve_short >= block.reserve_cover
    )
    block.reserve_for_unit = pyo.Constraint(
        list(block.generators) if largest else [],
        rule=lambda _, g: block.reserve_cover >= block.output[g] + block.spinning[g],
    )
    block.reserve_penalty = pyo.Expression(expr=SHORTFALL_SHARE * options.shed_cost * block.reserve_short)
