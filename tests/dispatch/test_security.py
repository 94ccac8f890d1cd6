from dataclasses import replace

import numpy as np
import oracles
import pyomo.environ as pyo
import pytest
from builders import SOLVERS, fire_map, five_bus, placed, random_fire, random_network, two_buses
from support import OUTSIDE_DATA, needs_outside_data

import bushfire_pyomo as bp
from bushfire_pyomo.network.elements import Line

UNITS = [("cheap", "A", 0, 200, 10, 50), ("local", "B", 0, 100, 40, 30)]


def with_every_outage(case, now):
    """The DC OPF with a copy of the angles and flows for the loss of each line that makes no island."""
    network, lp = case.network, oracles.schedule_program(case, now)
    lp.charge(
        [(("now", "shed", bus.id), not out) for bus, out in zip(network.buses, now[0], strict=True)],
        case.settings.shed_cost,
    )
    live = [k for k in range(len(network.lines)) if not now[1][k]]
    for lost in live:
        if network.islands(~now[1] & (np.arange(len(now[1])) != lost)).max() > network.islands(~now[1]).max():
            continue
        for bus in network.buses:
            lp.variable((lost, "angle", bus.id), None)
        for k in (kept := [k for k in live if k != lost]):
            line = network.lines[k]
            limit = line.emergency_rating_mw or line.rating_mw
            terms = [((lost, "angle", line.from_bus), -1), ((lost, "angle", line.to_bus), 1)]
            flow = lp.variable((lost, "flow", k), -limit, limit), line.reactance_pu / network.base_mva
            lp.equal.append(([flow, *terms], -np.radians(line.shift_degrees)))
        for bus, meeting in zip(network.buses, network.branches_at, strict=True):
            before = oracles.inflows(network, "now", bus, set(meeting) & set(live))
            after = oracles.inflows(network, lost, bus, set(meeting) & set(kept))
            lp.equal.append(([*after, *((name, -factor) for name, factor in before)], 0))
    return lp.solve()[0]


def nothing_out(network):
    return np.zeros(len(network.buses), bool), np.zeros(len(network.branches), bool)


@pytest.mark.parametrize(
    ("seed", "solver"), [*((seed, "highs") for seed in range(10)), (1, "glpk"), (1, "gurobi")]
)
def test_n_minus_one_equals_an_lp_with_every_outage_written_out(seed, solver):
    network = random_network(seed, size=9, quirks=seed % 2)
    lines = [
        replace(k, emergency_rating_mw=1.2 * k.rating_mw) if n % 3 else k for n, k in enumerate(network.lines)
    ]
    case = placed(replace(network, lines=tuple(lines)), seed, side=30)
    planner = bp.Planner(case, model="blind", security="n-1", solver=solver)
    assert planner.plan().objective == pytest.approx(with_every_outage(case, nothing_out(network)), rel=1e-7)
    planner.observe(fire := random_fire(case, np.random.default_rng(seed), cells=6))
    now = oracles.assets_down(case, oracles.dense(case.grid, fire.cells).ravel())
    assert planner.plan().objective == pytest.approx(with_every_outage(case, now), rel=1e-7)


@needs_outside_data
@pytest.mark.parametrize("name", ["57_ieee", "73_ieee_rts"])
def test_and_does_so_on_pglib(name):
    case = bp.load_case(OUTSIDE_DATA / "networks" / "pglib" / f"pglib_opf_case{name}.m")
    units = tuple(replace(g, cost=replace(g.cost, quadratic=0, constant=0)) for g in case.network.generators)
    case = replace(case, layout=replace(case.layout, network=replace(case.network, generators=units)))
    plan = bp.Planner(case, model="blind", security="n-1").plan()
    assert plan.objective == pytest.approx(with_every_outage(case, nothing_out(case.network)), rel=1e-7)


def test_n_minus_one_names_the_outage_behind_each_limit_and_counts_what_it_skips():
    lines = [Line("L", "A", "B", 0.1, 100), Line("M", "A", "B", 0.1, 50, emergency_rating_mw=60)]
    planner = bp.Planner(two_buses(80, UNITS, lines, security="n-1"))
    plan = planner.plan()
    assert plan.binding.values.tolist() == [["M", "L", pytest.approx(60), 60]]
    assert (plan.generators.p_mw["cheap"], plan.buses.price["B"]) == pytest.approx((60, 40))
    assert planner.plan(blind=True).objective == pytest.approx(800)
    planner.model.n_minus_one.emergency_rating["M"] = 70
    assert planner.plan().generators.p_mw["cheap"] == pytest.approx(70)
    assert any("skips 1 of 6 lines" in note for note in bp.Planner(five_bus(), security="n-1").plan().notes)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("model", ["blind", "nodal", "recourse"])
