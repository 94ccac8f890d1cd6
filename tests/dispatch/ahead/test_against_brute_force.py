"""A window under a fire, against brute force over all commitments and all of the fire's paths."""

from dataclasses import replace

import numpy as np
import pytest
from builders import SOLVERS, placed, random_network
from windows import EXACT, Listed, battery, best_window, town, unit, with_fires, with_units

import bushfire_pyomo as bp
from bushfire_pyomo.dispatch.ahead import lean_network

FAR = unit("far", "A", 0, 300, 10)
SLOW = unit("slow", "B", 20, 120, 40, 100, 500, min_up_hours=2, notice_hours=6, initial_on=False)
# The line goes in the seventh hour in three fires of four.
LIKELY = [{"L": 6.5}] * 3 + [{}]


def statuses(plan):
    return plan.ahead.generators.on.unstack().loc[:, plan.generators.index].to_numpy()


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("model", ["nodal", "recourse"])
def test_a_slow_unit_is_ordered_six_hours_before_the_line_is_likely_to_go(solver, model):
    case = with_fires(town([100] * 8, [FAR, SLOW]), LIKELY)
    results = bp.plan(bp.Planner(case, solver=solver, model=model))
    ahead = results.summary["ahead"]
    # Eight hours from afar; a start and two hours at the minimum; and 80 MW more of dear fuel after the loss.
    by_hand = 8 * 1000 + 500 + 2 * (100 + 20 * 30) + 0.75 * 2 * 80 * 30
    assert ahead["cost"] == pytest.approx(by_hand) == best_window(case, LIKELY)[0]
    assert ahead["bound"] == pytest.approx(by_hand) and ahead["expected_shed_mwh"] == 0
    assert ahead["blind_cost"] == pytest.approx(8000 + 0.75 * 2 * 100 * 990)
    (start,) = ahead["for_fire"]
    assert (start["generator"], start["action"], start["period"]) == ("slow", "start", 7)
    assert (start["order_in_hours"], start["hours"]) == (0, 2)
    assert (start["cost"], start["saved_mwh"]) == pytest.approx((1900, 150))
    assert start["saving"] == pytest.approx(0.75 * 2 * (100 * 990 - 80 * 30))


def test_a_start_that_costs_more_than_the_risk_is_not_made():
    members = [{"L": 6.5}] + [{}] * 199
    plan = bp.Planner(with_fires(town([100] * 8, [FAR, SLOW]), members)).plan()
    assert plan.ahead.switching.empty
    assert plan.ahead.cost == pytest.approx(8000 + 2 * 99_000 / 200)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_battery_is_charged_for_the_fire_and_its_energy_is_spent_once(solver):
    members = [{"L": 2.5}, {}]
    stores = battery(initial_share=0.0, efficiency=0.8, energy_mwh=80.0, value=0.0)
    case = with_fires(town([40] * 6, [FAR], storage=stores), members)
    results = bp.plan(bp.Planner(case, solver=solver))
    ahead, stored = results.summary["ahead"], results.tables["ahead_storage"]
    assert stored.stored_after_mwh[1] == pytest.approx(80) and stored.blind_after_mwh.max() == 0
    # Four hours of 40 MW are cut off, and the battery serves 80 MWh of that: not 40 MW in each hour.
    assert ahead["expected_shed_mwh"] == pytest.approx(0.5 * (160 - 80))
    assert ahead["cost"] == pytest.approx(best_window(case, members)[0])


