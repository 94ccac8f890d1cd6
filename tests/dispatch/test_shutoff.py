"""The shutoff, held to brute force over all switchings with an LP of its own."""

import itertools
import math

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from builders import SOLVERS
from scipy.optimize import linprog
from support import OUTSIDE_DATA, needs_outside_data

import bushfire_pyomo as bp
from bushfire_pyomo.dispatch.shutoff import switches
from bushfire_pyomo.model.shutoff import BigM, big_m

SHED_COST = 1000.0


def write_grid(folder, loads, lines, units, links=()):
    """Lines are (from, to, reactance, rating, shift), and units (bus, MW, cost)."""
    folder.mkdir(exist_ok=True)
    buses = {"bus": range(len(loads)), "load_mw": loads}
    pd.DataFrame(buses).to_csv(folder / "buses.csv", index=False)
    columns = ["from_bus", "to_bus", "reactance_pu", "rating_mw", "shift_degrees"]
    pd.DataFrame(lines, columns=columns).replace(math.inf, 0).to_csv(folder / "lines.csv", index=False)
    pd.DataFrame(units, columns=["bus", "max_mw", "cost_per_mwh"]).to_csv(
        folder / "generators.csv", index=False
    )
    if links:
        table = pd.DataFrame(links, columns=["link", "from_bus", "to_bus", "min_mw", "max_mw"])
        table.to_csv(folder / "links.csv", index=False)
    return folder


def case_of(grid, risks, budget=None, price=None, **settings):
    path = grid.parent / "risk.csv"
    table = (
        risks if isinstance(risks, pd.DataFrame) else pd.DataFrame(risks.items(), columns=["line", "risk"])
    )
    table.to_csv(path, index=False)
    shutoff = {"ignition_risk": path, "budget": budget, "price": price, "opening_cost": 1e-5}
    return bp.load_case(grid, shutoff=shutoff, **{"shed_cost": SHED_COST, "model": "blind"} | settings)


def dc_opf(loads, lines, units):
    """Its variables are outputs, shedding, flows and angles."""
    g, n, k = len(units), len(loads), len(lines)
    rows, rhs = np.zeros((n + k, g + 2 * n + k)), np.append(loads, np.zeros(k))
    for place, (bus, _, _) in enumerate(units):
        rows[bus, place] = 1
    rows[range(n), range(g, g + n)] = 1
    for place, (start, end, x, _, shift) in enumerate(lines):
        rows[[start, end], g + n + place] = -1, 1
        rows[n + place, [g + n + k + start, g + n + k + end, g + n + place]] = 1, -1, -x / 100
        rhs[n + place] = math.radians(shift)
    bounds = [(0, mw) for _, mw, _ in units] + [(0, mw) for mw in loads]
    bounds += [(-line[3], line[3]) for line in lines] + [(None, None)] * n
    costs = [cost for *_, cost in units] + [SHED_COST] * n + [0] * (k + n)
    found = linprog(costs, A_eq=rows, b_eq=rhs, bounds=bounds)
    return found.fun if found.status == 0 else math.inf


def brute_force(loads, lines, units, risks, budget, price=0.0):
    best = math.inf
    for kept in itertools.product((True, False), repeat=len(risks)):
        closed = dict(zip(risks, kept, strict=True))
        left = sum(risk for line, risk in risks.items() if closed[line])
        if left <= budget * sum(risks.values()) + 1e-9:
            live = [line for number, line in enumerate(lines, 1) if closed.get(number, True)]
            best = min(best, dc_opf(loads, live, units) + price * left)
    return best


def random_grid(seed):
    """A ring with chords, a shifter, an unrated line, lines that stay closed, and sometimes an island."""
    rng = np.random.default_rng(seed)
    ends = [(0, 1), (1, 2), (2, 3), (3, 0), (0, 2), (1, 3), (4, 5) if seed % 2 else (3, 4), (4, 5)]
    lines = [[*pair, rng.uniform(0.02, 0.6), rng.uniform(15, 90), 0.0] for pair in ends]
    lines[rng.integers(6)][4], lines[rng.integers(8)][3] = rng.uniform(-12, 12), math.inf
    units = [(0, 150, 10), (2, rng.uniform(0, 60), 50), (5, 30, rng.uniform(5, 80))]
    listed = np.delete(np.arange(1, 9), rng.integers(8, size=2)).tolist()
    return rng.uniform(0, 50, 6).round(), lines, units, {k: float(rng.integers(0, 9)) for k in listed}


