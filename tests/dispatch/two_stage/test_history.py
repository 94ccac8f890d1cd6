"""On a sampled law, cuts stop within a gap. Where they stop must not depend on earlier plans."""

import numpy as np
import pyomo.environ as pyo
import pytest
from builders import SOLVERS, random_case, random_fire

import bushfire_pyomo as bp
from bushfire_pyomo.network.flows import OutageFlows


@pytest.fixture(autouse=True)
def by_cuts_on_a_sample(monkeypatch):
    for limit in ("COPIED_VARIABLES", "COPIED_WITH_GUROBI"):
        monkeypatch.setattr(f"bushfire_pyomo.dispatch.models.recourse.{limit}", 0)
    monkeypatch.setattr("bushfire_pyomo.risk.scenarios.LISTED", 1)


def planner_of(case, solver="highs", **arguments):
    return bp.Planner(case, solver=solver, spread=0.3, containment=0.25, **arguments)


def assert_history_leaves_no_trace(case, seed, **arguments):
    random, used, sampled = np.random.default_rng(seed), planner_of(case, **arguments), 0
    fires = [random_fire(case, random, period, cells=5) for period in range(1, 5)]
    for period, fire in enumerate(fires, 1):
        used.observe(fire)
        new = planner_of(case, **arguments)
        for seen in fires[:period]:
            new.observe(seen)
        first = new.plan()
        sampled += first.sampling_error > 0
        for again in (used.plan(), used.plan()):
            if first.sampling_error:
                assert again.record.schedule.values.tolist() == first.record.schedule.values.tolist()
                assert again.objective == first.objective
    assert sampled >= 2


@pytest.mark.parametrize(
    ("seed", "solver", "security"),
    [
        *((seed, "highs", "none") for seed in range(4)),
        *((4, solver, "none") for solver in SOLVERS[1:]),
        (5, "highs", "n-1"),
        (6, "highs", "proximity"),
    ],
)
def test_a_used_planner_gives_a_new_ones_plan_to_the_last_digit(seed, solver, security):
    case = random_case(seed, size=14, model="recourse", security=security, recourse={"draws": 12})
    assert_history_leaves_no_trace(case, seed, solver=solver)


@pytest.mark.parametrize(("seed", "security"), [(0, "none"), (1, "none"), (6, "proximity")])
def test_states_that_keep_no_rows_give_the_same_plan_to_the_last_digit(seed, security, monkeypatch):
    case = random_case(seed, size=14, model="recourse", security=security, recourse={"draws": 40})
    fire, made, correct = random_fire(case, np.random.default_rng(seed), 1, cells=5), [], OutageFlows.correct
    monkeypatch.setattr(OutageFlows, "correct", lambda *a: made.append(1) or correct(*a))

    def planned():
        planner = planner_of(case)
        planner.observe(fire)
        made.clear()
        return planner.plan().record.schedule.values.tolist(), len(made)

    values, fewest = planned()
    monkeypatch.setattr("bushfire_pyomo.dispatch.redispatch.subproblem.MOST_KEPT_IN_ALL", 0)
    same, count = planned()
    assert same == values and count > fewest


def commit_the_first_unit(m):
    unit = m.generators.first()
    m.on = pyo.Var(within=pyo.Binary)
    m.off_or_on = pyo.Constraint(expr=m.output[unit] <= m.capacity[unit] * m.on)
    m.objective.expr += 700 * m.on


def bend_the_first_units_cost(m):
    m.objective.expr += 0.5 * m.output[m.generators.first()] ** 2


def maximise(m):
    m.objective.expr, m.objective.sense = -m.objective.expr, pyo.maximize


@pytest.mark.parametrize("edit", [commit_the_first_unit, bend_the_first_units_cost, maximise])
@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_the_cold_start_keeps_every_kind_of_edit(edit, solver, monkeypatch):
    monkeypatch.setattr("bushfire_pyomo.dispatch.two_stage.benders.SHARE_OF_ERROR", 0.0)
    case = random_case(1, size=5, quirks=False, side=8, model="recourse", recourse={"draws": 3})
    plans = []
    for name in (solver, pyo.SolverFactory("gurobi_direct")):
        planner = planner_of(case, name)
        planner.observe(random_fire(case, np.random.default_rng(1)))
        edit(planner.model)
        plans.append(planner.plan())
        assert planner.loop.dispatcher.own_model.starts_cold
    assert plans[0].objective == pytest.approx(plans[1].objective, rel=1e-5)
