"""The cells that shapes touch, found row by row so that no window of the raster is ever allocated.

Shapes are in the raster's units. A cell counts if a shape touches it at all, so a fire that crosses a line
always burns a cell of its route.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from bushfire_pyomo import limits
from bushfire_pyomo.arrays import Bools, Floats, Ints, consecutive
from bushfire_pyomo.fire.raster import Raster
from bushfire_pyomo.io.fires.rasterising.runs import Runs, cells_of, joined, size_of
from bushfire_pyomo.io.vector.feature import simple_parts

if TYPE_CHECKING:
    from shapely import Geometry

Stretches = tuple[Ints, Floats, Floats]  # a row, and the x at which a stretch of it begins and ends


def runs_under_geometry(grid: Raster, geometry: Geometry, source: str) -> Runs:
    import shapely

    parts = np.array(simple_parts(geometry), object)
    filled = shapely.get_dimensions(parts) == 2
    rings, polygon = shapely.get_rings(parts[filled], return_index=True)
    start, outline = shapely.get_coordinates(np.concatenate([rings, parts[~filled]]), return_index=True)
    # Repeating the last corner gives a point an edge of its own.
    end = start[np.arange(len(start)) + (np.diff(outline, append=-1) == 0)]
    closed = outline < len(rings)
    interior = _interior(grid, start[closed], end[closed], polygon[outline[closed]], source)
    return _runs(grid, [_outline(grid, start, end, source), interior], source)


def cells_under_pixels(grid: Raster, corners: Floats, source: str) -> Ints:
    """The cells that pixels touch. `corners` has shape (pixels, 4, 2), in order round each pixel."""
    start, end = corners.reshape(-1, 2), np.roll(corners, -1, axis=1).reshape(-1, 2)
    interior = _interior(grid, start, end, np.arange(len(start)) // 4, source)
    return cells_of(_runs(grid, [_outline(grid, start, end, source), interior], source))


def pixels_on_grid(grid: Raster, corners: Floats) -> Bools:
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


def _outline(grid: Raster, start: Floats, end: Floats, source: str) -> Stretches:
    """The stretch of each row that each edge passes through."""
    low, high = np.minimum(start[:, 1], end[:, 1]), np.maximum(start[:, 1], end[:, 1])
    edge, row = _rows(grid, np.floor(low + 0.5), np.floor(high + 0.5), source)
    start, end = start[edge], end[edge]
    enters = _x_at(np.maximum(row - 0.5, low[edge]), start, end)
    leaves = _x_at(np.minimum(row + 0.5, high[edge]), start, end)
    leaves = np.where(start[:, 1] == end[:, 1], end[:, 0], leaves)
    return row, np.minimum(enters, leaves), np.maximum(enters, leaves)


def _interior(grid: Raster, start: Floats, end: Floats, polygon: Ints, source: str) -> Stretches:
    """The stretches inside polygons. Along a row's middle, edges are crossed in pairs: in, then out."""
    low, high = np.minimum(start[:, 1], end[:, 1]), np.maximum(start[:, 1], end[:, 1])
    edge, row = _rows(grid, np.ceil(low), np.ceil(high) - 1, source)
    x = _x_at(row.astype(float), start[edge], end[edge])
    order = np.lexsort((x, row, polygon[edge]))
    return row[order[::2]], x[order[::2]], x[order[1::2]]


def _x_at(y: Floats, start: Floats, end: Floats) -> Floats:
    across, up = (end - start).T
    return start[:, 0] + across * np.divide(y - start[:, 1], up, out=np.zeros(len(y)), where=up != 0)


def _rows(grid: Raster, first: Floats, last: Floats, source: str) -> tuple[Ints, Ints]:
    """Each pair of an edge and a row of the raster from its `first` to its `last`."""
    lowest, highest = _clipped(first, last, grid.rows)
    counts = np.maximum(highest - lowest + 1, 0)
    require_listable(counts.sum(), source)
    return np.repeat(np.arange(len(counts)), counts), consecutive(lowest, counts)


def _runs(grid: Raster, stretches: list[Stretches], source: str) -> Runs:
    row, left, right = (np.concatenate(part) for part in zip(*stretches, strict=True))
    west, east = _clipped(np.floor(left + 0.5), np.floor(right + 0.5), grid.columns)
    runs = joined([np.column_stack([grid.cells(west, row), grid.cells(east, row) + 1])[west <= east]])
    require_listable(size_of(runs), source)
    return runs


def _clipped(first: Floats, last: Floats, side: int) -> tuple[Ints, Ints]:
    return np.clip(first, 1, side + 1).astype(np.int64), np.clip(last, 0, side).astype(np.int64)
