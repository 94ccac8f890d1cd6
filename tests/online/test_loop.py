import json
from itertools import compress
from pathlib import Path

import numpy as np
import oracles
import pandas as pd
import pytest
from builders import fire_map, five_bus, random_case

import bushfire_pyomo as bp
from bushfire_pyomo.case.simulation import Simulator
from bushfire_pyomo.fire.maps import Observations
from bushfire_pyomo.learning.bank import LEARNERS

SMALL_FIRE = {"periods": 14, "origins": 2, "changes": 2}


def as_observed(case):
    return [bp.FireMap(case.grid, fire.period, fire.cells) for fire in bp.simulate(case)]


def replayed(case, maps, out, **arguments):
    return bp.run(bp.Planner(case, **arguments), Observations(tuple(maps), 15), out=out)


@pytest.mark.parametrize(
    "arguments",
    [*({"learner": name} for name in LEARNERS), {"forecast": "reach"}, {"model": "recourse"}],
    ids=str,
)
def test_no_plan_changes_when_later_observations_do(arguments, tmp_path):
    case = random_case(3, side=24, simulation=SMALL_FIRE, recourse={"states": 8})
    maps, other = as_observed(case), as_observed(random_case(3, side=24, simulation=SMALL_FIRE | {"seed": 1}))
    whole = replayed(case, maps, tmp_path / "whole", **arguments).tables["dispatch"]
    altered = replayed(case, maps[:7] + other[7:10], tmp_path / "altered", **arguments).tables["dispatch"]
    # The plan for period 8 is made from the first seven maps.
    assert whole.p_mw[whole.period <= 8].tolist() == altered.p_mw[altered.period <= 8].tolist()
    assert whole.p_mw[whole.period == 9].tolist() != altered.p_mw[altered.period == 9].tolist()


@pytest.mark.parametrize("model", ["nodal", "blind", "recourse"])
@pytest.mark.parametrize("seed", range(3))
def test_regret_is_never_negative_and_is_zero_for_the_clairvoyant(seed, model, tmp_path):
    simulation = {
        "periods": 14,
        "origins": 2,
        "seed": seed,
        "spread": (0.12, 0.12),
        "containment": (0.3, 0.3),
    }
    case = random_case(seed, side=24, simulation=simulation, model=model, recourse={"states": 8})
    wrong = bp.run(bp.Planner(case, spread=0.001, containment=0.95), out=tmp_path / "wrong")
    assert wrong.tables["costs"].regret.min() >= 0
    assert wrong.summary["regret"] > 1
    if model != "blind":
        right = bp.run(bp.Planner(case, spread=0.12, containment=0.3), out=tmp_path / "right")
        assert right.summary["regret"] == pytest.approx(0, abs=1e-6)


def test_regret_on_a_case_worked_by_hand(tmp_path):
    simulation = {"origins": [[8, 4]], "periods": 2, "spread": (0.3, 0.3)}
    summary = bp.run(bp.Planner(five_bus(simulation=simulation), model="blind"), out=tmp_path).summary
    # Three cells of the double circuit touch the fire. Bus 2 gets 102.5 MW over it under the blind plan,
    # and 22.5 MW under the clairvoyant's, which costs 8,500 to generate.
    lost = 1 - 0.7**3
    assert summary["regret"] == pytest.approx(
        ((1800 + 102.5 * 1000 * lost) - (8500 + 22.5 * 1000 * lost)) / 4
    )


