"""A grid of 40 × 30 km in UTM zone 55 south, where a cell's longitude and latitude need only pyproj."""

import json

import numpy as np
import pytest
from pyproj import Transformer

from bushfire_pyomo.case.case import Case
from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.fire.raster import Raster
from bushfire_pyomo.io.fires.read import read_fire
from bushfire_pyomo.network.elements import Bus
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.layout import Layout


class Site:
    crs, west, south = "EPSG:32755", 480_000, 6_000_000
    _to_lon_lat = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)

    def __init__(self, folder):
        self.folder = folder

    def case(self, geographic=True, period_minutes=60, tables=None, **observations):
        grid = Raster(40, 30, 1000, self.crs, self.west, self.south) if geographic else Raster(4, 3)
        layout = Layout(Network((Bus("Tumut"),), (), ()), grid, np.array([[2.0, 2.0]]))
        settings = Settings(
            network="", period_minutes=period_minutes, observations=observations, tables=tables or {}
        )
        return Case("site", settings, layout)

    def lon_lat(self, x, y):
        return self._to_lon_lat.transform(self.west + (x - 0.5) * 1000, self.south + (y - 0.5) * 1000)

    def at(self, x, y):
        return "{:.6f},{:.6f}".format(*self.lon_lat(x, y))

    def box(self, west, south, east, north):
        corners = [(west, south), (east, south), (east, north), (west, north), (west, south)]
        return {"type": "Polygon", "coordinates": [[self.lon_lat(*corner) for corner in corners]]}

    def point(self, x, y):
        return {"type": "Point", "coordinates": self.lon_lat(x, y)}

    def write(self, *lines, name="fire.csv"):
        path = self.folder / name
        path.parent.mkdir(exist_ok=True)
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        return path

    def geojson(self, *features, name="fire.geojson"):
        items = [{"type": "Feature", "geometry": shape, "properties": fields} for shape, fields in features]
        return self.write(json.dumps({"type": "FeatureCollection", "features": items}), name=name)

    def read(self, path, until=None, **settings):
        return read_fire(path, self.case(**settings), until)

    @staticmethod
    def burning(fires):
        """The (x, y) of the burning cells, by period."""
        return {
            fire.period: set(zip(*np.array(fire.grid.xy(fire.cells)).tolist(), strict=True)) for fire in fires
        }


@pytest.fixture(scope="module")
def module_site(tmp_path_factory):
    return Site(tmp_path_factory.mktemp("fires"))


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)
