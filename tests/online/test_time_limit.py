"""A plan by its deadline. The clock is the test's own: it moves only when something is solved."""

import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from builders import random_case, random_fire
from typer.testing import CliRunner

import bushfire_pyomo as bp
from bushfire_pyomo.cli.main import app
from bushfire_pyomo.dispatch.ahead.window import WindowPlanner
from bushfire_pyomo.dispatch.redispatch.subproblem import Subproblem
from bushfire_pyomo.risk.scenarios import Scenarios
from bushfire_pyomo.solvers.adapter import Solver


@pytest.fixture
def clock(monkeypatch):
    """A solve of the model takes `master` seconds, and a redispatch `scenario`."""
    clock, solve, respond = {"now": 0.0, "master": 1.0, "scenario": 0.0}, Solver.solve, Subproblem.respond

    def taking(kind, function):
        return lambda *a, **k: clock.update(now=clock["now"] + clock[kind]) or function(*a, **k)

    monkeypatch.setattr("bushfire_pyomo.deadline.monotonic", lambda: clock["now"])
    monkeypatch.setattr(Solver, "solve", taking("master", solve))
    monkeypatch.setattr(Subproblem, "respond", taking("scenario", respond))
    monkeypatch.setattr("bushfire_pyomo.dispatch.models.recourse.COPIED_VARIABLES", 0)
    monkeypatch.setattr("bushfire_pyomo.dispatch.two_stage.benders.GROUPS", 2)
    return clock


def threatened(seed, limit, **settings):
    case = random_case(seed, size=14, **{"model": "recourse", "ramp": 0.02, "time_limit": limit} | settings)
    risk = {("line", line.id): 0.8 + 0.02 * place for place, line in enumerate(case.network.lines[:8])}
    return bp.Planner(case), risk


def says(plan, words):
    return any(words in note for note in plan.notes)


@pytest.mark.parametrize("seed", range(3))
def test_more_time_gives_no_worse_a_plan_and_the_gap_always_covers_the_optimum(seed, clock):
    planner, risk = threatened(seed, None)
    best, costs = planner.plan(risk=risk), []
    assert best.record.schedule.solves > 5
    for limit in (*range(3, 9), 1000):
        planner, began = threatened(seed, limit)[0], clock["now"]
        plan = planner.plan(risk=risk)
        assert clock["now"] - began <= limit
        assert plan.objective - plan.bound_gap - 1e-4 <= best.objective <= plan.objective + 1e-4
        assert says(plan, "time limit was reached") == (plan.bound_gap > 1e-6 * plan.objective)
        assert plan.buses.price.notna().all()
        held = [output.value for output in planner.model.output.values()]
        assert plan.generators.p_mw.tolist() == pytest.approx(held, abs=1e-7)
        costs.append(plan.objective)
    assert (np.diff(costs) <= 1e-6).all() and costs[0] > costs[-2]
    assert plan.record.schedule.values.tolist() == best.record.schedule.values.tolist()


def test_it_goes_back_to_an_earlier_schedule_that_cost_less(clock):
    """So some limits that are a round apart give the same plan."""
    plans = [planner.plan(risk=risk) for planner, risk in (threatened(0, limit) for limit in range(3, 16))]
    assert any(
        later.bound_gap > 1 and later.record.schedule.solves > plan.record.schedule.solves
        for plan, later in pairwise(plans)
        if later.objective == pytest.approx(plan.objective, abs=1e-6)
    )


def test_with_no_time_for_every_scenario_it_plans_on_a_sample_and_says_so(clock):
    clock.update(master=0.1, scenario=0.1)
    exact, risk = threatened(0, None)
    planner, began = threatened(0, 30)[0], clock["now"]
    plan = planner.plan(risk=risk)
    assert clock["now"] - began <= 33 and says(plan, "of the 256 scenarios")
    true = exact.loop.dispatcher.assess(plan.record.schedule, exact.loop.forecaster.distribution(1, risk))
    assert 0 < abs(plan.objective - true.objective) < 3 * plan.sampling_error


