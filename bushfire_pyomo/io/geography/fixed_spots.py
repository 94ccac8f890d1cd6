"""The user's list of fixed hot spots: a table of `lon,lat`, with an optional `radius_km`."""

from pathlib import Path

import numpy as np

from bushfire_pyomo.arrays import Ints
from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.fire.raster import Raster, nearest_cell
from bushfire_pyomo.io.geography.points import LON_LAT, read_points
from bushfire_pyomo.io.tables.table import read_table

USUAL_KM, LARGEST_KM = 1.5, 20


def read_fixed_spots(path: str | Path, grid: Raster, settings: Settings, notes: list[str]) -> Ints:
    """The cells in which a hotspot is no fire: each place's own, and those centred within its radius."""
    if not grid.geographic:
        raise InputError(f"{path}: fixed hot spots need buses in longitude and latitude. Give --locations.")
    table = read_table(path, LON_LAT, {"radius_km": ["radius"]}, settings=settings.tables)
    centres = np.column_stack(grid.from_lon_lat(*read_points(table, settings.grid).T))
    radii = np.full(len(table), USUAL_KM)
    if "radius_km" in table:
        radii = table.numbers("radius_km", low=0, default=USUAL_KM)
        table.require(radii <= LARGEST_KM, "radius_km", "is too large for one site. Give kilometres.")
    own, found = grid.cells(*nearest_cell(centres).T), [np.empty(0, np.int64)]
    for cell, centre, reach in zip(
        own[own >= 0], centres[own >= 0], radii[own >= 0] / grid.cell_km, strict=True
    ):
        around = grid.within(np.array([cell]), int(reach) + 1)
        found.append(
            around[(np.hypot(*(np.array(grid.xy(around)) - centre[:, None])) <= reach) | (around == cell)]
        )
    notes += table.notes()
    if off := int((own < 0).sum()):
        notes.append(
            f"{table.path.name}: {off:,} of its {len(own):,} places are off the grid, and are not used."
        )
    return np.unique(np.concatenate(found))
