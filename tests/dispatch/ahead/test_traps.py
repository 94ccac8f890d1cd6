"""Mistakes that users of other unit commitment tools have met."""

from dataclasses import replace

import numpy as np
import pytest
from builders import SOLVERS, replay
from windows import Listed, battery, town, unit

import bushfire_pyomo as bp

BASE = unit("base", "A", 0, 100, 10)
PEAKER = unit("peaker", "B", 0, 200, 300)


def on(plan, id_):
    return plan.ahead.generators.on.xs(id_, level="id").astype(int).tolist()


def ran(results, id_, plan="plan"):
    return (
        results.tables["ahead_statuses"].query("plan == @plan and generator == @id_").on.astype(int).tolist()
    )


def test_a_unit_that_has_just_stopped_stays_off_in_the_next_window():
    mid = unit("mid", "B", 30, 100, 30, 200, 0, min_down_hours=3)
    planner = bp.Planner(town([50, 50, 150, 150, 150], [BASE, mid, PEAKER], hours=2))
    assert [on(planner.plan(period), "mid") for period in range(1, 5)] == [[0, 0], [0, 0], [0, 1], [1, 1]]


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_least_time_of_48_hours_holds_in_a_window_of_4(solver):
    def planned(loads, **data):
        mid = unit("mid", "B", 30, 100, 30, 200, 0, min_up_hours=48, min_down_hours=48, **data)
        return on(bp.Planner(town(loads, [BASE, mid, PEAKER]), solver=solver).plan(), "mid")

    assert planned([50] * 4, initial_on=True, initial_hours=10) == [1, 1, 1, 1]
    assert planned([50] * 4, initial_on=True, initial_hours=46) == [1, 1, 0, 0]
    assert planned([150] * 4, initial_on=False, initial_hours=45) == [0, 0, 0, 1]
    assert planned([50, 150, 50, 50], initial_on=False) == [0, 1, 1, 1]


def test_switchable_and_fixed_units_ramp_from_their_own_initial_states():
    fixed = unit("fixed", "A", 40, 200, 10, ramp=5, initial_mw=50)
    unknown = unit("unknown", "A", 60, 200, 20, ramp=1)
    cold = unit("cold", "B", 50, 200, 30, 0, 0, ramp=5, initial_mw=0, initial_on=False)
    plan = bp.Planner(town([500, 500], [fixed, unknown, cold, PEAKER])).plan()
    output = plan.ahead.generators.p_mw.unstack()
    assert output[["fixed", "unknown", "cold"]].to_numpy().tolist() == [[80, 200, 80], [110, 200, 110]]
    assert not any("penalty" in note for note in plan.notes)


def test_fire_takes_a_running_unit_and_gives_it_back(tmp_path):
    coal = unit(
        "coal",
        "A",
        80,
        200,
        10,
        0,
        100,
        2,
        100,
        min_up_hours=24,
        min_down_hours=2,
        initial_on=True,
        initial_hours=1,
    )
    case = town([100], [coal, PEAKER], hours=4, ramp=1.0)
    fires = [[], [(3, 10)], [], [], [], []]
    results = replay(bp.Planner(case, spread=0.0, containment=0.0), fires, tmp_path)
    assert ran(results, "coal") == [1, 1, 0, 0, 1, 1]
    dispatch = results.tables["dispatch"].query("generator == 'coal'")
    assert dispatch.redispatched_mw.tolist() == [100, 0, 0, 0, 92, 100]
    assert dispatch.below_minimum_mw.max() == 0 and results.summary["physical"]["plan"]["shed_mwh"] == 0


def test_a_running_unit_that_is_cut_off_from_the_load_stops_once_it_may(tmp_path):
    coal = unit("coal", "A", 80, 200, 10, 0, 100, 2, 100, min_up_hours=3, initial_on=True, initial_hours=0)
    results = replay(
        bp.Planner(town([100], [coal, PEAKER], hours=4, ramp=1.0), spread=0.0, containment=0.0),
        [[(10, 10)]] * 5,
        tmp_path,
    )
    assert ran(results, "coal") == [1, 1, 1, 0, 0]
    assert any("below its minimum" in note for note in results.summary["notes"])


