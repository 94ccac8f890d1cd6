"""Sets of cells as runs of consecutive numbers, so that a perimeter costs its outline and not its area.

`Runs` has a row for each: its first cell, and the one after its last. They are in order, and do not touch.
"""

from collections.abc import Iterable

import numpy as np

from bushfire_pyomo.arrays import Ints, consecutive
from bushfire_pyomo.fire.raster import merged_runs

Runs = Ints
NO_RUNS: Runs = np.empty((0, 2), np.int64)


def runs_of(cells: Ints) -> Runs:
    """The runs of sorted, distinct cells."""
    starts = np.diff(cells, prepend=-2) > 1
    return np.column_stack([cells[starts], cells[np.roll(starts, -1)] + 1])


def cells_of(runs: Runs) -> Ints:
    return consecutive(runs[:, 0], runs[:, 1] - runs[:, 0])


def size_of(runs: Runs) -> int:
    return int((runs[:, 1] - runs[:, 0]).sum())


def joined(sets: Iterable[Runs]) -> Runs:
    return np.column_stack(merged_runs(*np.vstack([NO_RUNS, *sets]).T))


def without(runs: Runs, others: Runs) -> Runs:
    edges = np.union1d(runs, others)
    inside, excluded = (
        np.searchsorted(each.ravel(), edges[:-1], "right") % 2 == 1 for each in (runs, others)
    )
    return np.column_stack([edges[:-1], edges[1:]])[inside & ~excluded]
