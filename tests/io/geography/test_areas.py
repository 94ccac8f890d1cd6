import json
import pickle

import numpy as np
import pytest
import rasterio
import shapely
from pyproj import Transformer
from rasterio.transform import Affine

from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.fire.raster import Raster
from bushfire_pyomo.io.geography.areas import read_areas
from bushfire_pyomo.io.geography.projection import local_grid

SNOWY = local_grid(np.array([[148.0, -35.0], [149.5, -35.5]]), 1000, 10)
FIJI = local_grid(np.array([[179.5, -17.0], [-179.5, -16.5]]), 1000, 10)
RECTANGLES = "area,x_min,x_max,y_min,y_max\n"


def labels(path, grid, **keys):
    """The area of every cell, "-" where it cannot burn, and the notes."""
    notes = []
    areas = read_areas(grid, Settings(network="", grid={"areas": str(path), **keys}), notes)
    numbers = pickle.loads(pickle.dumps(areas)).at(np.arange(grid.columns * grid.rows))
    assert areas.at(np.empty(0, np.int64)).shape == (0,)
    return np.array([*areas.names, "-"])[numbers], " ".join(notes)


def centres(grid):
    return grid.to_lon_lat(*grid.xy(np.arange(grid.columns * grid.rows)))


def save_raster(path, values, transform, **options):
    height, width = values.shape
    with rasterio.open(
        path, "w", "GTiff", width, height, 1, dtype=values.dtype, transform=transform, **options
    ) as file:
        file.write(values, 1)
    return path


def save_polygons(path, *named):
    features = [
        {"type": "Feature", "properties": {"Fuel": name}, "geometry": shape.__geo_interface__}
        for name, shape in named
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def test_rectangles_are_inclusive_and_the_rest_still_burns(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text(RECTANGLES + "forest,1,2,1,2\nWater,2,3,2,2\n")
    found, notes = labels(path, Raster(3, 2), unburnable=["water", "rock"])
    assert found.tolist() == ["forest", "forest", "unmapped", "forest", "-", "-"]
    assert "which can burn" in notes and "overlap" in notes and "lists rock" in notes
    assert labels(path, Raster(3, 2), unburnable=["unmapped"])[0][2] == "-"


def test_rectangles_that_cover_the_grid_add_no_area(tmp_path):
    (tmp_path / "a.csv").write_text(RECTANGLES + "1,1,128,1,300\n2,129,200,1,300\n")
    found, notes = labels(tmp_path / "a.csv", Raster(200, 300))
    assert found.tolist() == (["1"] * 128 + ["2"] * 72) * 300
    assert notes == ""


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,2,1,1,1", "above x_max"),
        ("a,900,901,1,1", "covers no part"),
        ("rock,1,300,1,1", "nothing can burn"),
        ("".join(f"{x},{x},{x},1,1\n" for x in range(1, 301)), "above the limit"),
    ],
    ids=["reversed", "off the grid", "all unburnable", "too many"],
)
def test_bad_rectangles_are_refused(tmp_path, rows, message):
    (tmp_path / "a.csv").write_text(RECTANGLES + rows)
    with pytest.raises(InputError, match=message):
        labels(tmp_path / "a.csv", Raster(300, 1), unburnable=["rock"])


def test_a_raster_of_cells_is_north_up(tmp_path):
    values = np.array([[1, 1, 0], [2, 3, 3]], np.uint8)
    path = save_raster(tmp_path / "a.tif", values, Affine(2, 0, 0, 0, -2, 4), nodata=0)
    assert labels(path, Raster(3, 2), unburnable=[3])[0].tolist() == ["2", "-", "-", "1", "1", "unmapped"]
    with pytest.raises(InputError, match="3 by 2 pixels"):
        labels(path, Raster(2, 3))
    with pytest.raises(InputError, match="CRS"):
        labels(path, SNOWY)
    with pytest.raises(InputError, match="whole numbers"):
        labels(save_raster(path, values / 2, Affine(2, 0, 0, 0, -2, 4)), Raster(3, 2))


def test_a_projected_raster_matches_rasterios_own_sampling(tmp_path):
    values = np.random.default_rng(0).integers(1, 5, (200, 100), np.uint8)
    path = save_raster(
        tmp_path / "a.tif", values, Affine(2000, 0, 450_000, 0, -2000, 6_300_000), crs="EPSG:28355"
    )
    east, north = Transformer.from_crs(4326, 28355, always_xy=True).transform(*centres(SNOWY))
    with rasterio.open(path) as raster:
        sampled = [value[0] for value in raster.sample(zip(east[::7], north[::7], strict=True))]
    expected = [str(value) if value else "unmapped" for value in sampled]
    assert len(set(expected)) == 5
    assert labels(path, SNOWY)[0][::7].tolist() == expected


def test_maps_of_the_world_across_the_antimeridian(tmp_path):
    expected = np.where(centres(FIJI)[0] < 0, "1", "2").tolist()
    halves = np.repeat([[1, 2]], 180, axis=1).astype(np.uint8)
    raster = save_raster(tmp_path / "a.tif", halves, Affine(1, 0, -180, 0, -180, 90), crs="EPSG:4326")
    assert labels(raster, FIJI)[0].tolist() == expected
    west, east = shapely.box(-180, -90, 0, 90), shapely.box(0, -90, 180, 90)
    polygons = save_polygons(tmp_path / "a.geojson", (1, west), (2, east))
    assert labels(polygons, FIJI, area_field="fuel")[0].tolist() == expected


def test_polygons_match_a_test_in_degrees(tmp_path):
    lake = shapely.Point(148.5, -35.2).buffer(0.15)
    forest = shapely.box(140, -35.3, 149.2, -30).difference(lake)
    path = save_polygons(tmp_path / "a.geojson", ("forest", forest), ("far", shapely.box(-40, 30, -30, 40)))
    expected = np.where(shapely.contains_xy(forest, *centres(SNOWY)), "forest", "unmapped")
    assert (labels(path, SNOWY, area_field="fuel")[0] != expected).sum() <= 1
    with pytest.raises(InputError, match=r"area_field.*Fuel"):
        labels(path, SNOWY)


def test_unburnable_needs_a_map():
    with pytest.raises(InputError, match="Set `areas`"):
        read_areas(SNOWY, Settings(network="", grid={"unburnable": ["water"]}), [])