@pytest.mark.parametrize("seed", range(6))
def test_it_equals_brute_force_on_each_solver_and_in_each_form(tmp_path, seed):
    *grid, risks = random_grid(seed)
    folder, budget = write_grid(tmp_path / "grid", *grid), (0.2, 0.5, 0.8)[seed % 3]
    expected = brute_force(*grid, risks, budget)
    for solver, formulation in zip(
        SOLVERS, itertools.cycle(["angle", "ptdf"][:: (-1) ** seed]), strict=False
    ):
        plan = bp.Planner(case_of(folder, risks, budget, formulation=formulation), solver=solver).plan()
        assert plan.objective == pytest.approx(expected, rel=1e-6)
        assert plan.shutoff["risk_left"] <= budget + 1e-9 and plan.shutoff["gap"] < 1e-6
        assert not plan.lines.flow_mw[~plan.lines.energised].any() and plan.buses.price.notna().all()


def test_a_price_for_risk_equals_brute_force(tmp_path):
    *grid, risks = random_grid(7)
    plan = bp.Planner(case_of(write_grid(tmp_path / "grid", *grid), risks, price=900.0)).plan()
    left = plan.shutoff["risk_left"] * plan.shutoff["total_risk"]
    assert 0 < left < plan.shutoff["total_risk"]
    assert plan.objective + 900 * left == pytest.approx(brute_force(*grid, risks, 1.0, 900), rel=1e-6)


@pytest.mark.parametrize("listed", [{1: 0, 2: 0, 3: 0, 4: 1}, {4: 1}])
@pytest.mark.parametrize("shrunk", [1.0, 0.95])
def test_big_m_is_just_wide_enough_for_a_chain_at_its_limits(tmp_path, monkeypatch, listed, shrunk):
    """With the short way open, all the power goes round three weak lines, with 344° and a shift across it."""
    chain = [(k, k + 1, 2.0, 100, 10.0) for k in range(3)]
    grid = write_grid(tmp_path / "grid", [0, 0, 0, 100], [*chain, (0, 3, 1e-3, 100, 0)], [(0, 200, 10)])

    def narrowed(*arguments):
        found = big_m(*arguments)
        return BigM(found.flow_mw, shrunk * found.gap_degrees)

    monkeypatch.setattr(switches, "big_m", narrowed)
    found = bp.Planner(case_of(grid, listed, 0.5)).plan().shutoff["cost"]
    assert (found == pytest.approx(1000)) == (shrunk == 1)


@pytest.fixture
def twin_lines(tmp_path):
    """A town fed by three circuits of 60 MW, with a dear unit of its own."""
    return write_grid(tmp_path / "grid", [0, 100], [(0, 1, 0.1, 60, 0)] * 3, [(0, 200, 10), (1, 20, 90)])


def test_no_line_is_opened_for_nothing(twin_lines):
    assert bp.Planner(case_of(twin_lines, {1: 5, 2: 0, 3: 1}, 1.0)).plan().shutoff["lines"] == []


@pytest.mark.parametrize("model", ["nodal", "recourse"])
def test_it_keeps_the_lines_that_the_fire_does_not_threaten(twin_lines, model):
    plan = bp.Planner(case_of(twin_lines, {1: 5, 2: 4.9, 3: 4.8}, 0.7, model=model)).plan(
        risk={("line", "3"): 0.5}
    )
    assert [line["id"] for line in plan.shutoff["lines"]] == ["3"] and plan.objective == pytest.approx(1000)


@pytest.mark.parametrize("settings", [{"model": "nodal"}, {"model": "recourse"}, {"security": "n-1"}])
def test_a_line_that_is_switched_off_is_out_everywhere(twin_lines, tmp_path, settings):
    risk = {("line", "2"): 0.9, ("line", "1"): 0.6}
    results = bp.plan(
        bp.Planner(case_of(twin_lines, {1: 5}, 0.0, **settings)), risk=risk, out=tmp_path / "out"
    )
    (tmp_path / "outages.csv").write_text("kind,id,in_service\nline,1,0\n")
    planner = bp.Planner(bp.load_case(twin_lines, **{"shed_cost": SHED_COST, "model": "blind"} | settings))
    twin = bp.plan(planner, risk=risk, outages=tmp_path / "outages.csv").summary
    for key in ("objective", "expected_shed_mw", "blind_expected_cost", "contingencies", "generators"):
        assert (
            results.summary[key] == pytest.approx(twin[key])
            if key[-1] != "s"
            else results.summary[key] == twin[key]
        )
    first = results.summary["lines"][0]
    assert (first["energised"], first["up_now"], twin["lines"][0]["up_now"]) == (False, True, False)
    assert bp.to_pandapower(results).line.in_service.tolist() == [False, True, True]
    page = (tmp_path / "out" / "report.html").read_text()
    assert "Lines to switch off" in page and "Load shed against ignition risk" in page
    assert len(results.tables["shutoff_curve"]) == 12


