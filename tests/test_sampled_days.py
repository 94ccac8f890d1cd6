"""The sample of days behind the docs' figures for long records."""

import numpy as np
import pytest
from sampled_days import priority_sample, sampled_days, with_empty_days
from valley import blob, hotspots, valley

import bushfire_pyomo as bp
from bushfire_pyomo.online.payoff import PARTS

PLANS = ["recourse", "blind", "proximity", "hindsight"]


@pytest.fixture
def record(tmp_path):
    """A fire that grows onto the west and north lines, is not seen for two days, and comes back."""
    case = valley(period_minutes=1440, model="recourse")
    radii = {0: 1, 1: 3, 2: 6, 5: 2, 6: 6}
    points = [point for day, radius in radii.items() for point in blob(24 * day + 1, radius, north=50.5)]
    return case, bp.read_fire(hotspots(tmp_path, points), case)


def test_weighted_sums_are_unbiased():
    random = np.random.default_rng(0)
    sizes, values = random.lognormal(size=(2, 40))
    sums = np.array([priority_sample(sizes, 8, seed) @ values for seed in range(20_000)])
    assert sums.mean() == pytest.approx(values.sum(), abs=4 * sums.std() / np.sqrt(len(sums)))


def test_a_larger_sample_holds_a_smaller_one():
    sizes = np.random.default_rng(0).lognormal(size=40)
    few, more = (set(np.flatnonzero(priority_sample(sizes, count))) for count in (8, 20))
    assert (len(few), len(more)) == (8, 20) and few < more


def test_days_with_no_hotspot_become_empty_maps(record):
    _, fire = record
    assert [len(each.cells) for each in with_empty_days(fire)] == [9, 49, 169, 0, 0, 25, 169]


def test_sampled_days_come_out_as_in_the_whole_replay(record, tmp_path):
    case, fire = record
    results = bp.run(bp.Planner(case), with_empty_days(fire), compare=PLANS[2:], out=tmp_path / "whole")
    costs = results.tables["physical"].pivot(index="period", columns="plan", values="cost")
    whole = 24 * costs[["plan", *PLANS[1:]]].to_numpy()
    assert (whole[:, 0] != whole[:, 1]).any()
    for count in (3, 5):
        weights, days = sampled_days(case, fire, PLANS, count, tmp_path / "days")
        assert days[:, :, PARTS.index("cost")] == pytest.approx(whole[weights > 0])
        assert weights[2] or weights[6], "the days on which lines were lost come first"
