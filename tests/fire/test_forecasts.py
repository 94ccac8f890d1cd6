import numpy as np
import oracles
import pytest
from scipy.ndimage import distance_transform_edt

import bushfire_pyomo as bp
from bushfire_pyomo.fire.areas import OneArea
from bushfire_pyomo.fire.ensemble import CellValues
from bushfire_pyomo.fire.forecast import Rates
from bushfire_pyomo.fire.moore.forecast import Moore
from bushfire_pyomo.fire.raster import Raster
from bushfire_pyomo.fire.reach.forecast import Reach
from bushfire_pyomo.fire.skill import Scores, scored_cells
from bushfire_pyomo.fire.state import among, follow

GRID = Raster(160, 160)
EVERY = np.arange(160 * 160)
NO_LOAD = CellValues(np.empty(0, np.int64), np.empty(0))
RATES = Rates(OneArea(), np.array([0.3]), np.array([0.2]))


def observed(burning, period=1, before=None):
    return follow(before, bp.FireMap(GRID, period, np.flatnonzero(burning)), OneArea(), True)


def test_moore_is_the_neighbour_rule():
    burning = np.random.default_rng(0).random((160, 160)) < 0.1
    assert 1 - Moore().p_clear(observed(burning), EVERY, RATES, 1) == pytest.approx(
        oracles.p_burning_next(burning, 0.3, 0.2).ravel()
    )


def test_moore_reaches_further_from_a_stale_map():
    fire, along = observed(oracles.dense(GRID, GRID.cells([80], [80]))), GRID.cells(range(81, 86), 80)
    clear = Moore().p_clear(fire, along, RATES, 3)
    assert (clear < 1).tolist() == [True, True, True, False, False]
    # Two steps along any of three paths, each of which needs its middle cell alight first.
    assert 1 - Moore().p_clear(fire, along, RATES, 2)[1] == pytest.approx(1 - (1 - 0.3 * 0.3) ** 3)


def windy_hazard(burning, heading, strength=0.25):
    distance, (row, column) = distance_transform_edt(~burning, return_indices=True)
    y, x = np.indices(burning.shape)
    downwind = np.cos(np.arctan2(y - row, x - column) - heading)
    return np.where(burning, 0, strength * np.exp(-distance / 3 + 1.2 * downwind))


def start_another_fire(reach):
    """Keeps what was learned, and takes the next map for a first one."""
    vars(reach)["_latest"] = None


def train(reach, headings, random, before=None, gap=1):
    """Pairs of maps, so that the fire stays small: a few patches, and what they ignite."""
    for heading in headings:
        burning = np.kron(random.random((40, 40)) < 0.006, np.ones((4, 4), bool))
        start_another_fire(reach)
        before = observed(burning, before.period + 1 if before else 1)
        reach.observe(before)
        ignited = random.random(burning.shape) < -np.expm1(-gap * windy_hazard(burning, heading))
        before = observed(burning | ignited, before.period + gap, before)
        reach.observe(before)
    return before


def forecast_round_a_patch(reach, period):
    burning = np.zeros((160, 160), bool)
    burning[78:82, 78:82] = True
    start_another_fire(reach)
    reach.observe(fire := observed(burning, period))
    return burning, (1 - reach.p_clear(fire, EVERY, RATES, 1)).reshape(160, 160)


@pytest.mark.parametrize("gap", [1, 3])
def test_reach_learns_distance_and_direction_per_period(gap):
    reach = Reach(OneArea(), NO_LOAD, 60)
    train(reach, [0.0] * 30, np.random.default_rng(0), gap=gap)
    burning, forecast = forecast_round_a_patch(reach, 999)
    truth = -np.expm1(-windy_hazard(burning, 0.0))
    assert forecast[~burning].sum() == pytest.approx(truth.sum(), rel=0.15)
    assert np.corrcoef(forecast[~burning], truth[~burning])[0, 1] > 0.9
    assert forecast[80, 86] > 5 * forecast[80, 73]
    assert forecast[burning] == pytest.approx(0.8)
    assert forecast[80, 111] > 0 == forecast[80, 112]


def test_reach_follows_a_change_of_wind():
    reach, random = Reach(OneArea(), NO_LOAD, 60), np.random.default_rng(0)
    train(reach, [0.0] * 30 + [np.pi] * 6, random)
    forecast = forecast_round_a_patch(reach, 999)[1]
    assert forecast[80, 73] > 1.5 * forecast[80, 86]


def test_scores_on_a_case_worked_by_hand():
    scores = Scores()
    scores.add(np.array([0.5, 0.1, 0.0, 0.0]), np.array([True, False, True, False]))
    ours = -np.log(0.5 * 0.9 * 1e-4 * (1 - 1e-4))
    staying = -np.log(1e-4**2 * (1 - 1e-4) ** 2)
    assert scores.skill()["log"] == pytest.approx(1 - ours / staying)
    assert scores.skill()["brier"] == pytest.approx(1 - 1.26 / 2, abs=1e-4)
    assert scores.reliability()["observed"].tolist() == [0.5, 0, 1]


def test_scored_cells_have_fuel_and_lie_within_twenty_moves():
    fire = observed(oracles.dense(GRID, GRID.cells([80], [80])))
    assert len(scored_cells(fire)) == 41 * 41 - 1
    assert not among(fire.cells, scored_cells(fire)).any()
