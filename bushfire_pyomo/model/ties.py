"""Tiny costs that choose among plans of equal cost, so that no solver and no history does."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.model.options import TIE_BREAK_SIZE
from bushfire_pyomo.network.cost import Segments
from bushfire_pyomo.network.network import Network


def ranks(count: int) -> Floats:
    """Weights that rise from 0 to about 1, unevenly so that no sums tie."""
    return (np.arange(count) + 0.5 + 0.5 * (np.sqrt(np.arange(2, count + 2) * np.pi) % 1)) / max(count, 1)


def ranked(variables: Iterable[Any], base: float = 0.0) -> list[Any]:
    """Each variable times a weight that rises from `base` to `base` + 1."""
    members = list(variables)
    return [
        (base + rank) * member for rank, member in zip(ranks(len(members)).tolist(), members, strict=True)
    ]


def add_tie_break(block: Any, network: Network, curves: dict[str, Segments], first: Any) -> None:
    """Prefer the units listed first, shed the buses listed first, and leave links and storage idle.

    Reported costs and prices leave this term out. All periods share the `tie_size` of the `first`.
    """
    if block is first:
        slopes = [abs(slope) for curve in curves.values() if (slope := _typical_slope(curve))]
        size = TIE_BREAK_SIZE * (float(np.median(slopes)) if slopes else 1.0)
        block.tie_size = pyo.Param(initialize=size, mutable=True, within=pyo.NonNegativeReals)

    links = [link.id for link in network.links]
    block.link_use = pyo.Var(links)
    block.link_use_limit = pyo.Constraint(
        links, (1, -1), rule=lambda _, k, sign: block.link_use[k] >= sign * block.flow[k]
    )

    shed = [
        block.energised[bus] * term
        for bus, term in zip(block.buses, ranked(block.shed.values(), 5), strict=True)
    ]
    idle = [
        *block.charge.values(),
        *block.discharge.values(),
        *block.spill.values(),
        *block.deficit.values(),
        *block.surplus.values(),
    ]
    terms = [*ranked(block.output.values()), *ranked(block.link_use.values(), 1), *ranked(idle, 1), *shed]
    block.tie_break = pyo.Expression(expr=first.tie_size * sum(terms))


def _typical_slope(curve: Segments) -> float:
    """That of its shortest segment, which for a quadratic is where the unit is expected to run."""
    return curve.slopes[int(np.argmin(curve.widths))]
