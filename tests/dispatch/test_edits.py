"""Every kind of edit, made between solves, must give what a fresh model with that edit gives."""

import pyomo.environ as pyo
import pytest
from builders import SOLVERS, fire_map, five_bus, five_bus_planner
from pyomo.contrib.solver.common.factory import SolverFactory

import bushfire_pyomo as bp


def prepare(m):
    m.limit = pyo.Param(initialize=125.0, mutable=True)
    m.share = pyo.Param(initialize=0.0, mutable=True)
    m.used = pyo.Expression(expr=m.output["2"])
    m.cap = pyo.Constraint(expr=m.used + m.share * m.output["3"] <= m.limit)
    m.extra = pyo.Block()
    m.extra.rules = pyo.ConstraintList()
    m.extra.rules.add(m.output["3"] <= 7)


def add_binary(m):
    m.on = pyo.Var(within=pyo.Binary)
    m.start = pyo.Constraint(expr=m.output["3"] <= 10 * m.on)
    m.objective.expr += 1e5 * m.on


def replace_objective(m):
    m.objective.deactivate()
    m.other = pyo.Objective(
        expr=-(3 * m.generation_cost + 0.01 * m.risk_cost + m.tie_break), sense=pyo.maximize
    )


EDITS = {
    "new constraint": lambda m: m.add_component("c", pyo.Constraint(expr=m.flow["4"] <= 10)),
    "row in a list in a block": lambda m: m.extra.rules.add(m.output["2"] <= 60),
    "deactivated constraint": lambda m: m.cap.deactivate(),
    "deactivated block": lambda m: m.extra.deactivate(),
    "deleted constraint": lambda m: m.del_component("cap"),
    "rewritten constraint": lambda m: m.cap.set_value(m.output["2"] <= 90),
    "named expression": lambda m: m.used.set_value(2 * m.output["2"]),
    "param in a limit": lambda m: m.limit.set_value(70),
    "param in a coefficient that was 0": lambda m: m.share.set_value(2),
    "rating": lambda m: m.rating["3"].set_value(40),
    "demand": lambda m: m.demand["2"].set_value(50),
    "cost": lambda m: m.slope["2", 0].set_value(2000),
    "shed cost": lambda m: m.shed_cost["2"].set_value(20),
    "capacity": lambda m: m.capacity["2"].set_value(75),
    "minimum": lambda m: m.minimum["1"].set_value(120),
    "bound": lambda m: m.output["2"].setub(65),
    "bound from a param": lambda m: m.output["2"].setub(m.limit / 2),
    "domain": lambda m: setattr(m.flow["3"], "domain", pyo.NonNegativeReals),
    "fixed variable": lambda m: m.output["3"].fix(3),
    "objective term": lambda m: m.objective.set_value(m.objective.expr + 900 * m.output["2"] + 5),
    "objective replaced": replace_objective,
    "binary": add_binary,
}


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_between_solves_holds(edit, solver):
    planner = five_bus_planner(solver=solver, customise=prepare)
    before = planner.plan()
    EDITS[edit](planner.model)
    fresh = five_bus_planner(solver=SolverFactory("highs"), customise=prepare)
    EDITS[edit](fresh.model)
    plan, expected = planner.plan(), fresh.plan()
    assert plan.objective != pytest.approx(before.objective)
    assert plan.objective == pytest.approx(expected.objective, rel=1e-6)
    assert plan.generators.p_mw.tolist() == pytest.approx(expected.generators.p_mw.tolist(), abs=1e-5)


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_edit_can_be_undone(solver):
    planner = five_bus_planner(solver=solver)
    m, before = planner.model, planner.plan()
    m.output["2"].fix(10)
    assert planner.plan().generators.p_mw["2"] == pytest.approx(10)
    m.output["2"].fix(0)
    assert planner.plan().generators.p_mw["2"] == 0
    m.output["2"].unfix()
    m.on = pyo.Var(within=pyo.Binary)
    m.start = pyo.Constraint(expr=m.output["3"] <= 10 * m.on)
    assert planner.plan().buses.price.isna().all()
    m.del_component("start")
    m.del_component("on")
    assert planner.plan().objective == pytest.approx(before.objective)
    assert planner.plan().buses.price.notna().all()


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_bound_on_a_flow_outlasts_the_lines_outage_and_does_not_undo_it(solver):
    case = five_bus()
    planner = bp.Planner(case, solver=solver, model="blind")
    planner.model.flow["6"].setub(15)
    for period, (fire, flow) in enumerate([([], 15), ([(15, 15)], 0), ([], 15)], 1):
        planner.observe(fire_map(case, period, fire))
        assert planner.plan().lines.flow_mw["6"] == pytest.approx(flow)


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_a_quadratic_term_is_solved_where_the_solver_can(solver):
    planner = five_bus_planner("far", solver=solver)
    planner.plan()
    planner.model.objective.expr += 0.2 * planner.model.output["1"] ** 2
    # 10 + 0.4 P meets the second unit's 50 at 100 MW.
    assert planner.plan().generators.p_mw["1"] == pytest.approx(100, abs=0.01)


@pytest.mark.parametrize("model", ["nodal", "recourse", "paper"])
def test_an_edit_holds_in_the_clairvoyant_and_blind_plans_of_a_run(model, tmp_path):
    def fix_all(m):
        m.rule = pyo.Constraint(m.generators, rule=lambda m, g: m.output[g] == {"1": 100, "2": 75, "3": 5}[g])
        m.no_shed = pyo.Constraint(m.buses, rule=lambda m, bus: m.shed[bus] == 0)

    # One period on, this fire threatens the double circuit and has taken nothing out.
    case = five_bus(simulation={"origins": [[8, 4]], "periods": 2, "spread": [0.05, 0.05]}, ramp=1.0)
    results = bp.run(bp.Planner(case, model=model, spread=0.0, customise=fix_all), out=tmp_path / "edited")
    assert results.tables["dispatch"].blind_mw.tolist() == pytest.approx([100, 75, 5] * 2)
    assert results.summary["regret"] == pytest.approx(0, abs=1e-6)
    slow = five_bus(simulation=case.settings.simulation.model_dump(), ramp=0.0)
    assert bp.run(bp.Planner(slow, model=model, spread=0.0), out=tmp_path / "free").summary["regret"] > 1


def test_the_judge_uses_an_edited_rating(tmp_path):
    def derate(m):
        m.rating["6"] = 4

    results = bp.run(
        bp.Planner(five_bus(simulation={"origins": [[8, 9]]}), customise=derate), periods=1, out=tmp_path
    )
    assert results.tables["costs"].shed_mw[0] == pytest.approx(20 - 10 - 4)
