"""Spinning reserve, security rules, limits on the search, and the user's edits in a window."""

import logging

import pyomo.environ as pyo
import pytest
from builders import SOLVERS
from support import OUTSIDE_DATA, needs_outside_data
from windows import town, unit

import bushfire_pyomo as bp
from bushfire_pyomo.dispatch.ahead import search

FAR = unit("far", "A", 0, 300, 10, ramp=10)
SPARE = unit("spare", "B", 20, 120, 40, 100, 500, ramp=60, initial_on=False)


def output(plan, id_):
    return plan.ahead.generators.p_mw.xs(id_, level="id").tolist()


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_unit_is_started_to_hold_spinning_reserve(solver):
    def planned(mw):
        return bp.Planner(town([100] * 2, [FAR, SPARE], spinning_reserve=mw), solver=solver).plan()

    # The far unit has 200 MW to spare, but can ramp only 10.
    assert output(planned(10), "spare") == [0, 0]
    plan = planned(50)
    assert output(plan, "spare") == [20, 20] and (plan.ahead.periods.spinning_mw >= 50).all()
    assert plan.ahead.cost == pytest.approx(500 + 2 * (800 + 100 + 800))


def test_reserve_for_the_largest_unit_is_held_by_the_others():
    plan = bp.Planner(town([100] * 2, [FAR, SPARE], spinning_reserve="largest")).plan()
    # The spare can add 60 MW and the far unit 10, so of the 100 MW that they give, 15 each stay uncovered.
    assert plan.ahead.periods.reserve_short_mw.tolist() == pytest.approx([15, 15])
    assert output(plan, "far") == pytest.approx([75, 75])
    assert any("Spinning reserve is short" in note for note in plan.notes)


def test_a_constraint_for_each_period_holds_in_each_and_one_on_the_first_is_named():
    planner = bp.Planner(town([100] * 3, [FAR, SPARE]))
    m = planner.model
    m.now_only = pyo.Constraint(expr=m.flow["L"] <= 70)
    plan = planner.plan()
    assert plan.ahead.lines.flow_mw.tolist() == [70, 100, 100]
    assert any("now_only" in note and "first period only" in note for note in plan.notes)
    m.del_component(m.now_only)
    m.corridor = pyo.Constraint(m.periods, rule=lambda m, k: m.period[k].flow["L"] <= 70)
    plan = planner.plan()
    assert plan.ahead.lines.flow_mw.tolist() == [70] * 3
    assert not any("first period only" in note for note in plan.notes)


def test_a_param_that_is_changed_in_the_first_period_alone_is_named():
    planner = bp.Planner(town([100] * 3, [FAR, SPARE]))
    planner.model.capacity["far"] = 60
    plan = planner.plan()
    assert output(plan, "far") == [60, 100, 100] and any("capacity[far]" in note for note in plan.notes)


def test_a_credible_contingency_is_secured_in_the_first_period():
    def worst(security):
        case = bp.load_case("tables", ahead_hours=1, security=security)
        plan = bp.Planner(case, model="recourse").plan(risk={("line", "L1"): 0.99})
        return plan.what_if("L1").worst_loading

    assert worst("none") > 1.01 and worst("credible") <= 1 + 1e-6


@needs_outside_data
def test_a_long_search_shows_its_progress_and_ends_with_its_best_plan(monkeypatch, caplog):
    monkeypatch.setattr(search, "SECONDS_BETWEEN_REPORTS", 0.0)
    path = OUTSIDE_DATA / "networks" / "pglib_uc" / "rts_gmlc_2020-08-12.json"
    case = bp.load_case(path, ahead_hours=24, commit=True, ahead={"gap": 0.0, "time_limit": 0.001})
    with caplog.at_level(logging.INFO, "bushfire_pyomo"):
        plan = bp.Planner(case).plan()
    assert plan.ahead.bound < 2_469_425.64 < plan.ahead.cost and "Searching for a commitment" in caplog.text
    assert any("reached its time limit" in note for note in plan.notes)


def test_a_unit_that_is_off_is_out_of_service_in_the_exported_net():
    net = bp.to_pandapower(bp.Planner(town([100] * 2, [FAR, SPARE])).plan())
    rows = [
        table[table.plan_id == "spare"] for table in (net.gen, net.sgen, net.ext_grid) if "plan_id" in table
    ]
    assert [status for table in rows for status in table.in_service] == [False]
