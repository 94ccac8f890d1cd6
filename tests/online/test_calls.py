"""A call on a planner does what it says, or says why not."""

import _thread
import signal
import threading
from functools import partial

import numpy as np
import pandapower.networks
import pyomo.environ as pyo
import pytest
from builders import SOLVERS

import bushfire_pyomo as bp
from bushfire_pyomo.solvers import highs

PLACES = "bus,lon,lat\n1,148,-35.5\n2,148.18,-35.38\n3,148.42,-35.41\n"
PLACES += "4,148.2,-35.63\n5,148.48,-35.61\n6,148.33,-35.72"
SPOTS = "lon,lat,time\n148.3,-35.45,2020-01-04 03:10\n148.3,-35.43,2020-01-04 03:50\n"
SPOTS += "148.3,-35.395,2020-01-04 07:50"
ONE_SECOND = {"highs": {"time_limit": 1}, "gurobi": {"TimeLimit": 1}, "glpk": {"tmlim": 1}}


@pytest.fixture
def mapped(tmp_path):
    (tmp_path / "places.csv").write_text(PLACES)
    (tmp_path / "spots.csv").write_text(SPOTS)
    return bp.load_case(
        "tables", locations=tmp_path / "places.csv", period_minutes=60
    ), tmp_path / "spots.csv"


def add_market_split(m):
    """Any x is feasible, and a proof of the best takes hours."""
    shares = np.random.default_rng(0).integers(0, 100, (6, 50)).tolist()
    m.split = block = pyo.Block()
    block.x, block.miss = pyo.Var(range(50), within=pyo.Binary), pyo.Var(range(6), (1, -1), bounds=(0, None))
    block.rows = pyo.ConstraintList()
    for i, row in enumerate(shares):
        taken = sum(share * x for share, x in zip(row, block.x.values(), strict=True))
        block.rows.add(taken + block.miss[i, 1] - block.miss[i, -1] == sum(row) // 2)
    m.objective.expr += sum(block.miss.values())


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_edited_model_moves_to_another_solver(solver):
    planner = bp.Planner(bp.load_case("tables"), solver="gurobi" if solver == "highs" else "highs")
    planner.model.corridor = pyo.Constraint(expr=planner.model.flow["L1"] <= 90)
    before = planner.plan()
    planner.solver = solver
    with pytest.raises(bp.InputError, match="no_such_solver"):
        planner.solver = "no_such_solver"
    results = bp.plan(planner)
    assert planner.solver == results.summary["arguments"]["solver"] == solver
    assert results.summary["objective"] == pytest.approx(before.objective) and len(before.constraints)
    assert any("starts every solve cold" in note for note in results.summary["notes"]) == (solver == "glpk")


@pytest.mark.parametrize("name", ["security", "model", "case", "slover"])
def test_an_assignment_that_could_have_no_effect_is_refused(name):
    with pytest.raises(bp.InputError, match=f"planner.{name} would have no effect"):
        setattr(bp.Planner(bp.load_case("tables")), name, "n-1")


def test_a_second_plan_is_that_of_a_new_planner_at_the_later_time(mapped):
    case, spots = mapped
    planner = bp.Planner(case)
    bp.plan(planner, spots, at="2020-01-04 03:30")
    for at in ("2020-01-04 04:00", "2020-01-04 08:00", None):
        again, fresh = bp.plan(planner, at=at).summary, bp.plan(bp.Planner(case), spots, at=at).summary
        assert again["time"] == fresh["time"]
        for key in ("p_up", "p_reached_6h", "flow_mw"):
            assert [row[key] for row in again["lines"]] == pytest.approx([row[key] for row in fresh["lines"]])
    with pytest.raises(bp.InputError, match="past that time"):
        bp.plan(planner, at="2020-01-04 05:00")
    with pytest.raises(bp.InputError, match="until"):
        bp.plan(bp.Planner(case), bp.read_fire(spots, case), at="2020-01-04 05:00")


def test_both_kinds_of_plan_take_both_forms_of_risk(tmp_path):
    (tmp_path / "risk.csv").write_text("kind,id,p_up\nline,L2,0.6")
    planner, forms = bp.Planner(bp.load_case("tables")), (tmp_path / "risk.csv", {("line", "L2"): 0.6})
    found = [planner.plan(risk=form).objective for form in forms]
    found += [bp.plan(planner, risk=form).summary["objective"] for form in forms]
    assert found == pytest.approx([found[0]] * 4) and found[0] > planner.plan().objective


def test_figures_and_the_ac_check_take_either_kind_of_plan(tmp_path):
    planner = bp.Planner(bp.load_case("case9"))
    plan, results = (
        planner.plan(risk={("line", "line:1"): 0.9}),
        bp.plan(planner, risk={("line", "line:1"): 0.9}, out=tmp_path),
    )
    assert bp.figures(plan).keys() == bp.figures(results).keys() == {"map", "dispatch"}
    assert bp.ac_check(results).losses_mw == pytest.approx(bp.ac_check(plan).losses_mw)
    with pytest.raises(bp.InputError, match="Stored results"):
        bp.ac_check(bp.load_results(tmp_path))


def test_results_join_onto_the_users_own_net():
    net = pandapower.networks.case14()
    plan = bp.Planner(bp.load_case(net)).plan()
    assert net.bus.join(plan.table("bus").price).price.tolist() == plan.buses.price.tolist()
    assert net.trafo.join(plan.table("trafo").flow_mw).flow_mw[2] == plan.lines.flow_mw["trafo:2"]
    assert plan.table("line").index.equals(net.line.index.astype("int64"))
    with pytest.raises(bp.InputError, match="Did you mean 'gen'"):
        plan.table("gens")


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_integer_solve_at_its_time_limit_gives_its_best_plan_and_its_gap(solver):
    planner = bp.Planner(bp.load_case("tables"), solver=solver)
    plain = planner.plan()
    planner.solver_options = ONE_SECOND[solver]
    add_market_split(planner.model)
    plan = planner.plan()
    assert plan.generators.p_mw.tolist() == pytest.approx(plain.generators.p_mw.tolist())
    assert plan.objective > plain.objective >= plan.objective - plan.bound_gap - 1e-6
    assert any("stopped at a limit" in note for note in plan.notes)


def test_ctrl_c_ends_a_solve_of_hours_and_the_planner_goes_on(monkeypatch, request):
    # A job in the background starts with Ctrl-C ignored.
    request.addfinalizer(
        partial(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.default_int_handler))
    )
    planner = bp.Planner(bp.load_case("tables"), solver_options={"time_limit": 60})
    before, started = planner.plan(), []
    add_market_split(planner.model)

    def interrupted(target):
        threading.Timer(0.2, _thread.interrupt_main).start()
        started.append(threading.Thread(target=target))
        return started[0]

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(highs, "Thread", interrupted)
        planner.plan()
    planner.model.split.rows.deactivate()
    assert planner.plan().objective == pytest.approx(before.objective)
    started[0].join(30)
    assert not started[0].is_alive()
