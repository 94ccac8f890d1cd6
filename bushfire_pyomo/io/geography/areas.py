"""Reads the raster's areas from a land-cover image, polygons or a table of rectangles."""

from pathlib import Path

from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.fire.areas import Areas, OneArea
from bushfire_pyomo.fire.raster import Raster
from bushfire_pyomo.io.raster import RASTER_SUFFIXES
from bushfire_pyomo.io.vector.read import is_vector


def read_areas(grid: Raster, settings: Settings, notes: list[str]) -> Areas:
    """The area of each cell of the raster. Adds to `notes` whatever it assumed or left out."""
    stated = settings.grid
    if stated.areas is None:
        if stated.unburnable or stated.area_field:
            raise InputError("`unburnable` and `area_field` need a map of areas. Set `areas` under [grid].")
        return OneArea()
    path = Path(stated.areas)
    if stated.area_field and not is_vector(path):
        notes.append(f"`area_field` is not used: it is for polygons, and {path.name} holds none.")
    if path.suffix.lower() in RASTER_SUFFIXES:
        from bushfire_pyomo.io.geography.area_raster import read_raster_areas

        return read_raster_areas(path, grid, stated.unburnable, notes)

    from bushfire_pyomo.io.geography.area_shapes import read_polygon_areas, read_rectangle_areas

    read = read_polygon_areas if is_vector(path) else read_rectangle_areas
    return read(path, grid, settings, notes)
