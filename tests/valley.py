"""A ring of four buses on a map, with a fire in the middle. Its west side is a double circuit."""

import json
from datetime import UTC, datetime, timedelta

import numpy as np
import rasterio
from rasterio.transform import Affine

import bushfire_pyomo as bp
from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.fire.raster import Raster
from bushfire_pyomo.io.cases.assemble import assemble_case
from bushfire_pyomo.network.cost import Polynomial
from bushfire_pyomo.network.elements import Bus, Generator, Line
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.layout import Layout

CRS, WEST, SOUTH, KM = "EPSG:32755", 460_000, 6_000_000, 80
START = datetime(2020, 1, 4, tzinfo=UTC)
PLACES = {"sw": (34.5, 25.5), "nw": (34.5, 55.5), "ne": (46.5, 55.5), "se": (46.5, 25.5)}  # km
ENDS = {"west": "sw nw", "west2": "sw nw", "north": "nw ne", "east": "se ne", "south": "sw se"}
GRID = Raster(KM, KM, 1000.0, CRS, WEST, SOUTH)


def valley(cell_metres=1000, **settings):
    buses = tuple(Bus(name, 60.0 * (name == "nw")) for name in PLACES)
    lines = tuple(Line(name, *ends.split(), 0.1, 100.0) for name, ends in ENDS.items())
    units = (Generator("cheap", "sw", 100, Polynomial(10)), Generator("dear", "nw", 100, Polynomial(50)))
    side = KM * 1000 // cell_metres
    grid = Raster(side, side, float(cell_metres), CRS, WEST, SOUTH)
    positions = np.array([*PLACES.values()]) * 1000 / cell_metres + 0.5
    layout = Layout(Network(buses, lines, units, reference_buses=("sw",)), grid, positions)
    chosen = Settings(**{"network": "<test>", "period_minutes": 180, "model": "nodal", **settings})
    return assemble_case("valley", chosen, layout, [])


def at(hours):
    return f"{START + timedelta(hours=hours):%Y-%m-%dT%H:%MZ}"


def lon_lat(east_km, north_km):
    return GRID.to_lon_lat(east_km + 0.5, north_km + 0.5)


def place(east_km=40.5, north_km=40.5):
    return "{:.6f},{:.6f}".format(*lon_lat(east_km, north_km))


def blob(hours, radius, east=40.5, north=40.5):
    steps = range(-radius, radius + 1)
    return [(hours, east + dx, north + dy) for dx in steps for dy in steps]


def write(path, *lines):
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return str(path)


def hotspots(folder, points, name="hotspots.csv"):
    """From (hours, east km, north km)."""
    return write(folder / name, "time,lon,lat", *(f"{at(hours)},{place(*where)}" for hours, *where in points))


def perimeters(folder, radii):
    """Squares round the middle, from their half-widths in km by the hour."""
    features = []
    for hours, radius in radii.items():
        ring = [
            lon_lat(40.5 + radius * dx, 40.5 + radius * dy)
            for dx, dy in ((-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1))
        ]
        geometry = {"type": "Polygon", "coordinates": [ring]}
        features.append({"type": "Feature", "geometry": geometry, "properties": {"time": at(hours)}})
    return write(folder / "fire.geojson", json.dumps({"type": "FeatureCollection", "features": features}))


def raster(path, values, metres=1000):
    """`values[north, east]` count from the grid's south-west corner. −1 is nodata."""
    path.parent.mkdir(exist_ok=True)
    height, width = values.shape
    transform = Affine(metres, 0, WEST, 0, -metres, SOUTH + height * metres)
    with rasterio.open(path, "w", "GTiff", width, height, 1, CRS, transform, "float32", nodata=-1) as file:
        file.write(values[::-1].astype("float32"), 1)
    return str(path)


def watching(case, fire, **arguments):
    planner = bp.Planner(case, **arguments)
    for seen in bp.read_fire(fire, case):
        planner.observe(seen)
    return planner


def line_risks(case, fire, **arguments):
    return 1 - bp.plan(bp.Planner(case), fire, **arguments).tables["lines"].set_index("id").p_up
