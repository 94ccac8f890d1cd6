"""The rasters of a Cell2Fire simulation: ForestGrid00.csv and on, with 1 in each cell burnt so far."""

import io
import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from bushfire_pyomo.case.case import Case
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.fires.formats.rasters import layer_times
from bushfire_pyomo.io.fires.rasterising.cover import require_listable, union
from bushfire_pyomo.io.fires.rasterising.pixels import CellPixels, MapPixels
from bushfire_pyomo.io.fires.reports import Footprint, Reading, Reports, counted
from bushfire_pyomo.io.raster import is_raster, open_raster
from bushfire_pyomo.io.text import read_text, unzipped_name


def is_cell2fire_grid(path: Path) -> bool:
    return bool(re.fullmatch(r"forestgrid\d+\.csv", unzipped_name(path).name, re.IGNORECASE))


def is_landscape(path: Path) -> bool:
    """Whether this is the simulation's raster of fuels, which alone says where its outputs lie."""
    return is_raster(path) and unzipped_name(path).stem.lower() in ("forest", "fuels")


def read_cell2fire(path: Path, files: list[Path], case: Case) -> Reading:
    """The fire in a Cell2Fire simulation. `path` is the one file, or the folder of several."""
    shape = _burnt(files[0]).shape
    placing, where = _placing(files[0], shape, case)
    layers, off_grid = [], 0
    for file in files:
        burnt = _burnt(file)
        if burnt.shape != shape:
            raise InputError(
                f"{file}: its size is not that of {files[0].name}. Keep one simulation in a folder."
            )
        pixels = np.flatnonzero(burnt)
        on_grid = placing.on_grid(pixels)
        off_grid = max(off_grid, int((~on_grid).sum()))
        layers.append(placing.cells(pixels[on_grid]))
        require_listable(sum(map(len, layers)), str(path))
    notes = [
        f"{path.name}: read {counted(len(files), 'grid')} of Cell2Fire, each with all that has burnt so far. "
        f"{where} Left out: {off_grid:,} burnt pixels off the grid."
    ]
    times, clock = layer_times(path, [unzipped_name(file).stem for file in files], case.settings, notes)
    return Reading(
        [Reports("arrival", times, lambda chosen: Footprint.of(union(layers[k] for k in chosen)), clock)],
        notes,
    )


def _burnt(file: Path) -> np.ndarray:
    text = re.sub(r",[ \t]*$", "", read_text(file)[0], flags=re.MULTILINE).strip()
    try:
        # Other values mark cells that were harvested, or are firebreaks.
        return np.loadtxt(io.StringIO(text or "empty"), delimiter=",", ndmin=2) == 1
    except ValueError as error:
        raise InputError(f"{file}: is not a grid of numbers ({error}). Write it again.") from None


def _placing(file: Path, shape: tuple[int, ...], case: Case) -> tuple[CellPixels | MapPixels, str]:
    from rasterio.transform import IDENTITY

    for landscape in filter(is_landscape, sorted(file.parent.iterdir())):
        with open_raster(landscape) as raster:
            if raster.shape != shape:
                raise InputError(
                    f"{landscape}: its size is not that of {file.name}. Use this simulation's own."
                )
            placing = (MapPixels if raster.crs else CellPixels)(raster, case, str(landscape))
            return placing, f"They lie as {landscape.name} does."
    if shape != (case.grid.rows, case.grid.columns):
        raise InputError(
            f"{file}: a grid of Cell2Fire does not say where it lies, and its {shape[1]:,} × {shape[0]:,} "
            f"values are not the case's {case.grid.columns:,} × {case.grid.rows:,} cells. Copy the "
            "simulation's Forest.asc or fuels.asc beside it with a .prj file, or convert the grids to .asc "
            "or GeoTIFF with a CRS."
        )
    bare = SimpleNamespace(width=shape[1], height=shape[0], transform=IDENTITY)
    return CellPixels(bare, case, str(file)), "Each value is one cell, north up."
