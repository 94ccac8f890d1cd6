"""A window of the raster packed one bit a cell, for the kernel."""

from typing import NamedTuple

import numpy as np

from bushfire_pyomo import limits
from bushfire_pyomo.arrays import Bools, Ints, Words
from bushfire_pyomo.fire.areas import Areas
from bushfire_pyomo.fire.raster import Raster

ROWS_AT_A_TIME = 256


class CellWindow(NamedTuple):
    """A rectangle of cells, as inclusive ranges of x and y. `west` starts a word."""

    west: int
    east: int
    south: int
    north: int

    @classmethod
    def around(cls, grid: Raster, cells: Ints, margin: int) -> "CellWindow":
        x, y = grid.xy(cells)
        west = max(int(x.min()) - margin, 1)
        return cls(
            west - (west - 1) % 64,
            min(int(x.max()) + margin, grid.columns),
            max(int(y.min()) - margin, 1),
            min(int(y.max()) + margin, grid.rows),
        )


class BitPlanes:
    """The cells of a window that burn and that have fuel, as arrays of bits."""

    def __init__(self, grid: Raster, areas: Areas, window: CellWindow) -> None:
        self.grid, self.areas, self.window = grid, areas, window
        columns, rows = window.east - window.west + 1, window.north - window.south + 1
        limits.require_within(
            columns * rows,
            limits.DENSE_CELLS,
            "The number of cells that the simulated fire could reach",
            "Use larger cells or fewer periods.",
        )
        self.stride = -(-columns // 64) + 2
        # Where each word's 64 random digits start. It goes by the grid, so no fire depends on its window.
        grid_row, grid_word = (
            window.south - 1 + np.arange(rows + 2),
            window.west // 64 + np.arange(self.stride),
        )
        self.counters = (((grid_row[:, None] << 20) + grid_word) << 6).astype(np.uint64).ravel()
        planes = np.zeros((len(areas.names), rows + 2, self.stride), np.uint64)
        x = np.arange(window.west, window.east + 1)
        for row in range(0, rows, ROWS_AT_A_TIME):
            y = window.south + np.arange(row, min(row + ROWS_AT_A_TIME, rows))
            area = areas.at(grid.cells(x[None, :], y[:, None]).ravel()).reshape(len(y), columns)
            for index, plane in enumerate(planes):
                packed = np.packbits(area == index, axis=1, bitorder="little")
                plane.view(np.uint8)[row + 1 : row + 1 + len(y), 8 : 8 + packed.shape[1]] = packed
        self.area_planes = planes.reshape(len(planes), -1)
        self.area_spans = self.spans(planes)
        self.burnable: Words = np.bitwise_or.reduce(self.area_planes)
        self._asked: tuple[Ints, Ints] | None = None

    def spans(self, planes: Words) -> Ints:
        """The first and last word in use in each row; first is past last in an empty row."""
        used = planes != 0
        first = np.where(used.any(axis=-1), used.argmax(axis=-1), self.stride)
        last = np.where(used.any(axis=-1), self.stride - 1 - used[..., ::-1].argmax(axis=-1), 0)
        return np.stack([first, last], axis=-1)

    def positions(self, cells: Ints) -> Ints:
        """Each cell's bit in a plane, and 0 for a cell outside the window."""
        # The cells under the network are asked for in every period.
        if self._asked is not None and self._asked[0] is cells:
            return self._asked[1]
        x, y = self.grid.xy(cells)
        west, east, south, north = self.window
        inside = (x >= west) & (x <= east) & (y >= south) & (y <= north)
        positions = np.where(inside, (y - south + 1) * self.stride * 64 + x - west + 64, 0)
        if not cells.flags.writeable:
            self._asked = cells, positions
        return positions

    def pack(self, cells: Ints) -> Words:
        plane = np.zeros_like(self.burnable)
        positions = self.positions(cells).astype(np.uint64)
        np.bitwise_or.at(plane, positions >> 6, np.uint64(1) << (positions & 63))
        return plane

    def unpack(self, plane: Words) -> Ints:
        words = np.flatnonzero(plane)
        row, column = np.divmod(words, self.stride)
        first = (row + self.window.south - 2) * self.grid.columns + (column - 1) * 64 + self.window.west - 1
        bits = np.flatnonzero(np.unpackbits(plane[words].view(np.uint8), bitorder="little").view(bool))
        return first[bits >> 6] + (bits & 63)

    def holds(self, plane: Words, cells: Ints) -> Bools:
        positions = self.positions(cells).astype(np.uint64)
        return (plane[positions >> 6] >> (positions & 63)) & 1 == 1
