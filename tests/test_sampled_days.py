"""The sample of days behind the docs' figures for long records."""

from dataclasses import replace

import numpy as np
import pytest
from sampled_days import priority_sample, sampled_days, with_empty_days
from valley import blob, hotspots, valley

import bushfire_pyomo as bp
from bushfire_pyomo.io.cases.assemble import assemble_case
from bushfire_pyomo.scoring.payoff import PARTS

PLANS = ["recourse", "blind", "proximity", "hindsight"]
RULE, AFTER_EMPTY = PLANS.index("proximity"), [4, 5]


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
    for count in (3, 7):
        weights, days = sampled_days(case, fire, PLANS, count, tmp_path / "days")
        assert weights[2] or weights[6], "the days on which lines were lost come first"
        costs = days[:, :, PARTS.index("cost")]
        assert np.delete(costs, RULE, 1) == pytest.approx(np.delete(whole[weights > 0], RULE, 1))
    assert np.delete(costs[:, RULE], AFTER_EMPTY) == pytest.approx(np.delete(whole[:, RULE], AFTER_EMPTY))


def test_the_rule_holds_through_days_with_no_hotspot(tmp_path):
    """With its north line rated low, the town needs its own unit to ride through losing the west side."""
    case = valley(period_minutes=1440, model="recourse")
    lines = tuple(
        replace(line, rating_mw=20.0) if line.id == "north" else line for line in case.network.lines
    )
    case = assemble_case(
        "valley", case.settings, replace(case.layout, network=replace(case.network, lines=lines)), []
    )
    fire = bp.read_fire(hotspots(tmp_path, blob(1, 1) + blob(97, 1)), case)
    _, days = sampled_days(case, fire, ["proximity"], 5, tmp_path / "days")
    # 20 MW come by the north line and 10 by ramp, so 30 are scheduled at 50 in place of 10.
    assert days[:, 0, PARTS.index("cost")] / 24 == pytest.approx([600, *[600 + 30 * 40] * 4])
