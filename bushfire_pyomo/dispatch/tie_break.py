"""Tiny costs that choose among plans of equal cost, so that no solver and no history does."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.dispatch.options import TIE_BREAK_SIZE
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


def add_tie_break(m: Any, network: Network, curves: dict[str, Segments]) -> None:
    """Prefer the units listed first, shed the buses listed first, and leave links and storage idle.

    Reported costs and prices leave this term out.
    """
    slopes = [abs(slope) for curve in curves.values() if (slope := _typical_slope(curve))]
    size = TIE_BREAK_SIZE * (float(np.median(slopes)) if slopes else 1.0)
    m.tie_size = pyo.Param(initialize=size, mutable=True, within=pyo.NonNegativeReals)

    links = [link.id for link in network.links]
    m.link_use = pyo.Var(links)
    m.link_use_limit = pyo.Constraint(
        links, (1, -1), rule=lambda m, k, sign: m.link_use[k] >= sign * m.flow[k]
    )

    shed = [m.energised[bus] * term for bus, term in zip(m.buses, ranked(m.shed.values(), 5), strict=True)]
    idle = [
        *m.charge.values(),
        *m.discharge.values(),
        *m.spill.values(),
        *m.deficit.values(),
        *m.surplus.values(),
    ]
    terms = [*ranked(m.output.values()), *ranked(m.link_use.values(), 1), *ranked(idle, 1), *shed]
    m.tie_break = pyo.Expression(expr=m.tie_size * sum(terms))


def _typical_slope(curve: Segments) -> float:
    """That of its shortest segment, which for a quadratic is where the unit is expected to run."""
    return curve.slopes[int(np.argmin(curve.widths))]
