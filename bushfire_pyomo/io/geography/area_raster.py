"""Areas from a land-cover image. A cell has the class of the pixel under its centre."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError
from rasterio.windows import Window

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.fire.raster import Raster
from bushfire_pyomo.io.geography.area_classes import UNMAPPED, number_areas, require_few_classes
from bushfire_pyomo.io.geography.projection import edge_cells, unwrapped
from bushfire_pyomo.io.raster import open_raster

STRIP_PIXELS = 4_000_000


@dataclass(frozen=True, eq=False)
class PixelFinder:
    """The mapping from a cell's centre to the pixel under it in a land-cover image."""

    grid: Raster
    to_raster: Transformer | None = None  # from lon/lat; None for an image with one pixel for each cell
    to_pixel: Any = None  # affine, from the image's coordinates
    middle_lon: float | None = None  # of an image in degrees, which may run from 0 to 360

    def __call__(self, x: Ints, y: Ints) -> tuple[Floats, Floats]:
        """Column and row, not finite where the image's projection cannot reach."""
        if self.to_raster is None:
            return (x - 1).astype(float), (self.grid.rows - y).astype(float)
        east, north = map(np.asarray, self.to_raster.transform(*self.grid.to_lon_lat(x, y)))
        with np.errstate(invalid="ignore"):
            if self.middle_lon is not None:
                east = unwrapped(east, self.middle_lon)
            a, b, c, d, e, f = self.to_pixel[:6]
            return np.floor(a * east + b * north + c), np.floor(d * east + e * north + f)


@dataclass(frozen=True, eq=False)
class RasterAreas:
    """Areas given by the pixels of a land-cover image."""

    names: tuple[str, ...]
    pixel: PixelFinder
    corner: tuple[int, int]  # the column and row at which `classes` begins
    classes: NDArray[np.uint8]  # the part of the image under our raster; 0 where it has no data
    numbers: Ints  # the area of each class

    def at(self, cells: Ints) -> Ints:
        column, row = self.pixel(*self.pixel.grid.xy(cells))
        column, row = column - self.corner[0], row - self.corner[1]
        inside = _within(column, row, self.classes.shape)
        classes = np.zeros(cells.shape, np.uint8)
        classes[inside] = self.classes[row[inside].astype(np.int64), column[inside].astype(np.int64)]
        return self.numbers[classes]


def read_raster_areas(path: Path, grid: Raster, unburnable: Sequence[str], notes: list[str]) -> RasterAreas:
    with open_raster(path) as raster:
        if raster.count > 1:
            raise InputError(f"{path}: it has {raster.count} bands. Save the band of classes on its own.")
        pixel = _pixel_finder(raster, grid, path)
        column, row = pixel(*edge_cells(grid))
        within = bool(_within(column, row, raster.shape).all())
        (left, right), (top, bottom) = _span(column, raster.width), _span(row, raster.height)
        values, classes = _read_classes(raster, Window(left, top, right - left, bottom - top), path)
    labels = [str(value) for value in sorted(values)]
    names, numbers = number_areas(labels, within and bool(classes.all()), unburnable, path, notes)
    if grid.geographic:
        notes.append(f"{path.name}: each cell has the class of the pixel under its centre.")
    by_class = np.array([numbers[str(value)] for value in [UNMAPPED, *values]], np.int64)
    return RasterAreas(names, pixel, (left, top), classes, by_class)


def _pixel_finder(raster: Any, grid: Raster, path: Path) -> PixelFinder:
    if not grid.geographic:
        if raster.shape != (grid.rows, grid.columns):
            raise InputError(
                f"{path}: it is {raster.width} by {raster.height} pixels and the grid is {grid.columns} by "
                f"{grid.rows} cells. Make them the same, or give the buses' longitude and latitude."
            )
        return PixelFinder(grid)
    try:
        crs = CRS.from_user_input(raster.crs)
        to_raster = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    except ProjError:
        to_raster = None
    if to_raster is None or raster.transform.is_degenerate or raster.transform.is_identity:
        raise InputError(f"{path}: it does not say where it lies on the Earth. Save it with its CRS.")
    middle = (raster.bounds.left + raster.bounds.right) / 2 if crs.is_geographic else None
    return PixelFinder(grid, to_raster, tuple(~raster.transform), middle)


def _within(column: Floats, row: Floats, shape: tuple[int, ...]) -> NDArray[np.bool_]:
    return (row >= 0) & (row < shape[0]) & (column >= 0) & (column < shape[1])


def _span(pixels: Floats, size: int) -> tuple[int, int]:
    """The pixels that the edge of our raster encloses, along one axis."""
    # An edge that leaps across the image has crossed the seam of a map of the world.
    if not np.isfinite(pixels).all() or (
        np.ptp(pixels) > size / 2 and pixels.min() >= 0 and pixels.max() < size
    ):
        return 0, size
    return int(np.clip(pixels.min(), 0, size)), int(np.clip(pixels.max() + 1, 0, size))


def _read_classes(raster: Any, window: Window, path: Path) -> tuple[list[int], NDArray[np.uint8]]:
    """The values met, and each pixel's place among them from 1. Read in strips, to hold a byte a pixel."""
    places: dict[int, int] = {}
    classes = np.zeros((window.height, window.width), np.uint8)
    step = max(1, STRIP_PIXELS // max(window.width, 1))
    for top in range(0, window.height if window.width else 0, step):
        part = Window(window.col_off, window.row_off + top, window.width, min(step, window.height - top))
        strip = np.ma.masked_invalid(raster.read(1, window=part, masked=True))
        values, which = np.unique(strip.compressed(), return_inverse=True)
        if len(broken := values[values != np.round(values)]):
            raise InputError(
                f"{path}: it holds {broken[0]:g}, and classes are whole numbers. Classify it first."
            )
        found = [places.setdefault(int(value), len(places) + 1) for value in values]
        require_few_classes(len(places), path)
        classes[top : top + step][~np.ma.getmaskarray(strip)] = np.array(found, np.uint8)[which]
    return list(places), classes
