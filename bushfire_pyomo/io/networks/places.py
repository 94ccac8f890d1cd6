"""Tells a drawing's coordinates from longitude and latitude, which networks keep in the same columns."""

import numpy as np

from bushfire_pyomo.arrays import Floats

# Drawings start near the origin, and there is only sea within this many degrees of it.
_OPEN_SEA_DEGREES = 4


def in_range(points: Floats) -> bool:
    return bool((np.abs(points) <= (180, 90)).all())


def looks_drawn(points: Floats) -> bool:
    on_graph_paper = (points % 0.5 == 0).all()
    return bool(
        not in_range(points) or on_graph_paper or (np.abs(points).max(axis=1) < _OPEN_SEA_DEGREES).any()
    )