def test_the_first_few_scenarios_are_a_fair_sample():
    random, errors = np.random.default_rng(0), []
    for seed in range(2000):
        chances = random.dirichlet(np.full(200, 0.3))
        costs = 1 / np.sqrt(chances + 1e-4)  # the unlikely cost most, as they do in a fire
        few = Scenarios((None,) * 200, chances, np.zeros(200, bool), 0, seed).first(64)
        assert np.count_nonzero(few.probabilities) == 64 and few.probabilities.sum() == pytest.approx(1)
        errors.append(few.probabilities @ costs / (chances @ costs) - 1)
    assert abs(np.mean(errors)) < 0.015


@pytest.mark.parametrize("rule", ["n-1", "credible"])
def test_a_preventive_rule_is_met_however_late_it_is(rule, clock):
    plans = [
        threatened(1, limit, security=rule, model=model)[0].plan(risk=threatened(1, None)[1])
        for model, limit in (("blind", None), ("recourse", 0.5))
    ]
    secure, late = (plan.contingencies[plan.contingencies.islands.map(len) == 0] for plan in plans)
    single = late.lines.map(len) == 1
    assert says(plans[1], "time limit") and len(plans[1].binding) and len(secure)
    assert (late.worst_loading[single] < 1 + 1e-6).all()


def test_proximity_says_that_it_has_not_settled(clock):
    case = random_case(6, size=14, model="blind", security="proximity", ramp=0.02)
    plans = []
    for limit in (None, 1):
        planner = bp.Planner(replace(case, settings=case.settings.model_copy(update={"time_limit": limit})))
        planner.observe(random_fire(case, np.random.default_rng(6), cells=5))
        plans.append(planner.plan())
    assert [says(plan, "time limit") for plan in plans] == [False, True]


def test_the_command_leaves_out_the_costs_that_it_has_no_time_for(clock, tmp_path):
    planner, risk = threatened(1, None)
    whole = bp.plan(planner, risk=risk).summary
    assert whole["security"]["cost"] > 0 and clock["now"] > 20
    began = clock["now"]
    summary = bp.plan(threatened(1, 8)[0], risk=risk, out=tmp_path / "plan").summary
    assert clock["now"] - began <= 8 and summary["security"]["cost"] is None
    assert any("securing" in note for note in summary["notes"])
    assert summary["objective"] <= summary["blind_expected_cost"] + 1e-6
    assert "no time to find" in (tmp_path / "plan" / "report.html").read_text()


def test_the_flag_limits_the_plan_and_its_searches():
    printed = CliRunner().invoke(app, ["plan", "tables", "--time-limit", "900", "--json"]).stdout
    settings = json.loads(printed)["settings"]
    assert [each["time_limit"] for each in (settings, settings["ahead"], settings["shutoff"])] == [900] * 3


def test_a_search_for_a_commitment_has_only_its_share_of_the_time(clock, monkeypatch):
    given, schedule = [], WindowPlanner.schedule
    monkeypatch.setattr(WindowPlanner, "schedule", lambda *a: given.append(a[1].seconds) or schedule(*a))
    bp.Planner(bp.load_case("tables", ahead_hours=1, time_limit=40)).plan()
    assert given == [20]


def test_a_watch_is_ready_within_half_its_period(clock, tmp_path):
    clock["master"] = 25.0
    case = random_case(1, size=14, model="recourse", period_minutes=5, ramp=0.02, recourse={"draws": 40})
    x, y = case.grid.xy(random_fire(case, np.random.default_rng(1), cells=5).cells)
    (fire := tmp_path / "fire.csv").write_text("period,x,y\n" + "".join(map("1,{},{}\n".format, x, y)))
    results = bp.watch(bp.Planner(case, spread=0.3, containment=0.2), fire, out=tmp_path / "live", once=True)
    assert clock["now"] <= 150 and any("time limit" in note for note in results.summary["notes"])


def test_a_study_refuses_a_time_limit(tmp_path):
    with pytest.raises(bp.InputError, match="time_limit"):
        bp.study(bp.load_case("ieee11", time_limit=5), out=tmp_path)
