"""Edits that Pyomo's interfaces get wrong or refuse. The five-bus case has 180 MW of load, and units of
200, 150 and 10 MW at 10, 50 and 80 a MWh."""

import math
import subprocess
import sys

import numpy as np
import pyomo.environ as pyo
import pytest
from builders import SOLVERS, five_bus
from pyomo.contrib.solver.common.base import Availability
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.gdp import Disjunction
from pyomo.mpec import Complementarity, complements
from support import FIVE_BUS

import bushfire_pyomo as bp
from bushfire_pyomo.solvers import highs

EVERY_INTERFACE = [*SOLVERS, "appsi_highs", "gurobi_persistent_v2"]


def start(solver="highs", **arguments):
    planner = bp.Planner(five_bus(), solver=solver, **arguments)
    return planner, planner.model


def first_unit(planner):
    return pytest.approx(planner.plan().generators.p_mw["1"], abs=1e-4)


@pytest.mark.parametrize("solver", EVERY_INTERFACE)
def test_a_fixed_flow_stays_fixed_when_its_rating_changes(solver):
    planner, m = start(solver)
    m.flow["4"].fix(10)
    planner.plan()
    m.rating["4"] = 20
    assert [planner.plan().lines.flow_mw["4"] for _ in range(2)] == [10, 10]


@pytest.mark.parametrize("solver", EVERY_INTERFACE[:4])
def test_a_two_sided_row_follows_limits_to_and_from_infinity(solver):
    planner, m = start(solver)
    m.low, m.high = (pyo.Param(initialize=end, mutable=True) for end in (-math.inf, math.inf))
    m.band = pyo.Constraint(expr=pyo.inequality(m.low, m.output["1"], m.high))
    for low, high in [(-math.inf, math.inf), (-math.inf, 100), (50, 120), (130, 130), (60, math.inf)]:
        m.low, m.high = low, high
        assert first_unit(planner) == min(high, 180)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_constraint_that_is_also_seen_through_a_reference_can_be_relaxed(solver):
    planner, m = start(solver)
    m.zone = pyo.Block([1])
    m.zone[1].cap = pyo.Constraint(expr=m.output["1"] <= 100)
    m.caps = pyo.Reference(m.zone[:].cap)
    assert first_unit(planner) == 100
    m.zone[1].cap.set_value(m.output["1"] <= 150)
    assert first_unit(planner) == 150


@pytest.mark.parametrize("solver", ["highs", "gurobi", "appsi_highs", "gurobi_persistent_v2"])
def test_a_constraint_whose_first_solve_failed_holds_once_it_is_mended(solver):
    planner, m = start(solver)
    if solver != "appsi_highs":
        m.objective.expr += 1e-3 * m.output["1"] ** 2
    planner.plan()
    m.limit = pyo.Param(mutable=True)
    m.cap = pyo.Constraint(expr=m.output["1"] <= m.limit)
    with pytest.raises(bp.SolveError, match="limit"):
        planner.plan()
    m.limit = 100
    assert first_unit(planner) == 100


def logical(m):
    m.flag = pyo.BooleanVar()
    return pyo.LogicalConstraint(expr=m.flag)


def in_a_block(m):
    block = pyo.Block(concrete=True)
    block.zone = REFUSED["Disjunction"](m)
    return block


REFUSED = {
    "2 active objectives": lambda m: pyo.Objective(expr=m.output["1"]),
    "Disjunction": lambda m: Disjunction(expr=[[m.output["1"] <= 90], [m.output["1"] >= 190]]),
    r"extra\.zone": in_a_block,
    "LogicalConstraint": logical,
    "Complementarity": lambda m: Complementarity(expr=complements(m.output["1"] >= 0, m.output["2"] >= 0)),
}


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("cause", REFUSED)
def test_what_no_solver_would_obey_is_refused_and_the_planner_lives_on(cause, solver):
    planner, m = start(solver)
    planner.plan()
    m.extra = REFUSED[cause](m)
    with pytest.raises(bp.SolveError, match=cause.replace("Disjunction", "Disjunct")):
        planner.plan()
    for name in ("extra", "extra_disjuncts"):
        m.del_component(name)
    assert planner.plan().objective == pytest.approx(1800)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_disjunction_holds_once_it_is_transformed_as_the_error_says(solver):
    planner, m = start(solver)
    m.zone = REFUSED["Disjunction"](m)
    with pytest.raises(bp.SolveError, match=r"gdp\.bigm"):
        planner.plan()
    pyo.TransformationFactory("gdp.bigm").apply_to(m, bigM=1000)
    assert first_unit(planner) == 90


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_domain_with_gaps_is_not_relaxed(solver):
    planner, m = start(solver)
    m.steps = pyo.Set(initialize=[0, 70, 200])
    m.output["1"].domain = m.steps
    with pytest.raises(bp.SolveError, match=r"domain of output\['?1"):
        planner.plan()


