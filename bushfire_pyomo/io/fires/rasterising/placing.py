"""Checks that a geographic fire and a case belong together."""

import numpy as np

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.errors import InputError, Unusable
from bushfire_pyomo.fire.raster import nearest_cell


def require_geographic(case: Case, source: str) -> None:
    if not case.grid.geographic:
        layout = "a schematic layout" if case.layout.schematic else "locations in cells"
        raise InputError(
            f"{source}: this fire is on the map of the Earth, but {case.name} has {layout}. "
            "Give the buses' longitude and latitude with --locations (a table of bus,lon,lat)."
        )


def how_distant(case: Case, lon: Floats, lat: Floats, source: str) -> tuple[float, str]:
    """How far a fire that lies wholly off the raster is from the nearest bus: in km, and in words."""
    buses = case.grid.to_lon_lat(*case.layout.positions.T)
    distance, point, bus = _closest(lon, lat, *buses)
    words = (
        f"All of the fire is off the grid. Its nearest point (longitude {lon[point]:.3f}, latitude "
        f"{lat[point]:.3f}) is {distance:,.0f} km from bus {case.network.buses[bus].id} "
        f"(longitude {buses[0][bus]:.3f}, latitude {buses[1][bus]:.3f})."
    )
    # Swapping either the fire's or the buses' coordinates brings them together, so it could be either.
    with np.errstate(invalid="ignore"):
        on_grid_if_swapped = case.grid.contains(*nearest_cell(case.grid.from_lon_lat(lat, lon)))
    if on_grid_if_swapped.mean() >= 0.5:
        raise Unusable(
            f"{source}: {words} Latitude and longitude look swapped, in the fire or in the bus locations: "
            "check both."
        )
    margin_km = case.settings.grid.margin_km
    return distance, f"{words} To take it in, raise margin_km under [grid] from {margin_km:g}."


def _closest(lon: Floats, lat: Floats, bus_lon: Floats, bus_lat: Floats) -> tuple[float, int, int]:
    """The least distance in km, and the point and bus that have it."""
    from pyproj import Geod
    from scipy.spatial import KDTree

    placed = np.flatnonzero(np.isfinite(bus_lon + bus_lat))
    chords, buses = KDTree(_on_sphere(bus_lon[placed], bus_lat[placed])).query(_on_sphere(lon, lat))
    point = int(chords.argmin())
    bus = int(placed[buses[point]])
    return Geod(ellps="WGS84").inv(lon[point], lat[point], bus_lon[bus], bus_lat[bus])[2] / 1000, point, bus


def _on_sphere(lon: Floats, lat: Floats) -> Floats:
    east, north = np.radians(lon), np.radians(lat)
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
