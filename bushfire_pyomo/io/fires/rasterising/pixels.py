"""Where a fire image's pixels lie on our raster. A pixel's number counts along rows from the first."""

from typing import Any

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.fire.raster import nearest_cell
from bushfire_pyomo.io.fires.rasterising.cover import (
    cells_under_pixels,
    pixels_on_grid,
    require_listable,
    union,
)
from bushfire_pyomo.io.fires.rasterising.placing import require_geographic

# Neighbours in a row are placed together, in strips short enough to stay straight in any projection.
STRIP_PIXELS = 32
CHUNK_PIXELS = 200_000
# Of a pixel's side. It keeps a pixel that lines up with a cell from touching the cells around it.
INSET = 1e-4


class CellPixels:
    """The cells under the pixels of an image that has no CRS, and one pixel for each cell."""

    def __init__(self, raster: Any, case: Case, source: str) -> None:
        self.grid = case.grid
        if (raster.width, raster.height) != (self.grid.columns, self.grid.rows):
            raise InputError(
                f"{source}: names no coordinate reference system, and its "
                f"{raster.width:,} × {raster.height:,} pixels are not the grid's "
                f"{self.grid.columns:,} × {self.grid.rows:,} cells. "
                "Give it a CRS (a .prj file beside an ASCII grid), or one pixel for each cell."
            )
        self.south_first = raster.transform.e > 0 and not raster.transform.is_identity

    def on_grid(self, pixels: Ints) -> Bools:
        return np.ones(len(pixels), bool)

    def cells(self, pixels: Ints) -> Ints:
        return np.sort(self.touches(pixels)[1])

    def touches(self, pixels: Ints) -> tuple[Ints, Ints]:
        row, column = np.divmod(pixels, self.grid.columns)
        y = row + 1 if self.south_first else self.grid.rows - row
        return np.arange(len(pixels)), self.grid.cells(column + 1, y)


class MapPixels:
    """The cells under the pixels of a georeferenced image, in any CRS and at any resolution."""

    def __init__(self, raster: Any, case: Case, source: str) -> None:
        import pyproj

        require_geographic(case, source)
        self.grid, self.source, self.width, self.transform = case.grid, source, raster.width, raster.transform
        try:
            self.projection = pyproj.Transformer.from_crs(raster.crs.to_wkt(), "EPSG:4326", always_xy=True)
        except pyproj.exceptions.ProjError:
            raise InputError(f"{source}: its CRS has no place on the Earth. Export it with one.") from None

    def lon_lat(self, pixels: Ints) -> tuple[Floats, Floats]:
        row, column = np.divmod(pixels, self.width)
        return self._lon_lat(column + 0.5, row + 0.5)

    def on_grid(self, pixels: Ints) -> Bools:
        return np.concatenate(
            [pixels_on_grid(self.grid, self._corners(part, part)) for part in _chunks(pixels)]
        )

    def cells(self, pixels: Ints) -> Ints:
        cells = union([])
        for part in _chunks(np.sort(pixels)):
            begins = (np.diff(part, prepend=-2) > 1) | (part % self.width % STRIP_PIXELS == 0)
            corners = self._corners(part[begins], part[np.roll(begins, -1)])
            cells = union([cells, cells_under_pixels(self.grid, corners, self.source)])
            require_listable(len(cells), self.source)
        return cells

    def touches(self, pixels: Ints) -> tuple[Ints, Ints]:
        """Pairs of a position in `pixels`, in order, and a cell that the pixel touches.

        Each pixel is probed at its corners, and at points between them that are under half a cell apart.
        """
        corners = self._corners(pixels[:1], pixels[:1])
        side = np.nan_to_num(np.abs(corners - np.roll(corners, 1, axis=1)), posinf=0).max(initial=0)
        probes = np.linspace(INSET, 1 - INSET, int(3 * side) + 2)
        require_listable(len(pixels) * len(probes) ** 2 / 9, self.source)
        across, down = (part.ravel() for part in np.meshgrid(probes, probes))
        found = []
        for part in np.array_split(np.arange(len(pixels)), len(pixels) * len(across) // CHUNK_PIXELS + 1):
            row, column = np.divmod(pixels[part, None], self.width)
            x, y = self.grid.from_lon_lat(*self._lon_lat(column + across, row + down))
            cells = np.sort(self.grid.cells(*nearest_cell(np.nan_to_num([x, y], posinf=-1, neginf=-1))))
            pixel, probe = np.nonzero(np.diff(cells, prepend=-1))
            found.append(np.array([part[pixel], cells[pixel, probe]]))
        positions, cells = np.hstack(found)
        return positions, cells

    def _corners(self, first: Ints, last: Ints) -> Floats:
        """The corners of the strips from each first pixel to each last, in our raster's units."""
        top, bottom = first // self.width + INSET, first // self.width + 1 - INSET
        left, right = first % self.width + INSET, last % self.width + 1 - INSET
        columns = np.column_stack([left, right, right, left])
        rows = np.column_stack([top, top, bottom, bottom])
        return np.stack(self.grid.from_lon_lat(*self._lon_lat(columns, rows)), axis=-1)

    def _lon_lat(self, column: Floats, row: Floats) -> tuple[Floats, Floats]:
        a, b, c, d, e, f = self.transform[:6]
        return self.projection.transform(a * column + b * row + c, d * column + e * row + f)


def _chunks(pixels: Ints) -> list[Ints]:
    return np.array_split(pixels, len(pixels) // CHUNK_PIXELS + 1)