def over_a_setof(m):
    m.capped = pyo.SetOf(["1"])
    m.cap = pyo.Constraint(m.capped, rule=lambda m, g: m.output[g] <= 100)


def beside_an_unused_nan(m):
    m.data = pyo.Param(["1", "2"], initialize={"1": 100, "2": math.nan}, mutable=True, within=pyo.Any)
    m.cap = pyo.Constraint(expr=m.output["1"] <= m.data["1"])


def whole_below_a_fraction(m):
    m.output["1"].setub(100.5)
    m.output["1"].domain = pyo.Integers


def times_a_fixed_variable(m):
    m.share = pyo.Var()
    m.share.fix(0.5)
    m.cap = pyo.Constraint(expr=m.share * m.output["1"] <= 50)
    m.objective.expr += (m.share - 0.5) * m.output["2"]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    "edit", [over_a_setof, beside_an_unused_nan, whole_below_a_fraction, times_a_fixed_variable]
)
def test_every_solver_takes_these_ways_to_write_a_cap_of_100(edit, solver):
    assert start(solver, customise=edit)[0].plan().objective == pytest.approx(5000)


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_objective_without_the_tie_break_is_reported_as_it_is(solver):
    planner, m = start(solver)
    m.objective.deactivate()
    m.least_shed = pyo.Objective(expr=sum(m.shed.values()))
    assert planner.plan().objective == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_variable_that_has_left_the_model_has_no_say_in_it(solver):
    planner, m = start(solver)
    m.spare = pyo.Var(bounds=(0, 80))
    m.cap = pyo.Constraint(expr=m.output["1"] <= m.spare)
    assert first_unit(planner) == 80
    m.cap.deactivate()
    m.spare.setlb(90)
    assert first_unit(planner) == 180


@pytest.mark.parametrize("solver", EVERY_INTERFACE)
def test_dual_and_rc_suffixes_hold_the_prices_of_the_users_own_limits(solver):
    planner, m = start(solver)
    m.dual, m.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    m.cap = pyo.Constraint(expr=m.output["1"] <= 100)
    m.band = pyo.Constraint(expr=pyo.inequality(-5, m.output["2"], 140))
    m.output["3"].setlb(2)
    planner.plan()
    assert [m.dual[m.cap], m.dual[m.band], m.rc[m.output["3"]]] == pytest.approx([10 - 50, 0, 80 - 50])
    m.output["1"].domain = pyo.Integers
    assert first_unit(planner) == 100
    assert len(m.dual) == len(m.rc) == 0


def piecewise(m):
    """A surcharge of 1 a MWh up to 100 MW, and of 98 from there to 150."""
    m.output["1"].setub(200)
    m.surcharge = pyo.Var()
    curve = {"pw_pts": [0, 100, 150, 200], "f_rule": [0, 100, 5000, 5100], "pw_constr_type": "EQ"}
    m.curve = pyo.Piecewise(m.surcharge, m.output["1"], **curve)
    m.objective.expr += m.surcharge


@pytest.mark.parametrize("solver", ["gurobi", "gurobi_persistent_v2"])
def test_special_ordered_sets_and_quadratic_rows_give_a_plan(solver):
    plan = start(solver, customise=piecewise)[0].plan()
    assert plan.objective == pytest.approx(5100)
    assert plan.buses.price.isna().all()
    planner, m = start(solver)
    m.circle = pyo.Constraint(expr=m.output["1"] ** 2 <= 100**2)
    assert planner.plan().objective == pytest.approx(5000, abs=0.01)