def test_a_link_can_be_opened_whatever_its_minimum(tmp_path):
    grid = write_grid(
        tmp_path / "grid", [0, 50], [(0, 1, 0.1, 60, 0)], [(0, 200, 10)], [("dc", 0, 1, 20, 30)]
    )
    plan = bp.Planner(case_of(grid, {"dc": 1, "1": 1}, 0.5)).plan()
    assert (plan.objective, plan.links.energised["dc"]) == (pytest.approx(500), False)


def test_a_users_edits_bind_the_choice(twin_lines):
    planner = bp.Planner(case_of(twin_lines, {1: 5, 2: 3, 3: 3}, 0.6))
    assert planner.plan().shutoff["shed_mw"] == 0
    m = planner.model
    m.hospital = pyo.Constraint(expr=m.shutoff.energised["1"] == 1)
    plan = planner.plan()
    assert (plan.shutoff["shed_mw"], plan.shutoff["riskiest_first"]) == (20, None)
    m.school = pyo.Constraint(expr=m.shutoff.energised["2"] == 1)
    with pytest.raises(bp.SolveError, match="No choice of lines meets the risk budget"):
        planner.plan()


def test_a_window_follows_the_risks_of_each_period(tmp_path):
    *grid, risks = random_grid(2)
    later = dict(zip(risks, reversed(risks.values()), strict=True))
    rows = [(k, *pair) for k, each in enumerate((risks, risks, later), 1) for pair in each.items()]
    table, folder = (
        pd.DataFrame(rows, columns=["period", "line", "risk"]),
        write_grid(tmp_path / "grid", *grid),
    )
    plan = bp.Planner(case_of(folder, table, 0.4, ahead_hours=3, period_minutes=60)).plan()
    assert plan.ahead.cost == pytest.approx(
        2 * brute_force(*grid, risks, 0.4) + brute_force(*grid, later, 0.4)
    )
    lines = plan.ahead.lines
    assert lines.switched_off.any() and not lines.flow_mw[lines.switched_off].any()


@pytest.mark.parametrize("ahead", [{}, {"ahead_hours": 0.5}])
def test_a_run_under_recourse_keeps_the_lines_open_through_a_fire(tmp_path, ahead):
    lines = [line.id for line in bp.load_case("case9").network.lines]
    (tmp_path / "risk.csv").write_text("line,risk\n" + "".join(f"{k},{n}\n" for n, k in enumerate(lines)))
    shutoff = {"ignition_risk": tmp_path / "risk.csv", "budget": 0.8}
    case = bp.load_case("case9", model="recourse", shutoff=shutoff, simulation={"periods": 4}, **ahead)
    flows = bp.run(bp.Planner(case)).tables["flows"]
    carrying = flows[flows.flow_mw.abs() > 1e-6]
    assert (carrying.iloc[:, 1].map(lines.index).groupby(carrying.period).sum() <= 0.8 * 36).all()


def test_a_time_limit_gives_the_usual_rule_at_worst(twin_lines, tmp_path):
    case_of(twin_lines, {1: 5, 2: 3, 3: 3}, 0.5)
    shutoff = {"ignition_risk": tmp_path / "risk.csv", "budget": 0.5, "time_limit": 1e-9}
    plan = bp.Planner(bp.load_case(twin_lines, shutoff=shutoff)).plan()
    assert plan.shutoff["cost"] == plan.shutoff["riskiest_first"]["cost"] and plan.shutoff["gap"] is None
    assert any("time limit" in note for note in plan.notes)


@needs_outside_data
@pytest.mark.parametrize(
    ("budget", "usual", "least"), [(0.75, 197.0, 0), (0.5, 479.2, 0), (0.25, 714.7, 109.0)]
)
def test_rts_gmlc_sheds_what_a_separate_milp_found(tmp_path, budget, usual, least):
    folder = OUTSIDE_DATA / "networks" / "rts_gmlc"
    names = pd.read_csv(next(folder.rglob("branch.csv"))).UID.tolist()
    risks = pd.read_csv(OUTSIDE_DATA / "shutoff" / "RTSGMLC_Cm_NoSgmt_20210701_20210831.csv")
    table = pd.DataFrame({"line": risks.UID.map(names.index) + 1, "risk": risks.WFPI_Cm_20210707})
    table.to_csv(tmp_path / "risk.csv", index=False)
    units = [unit.id for unit in bp.load_case(folder / "RTS_GMLC.m").network.generators]
    pd.DataFrame({"generator": units, "min_mw": 0}).to_csv(tmp_path / "units.csv", index=False)
    shutoff = {"ignition_risk": tmp_path / "risk.csv", "budget": budget}
    case = bp.load_case(
        folder / "RTS_GMLC.m", generators=tmp_path / "units.csv", shed_cost=1e6, shutoff=shutoff
    )
    found = bp.Planner(case).plan().shutoff
    assert (found["riskiest_first"]["shed_mw"], found["shed_mw"]) == pytest.approx((usual, least), abs=0.05)
