"""Spinning reserve: the variable that users price or limit, and a day-ahead plan's requirement."""

from typing import Any

import pyomo.environ as pyo

from bushfire_pyomo.model.options import Options
from bushfire_pyomo.model.ties import ranked

# Missing reserve costs this share of the shed cost, so that no load is shed to hold it.
SHORTFALL_SHARE = 0.5


def add_spinning(block: Any, options: Options, later: bool) -> dict[str, Any]:
    """0 ≤ `spinning` ≤ the ten-minute ramp. Returns the variables that a requirement needs."""
    required = options.spinning_reserve is not None
    if required or not later:
        block.spinning = pyo.Var(block.generators, bounds=lambda _, g: (0, block.ramp[g]))
    return dict(block.spinning.items()) if required else {}


def add_held_reserve(block: Any, m: Any, options: Options) -> None:
    """α + `spinning` ≤ capacity · availability, and the ramp ceiling. A unit holds all that is free."""
    on = dict(m.on.items()) if options.window else {}
    reach = {g: m.output[g] + m.spinning[g] for g in m.generators}
    block.within_capacity = pyo.Constraint(
        m.generators, rule=lambda _, g: reach[g] <= m.capacity[g] * m.availability[g] * on.get(g, 1)
    )
    block.within_ceiling = pyo.Constraint(
        list(m.ramp_ceiling), rule=lambda _, g: reach[g] <= m.ramp_ceiling[g]
    )
    block.preferred = pyo.Param(initialize=1.0, mutable=True)
    m.tie_break.expr -= m.tie_size * block.preferred * sum(ranked(m.spinning.values(), 1)) / 4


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