@pytest.mark.parametrize("solver", ["highs", "glpk"])
def test_a_solver_without_special_ordered_sets_refuses_them(solver):
    with pytest.raises(bp.SolveError, match="SOS"):
        start(solver, customise=piecewise)[0].plan()


@pytest.mark.parametrize("solver", ["highs", SolverFactory("highs")], ids=["name", "object"])
def test_highs_refuses_an_objective_that_is_not_convex(solver):
    planner, m = start(solver)
    one, two = m.output["1"], m.output["2"]
    m.objective.expr += 0.01 * (one**2 + two**2) + one * two
    with pytest.raises(bp.SolveError, match="convex"):
        planner.plan()


def test_the_licence_message_quotes_the_limit_for_a_quadratic_model():
    if SolverFactory("gurobi_persistent").available() == Availability.FullLicense:
        pytest.skip("this Gurobi licence has no size limit")
    planner, m = start("gurobi")
    m.many = pyo.Var(range(200))
    m.objective.expr += sum(x**2 for x in m.many.values())
    with pytest.raises(bp.SolveError, match=r"allows 200 variables where a term is quadratic.* has 2\d\d\."):
        planner.plan()


@pytest.mark.parametrize("whole", [False, True])
def test_each_solve_has_the_whole_time_limit_and_no_more(whole, monkeypatch):
    """HiGHS's clock runs on over linear solves, and starts again for an integer one."""
    monkeypatch.setattr(highs.highspy.Highs, "getRunTime", lambda _: 1000.0)
    planner, m = start(solver_options={"time_limit": 30})
    m.output["1"].domain = pyo.Integers if whole else pyo.Reals
    planner.plan()
    held = planner.loop.dispatcher.solver.mirrored.mirror.backend.highs
    assert held.getOptionValue("time_limit")[1] == (30 if whole else 1030)


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_a_time_limit_stops_a_hard_integer_problem_and_the_planner_lives_on(solver):
    planner, m = start(solver, solver_options={"time_limit": 0.2})
    weights = np.random.default_rng(0).integers(0, 100, (6, 50)).tolist()
    m.hard = pyo.Block()
    x = m.hard.x = pyo.Var(range(50), within=pyo.Binary)
    m.hard.split = pyo.Constraint(
        range(6), rule=lambda _, i: sum(w * x[j] for j, w in enumerate(weights[i])) == sum(weights[i]) // 2
    )
    with pytest.raises(bp.SolveError, match=r"(?i)time.limit"):
        planner.plan()
    m.hard.deactivate()
    assert first_unit(planner) == 180


def test_options_on_a_solver_object_are_kept():
    solver = pyo.SolverFactory("appsi_highs")
    solver.options.update(simplex_iteration_limit=0, presolve="off")
    with pytest.raises(bp.SolveError):
        start(solver)[0].plan()


THREADS = f"""
import highspy, numpy as np, bushfire_pyomo as bp
from bushfire_pyomo.risk.distribution import Outages
case = bp.load_case({str(FIVE_BUS / "case.toml")!r})
planners = [bp.Planner(case), bp.Planner(case, solver_options={{"threads": 1}})]
for threads in (2, 3):
    highspy.Highs.resetGlobalScheduler(True)
    own = highspy.Highs()
    own.silent()
    own.setOptionValue("threads", threads)
    own.minimize(own.addVariable(1, 2))
    dispatcher = planners[0].loop.dispatcher
    lost = Outages(np.zeros(5, bool), np.ones(len(case.network.branches), bool))
    assert dispatcher.redispatch(planners[0].plan().record.schedule, lost).shed_mw > 0
    print(*(round(planner.plan().objective) for planner in planners))
"""


def test_another_use_of_highs_with_other_threads_does_no_harm():
    printed = subprocess.check_output([sys.executable, "-c", THREADS], text=True)
    assert printed.split() == ["1800"] * 4
