from datetime import UTC, datetime

import numpy as np
import pytest
import rasterio
from rasterio.transform import Affine

from bushfire_pyomo.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

NORTH_WEST = [[1, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]]
SOUTH_EAST = [[0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 1, 1]]
ARRIVALS = [[0, 30, -1, -1], [-1, 61, -1, np.nan], [-1, -1, -1, 240]]


def from_origin(west, north, width, height):
    return Affine(width, 0, west, 0, -height, north)


def write(site, bands, name="fire.tif", descriptions=(), **profile):
    bands, path = np.array(bands, "float32"), site.folder / name
    path.parent.mkdir(exist_ok=True)
    count, height, width = bands.shape
    with rasterio.open(
        path, "w", count=count, height=height, width=width, dtype="float32", **profile
    ) as file:
        file.write(bands)
        for band, description in enumerate(descriptions, 1):
            file.set_band_description(band, description)
    return path


def test_bands_are_periods_and_north_is_up(site):
    fires = site.read(write(site, [NORTH_WEST, np.zeros((3, 4)), SOUTH_EAST]), geographic=False)
    assert site.burning(fires) == {1: {(1, 3)}, 2: set(), 3: {(3, 1), (4, 1)}}


def test_band_names_give_times(site):
    path = write(site, [NORTH_WEST, SOUTH_EAST], descriptions=["2020-01-01 09:00", "2020-01-01T02:30+01:00"])
    fires = site.read(path, "2020-01-01 05:00", geographic=False)
    assert site.burning(fires) == {1: {(3, 1), (4, 1)}}


@pytest.mark.parametrize(("unit", "periods"), [(None, [1, 3]), ("days", [1, 49])])
def test_a_folder_of_numbered_ascii_grids(site, unit, periods):
    for name, band in (("t8", NORTH_WEST), ("t10", SOUTH_EAST)):
        write(site, [band], f"stack/{name}.asc", transform=from_origin(0, 3, 1, 1))
    fires = site.read(site.folder / "stack", geographic=False, start="2020-01-01", time_unit=unit)
    assert site.burning(fires) == dict(zip(periods, [{(1, 3)}, {(3, 1), (4, 1)}], strict=True))


def test_layers_that_share_a_date_are_not_merged(site):
    path = write(site, [NORTH_WEST, SOUTH_EAST], descriptions=["run_20200101_001", "run_20200101_002"])
    with pytest.raises(InputError, match="same time"):
        site.read(path, geographic=False)


def test_arrival_times_leave_no_gaps(site):
    path = write(site, [ARRIVALS])
    fires = site.read(path, geographic=False, time_unit="minutes", start="2020-01-01 10:00", burn_hours=2)
    assert site.burning(fires) == {
        1: {(1, 3)},
        2: {(1, 3), (2, 3)},
        3: {(2, 3), (2, 2)},
        4: {(2, 2)},
        5: {(4, 1)},
    }
    assert fires.maps[0].time == datetime(2020, 1, 1, 10, tzinfo=UTC)
    assert list(site.burning(site.read(path, 4, geographic=False, time_unit="minutes"))) == [1, 2, 3, 4]


def test_pixels_that_line_up_with_cells_cover_only_those(site):
    values = np.random.default_rng(0).integers(0, 2, (30, 45))
    path = write(
        site, [values], crs=site.crs, transform=from_origin(site.west, site.south + 30_000, 1000, 1000)
    )
    fires = site.read(path)
    assert site.burning(fires) == {1: {(x + 1, 30 - y) for y, x in np.argwhere(values) if x < 40}}
    assert f"Left out: {values[:, 40:].sum()} off the grid" in fires.notes[0]


@pytest.mark.parametrize(
    ("degrees", "xs", "ys"), [(0.0001, [10], [20]), (0.03, [10, 11, 12, 13], [17, 18, 19, 20])]
)
def test_a_fine_or_coarse_pixel_in_degrees(site, degrees, xs, ys):
    # 0.03° is 2.7 km from west to east here, and 3.3 km from north to south.
    transform = from_origin(*site.lon_lat(10, 20), degrees, degrees)
    path = write(site, [[[5, 99], [99, 99]]], crs="EPSG:4326", transform=transform, nodata=99)
    assert site.burning(site.read(path, time_unit="hours")) == {1: {(x, y) for x in xs for y in ys}}


@pytest.mark.parametrize(
    ("bands", "unit", "cause"),
    [
        ([ARRIVALS], None, "time_unit"),
        ([SOUTH_EAST], "hours", "nodata"),
        ([np.where(NORTH_WEST, 1, 3e38)], "hours", "nodata"),
        ([np.where(NORTH_WEST, 1, 1e5)], "days", "number of periods"),
        ([NORTH_WEST, SOUTH_EAST], "hours", "2 bands"),
        ([np.ones((4, 3))], None, "3 × 4 pixels are not the grid's 4 × 3"),
    ],
)
def test_doubt_is_refused(site, bands, unit, cause):
    with pytest.raises(InputError, match=cause):
        site.read(write(site, bands), geographic=False, time_unit=unit)


def test_a_misplaced_raster(site):
    path = write(
        site,
        [NORTH_WEST],
        crs=site.crs,
        transform=from_origin(site.west + 201_000, site.south + 2000, 1000, 1000),
    )
    fires = site.read(path)
    assert site.burning(fires) == {1: set()} and "200 km from bus Tumut" in " ".join(fires.notes)
    with pytest.raises(InputError, match="--locations"):
        site.read(path, geographic=False)
