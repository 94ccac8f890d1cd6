"""Prices, the objective and regret, for a model that the user has edited."""

import math

import pyomo.environ as pyo
import pytest
from builders import SOLVERS, five_bus, two_buses

import bushfire_pyomo as bp

RISK = {("line", "5"): 0.9}


def protect(m):
    m.shed_cost["4"] = 5
    m.shed["4"].fix(0)


def shed_it_all(m):
    m.shed_cost["4"] = 5


def shed_a_share(m):
    m.shed_cost["4"] = 5
    m.shed["4"].setub(0.6 * m.demand["4"])


def maximise(m):
    m.shed_cost["4"] = 5
    m.objective.expr, m.objective.sense = -m.objective.expr, pyo.maximize


def reserve(m):
    m.reserve = pyo.Constraint(expr=m.capacity["1"] - m.output["1"] >= 0.7 * sum(m.demand.values()))


def reserve_by_reference(m):
    m.zone = pyo.Block([1])
    m.zone[1].reserve = pyo.Constraint(expr=m.output["1"] + 0.7 * sum(m.demand.values()) <= 200)
    m.again = pyo.Reference(m.zone[:].reserve)


def local_share(m):
    m.output["2"].setlb(2.5 * m.demand["4"])


def revenue(m):
    m.objective.expr -= 7 * m.demand["4"]


def losses(m):
    m.balance["4"].set_value(m.balance["4"].body - 0.1 * m.demand["4"] == 0)


EDITS = [
    protect,
    shed_it_all,
    shed_a_share,
    maximise,
    reserve,
    reserve_by_reference,
    local_share,
    revenue,
]


@pytest.mark.parametrize(
    ("edit", "model", "solver"),
    [
        *((edit, model, "highs") for edit in EDITS for model in ("nodal", "recourse")),
        (losses, "nodal", "highs"),
        *((edit, "nodal", solver) for edit in (maximise, reserve) for solver in SOLVERS[1:]),
    ],
)
def test_a_price_is_the_finite_difference(edit, model, solver):
    planner = bp.Planner(five_bus(), model=model, solver=solver, customise=edit)
    plan = planner.plan(risk=RISK)
    planner.model.demand["4"] = 40.1
    assert plan.buses.price["4"] == pytest.approx(
        (planner.plan(risk=RISK).objective - plan.objective) / 0.1, abs=1e-3
    )


def test_where_all_load_is_shed_the_price_is_the_shed_cost():
    plan = bp.Planner(two_buses(80, [("dear", "A", 0, 100, 1500, 10)])).plan()
    assert (plan.buses.planned_shed_mw["B"], plan.buses.price["B"]) == pytest.approx((80, 1000))


@pytest.mark.parametrize("weight", [0, 1, 3])
def test_the_objective_leaves_out_as_much_tie_break_as_it_holds(weight):
    planner = bp.Planner(five_bus())
    m = planner.model
    m.objective.deactivate()
    m.mine = pyo.Objective(expr=2 * m.generation_cost + m.risk_cost + m.penalty_cost + weight * m.tie_break)
    assert planner.plan().objective == pytest.approx(3600, abs=1e-7)


def run_with(customise, tmp_path, **arguments):
    case = five_bus(simulation={"origins": [[8, 4]], "periods": 8})
    return bp.run(bp.Planner(case, customise=customise, spread=0.02, **arguments), out=tmp_path)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_weight_on_the_risk_gives_the_regret_of_a_shed_cost_that_much_lower(sign, tmp_path):
    def weighted(m):
        m.objective.expr = sign * (m.generation_cost + 0.1 * m.risk_cost + m.penalty_cost + m.tie_break)
        m.objective.sense = sign

    def cheaper(m):
        m.shed_cost.store_values(100)

    regrets = [
        run_with(edit, tmp_path / edit.__name__).tables["costs"].regret for edit in (weighted, cheaper)
    ]
    assert regrets[0].tolist() == pytest.approx(regrets[1].tolist(), abs=1e-4)
    assert regrets[0].min() >= 0 and regrets[0].max() > 1


def cap_the_risk(m):
    m.cap = pyo.Constraint(expr=m.risk_cost <= 1e6)


def test_regret_is_withheld_where_an_edit_leaves_it_undefined(tmp_path):
    results = run_with(cap_the_risk, tmp_path)
    assert results.summary["regret"] is None
    assert all(map(math.isnan, results.tables["costs"].regret))
    assert any("There is no regret" in note for note in results.summary["notes"])
    with pytest.raises(bp.InputError, match="Regret is not defined"):
        bp.study(five_bus(), customise=cap_the_risk, out=tmp_path / "study")
