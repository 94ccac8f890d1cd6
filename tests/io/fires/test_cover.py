import numpy as np
import pytest
import shapely

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.fire.raster import Raster
from bushfire_pyomo.io.fires.rasterising.cover import cells_under_pixels, runs_under_geometry
from bushfire_pyomo.io.fires.rasterising.runs import cells_of, joined, runs_of, without

GRID = Raster(17, 13)
X, Y = GRID.xy(np.arange(17 * 13))
SQUARES = shapely.box(X - 0.5, Y - 0.5, X + 0.5, Y + 0.5)


def cells_under_geometry(grid, geometry, source):
    return cells_of(runs_under_geometry(grid, geometry, source))


def touched(geometry):
    return np.flatnonzero(shapely.intersects(geometry, SQUARES)).tolist()


@pytest.mark.parametrize("seed", range(30))
def test_cells_are_those_that_shapely_finds_touched(seed):
    corners = np.random.default_rng(seed).uniform(-5, 22, (9, 2))
    holed = shapely.Point(corners[0]).buffer(9).difference(shapely.Point(corners[0] + 1).buffer(4))
    tangle = shapely.make_valid(shapely.Polygon(corners))
    for geometry in (holed, tangle, shapely.LineString(corners), shapely.MultiPoint(corners)):
        assert cells_under_geometry(GRID, geometry, "").tolist() == touched(geometry)


@pytest.mark.parametrize("seed", range(10))
def test_overlapping_turned_pixels(seed):
    random = np.random.default_rng(seed)
    angles = random.uniform(0, 2, (6, 1)) + np.arange(4) * np.pi / 2
    corners = random.uniform(-2, 18, (6, 1, 2)) + 4 * np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    assert cells_under_pixels(GRID, corners, "").tolist() == touched(
        shapely.union_all(shapely.polygons(corners))
    )


def test_corners_at_cell_centres():
    diamond = shapely.Polygon([(8, 2), (14, 5), (8, 8), (2, 5)])
    for geometry in (diamond, shapely.box(2, 2, 9, 7)):
        assert cells_under_geometry(GRID, geometry, "").tolist() == touched(geometry)


def test_a_huge_grid_is_never_allocated():
    huge = Raster(1_000_000, 1_000_000)
    assert (
        len(cells_under_geometry(huge, shapely.LineString([(1, 1.2), (100_000, 100_000.2)]), "")) == 199_999
    )
    with pytest.raises(InputError, match="cell_metres"):
        cells_under_geometry(huge, shapely.box(1, 1, 100_000, 100_000), "")


@pytest.mark.parametrize("seed", range(20))
def test_runs_join_and_subtract_as_sets_do(seed):
    random = np.random.default_rng(seed)
    one, other = (np.flatnonzero(random.random(40) < share) for share in random.choice([0, 0.3, 0.8], 2))
    both = joined([runs_of(one), runs_of(other)])
    assert both.tolist() == runs_of(np.union1d(one, other)).tolist()
    assert without(runs_of(one), runs_of(other)).tolist() == runs_of(np.setdiff1d(one, other)).tolist()
    assert cells_of(both).tolist() == sorted({*one, *other})
