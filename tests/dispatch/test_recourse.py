from itertools import pairwise, product

import numpy as np
import oracles
import pytest
from builders import SOLVERS, five_bus, five_bus_planner, random_case, random_fire

import bushfire_pyomo as bp

MANY = {"states": 600}


def planned(case, fire, **arguments):
    planner = bp.Planner(case, model="recourse", spread=0.3, containment=0.25, **arguments)
    planner.observe(fire)
    return planner.plan()


def expected_physical_cost(case, output, law):
    return sum(p * oracles.physical_cost(case, output, *state) for state, p in law.items())


@pytest.mark.parametrize("formulation", ["ptdf", "angle"])
@pytest.mark.parametrize("seed", range(10))
def test_equals_an_lp_over_every_state(seed, formulation):
    case = random_case(seed, size=6, recourse=MANY)
    fire = random_fire(case, np.random.default_rng(seed), cells=2)
    objective, _ = oracles.recourse_optimum(case, *oracles.threatened(case, fire.cells, 0.3, 0.25))
    plan = planned(case, fire, formulation=formulation)
    assert plan.objective == pytest.approx(objective, rel=1e-7)
    assert plan.sampling_error == 0


@pytest.mark.parametrize("seed", range(6))
def test_objective_is_the_judges_expected_cost(seed):
    case = random_case(seed, size=6, quirks=False, recourse=MANY)
    fire = random_fire(case, np.random.default_rng(seed), cells=2)
    plan = planned(case, fire)
    law = oracles.threatened(case, fire.cells, 0.3, 0.25)[1]
    assert plan.objective == pytest.approx(expected_physical_cost(case, plan.generators.p_mw, law), rel=1e-7)
    assert plan.objective == pytest.approx(plan.record.assessment.cost, rel=1e-7)


@pytest.mark.parametrize("solver", SOLVERS)
def test_no_schedule_on_a_mesh_of_them_does_better(solver):
    planner = five_bus_planner(model="recourse", solver=solver)
    case, plan = planner.case, planner.plan()
    law = oracles.threatened(case, planner.loop.lookout.fire.cells, 0.3, 0.2)[1]
    schedules = [(180 - b - c, b, c) for b, c in product(range(0, 151, 5), (0, 5, 10))]
    assert plan.objective == pytest.approx(min(expected_physical_cost(case, mw, law) for mw in schedules))


def test_with_no_fire_it_is_the_dc_opf():
    for seed in range(4):
        nodal, recourse = (
            bp.Planner(random_case(seed), model=model).plan() for model in ("nodal", "recourse")
        )
        assert recourse.objective == pytest.approx(nodal.objective)
        assert recourse.generators.p_mw.tolist() == pytest.approx(nodal.generators.p_mw.tolist(), abs=1e-6)


def test_cvar_starts_risk_neutral_and_costs_more_with_its_weight():
    risk = {("line", "1"): 0.97, ("line", "5"): 0.96, ("bus", "1"): 0.99}

    def plan(**recourse):
        return bp.Planner(five_bus(recourse=recourse), model="recourse").plan(risk=risk)

    neutral, averse = plan(), [plan(cvar_weight=weight, cvar_level=0.9) for weight in (0.0, 0.1, 0.5, 1.0)]
    assert averse[0].objective == pytest.approx(neutral.objective)
    assert plan(cvar_weight=1e-9).objective == pytest.approx(neutral.objective)
    for milder, stronger in pairwise(averse):
        assert stronger.objective > milder.objective
        assert stronger.generation_cost >= milder.generation_cost - 1e-6
    assert averse[-1].generation_cost > neutral.generation_cost
    assert averse[-1].expected_shed_mw < neutral.expected_shed_mw
    for one in averse:
        assert one.objective == pytest.approx(one.record.assessment.cost)


def test_cvar_is_refused_where_it_would_be_ignored():
    with pytest.raises(bp.InputError, match="--model recourse"):
        bp.Planner(five_bus(recourse={"cvar_weight": 0.5}))


def test_a_sampled_plan_says_so_and_is_near_the_exact_one():
    risk = {("line", str(line)): 0.85 for line in range(1, 7)}
    exact, sampled = (
        bp.Planner(five_bus(recourse={"states": n}), model="recourse").plan(risk=risk) for n in (64, 20)
    )
    assert exact.sampling_error == 0 < sampled.sampling_error
    assert abs(sampled.objective - exact.objective) < 3 * sampled.sampling_error
    assert "standard error" in sampled.notes[-1]
