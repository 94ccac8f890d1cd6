"""A large LP is solved without its angles and flows. Here small ones are, and must equal the whole."""

import numpy as np
import pyomo.environ as pyo
import pytest
from builders import random_case, random_fire
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

import bushfire_pyomo as bp
from bushfire_pyomo.solvers.condensed import condenser
from bushfire_pyomo.solvers.condensed import lp as condensed
from bushfire_pyomo.solvers.condensed.lp import CondensedLp, SparseRows
from bushfire_pyomo.solvers.highs import DENSE, HighsBackend


@pytest.fixture
def made(monkeypatch):
    """Each condensed LP, once for each of its solves that gave an optimum."""
    found, solve = [], CondensedLp.solve
    monkeypatch.setattr(condenser, "FEWEST_ROWS", 0)
    monkeypatch.setattr(CondensedLp, "solve", lambda lp, costs: (solve(lp, costs), found.append(lp))[0])
    for limit in ("COPIED_VARIABLES", "COPIED_WITH_GUROBI"):
        monkeypatch.setattr(f"bushfire_pyomo.dispatch.models.recourse.{limit}", 0)
    return found


def rows_round(point, random, count, entries):
    matrix = np.zeros((count, len(point)))
    for row in matrix:
        row[random.choice(len(point), entries, replace=False)] = random.normal(size=entries)
    below, above = random.choice([0, 0.3, np.inf], (2, count), p=[0.15, 0.6, 0.25])
    return SparseRows(sparse.csr_array(matrix), matrix @ point - below, matrix @ point + above)


def assert_optimal(found, costs, rows, bounds, sense):
    """By SciPy, and by the conditions of optimality."""
    values, (duals, reduced) = np.array(found.values), map(np.array, found.marginals())
    best = milp(sense * costs, constraints=LinearConstraint(*rows), bounds=tuple(bounds))
    assert found.objective == pytest.approx(sense * best.fun, abs=1e-6)
    assert costs - duals @ rows.matrix == pytest.approx(reduced, abs=1e-7)
    for at, (lower, upper), prices in ((rows.matrix @ values, rows[1:], duals), (values, bounds, reduced)):
        assert ((lower - 1e-6 <= at) & (at <= upper + 1e-6)).all()
        assert at[sense * prices > 1e-7] == pytest.approx(lower[sense * prices > 1e-7], abs=1e-6)
        assert at[sense * prices < -1e-7] == pytest.approx(upper[sense * prices < -1e-7], abs=1e-6)


@pytest.mark.parametrize("seed", range(30))
def test_any_lp_keeps_its_optimum_and_duals_as_costs_rows_and_columns_change(seed, monkeypatch):
    monkeypatch.setattr(condensed, "ROWS_AT_A_TIME", 2)
    monkeypatch.setattr(condensed, "LONG_ROW", 4)
    random, sense, states = np.random.default_rng(seed), (-1) ** seed, np.arange(5)
    point = random.normal(size=25)
    bounds = point + [[-1], [1]] * random.choice([0, 1, 2], (2, 25), p=[0.2, 0.4, 0.4])
    bounds[:, states] = point[states] + [[-1], [1]] * random.choice([0.5, np.inf], (2, 5))
    defining = rows_round(point, random, 5, 6).matrix + 5 * sparse.eye_array(5, 25)
    rows = SparseRows(sparse.csr_array(defining), defining @ point, defining @ point)
    for entries in (1, 1, 2, 3, 8):
        rows = rows.followed_by(rows_round(point, random, 3, entries))
    lp, first = CondensedLp(HighsBackend(DENSE), rows, bounds, states, states, sense < 0), len(rows.lower)
    for step in range(6):
        if step % 2:
            lp.keep_rows(first)
            point = np.append(point[:25], random.normal(size=step - 1))
            bounds = np.hstack([bounds[:, :25], point[25:] + np.array([[-1], [1]])])
            lp.replace_columns(25, bounds[:, 25:])
            rows = rows.pick(np.arange(first))
            rows.matrix.resize((first, len(point)))
        lp.add_rows(more := rows_round(point, random, 3, 6))
        rows, costs = rows.followed_by(more), random.normal(size=len(point))
        assert_optimal(lp.solve(costs), costs, rows, bounds, sense)


def limit_a_corridor(m):
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    first, second, *_ = m.lines
    m.corridor = pyo.Constraint(expr=(-15, m.flow[first] + m.flow[second], 15))
    m.fee = pyo.Expression(expr=0.01 * m.flow[second])
    m.objective.expr, m.objective.sense = -m.objective.expr - m.fee, pyo.maximize


