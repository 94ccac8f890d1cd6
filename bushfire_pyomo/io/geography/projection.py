"""A geographic raster around a network. It never depends on the fire, so every fire shares its cells."""

import math

import numpy as np

from bushfire_pyomo import limits
from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.fire.raster import Raster

DEFAULT_CELL_METRES = 1000.0
# This far from its centre the projection stretches cells by a ninth.
FARTHEST_KM = 5000


def unwrapped(lon: Floats, near: float) -> Floats:
    """The same longitudes within half a turn of `near`, so that none jumps at the antimeridian."""
    return (lon - near + 180) % 360 - 180 + near


def kilometres(start: Floats, end: Floats) -> Floats:
    """Distances over the Earth between rows of (lon, lat)."""
    from pyproj import Geod

    start, end = np.broadcast_arrays(np.atleast_2d(start), np.atleast_2d(end))
    # As lists, because pyproj takes an array of one for a scalar.
    return np.array(Geod(ellps="WGS84").inv(*start.T.tolist(), *end.T.tolist())[2]) / 1000


def local_grid(lon_lat: Floats, cell_metres: float, margin_km: float) -> Raster:
    """An azimuthal equidistant raster, centred on these points and reaching `margin_km` past them."""
    lon, lat = unwrapped(lon_lat[:, 0], lon_lat[0, 0]), lon_lat[:, 1]
    centre = unwrapped((lon.min() + lon.max()) / 2, 0), (lat.min() + lat.max()) / 2
    crs = f"+proj=aeqd +lon_0={centre[0]:.2f} +lat_0={centre[1]:.2f} +datum=WGS84 +units=m"
    metres = np.column_stack(Raster(1, 1, 1.0, crs).from_lon_lat(*np.vstack([lon_lat, lon_lat[:1]]).T)) - 0.5
    reach_km = np.hypot(*metres.T).max() / 1000 + margin_km
    if not reach_km <= FARTHEST_KM:
        raise InputError(
            f"The grid would reach {reach_km:,.0f} km from its centre, and a flat one is good for "
            f"{FARTHEST_KM:,}. Look for a wrong location, or lower `margin_km` under [grid]."
        )
    low, high = metres.min(axis=0) - 1000 * margin_km, metres.max(axis=0) + 1000 * margin_km
    side = float((high - low).max()) / cell_metres
    limits.require_within(side, limits.GRID_SIDE, "The grid's side in cells", "Raise `cell_metres`.")
    # Whole cells from the centre, so that a wider margin moves no cell.
    west, south = (math.floor(edge / cell_metres) for edge in low)
    east, north = (math.floor(edge / cell_metres) + 1 for edge in high)
    return Raster(east - west, north - south, cell_metres, crs, west * cell_metres, south * cell_metres)


def edge_cells(grid: Raster) -> tuple[Ints, Ints]:
    """The x and y of the raster's outermost cells."""
    x, y = np.arange(1, grid.columns + 1), np.arange(1, grid.rows + 1)
    return (
        np.concatenate([x, x, np.full_like(y, 1), np.full_like(y, grid.columns)]),
        np.concatenate([np.full_like(x, 1), np.full_like(x, grid.rows), y, y]),
    )