def test_a_start_limit_below_the_minimum_does_not_keep_a_unit_off():
    mid = unit("mid", "B", 40, 100, 30, 0, 0, initial_on=False, start_mw=10, stop_mw=10)
    plan = bp.Planner(town([180, 180, 180, 50], [BASE, mid, PEAKER])).plan()
    assert plan.ahead.generators.p_mw.xs("mid", level="id").tolist() == [40, 80, 80, 40]
    assert any("raised to it (1): mid" in note for note in plan.notes)


@pytest.mark.parametrize("solver", SOLVERS)
def test_there_are_prices_after_the_integer_solve(solver):
    mid = unit("mid", "B", 30, 100, 30, 200, 500, initial_on=False)
    plan = bp.Planner(town([50, 160, 110, 230], [BASE, mid, PEAKER]), solver=solver).plan()
    assert on(plan, "mid") == [0, 1, 1, 1]
    assert plan.ahead.buses.price.xs("B", level="id").tolist() == pytest.approx([10, 30, 10, 300])
    assert plan.buses.price.tolist() == pytest.approx([10, 10])


def test_a_battery_is_not_emptied_in_the_last_period():
    case = town([50, 150, 50, 120], [BASE, PEAKER], storage=battery(initial_share=0.5))
    stored = bp.Planner(case).plan().ahead.storage
    assert (
        stored.p_mw.tolist() == pytest.approx([-50, 50, -20, 20]) and stored.stored_after_mwh.iloc[-1] == 50
    )


@pytest.mark.parametrize("solver", SOLVERS)
def test_storage_does_not_charge_and_discharge_at_once_in_a_surplus(solver):
    case = town(
        [-30] * 3, [BASE], storage=battery(efficiency=0.5, energy_mwh=40.0, initial_share=0.5, value=0.0)
    )
    planner = bp.Planner(case, solver=solver)
    plan = planner.plan()
    blocks = planner.model.period.values()
    assert [min(block.charge["b"].value, block.discharge["b"].value) for block in blocks] == [0, 0, 0]
    stored = plan.ahead.storage
    gained = np.where(stored.p_mw < 0, -0.5 * stored.p_mw, -stored.p_mw)
    assert stored.stored_after_mwh.tolist() == pytest.approx((20 + gained.cumsum()).tolist())
    assert plan.ahead.bound <= plan.ahead.cost


def test_the_answer_is_the_same_at_30_and_60_minutes():
    mid = unit(
        "mid", "B", 30, 100, 30, 200, 500, min_up_hours=3, min_down_hours=2, notice_hours=1, initial_on=False
    )
    loads, found = [150, 150, 50, 50, 50, 50], []
    for parts in (1, 2):
        stores = battery(power_mw=10.0, energy_mwh=10.0, efficiency=0.9, value=15.0)
        case = town(np.repeat(loads, parts), [BASE, mid, PEAKER], period_minutes=60 / parts, storage=stores)
        found.append(bp.Planner(case).plan())
    assert found[0].ahead.cost == pytest.approx(found[1].ahead.cost)
    assert on(found[0], "mid") == on(found[1], "mid")[::2] == on(found[1], "mid")[1::2] == [0, 1, 1, 1, 0, 0]


@pytest.mark.parametrize(("minutes", "periods"), [(60, 3), (30, 5), (12, 11)])
def test_a_least_time_of_2_2_hours_is_rounded_up_to_whole_periods(minutes, periods):
    mid = unit("mid", "B", 30, 100, 30, 200, 0, min_up_hours=2.2, initial_on=False)
    case = town([199] + [50] * 12, [BASE, mid], period_minutes=minutes)
    assert sum(on(bp.Planner(case).plan(), "mid")) == periods


def test_a_unit_follows_its_availability_down_faster_than_its_ramp():
    case = town([100] * 3, [unit("wind", "A", 0, 100, 0, ramp=1), PEAKER])
    plan = bp.Planner(replace(case, availability_profile=Listed([[1, 1], [0.2, 1], [1, 1]]))).plan()
    assert plan.ahead.generators.p_mw.xs("wind", level="id").tolist() == [100, 20, 26]
    assert not any("penalty" in note for note in plan.notes)