def test_physical_costs_equal_an_independent_redispatch(tmp_path):
    case = random_case(4, side=24, simulation=SMALL_FIRE, period_minutes=30.0)
    prices, totals = np.array([unit.cost.linear for unit in case.network.generators]), {}
    for model in ("blind", "nodal"):
        results = bp.run(bp.Planner(case, model=model), out=tmp_path / model)
        now = oracles.assets_down(case, np.zeros(24 * 24, bool))
        totals[model] = disconnected = 0.0
        for fire in bp.simulate(case):
            units, buses, costs = (
                results.tables[name].query(f"period == {fire.period}")
                for name in ("dispatch", "prices", "costs")
            )
            down = oracles.assets_down(case, oracles.dense(case.grid, fire.cells).ravel())
            disconnected += sum(map(oracles.demand, compress(case.network.buses, down[0]))) / 2
            least = oracles.redispatch(case, now, down, units.p_mw, buses.planned_shed_mw.tolist())[0]
            rises = (units.redispatched_mw - units.p_mw).clip(lower=0) @ prices
            assert 1.5 * rises + 1000 * costs.shed_mw.item() == pytest.approx(least, abs=1e-3)
            totals[model] += (units.redispatched_mw @ prices + 0.5 * rises + 1000 * costs.shed_mw.item()) / 2
            now = down
    physical = results.summary["physical"]
    assert (physical["blind"]["cost"], physical["plan"]["cost"]) == pytest.approx(tuple(totals.values()))
    assert physical["disconnected_mwh"] == pytest.approx(disconnected)
    assert physical["plan"]["cost"] != pytest.approx(physical["blind"]["cost"])


def test_a_period_with_no_report_is_not_a_fire_that_went_out(tmp_path):
    case = five_bus()
    results = replayed(
        case, [fire_map(case, 1, [(15, 15)]), fire_map(case, 4, [(15, 15)]), fire_map(case, 5, [])], tmp_path
    )
    costs, flows = results.tables["costs"], results.tables["flows"]
    assert costs.observed.tolist() == [True, False, False, True, True]
    assert flows.flow_mw[flows.line == "6"].tolist() == [20, 0, 0, 0, 0]
    assert [(outage["id"], outage["period"]) for outage in results.summary["outages"]] == [("6", 1)]
    assert results.tables["estimates"].period.tolist() == [4]
    assert results.summary["regret"] is None


def test_planning_across_a_gap_widens_the_risk_and_says_so():
    case = five_bus()
    planner = bp.Planner(case)
    planner.observe(fire_map(case, 1, [(8, 5)]))
    assert planner.plan().lines.p_up["1"] == 1
    assert planner.plan(3).lines.p_up["1"] < 0.9
    assert "forecast 2 ahead" in planner.plan(3).notes[-1]
    assert any("prior of 0.4" in note for note in planner.plan().notes)


def test_an_interrupted_run_keeps_the_periods_that_it_finished(tmp_path):
    def interrupt(done, _):
        if done == 5:
            raise KeyboardInterrupt

    case = five_bus(simulation=SMALL_FIRE)
    with pytest.raises(KeyboardInterrupt):
        bp.run(bp.Planner(case), out=tmp_path / "cut", progress=interrupt)
    cut, whole = bp.load_results(tmp_path / "cut"), bp.run(bp.Planner(case), out=tmp_path / "whole")
    assert (cut.summary["periods"], cut.summary["complete"], whole.summary["complete"]) == (5, False, True)
    for name in ("costs", "dispatch", "flows"):
        pd.testing.assert_frame_equal(cut.tables[name], whole.tables[name].query("period <= 5"))


