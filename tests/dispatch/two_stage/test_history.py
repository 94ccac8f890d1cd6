"""On a sampled law, cuts stop within a gap. Where they stop must not depend on earlier plans."""

from threading import get_ident

import numpy as np
import pyomo.environ as pyo
import pytest
from builders import SOLVERS, random_case, random_fire

import bushfire_pyomo as bp
from bushfire_pyomo.dispatch.redispatch import subproblem, subproblems
from bushfire_pyomo.dispatch.redispatch.subproblem import Subproblem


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
def test_the_number_of_threads_and_their_memory_change_no_digit(seed, security, monkeypatch):
    case = random_case(seed, size=14, model="recourse", security=security, recourse={"draws": 200})
    fire, workers, respond = (
        random_fire(case, np.random.default_rng(seed), 1, cells=5),
        set(),
        Subproblem.respond,
    )
    monkeypatch.setattr(Subproblem, "respond", lambda *a, **k: workers.add(get_ident()) or respond(*a, **k))
    monkeypatch.setattr(subproblems, "THREADED_BUSES", 0)
    monkeypatch.setattr(subproblems, "CHAIN", 3)

    def planned(threads):
        monkeypatch.setattr("bushfire_pyomo.threads._cores", lambda: threads)
        planner = planner_of(case)
        planner.observe(fire)
        workers.clear()
        plan = planner.plan()
        return plan.record.schedule.values.tolist(), plan.objective, plan.buses.price.tolist()

    alone = planned(1)
    assert len(workers) == 1
    monkeypatch.setattr(subproblem, "KNOWN_ROWS", 2)
    monkeypatch.setattr(subproblem, "FIRST_ROWS", 1)
    assert planned(4) == alone and len(workers) > 1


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
