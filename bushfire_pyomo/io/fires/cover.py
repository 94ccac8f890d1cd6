"""The cells that shapes touch, found row by row so that no window of the grid is ever allocated.

Shapes are in the grid's units. A cell counts if a shape touches it at all, so a fire that crosses a line
always burns a cell of its route.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from bushfire_pyomo import limits
from bushfire_pyomo.arrays import Bools, Floats, Ints, consecutive
from bushfire_pyomo.fire.grid import Grid, merged_runs
from bushfire_pyomo.io.vector.feature import simple_parts

if TYPE_CHECKING:
    from shapely import Geometry

Runs = tuple[Ints, Floats, Floats]  # a row, and the x at which a stretch of it begins and ends


def cells_under_geometry(grid: Grid, geometry: Geometry, source: str) -> Ints:
    import shapely

    runs = []
    for part in simple_parts(geometry):
        filled = part.geom_type == "Polygon"
        outlines = map(shapely.get_coordinates, shapely.get_rings(part) if filled else [part])
        # Repeating the last corner gives a point an edge of its own.
        edges = [(corners, np.vstack([corners[1:], corners[-1:]])) for corners in outlines]
        start, end = (np.vstack(side) for side in zip(*edges, strict=True))
        runs.append(_outline(grid, start, end, source))
        if filled:
            runs.append(_interior(grid, start, end, np.zeros(len(start), np.int64), source))
    return _cells(grid, runs, source)


def cells_under_pixels(grid: Grid, corners: Floats, source: str) -> Ints:
    """`corners` has shape (pixels, 4, 2), in order round each pixel."""
    start, end = corners.reshape(-1, 2), np.roll(corners, -1, axis=1).reshape(-1, 2)
    interior = _interior(grid, start, end, np.arange(len(start)) // 4, source)
    return _cells(grid, [_outline(grid, start, end, source), interior], source)


def pixels_on_grid(grid: Grid, corners: Floats) -> Bools:
    reaches = (corners.max(axis=1) >= 0.5) & (corners.min(axis=1) < (grid.columns + 0.5, grid.rows + 0.5))
    return reaches.all(axis=1) & np.isfinite(corners).all(axis=(1, 2))


def union(cell_lists: Iterable[Ints]) -> Ints:
    cells = np.concatenate([np.empty(0, np.int64), *cell_lists])
    cells.sort(kind="stable")  # merges lists that are sorted already, far faster than np.unique
    new = np.ones(len(cells), bool)
    new[1:] = cells[1:] != cells[:-1]
    return cells[new]


def require_listable(cells: float, source: str) -> None:
    what = f"{source}: the number of cells that the fire covers"
    limits.require_within(
        cells, limits.LISTED_CELLS, what, "Raise cell_metres under [grid], or crop the file."
    )


def _outline(grid: Grid, start: Floats, end: Floats, source: str) -> Runs:
    """The stretch of each row that each edge passes through."""
    low, high = np.minimum(start[:, 1], end[:, 1]), np.maximum(start[:, 1], end[:, 1])
    edge, row = _rows(grid, np.floor(low + 0.5), np.floor(high + 0.5), source)
    start, end = start[edge], end[edge]
    enters = _x_at(np.maximum(row - 0.5, low[edge]), start, end)
    leaves = _x_at(np.minimum(row + 0.5, high[edge]), start, end)
    leaves = np.where(start[:, 1] == end[:, 1], end[:, 0], leaves)
    return row, np.minimum(enters, leaves), np.maximum(enters, leaves)


def _interior(grid: Grid, start: Floats, end: Floats, polygon: Ints, source: str) -> Runs:
    """Along the middle of a row, a polygon's edges are crossed in pairs: in, then out."""
    low, high = np.minimum(start[:, 1], end[:, 1]), np.maximum(start[:, 1], end[:, 1])
    edge, row = _rows(grid, np.ceil(low), np.ceil(high) - 1, source)
    x = _x_at(row.astype(float), start[edge], end[edge])
    order = np.lexsort((x, row, polygon[edge]))
    return row[order[::2]], x[order[::2]], x[order[1::2]]


def _x_at(y: Floats, start: Floats, end: Floats) -> Floats:
    across, up = (end - start).T
    return start[:, 0] + across * np.divide(y - start[:, 1], up, out=np.zeros(len(y)), where=up != 0)


def _rows(grid: Grid, first: Floats, last: Floats, source: str) -> tuple[Ints, Ints]:
    """Each pair of an edge and a row of the grid from its `first` to its `last`."""
    lowest, highest = _clipped(first, last, grid.rows)
    counts = np.maximum(highest - lowest + 1, 0)
    rows = _ranges(lowest, counts, source)
    return np.repeat(np.arange(len(counts)), counts), rows


def _cells(grid: Grid, runs: list[Runs], source: str) -> Ints:
    row, left, right = (np.concatenate(part) for part in zip(*runs, strict=True))
    west, east = _clipped(np.floor(left + 0.5), np.floor(right + 0.5), grid.columns)
    first, last = merged_runs(*(grid.cells(x, row)[west <= east] for x in (west, east)))
    return _ranges(first, last - first + 1, source)


def _clipped(first: Floats, last: Floats, side: int) -> tuple[Ints, Ints]:
    return np.clip(first, 1, side + 1).astype(np.int64), np.clip(last, 0, side).astype(np.int64)


def _ranges(first: Ints, counts: Ints, source: str) -> Ints:
    require_listable(counts.sum(), source)
    return consecutive(first, counts)