def test_proximity_holds_just_the_reserve_that_a_near_corridor_needs(model, solver):
    lines = [Line("L", "A", "B", 0.1, 100), Line("M", "B", "A", 0.1, 100)]
    case = two_buses(80, UNITS, lines, security="proximity", proximity_km=5.0)
    planner = bp.Planner(case, model=model, solver=solver)
    planner.observe(fire_map(case, 1, [(10, 16)]))
    assert planner.plan().objective == pytest.approx(800)
    planner.observe(fire_map(case, 2, [(10, 14)]))
    plan = planner.plan()
    assert plan.generators.p_mw.tolist() == pytest.approx([30, 50], abs=1e-5)
    assert (plan.objective, plan.buses.price["B"]) == pytest.approx((2300, 40), abs=1e-2)
    assert plan.binding.outage.tolist() == ["L, M"]
    assert any("takes a cell to be 1 km" in note for note in plan.notes)


def test_shedding_that_no_schedule_avoids_is_noted_and_is_in_no_cost_or_price():
    case = two_buses(130, UNITS, security="proximity", model="blind")
    planner = bp.Planner(case)
    planner.observe(fire_map(case, 1, [(10, 14)]))
    plan = planner.plan()
    assert plan.generators.p_mw.tolist() == pytest.approx([60, 70], abs=1e-5)
    assert (plan.objective, plan.buses.price["B"], plan.expected_shed_mw) == pytest.approx(
        (3400, 10, 0), abs=1e-2
    )
    assert any("shed 30.0 MW for line L" in note for note in plan.notes)


@pytest.mark.parametrize("seed", range(6))
def test_proximity_is_the_cheapest_schedule_of_those_that_shed_least(seed):
    case = placed(
        random_network(seed), seed, side=60, security="proximity", proximity_km=100.0, shed_cost=1e4
    )
    network, planner, now = case.network, bp.Planner(case, model="blind"), nothing_out(case.network)
    planner.observe(fire_map(case, 1, [(60, 60)]))
    lp, rule = oracles.schedule_program(case, now), []
    lp.charge([(("now", "shed", bus.id), 1e4) for bus in network.buses])
    for tag, pair in enumerate({frozenset(ends) for ends in network.ends.tolist()}):
        state = now[0], np.array([frozenset(ends) == pair for ends in network.ends.tolist()])
        rule += [term for term in oracles.add_redispatch(lp, case, tag, now, state) if "rise" not in term[0]]
    lp.charge(rule)
    total, values = lp.solve()
    assert planner.plan().objective == pytest.approx(
        total - sum(values[name] * f for name, f in rule), rel=1e-5
    )


@pytest.mark.parametrize(("rounds", "noted"), [(0, True), (100, False)])
def test_proximity_says_when_its_rounds_ran_out(rounds, noted, monkeypatch):
    for module in ("two_stage.benders", "security.proximity"):
        monkeypatch.setattr(f"bushfire_pyomo.dispatch.{module}.MOST_ROUNDS", rounds)
    case = two_buses(80, UNITS, security="proximity", model="blind")
    planner = bp.Planner(case)
    planner.observe(fire_map(case, 1, [(10, 14)]))
    assert any("had not settled" in note for note in planner.plan().notes) == noted


def test_the_papers_model_takes_no_rule():
    with pytest.raises(bp.InputError, match="cannot shed"):
        bp.Planner(five_bus(), model="paper", security="n-1")
    with pytest.raises(bp.InputError, match="Did you mean 'n-1'"):
        bp.Planner(five_bus(), security="n1")


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize], ids=["least", "most"])
@pytest.mark.parametrize("security", ["n-1", "credible", "proximity"])
def test_a_rule_holds_under_an_objective_without_risk_cost(security, sense, solver):
    # The shifter makes the rows of n-1 soft, as those of the other rules always are.
    lines = [Line("L", "A", "B", 0.1, 100), Line("M", "A", "B", 0.1, 100, 0.01)]
    units = [("cheap", "A", 0, 200, 10, 50), ("local", "B", 0, 200, 50, 0)]
    case = two_buses(150, units, lines, security=security)
    case = replace(case, layout=replace(case.layout, waypoints={"M": np.array([[3.0, 1], [17, 1]])}))
    if security == "proximity":
        case = two_buses(150, units, [Line("L", "A", "B", 0.1, 500)], security=security)
    planner = bp.Planner(case, model="blind", solver=solver, spread=0.3)
    planner.observe(fire_map(case, 1, [(10, 11)]))
    built_in, m = planner.plan(), planner.model
    m.objective.deactivate()
    written = int(sense) * (m.generation_cost + m.planned_shed_cost + m.penalty_cost + m.tie_break)
    m.mine = pyo.Objective(expr=written, sense=sense)
    plan = planner.plan()
    assert plan.generators.p_mw["cheap"] == pytest.approx(0 if security == "proximity" else 100, abs=1e-4)
    assert int(sense) * plan.objective == pytest.approx(built_in.objective, abs=1e-2)
    assert int(sense) * plan.buses.price.values == pytest.approx(built_in.buses.price.values, abs=1e-2)
    assert m.mine.expr is written
