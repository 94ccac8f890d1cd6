import numpy as np
import oracles
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import maximum_filter

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.fire.areas import OneArea
from bushfire_pyomo.fire.maps import FireMap
from bushfire_pyomo.fire.raster import Raster
from bushfire_pyomo.fire.state import follow

GRID = Raster(20, 20)


def seen(*maps, reignite=False):
    fire = None
    for period, points in maps:
        fire = follow(
            fire, FireMap(GRID, period, GRID.cells(*np.reshape(points, (-1, 2)).T)), OneArea(), reignite
        )
    return fire


def test_a_spot_fire_is_counted_and_left_out_of_spread():
    counts = seen((1, [(5, 5)]), (2, [(5, 5), (5, 6), (15, 15)])).counts
    assert counts.spot_fires == 1
    assert (counts.cells[0, :3].tolist(), counts.changed[0, :3].tolist()) == ([1, 8, 0], [0, 1, 0])


def test_a_burnt_cell_is_not_exposed_but_burns_if_seen_burning():
    maps = (1, [(5, 5), (6, 5)]), (2, [(6, 5)]), (3, [(5, 5), (6, 5)])
    spent, regrown = seen(*maps), seen(*maps, reignite=True)
    assert (spent.counts.cells[0, 1], spent.counts.changed[0, 1], spent.counts.spot_fires) == (7, 0, 1)
    assert (regrown.counts.cells[0, 1], regrown.counts.changed[0, 1], regrown.counts.spot_fires) == (8, 1, 0)
    assert spent.pressure(GRID.cells([5], [5])).tolist() == [-1]


def test_growth_over_a_gap_gives_no_counts():
    assert seen((1, [(5, 5)]), (3, [(5, 5), (5, 6)])).counts is None


def test_cells_off_the_grid_are_refused():
    with pytest.raises(InputError, match="off its grid"):
        seen((1, [(21, 5)]))


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.sets(st.integers(0, 13 * 9 - 1), max_size=6), st.integers(0, 15))
def test_within_is_a_king_move_dilation(cells, moves):
    grid, cells = Raster(13, 9), np.array(sorted(cells), np.int64)
    expected = maximum_filter(oracles.dense(grid, cells), 2 * moves + 1, mode="constant")
    assert grid.within(cells, moves).tolist() == np.flatnonzero(expected).tolist()
