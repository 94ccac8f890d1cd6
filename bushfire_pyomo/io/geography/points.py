"""Points in a table: cells counted from 1, or longitude and latitude."""

import numpy as np

from bushfire_pyomo import limits
from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.case.settings import GridSettings
from bushfire_pyomo.io.tables.table import Columns, Table

LON_LAT: Columns = {
    "lon": ["longitude", "lng", "long", "lon_deg", "longitude_deg", "lon_dd"],
    "lat": ["latitude", "lat_deg", "latitude_deg", "lat_dd"],
}
CELLS: Columns = {"x": ["cell_x"], "y": ["cell_y"]}

# An unstated raster wider than this is far more likely to be eastings and northings.
LARGEST_UNSTATED_CELL = 20_000
# No power network lies south of here, but the Americas do when their coordinates are swapped.
SOUTHERNMOST = -60


def read_points(table: Table, grid: GridSettings) -> Floats:
    """(lon, lat) for each row if the table has them, else (x, y)."""
    return _lon_lat(table) if "lon" in table else _cells(table, grid)


def _lon_lat(table: Table) -> Floats:
    lon, lat = table.numbers("lon"), table.numbers("lat")
    degrees = "Give decimal degrees (WGS 84), not projected metres."
    table.require((lon >= -180) & (lon <= 360), "lon", f"is not a longitude. {degrees}")
    table.require(np.abs(lat) <= 360, "lat", f"is not a latitude. {degrees}")
    swapped = "Longitude and latitude look swapped: exchange them."
    table.require(np.abs(lat) <= 90, "lat", f"is not a latitude. {swapped}")
    table.require(lat > SOUTHERNMOST, "lat", f"is in the Antarctic. {swapped}")
    table.require(
        (lon != 0) | (lat != 0), "lon", "with latitude 0 stands for no location. Give the true one."
    )
    return np.column_stack([lon, lat])


def _cells(table: Table, grid: GridSettings) -> Floats:
    remedy = "If these are degrees, head them lon and lat; if projected metres, convert them to degrees."
    columns = []
    for axis, key, size in (("x", "columns", grid.columns), ("y", "rows", grid.rows)):
        values = table.numbers(axis)
        whole = (values >= 1) & (values == np.round(values))
        table.require(whole, axis, f"is not a cell, which is a whole number counted from 1. {remedy}")
        if size is None:
            problem = f"is too large for a cell. {remedy} If it is a cell, set `{key}` under [grid]."
        else:
            problem = f"is outside the grid's {size:,} {key}. Correct it, or raise `{key}` under [grid]."
        table.require(values <= min(size or LARGEST_UNSTATED_CELL, limits.GRID_SIDE), axis, problem)
        columns.append(values)
    return np.column_stack(columns)
