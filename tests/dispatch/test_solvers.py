import pyomo.environ as pyo
import pytest
from builders import SOLVERS, five_bus, five_bus_planner, random_case
from pyomo.contrib.solver.common.base import Availability
from pyomo.contrib.solver.common.factory import SolverFactory

import bushfire_pyomo as bp


def test_a_misspelt_solver_gets_the_nearest_name():
    with pytest.raises(bp.InputError, match="Did you mean 'gurobi'"):
        bp.Planner(five_bus(), solver="gurobbi")


def test_a_missing_solver_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(type(pyo.SolverFactory("glpk")), "_default_executable", lambda self: None)
    with pytest.raises(bp.InputError, match="glpk-utils"):
        bp.Planner(five_bus(), solver="glpk")


def test_gurobis_size_limit_names_the_remedy():
    if SolverFactory("gurobi_persistent").available() == Availability.FullLicense:
        pytest.skip("this Gurobi licence has no size limit")
    with pytest.raises(bp.SolveError, match=r"size-limited licence.*--solver highs"):
        bp.Planner(random_case(0, size=500, side=100), solver="gurobi").plan()


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_infeasible_constraint_is_named_and_the_planner_recovers(solver):
    planner = five_bus_planner(solver=solver)
    before = planner.plan()
    planner.model.impossible = pyo.Constraint(expr=planner.model.output["3"] >= 500)
    with pytest.raises(bp.SolveError, match=r"infeasible with your constraints \(impossible\)"):
        planner.plan()
    planner.model.impossible.deactivate()
    assert planner.plan().objective == pytest.approx(before.objective)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("place", ["limit", "coefficient", "cost", "bound"])
def test_nan_in_a_param_is_never_solved_with_the_old_value(solver, place):
    planner = five_bus_planner(solver=solver)
    m = planner.model
    m.number = pyo.Param(
        ["limit", "coefficient", "cost", "bound"], initialize=5.0, mutable=True, within=pyo.Any
    )
    m.rule = pyo.Constraint(expr=m.number["coefficient"] * m.output["3"] <= m.number["limit"])
    m.objective.expr += m.number["cost"] * m.output["3"]
    m.output["3"].setub(m.number["bound"])
    planner.plan()
    m.number[place] = float("nan")
    with pytest.raises(bp.InputError, match=r"number\[" + place):
        planner.plan()


@pytest.mark.parametrize("solver", ["highs", "gurobi", "glpk"])
def test_a_misspelt_option_is_not_ignored(solver):
    with pytest.raises((bp.InputError, bp.SolveError), match="option"):
        five_bus_planner(solver=solver, solver_options={"tmie_limit": 3}).plan()


def test_a_limit_that_stops_the_solver_is_an_error():
    options = {"simplex_iteration_limit": 1, "presolve": "off"}
    with pytest.raises(bp.SolveError, match="limit"):
        bp.Planner(random_case(0), solver_options=options).plan()


@pytest.mark.parametrize("name", ["gurobi_persistent", "appsi_highs", "gurobi_direct"])
def test_any_pyomo_name_or_object_follows_changed_probabilities(name):
    for solver in (name, pyo.SolverFactory(name)):
        planner = bp.Planner(five_bus(), solver=solver)
        assert planner.plan().objective == pytest.approx(1800)
        for p_up in (0.99, 0.98):
            assert planner.plan(risk={("line", "6"): p_up}).objective == pytest.approx(
                1800 + (1 - p_up) * 20_000
            )
