"""The raster of cells that fires are mapped on, and where it lies on the Earth."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from bushfire_pyomo import limits
from bushfire_pyomo.arrays import Bools, Floats, Ints, consecutive
from bushfire_pyomo.errors import InputError

if TYPE_CHECKING:
    from pyproj import Transformer

NEIGHBOUR_STEPS = tuple((dx, dy) for dy in (-1, 0, 1) for dx in (-1, 0, 1) if dx or dy)


@dataclass(frozen=True)
class Raster:
    """A raster of cells (x, y) counted from 1, x to the east and y to the north. It allocates nothing.

    A position is a pair of floats in the same units: cell (x, y) is the unit square centred on (x, y).
    A cell's number is (y − 1) · columns + (x − 1).
    """

    columns: int
    rows: int
    cell_metres: float | None = None
    crs: str | None = None  # a projection in metres; None unless the grid is geographic
    west: float = 0.0  # the grid's south-west corner in that projection
    south: float = 0.0

    def __post_init__(self) -> None:
        limits.require_within(
            max(self.columns, self.rows), limits.GRID_SIDE, "The grid's side in cells", "Use larger cells."
        )

    @property
    def geographic(self) -> bool:
        return self.crs is not None

    @property
    def cell_km(self) -> float:
        """A cell with no stated size is taken to be 1 km wide."""
        return (self.cell_metres or 1000) / 1000

    def contains(self, x: ArrayLike, y: ArrayLike) -> Bools:
        x, y = np.asarray(x), np.asarray(y)
        return (x >= 1) & (x <= self.columns) & (y >= 1) & (y <= self.rows)

    def cells(self, x: ArrayLike, y: ArrayLike) -> Ints:
        """Number some cells.

        Args:
            x: Columns, counted from 1 in the west.
            y: Rows, counted from 1 in the south.

        Returns:
            The cells' numbers, and −1 for those off the grid.
        """
        x, y = np.asarray(x, np.int64), np.asarray(y, np.int64)
        return np.where(self.contains(x, y), (y - 1) * self.columns + x - 1, -1)

    def xy(self, cells: Ints) -> tuple[Ints, Ints]:
        """The x and the y of numbered `cells`, each counted from 1."""
        row, column = np.divmod(cells, self.columns)
        return column + 1, row + 1

    def neighbours(self, cells: Ints) -> Ints:
        """Eight numbers for each cell, −1 past the edge."""
        x, y = self.xy(cells)
        dx, dy = np.transpose(NEIGHBOUR_STEPS)
        return self.cells(x[:, None] + dx, y[:, None] + dy)

    def within(self, cells: Ints, moves: int) -> Ints:
        """Every cell within so many king moves of these, sorted. The work goes by runs along the rows."""
        x, _ = self.xy(cells)
        first, last = merged_runs(
            cells - np.minimum(moves, x - 1), cells + np.minimum(moves, self.columns - x)
        )
        shifts = np.arange(-moves, moves + 1)[:, None] * self.columns
        first, last = merged_runs((first + shifts).ravel(), (last + shifts).ravel())
        near = consecutive(first, last - first + 1)
        return near[(near >= 0) & (near < self.columns * self.rows)]

    def from_lon_lat(self, lon: ArrayLike, lat: ArrayLike) -> tuple[Floats, Floats]:
        """The x and y, in cells and their fractions, of `lon` and `lat` in WGS 84 degrees."""
        east, north = self._projection.transform(np.asarray(lon, float), np.asarray(lat, float))
        return (east - self.west) / self.cell_metres + 0.5, (north - self.south) / self.cell_metres + 0.5

    def to_lon_lat(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """The longitude and latitude, in WGS 84 degrees, of `x` and `y` in cells."""
        projection = self._projection
        east = (np.asarray(x, float) - 0.5) * (self.cell_metres or 0) + self.west
        north = (np.asarray(y, float) - 0.5) * (self.cell_metres or 0) + self.south
        return projection.transform(east, north, direction="INVERSE")

    @cached_property
    def _projection(self) -> "Transformer":
        from pyproj import Transformer

        if self.crs is None:
            raise InputError(
                "This case's buses have no longitude and latitude. Give them with --locations (bus,lon,lat)."
            )
        return Transformer.from_crs("EPSG:4326", self.crs, always_xy=True)


def nearest_cell(position: ArrayLike) -> Ints:
    """The x or y of the cell that holds a position."""
    return np.floor(np.asarray(position) + 0.5).astype(np.int64)


def merged_runs(first: Ints, last: Ints) -> tuple[Ints, Ints]:
    """Inclusive runs of cell numbers, with those that overlap joined."""
    order = np.argsort(first, kind="stable")
    first, last = first[order], np.maximum.accumulate(last[order])
    starts = np.ones(len(first), bool)
    starts[1:] = first[1:] > last[:-1]
    return first[starts], last[np.roll(starts, -1)]
