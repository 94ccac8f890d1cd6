import numpy as np
import pyomo.environ as pyo
import pytest
from builders import SOLVERS, random_case, random_fire
from pyomo.contrib.solver.common.factory import SolverFactory

import bushfire_pyomo as bp
from bushfire_pyomo.model import shortfall

KNOWN = {"spread": 0.3, "containment": 0.25}


@pytest.mark.parametrize(
    ("solver", "model", "formulation", "periods"),
    [
        *((solver, "nodal", form, 80) for solver in SOLVERS for form in ("ptdf", "angle")),
        *((solver, "recourse", "angle", 15) for solver in SOLVERS),
    ],
)
def test_after_many_outages_and_recoveries_the_model_equals_a_fresh_one(
    solver, model, formulation, periods, monkeypatch
):
    # Small enough for rows to be retired along the way.
    monkeypatch.setattr(shortfall, "IDLE_SOLVES", 3)
    case = random_case(
        5, size=8, grid={"reignite": True}, recourse={"states": 12}, model=model, formulation=formulation
    )
    random, warm, recoveries = np.random.default_rng(0), bp.Planner(case, solver=solver, **KNOWN), 0
    up = np.ones(len(case.network.lines), bool)
    for period in range(1, periods + 1):
        fire = random_fire(case, random, period, cells=random.integers(0, 6))
        # Pyomo's own interface to HiGHS, so that the fast path is not its own witness.
        fresh = bp.Planner(case, solver=SolverFactory("highs"), **KNOWN)
        warm.observe(fire)
        fresh.observe(fire)
        plan, expected = warm.plan(), fresh.plan()
        assert plan.objective == pytest.approx(expected.objective, rel=1e-8)
        assert plan.record.schedule.values == pytest.approx(expected.record.schedule.values, abs=1e-5)
        recoveries += (plan.lines.up_now & ~up).sum()
        up = plan.lines.up_now
    assert recoveries > periods / 2


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.parametrize("model", ["nodal", "recourse"])
def test_warm_solves_take_far_fewer_iterations_than_cold_ones(solver, model):
    simulation = {"periods": 25, "seed": 1, "spread": (0.25, 0.25), "containment": (0.3, 0.3)}
    case = random_case(
        2,
        size=60 if model == "nodal" else 30,
        side=100,
        model=model,
        simulation=simulation,
        recourse={"states": 6},
    )
    # Presolve would hide a cold solve's work from the count.
    arguments = {"solver": solver, "solver_options": {"presolve": "off" if solver == "highs" else 0}, **KNOWN}
    warm, seen, iterations, lost = bp.Planner(case, **arguments), [], [], 0
    warm.plan()
    for fire in bp.simulate(case):
        seen.append(fire)
        cold = bp.Planner(case, **arguments)
        warm.observe(fire)
        cold.observe(fire)
        plans = warm.plan(), cold.plan()
        iterations.append([plan.record.schedule.iterations for plan in plans])
        lost += (~plans[0].lines.up_now).sum()
    warm_total, cold_total = np.sum(iterations, axis=0)
    assert lost > 10
    assert 0 < warm_total < cold_total / 5


def test_rows_are_added_on_need_and_retired_when_the_fire_has_left():
    case = random_case(5, size=12, side=40, grid={"reignite": True})
    planner, random, sizes, ever = bp.Planner(case, **KNOWN), np.random.default_rng(0), [], set()
    planner.plan()
    assert len(planner.model.shortfall_limit) == 0
    for period in range(1, 600):
        planner.observe(random_fire(case, random, period, cells=8 if period < 300 else 1))
        planner.plan()
        sizes.append(len(planner.model.shortfall_limit))
        ever |= set(planner.model.shortfall_limit)
    assert sizes[-1] < max(sizes) / 2
    assert len(planner.model.weight) == len(planner.model.shortfall) == sizes[-1]


def test_the_model_holds_the_plan_afterwards():
    case = random_case(1)
    planner = bp.Planner(case, **KNOWN)
    planner.observe(random_fire(case, np.random.default_rng(2)))
    plan, model = planner.plan(), planner.model
    assert isinstance(model, pyo.ConcreteModel)
    assert [model.flow[line].value for line in plan.lines.index] == pytest.approx(
        plan.lines.flow_mw.tolist(), abs=1e-8
    )
    assert pyo.value(model.objective - model.tie_break) == pytest.approx(plan.objective)
