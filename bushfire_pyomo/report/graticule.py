"""Meridians and parallels for a geographic map, in the raster's cells."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from bushfire_pyomo.fire.raster import Raster

POINTS = 25


def graticule(grid: dict[str, Any], view: list[float]) -> list[list[Any]]:
    """Each line is ["lon" or "lat", its label, x, y, x, y, ...]. They reach well past the view's bounds."""
    if not grid.get("projection"):
        return []
    raster = Raster(grid["columns"], grid["rows"], grid["cell_metres"], **grid["projection"])
    west, south, east, north = view
    half = max(east - west, north - south, 1)
    along = np.linspace(-half, half, 9)
    lon, lat = raster.to_lon_lat(*np.meshgrid((west + east) / 2 + along, (south + north) / 2 + along))
    # A map that crosses the date line has longitudes on both sides of it.
    lon = (lon - lon[4, 4] + 180) % 360 + lon[4, 4] - 180
    lines = []
    for kind, own, other, signs in (("lon", lon, lat, "EW"), ("lat", lat, lon, "NS")):
        across = np.linspace(other.min(), other.max(), POINTS)
        for degrees in MaxNLocator(12, steps=[1, 2, 5, 10]).tick_values(own.min(), own.max()):
            places = [np.full(POINTS, degrees), across]
            points = np.column_stack(raster.from_lon_lat(*(places if kind == "lon" else places[::-1])))
            shown = round((degrees + 180) % 360 - 180, 6)
            if np.isfinite(points).all():
                lines.append(
                    [kind, f"{abs(shown):g}°{signs[int(shown < 0)]}", *points.round(2).ravel().tolist()]
                )
    return lines