@pytest.mark.parametrize("customise", [None, limit_a_corridor])
@pytest.mark.parametrize(
    ("model", "security"), [("nodal", "none"), ("blind", "credible"), ("blind", "n-1"), ("recourse", "none")]
)
@pytest.mark.parametrize("seed", range(3))
def test_plans_equal_gurobis_as_lines_go_out_and_come_back(seed, model, security, customise, made):
    case, random = random_case(seed, model=model, security=security), np.random.default_rng(seed)
    known = {"spread": 0.3, "containment": 0.25, "customise": customise}
    planners = [bp.Planner(case, solver=solver, **known) for solver in ("highs", "gurobi")]
    for period in range(1, 4):
        fire = random_fire(case, random, period, cells=2)
        ours, whole = ((planner.observe(fire), planner.plan())[1] for planner in planners)
        assert ours.objective == pytest.approx(whole.objective, rel=2e-6)
        if model != "recourse":
            assert ours.generators.p_mw.tolist() == pytest.approx(whole.generators.p_mw.tolist(), abs=1e-4)
            assert ours.lines.flow_mw.tolist() == pytest.approx(whole.lines.flow_mw.tolist(), abs=1e-4)
    assert len(made) >= 6


@pytest.mark.parametrize("seed", range(4))
def test_a_price_lies_between_the_costs_of_a_little_less_load_and_more(seed, made):
    planner = bp.Planner(random_case(seed), customise=limit_a_corridor)
    plan, demand = planner.plan(), planner.model.demand
    for bus in plan.buses.index[plan.buses.load_mw > 1]:
        slopes, load = [], demand[bus].value
        for step in (0.01, -0.01):
            demand[bus] = load + step
            slopes.append((planner.plan().objective - plan.objective) / step)
        demand[bus] = load
        assert min(slopes) - 1e-3 <= plan.buses.price[bus] <= max(slopes) + 1e-3
    assert made


def test_cuts_are_added_to_the_one_warm_lp(made):
    case = random_case(1, size=14, model="recourse", recourse={"draws": 40})
    planner = bp.Planner(case, spread=0.3, containment=0.25)
    planner.observe(random_fire(case, np.random.default_rng(1), cells=5))
    solves = planner.plan().record.schedule.solves
    assert solves > 3 and len(made) > solves and len(set(map(id, made))) <= 2


def test_what_cannot_be_condensed_is_solved_whole(made, monkeypatch):
    case = random_case(0)
    expected = bp.Planner(case).plan().objective
    made.clear()
    monkeypatch.setattr(condensed, "MOST_DENSE_ROWS", -1)
    assert bp.Planner(case).plan().objective == pytest.approx(expected, rel=1e-9)
    assert not made


def test_an_infeasible_edit_is_named_and_the_planner_lives_on(made):
    planner = bp.Planner(random_case(0))
    m, expected = planner.model, planner.plan().objective
    m.too_much = pyo.Constraint(expr=m.flow[m.lines.first()] >= 1e5)
    with pytest.raises(bp.SolveError, match="too_much"):
        planner.plan()
    m.too_much.deactivate()
    made.clear()
    assert planner.plan().objective == pytest.approx(expected, rel=1e-9) and made


def test_the_islands_that_a_fire_leaves_do_not_stop_it(made, monkeypatch):
    monkeypatch.setattr(condensed, "MOST_ROWS_ON_STATES", 0)
    planner = bp.Planner(case := random_case(0, size=14, model="blind"), spread=0.3, containment=0.25)
    planner.observe(random_fire(case, np.random.default_rng(0), cells=12))
    assert (~planner.plan().buses.up_now).sum() > 1 and made


@pytest.mark.parametrize("spoilt", [1, 1000])
def test_an_answer_that_has_drifted_is_never_used(spoilt, made, monkeypatch):
    """Once is mended in place. If it stays so, the whole LP is solved."""
    case, solve, refactorise, tries = random_case(0), HighsBackend.solve, HighsBackend.refactorise, []
    expected = bp.Planner(case, solver="gurobi").plan().generators.p_mw.tolist()

    def drifting(backend, whole):
        found, is_condensed = solve(backend, whole), backend.highs.getOptionValue("presolve")[1] == "off"
        return (
            found._replace(values=np.add(found.values, 0.01))
            if is_condensed and len(tries) < spoilt
            else found
        )

    monkeypatch.setattr(HighsBackend, "solve", drifting)
    monkeypatch.setattr(HighsBackend, "refactorise", lambda backend: tries.append(1) or refactorise(backend))
    assert bp.Planner(case).plan().generators.p_mw.tolist() == pytest.approx(expected, abs=1e-6)
    assert tries and bool(made) == (spoilt == 1)
