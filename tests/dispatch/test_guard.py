"""With the search for edits blinded, or a solver that lies, a plan is still right or is refused."""

import pyomo.environ as pyo
import pytest
from builders import five_bus

import bushfire_pyomo as bp
from bushfire_pyomo.solvers import changes, mirrored, plain
from bushfire_pyomo.solvers.adapter import Solver


def prepare(m):
    """Holds the cheap unit to 100 MW of the 180."""
    m.limit = pyo.Param(initialize=100.0, mutable=True)
    m.fee = pyo.Param(initialize=0.0, mutable=True)
    m.used = pyo.Expression(expr=m.output["1"])
    m.cap = pyo.Constraint(expr=m.used <= m.limit)
    m.right = pyo.Var(bounds=(0, 160))
    m.rights = pyo.Constraint(expr=m.output["1"] <= m.right)
    m.objective.expr += m.fee * m.output["1"]


EDITS = {
    "tighter": (lambda m: m.limit.set_value(90), 90),
    "looser": (lambda m: m.limit.set_value(150), 150),
    "rewritten": (lambda m: m.cap.set_value(m.output["1"] <= 140), 140),
    "named": (lambda m: m.used.set_value(0.8 * m.output["1"]), 125),
    "deactivated": (lambda m: m.cap.deactivate(), 160),
    "deleted": (lambda m: m.del_component("cap"), 160),
    "new": (lambda m: m.add_component("more", pyo.Constraint(expr=m.output["1"] <= 70)), 70),
    "bound": (lambda m: m.right.setub(60), 60),
    "fixed": (lambda m: m.right.fix(50), 50),
    "cost": (lambda m: m.fee.set_value(45), 30),
}


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.parametrize("name", EDITS)
def test_an_edit_that_the_mirror_misses_still_holds(name, solver, monkeypatch):
    planner, (edit, mw) = bp.Planner(five_bus(), solver=solver, customise=prepare), EDITS[name]
    planner.plan()
    solver = planner.loop.dispatcher.solver
    monkeypatch.setattr(changes.Watch, "changed", lambda _: [])
    monkeypatch.setattr(changes, "same", lambda *_: True)
    edit(planner.model)
    assert solver.solve().values([planner.model.output["1"]]) == pytest.approx([mw])
    assert solver.mirrored.mismatches == 1


def test_a_row_so_small_that_highs_drops_it_is_not_passed_over():
    planner = bp.Planner(five_bus())
    planner.model.cap = pyo.Constraint(expr=1e-10 * planner.model.output["1"] <= 1e-8)
    with pytest.raises(bp.SolveError, match=r"cap is broken.*very small coefficients"):
        planner.plan()


@pytest.mark.parametrize("solver", ["highs", "gurobi", "glpk"])
def test_a_switch_that_is_off_lets_nothing_through_a_huge_coefficient(solver):
    options = {"highs": {"presolve": "off"}, "gurobi": {"Presolve": 0}, "glpk": {"nointopt": ""}}[solver]
    planner = bp.Planner(five_bus(), solver=solver, solver_options=options)
    m = planner.model
    m.on = pyo.Var(within=pyo.Binary)
    m.switch = pyo.Constraint(expr=m.output["1"] <= 1e9 * m.on)
    m.objective.expr += 1e5 * m.on
    try:
        assert planner.plan().generators.p_mw["1"] == pytest.approx(0, abs=1e-6)
    except bp.SolveError as error:
        assert "switch is broken" in str(error)


def test_a_wrong_solution_is_solved_another_way_and_at_last_refused(monkeypatch):
    planner = bp.Planner(five_bus(), customise=prepare)
    cheap = planner.model.output["1"]

    def lie(solution):
        true = solution.value
        monkeypatch.setattr(
            solution, "value", lambda self, variable: true(self, variable) + (variable is cheap)
        )

    lie(mirrored.MirroredSolution)
    assert planner.plan().generators.p_mw["1"] == pytest.approx(100)
    lie(plain.LoadedSolution)
    with pytest.raises(bp.SolveError, match=r"does not fit the model: .* is broken by 1"):
        planner.plan()


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_rows_and_variables_that_come_and_go_do_not_pile_up(solver):
    m = pyo.ConcreteModel()
    m.x, m.over = pyo.Var(bounds=(0, 1000)), pyo.Var(pyo.Any, dense=False, bounds=(0, None))
    m.cut, m.charge = pyo.Constraint(pyo.Any), pyo.Expression(expr=0)
    m.objective = pyo.Objective(expr=m.charge - m.x)
    warm, mirrors = Solver(m, solver), set()
    for k in range(1, 60):
        m.cut[k] = m.x - m.over[k] <= k
        if k > 3:
            del m.cut[k - 3], m.over[k - 3]
        m.charge.expr = 2 * sum(m.over.values())
        assert warm.solve().objective == pytest.approx(-max(k - 2, 1))
        mirrors.add(warm.mirrored.mirror)
    (mirror,) = mirrors
    assert (len(mirror.row), len(mirror.columns)) == (3, 4)
