from dataclasses import dataclass

import numpy as np
import oracles
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.fire.areas import OneArea
from bushfire_pyomo.fire.maps import FireMap
from bushfire_pyomo.fire.moore.bit_planes import BitPlanes, CellWindow
from bushfire_pyomo.fire.moore.simulation import SimulatedFire
from bushfire_pyomo.fire.moore.true_rates import draw_rates
from bushfire_pyomo.fire.raster import Raster
from bushfire_pyomo.fire.state import follow

RATES = np.array([[0.3, 0.12], [0.2, 0.45]])


@dataclass
class Patchwork:
    by_cell: np.ndarray
    names = ("grass", "forest")

    def at(self, cells):
        return self.by_cell[cells]


def lit(grid, areas, origins, reignite, seed=1, window=None):
    return SimulatedFire(
        BitPlanes(grid, areas, window or CellWindow(1, grid.columns, 1, grid.rows)),
        np.array(origins),
        reignite,
        seed,
    )


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.sampled_from([1, 5, 63, 64, 65, 128, 150]), st.integers(1, 40), st.booleans(), st.integers(0, 999))
def test_each_step_obeys_the_rule_and_reports_its_own_counts(columns, rows, reignite, seed):
    grid, random = Raster(columns, rows), np.random.default_rng(seed)
    areas = Patchwork(np.append(0, random.choice([-1, 0, 1], columns * rows - 1, p=[0.1, 0.45, 0.45])))
    area = areas.by_cell.reshape(rows, columns)
    fire = lit(grid, areas, random.choice(np.flatnonzero(areas.by_cell >= 0), 4), reignite, seed)
    every = np.arange(columns * rows)
    burnt, observed = np.zeros(area.shape, bool), None
    for _ in range(12):
        before = oracles.dense(grid, fire.cells)
        observed = follow(observed, FireMap(grid, fire.period, fire.cells), areas, reignite)
        burnt = before if reignite else burnt | before
        row = np.where(before, 0, np.where(~burnt & (area >= 0), oracles.neighbour_counts(before), 0))
        for known in (fire, observed):
            assert np.array_equal(known.pressure(every), np.where(before, -1, row).ravel())
            assert np.array_equal(known.has_fuel(every), (~burnt & (area >= 0)).ravel())
            assert np.array_equal(known.spent, np.flatnonzero(burnt))
        fire.advance(RATES)
        changed = oracles.dense(grid, fire.cells) != before
        assert not (changed & ~before & (row == 0)).any()
        again = follow(observed, FireMap(grid, fire.period, fire.cells), areas, reignite).counts
        for h, k in np.ndindex(2, 9):
            members = (area == h) & (row == k) & (before if k == 0 else ~before)
            assert fire.counts.cells[h, k] == again.cells[h, k] == members.sum()
            assert fire.counts.changed[h, k] == again.changed[h, k] == (members & changed).sum()


def test_changes_come_with_the_stated_probabilities_and_independently():
    grid, random = Raster(300, 300), np.random.default_rng(0)
    areas = Patchwork(random.integers(2, size=90_000))
    fire = lit(grid, areas, np.flatnonzero(random.random(90_000) < 0.5), True)
    cells, changed, residuals = np.zeros((2, 9)), np.zeros((2, 9)), []
    for _ in range(20):
        before = oracles.dense(grid, fire.cells)
        chance = oracles.p_burning_next(before, *RATES[:, areas.by_cell.reshape(300, 300)])
        fire.advance(RATES)
        cells, changed = cells + fire.counts.cells, changed + fire.counts.changed
        residuals.append(oracles.dense(grid, fire.cells) - chance)
    p = np.column_stack([RATES[1], 1 - (1 - RATES[0][:, None]) ** np.arange(1, 9)])
    assert stats.chi2.sf(np.sum((changed - cells * p) ** 2 / (cells * p * (1 - p))), 18) > 1e-3
    residuals = np.array(residuals)
    for axis, lag in ((0, 1), (1, 1), (2, 1), (2, 64)):
        assert abs(np.corrcoef(residuals.ravel(), np.roll(residuals, lag, axis).ravel())[0, 1]) < 4 / np.sqrt(
            residuals.size
        )


def test_tiny_probabilities_are_not_rounded_away():
    grid = Raster(1000, 1000)
    fire, gone = lit(grid, OneArea(), np.arange(10**6), True), 0
    for _ in range(100):
        fire.advance(np.array([[1.0], [3e-6]]))
        gone += fire.counts.changed[0, 0]
    assert abs(gone - 300) < 4 * np.sqrt(300)


@pytest.mark.parametrize("reignite", [False, True])
def test_fire_sizes_are_distributed_as_in_a_plain_implementation(reignite):
    grid, random = Raster(70, 30), np.random.default_rng(0)
    ours, plain = [], []
    for seed in range(1500):
        fire = lit(grid, OneArea(), [15 * 70 + 62], reignite, seed)
        burning = burnt = oracles.dense(grid, fire.cells)
        for _ in range(14):
            fire.advance(np.array([[0.25], [0.3]]))
            burning = (random.random(burning.shape) < oracles.p_burning_next(burning, 0.25, 0.3)) & (
                burning | ~burnt
            )
            burnt = burning if reignite else burnt | burning
        ours.append(len(fire.cells))
        plain.append(burning.sum())
    assert stats.mannwhitneyu(ours, plain).pvalue > 0.01
    assert np.std(ours) == pytest.approx(np.std(plain), rel=0.25)


def test_the_seed_alone_decides_the_fire():
    grid = Raster(1000, 1000)
    origin = grid.cells([500], [600])
    fires = [
        lit(grid, OneArea(), origin, False, seed, window)
        for seed, window in ((7, None), (7, CellWindow.around(grid, origin, 30)), (8, None))
    ]
    kept = fires[0].snapshot()
    for _ in range(30):
        for fire in fires:
            fire.advance(np.array([[0.6], [0.1]]))
    assert np.array_equal(fires[0].cells, fires[1].cells)
    assert not np.array_equal(fires[0].cells, fires[2].cells)
    assert np.array_equal(kept.cells, origin)


def test_rates_change_as_often_as_asked_within_their_ranges():
    rates = draw_rates(((0.2, 0.6), (0.1, 0.15)), 3, 500, 40, np.random.SeedSequence(0))
    assert (np.count_nonzero(np.diff(rates, axis=0), axis=0) == 40).all()
    assert 0.2 <= rates[:, 0].min() < rates[:, 0].max() <= 0.6
    assert 0.1 <= rates[:, 1].min() < rates[:, 1].max() <= 0.15
    with pytest.raises(InputError, match="do not fit"):
        draw_rates(((0.2, 0.6), (0.1, 0.4)), 1, 20, 50, np.random.SeedSequence(0))