def random_window(seed, stores):
    random = np.random.default_rng(seed)
    network = random_network(seed, 5, quirks=False)
    first, *others = network.generators
    units = [unit(first.id, first.bus, 0, first.max_mw, first.cost.linear)]
    for other in others:
        up, down, notice, hours = random.integers(0, 3, 4).tolist()
        units.append(
            unit(
                *(other.id, other.bus, random.uniform(0, 8), other.max_mw, other.cost.linear),
                *(random.uniform(0, 1500), random.uniform(0, 3000)),
                min_up_hours=up + 0.2,
                min_down_hours=down,
                notice_hours=notice,
                stop_cost=random.uniform(0, 200),
                initial_on=bool(random.integers(2)),
                initial_hours=hours,
            )
        )
    storage = battery(
        network.buses[3].id, power_mw=15.0, energy_mwh=25.0, efficiency=0.85, initial_share=0.4, value=20.0
    )
    settings = {
        "period_minutes": 60,
        "ahead_hours": 3,
        "commit": True,
        "ahead": EXACT,
        "storage": storage * stores,
    }
    case = with_units(placed(network, seed, 200, **settings), units)
    case = replace(case, load_profile=Listed([network.load_mw * random.uniform(0.6, 1.3) for _ in range(3)]))
    pairs = [frozenset(ends) for ends in network.ends.tolist()]
    single = [line.id for line, pair in zip(network.lines, pairs, strict=True) if pairs.count(pair) == 1]
    members = [{line: random.uniform(0, 3) for line in single if random.random() < 0.5} for _ in range(4)]
    return with_fires(case, members), members


@pytest.mark.parametrize("stores", [0, 1])
@pytest.mark.parametrize("seed", range(10))
def test_a_random_window_costs_the_least_of_all_commitments(seed, stores):
    case, members = random_window(seed, stores)
    plan = bp.Planner(
        case, solver=("highs", "gurobi")[seed % 2], formulation=("angle", "ptdf")[seed % 3 == 0]
    ).plan()
    least, on = best_window(case, members)
    assert plan.ahead.cost == pytest.approx(least, rel=1e-6) and plan.ahead.bound <= least * (1 + 1e-6)
    assert statuses(plan).tolist() == on.tolist()


@pytest.mark.parametrize("seed", range(6))
def test_the_lean_network_of_large_grids_finds_the_same_commitment(seed, monkeypatch):
    monkeypatch.setattr(lean_network, "FEWEST_BUSES", 0)
    case, members = random_window(seed, seed % 2)
    assert bp.Planner(case).plan().ahead.cost == pytest.approx(best_window(case, members)[0], rel=1e-6)


def test_a_line_that_is_lost_stays_out_under_the_neighbour_rule():
    case = town([100] * 5, [FAR], ahead={"paths": 400})
    planner = bp.Planner(case, spread=1.0, containment=1.0)
    planner.observe(bp.FireMap(case.grid, 1, case.grid.cells(np.array([10]), np.array([13]))))
    assert planner.plan().ahead.periods.expected_shed_mw.tolist() == [0, 0, 100, 100, 100]


def test_the_paths_of_reach_keep_to_its_early_warnings():
    case = town([100] * 24, [FAR], ahead={"paths": 4000}, forecast="reach", trip_chance=0.5)
    planner = bp.Planner(case)
    planner.observe(bp.FireMap(case.grid, 1, case.grid.cells(np.arange(8, 13), np.full(5, 12))))
    forecaster = planner.loop.forecaster
    paths = forecaster.paths(2, 24, 4000)
    out = paths.down[:, :, paths.assets == 2].mean(axis=(1, 2))
    for hours, reached in forecaster.early_warning(2).items():
        # The line goes with either of its buses too, and each trips by itself.
        assert reached[2] > 0.04
        assert 0.5 * reached[2] - 0.015 < out[hours - 1] < 0.875 * reached[2] + 0.015
    assert (np.diff(paths.down.astype(int), axis=0) >= 0).all()


def test_given_risks_are_of_the_first_period_and_a_note_says_so():
    plan = bp.Planner(town([100] * 3, [FAR])).plan(risk={("line", "L"): 0.9})
    assert plan.ahead.periods.expected_shed_mw.tolist() == pytest.approx([10] * 3)
    assert any("first period alone" in note for note in plan.notes)