def test_results_are_never_overwritten(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folders = [bp.run(bp.Planner(five_bus()), periods=1).folder for _ in range(2)]
    assert [folder.relative_to(tmp_path.resolve()) for folder in folders] == [
        Path("results/run-five_bus-1"),
        Path("results/run-five_bus-2"),
    ]
    with pytest.raises(bp.InputError, match="nothing is overwritten"):
        bp.run(bp.Planner(five_bus()), periods=1, out=folders[0])
    (tmp_path / "buses.csv").write_text("mine")
    with pytest.raises(bp.InputError, match=r"buses\.csv"):
        bp.plan(bp.Planner(five_bus()), out=tmp_path)
    assert bp.run(bp.Planner(five_bus()), periods=1, out=tmp_path).summary["complete"]


def test_profiles_change_load_and_availability_by_period(tmp_path):
    (tmp_path / "load.csv").write_text("period,factor\n1,1\n2,0.5\n3,1\n")
    (tmp_path / "wind.csv").write_text("period,gen 1 share\n1,1\n2,1\n3,0.5\n")
    case = five_bus(profiles={"load": tmp_path / "load.csv", "availability": tmp_path / "wind.csv"})
    tables = replayed(case, [fire_map(case, period, []) for period in (1, 2, 3)], tmp_path / "out").tables
    assert tables["dispatch"].p_mw.tolist() == pytest.approx([180, 0, 0, 90, 0, 0, 100, 80, 0])
    assert tables["costs"].physical_cost.tolist() == pytest.approx([1800, 900, 5000])


@pytest.mark.parametrize(
    ("misuse", "cause"),
    [
        (lambda case, planner: planner.observe(fire_map(case, 2, [])), "in order"),
        (lambda case, planner: planner.observe(fire_map(random_case(0), 9, [])), "another grid"),
        (lambda case, planner: planner.plan(2), "already observed"),
        (lambda case, planner: bp.run(planner), "already observed"),
        (lambda case, planner: bp.Planner(case, learner="bays"), "Did you mean 'bayes'"),
        (lambda case, planner: bp.Planner(case, spread=float("nan")), "spread is nan"),
        (lambda case, planner: bp.Planner("case9"), "load_case"),
    ],
)
def test_misuse_is_refused(misuse, cause):
    case = five_bus()
    planner = bp.Planner(case)
    planner.observe(fire_map(case, 2, [(8, 9)]))
    with pytest.raises(bp.InputError, match=cause):
        misuse(case, planner)


def test_the_papers_rule_puts_each_origin_in_an_area_of_its_own():
    for origins in (2, 4):
        case = bp.load_case("ieee57", simulation={"origins": origins})
        areas = [case.areas.at(Simulator(case).origins(np.random.default_rng(seed))) for seed in range(20)]
        assert all(len(set(chosen)) == origins for chosen in areas)
        assert set(np.concatenate(areas)) == {0, 1, 2, 3}
    with pytest.raises(bp.InputError, match="room for 4"):
        next(bp.simulate(bp.load_case("ieee57", simulation={"origins": 5})))


@pytest.mark.parametrize(("name", "margin"), [("ieee11", 1.0), ("ieee57", 1.25)])
def test_the_papers_cases_balance_with_no_fire(name, margin):
    planner = bp.Planner(bp.load_case(name))
    for demand in planner.model.demand.values():
        demand.value *= margin
    assert planner.plan().expected_shed_mw == 0


def test_fit_recovers_a_simulated_fires_rates_and_changes():
    case = bp.load_case("ieee11", simulation={"periods": 160, "changes": 3, "origins": 3})
    results = bp.fit(case)
    estimates, errors = results.tables["estimates"], results.tables["errors"].standardised_error
    assert estimates.period.tolist() == list(range(1, 160))
    for name in ("spread", "containment"):
        truth = estimates[f"{name}_true"]
        planted = estimates.period[(truth.diff().abs() > 0.05) & (estimates.period > 20)]
        found = {point["period"] for point in results.summary["change_points"] if point["parameter"] == name}
        assert len(planted) and set(planted) <= found
        assert (estimates[name] - truth)[40:].abs().mean() < 0.004
    assert (errors.mean(), errors.std()) == pytest.approx((0, 1), abs=0.15)
    assert results.tables["reliability"].observed.tolist() == pytest.approx(
        results.tables["reliability"].forecast.tolist(), abs=0.05
    )
    json.dumps(results.summary, allow_nan=False)


def test_fit_scores_a_forecast_before_it_sees_the_answer():
    class Parrot:
        """Perfect on a map that it has been shown."""

        def observe(self, fire):
            self.seen = fire.cells

        def p_clear(self, fire, cells, rates, ahead):
            return 1.0 - np.isin(cells, self.seen)

    case = five_bus(simulation=SMALL_FIRE)
    assert bp.fit(case, forecast=Parrot()).summary["skill"]["log"] == 0
