from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import oracles
import pyomo.environ as pyo
import pytest
from builders import (
    SOLVERS,
    five_bus,
    five_bus_planner,
    placed,
    random_case,
    random_fire,
    random_network,
    two_buses,
)

import bushfire_pyomo as bp
from bushfire_pyomo.dispatch.schedule import Conditions
from bushfire_pyomo.dispatch.two_stage import benders as cuts
from bushfire_pyomo.dispatch.two_stage import benders_rows as cut_rows
from bushfire_pyomo.network.cost import Polynomial
from bushfire_pyomo.network.elements import Bus, Generator, Line


def eventful(seed, **settings):
    """A case with an island, a lossy link, a battery and a unit that consumes, and four risks to it."""
    network, random = random_network(seed), np.random.default_rng(seed)
    ids = list(network.bus_index)
    network = replace(
        network,
        buses=(*network.buses, Bus("far", 12.0), Bus("farther", 9.0)),
        lines=(*network.lines, Line("apart", "far", "farther", 0.1, 30)),
        generators=(
            *network.generators,
            Generator("pump", random.choice(ids), 40, Polynomial(random.uniform(20, 110)), -30, 4),
            Generator("diesel", "far", 25, Polynomial(120)),
        ),
    )
    battery = {"id": "B", "bus": str(random.choice(ids)), "power_mw": 15, "energy_mwh": 8}
    battery |= {"initial_share": random.uniform(0, 1), "value": random.uniform(20, 200)}
    recourse = {"cvar_weight": (0.0, 0.4, 1.0)[seed % 3], "cvar_level": 0.8}
    case = placed(network, seed, storage=[battery], recourse=recourse, model="recourse", **settings)
    assets = [("line", str(k)) for k in random.choice(list(network.branch_index), 3, replace=False)]
    return case, {asset: random.uniform(0.6, 0.99) for asset in [*assets, ("bus", str(random.choice(ids)))]}


@pytest.mark.parametrize(
    ("seed", "solver"), [*product(range(12), ["highs"]), *product(range(3), SOLVERS[1:])]
)
def test_equals_an_lp_over_every_state(seed, solver, method):
    case, risk = eventful(seed, formulation="ptdf" if seed % 4 == 3 else "angle")
    planner = bp.Planner(case, solver=solver)
    plan = planner.plan(risk=risk)
    assert planner.loop.dispatcher.own_model.by_cuts == (method == "cuts")
    optimum = oracles.recourse_optimum(case, *oracles.stated_law(case.network, risk))[0]
    assert plan.objective == pytest.approx(optimum, rel=1e-6)
    assert plan.record.assessment.cost == pytest.approx(optimum, rel=1e-6)
    assert plan.sampling_error == 0


@pytest.mark.parametrize("restore_minutes", [5, 60])
@pytest.mark.parametrize(("seed", "solver"), [*product(range(9), ["highs"]), *product([0, 1], SOLVERS[1:])])
def test_and_with_load_restored_within_the_period_or_after_it(seed, solver, restore_minutes, method):
    case, risk = eventful(seed, restore_minutes=restore_minutes)
    if solver == "gurobi":  # its free licence is too small for two copies of each of 16 scenarios
        risk = dict(list(risk.items())[1:])
    optimum = oracles.recourse_optimum(case, *oracles.stated_law(case.network, risk))[0]
    assert bp.Planner(case, solver=solver).plan(risk=risk).objective == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_and_does_so_with_assets_out_that_may_come_back(seed, method):
    case = random_case(seed, size=6, model="recourse", restore_minutes=(15, 5, 60)[seed % 3])
    fire = random_fire(case, np.random.default_rng(seed), cells=2)
    planner = bp.Planner(case, spread=0.3, containment=0.25)
    planner.observe(fire)
    optimum = oracles.recourse_optimum(case, *oracles.threatened(case, fire.cells, 0.3, 0.25))[0]
    assert planner.plan().objective == pytest.approx(optimum, rel=1e-7)


@pytest.mark.parametrize("seed", range(5))
def test_and_within_ramp_limits(seed, method):
    case, risk = eventful(seed, ramp_limits=True)
    units, loop = case.network.generators, bp.Planner(case).loop
    last = np.random.default_rng(seed).uniform([g.min_mw for g in units], [0.7 * g.max_mw for g in units])
    schedule = loop.dispatcher.schedule(loop.forecaster.distribution(1, risk), Conditions(last_output=last))
    by_id = {unit.id: mw for unit, mw in zip(units, last, strict=True)}
    optimum = oracles.recourse_optimum(case, *oracles.stated_law(case.network, risk), by_id)[0]
    assert schedule.objective == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("seed", range(9))
def test_cuts_that_share_groups_lump_buses_and_keep_old_planes_reach_it_too(seed, monkeypatch):
    monkeypatch.setattr("bushfire_pyomo.dispatch.two_stage.planes.FEWEST_RENEWED", 1)
    monkeypatch.setattr(cuts, "GROUPS", 2)
    monkeypatch.setattr(cut_rows, "NAMED_BUSES", 1)
    monkeypatch.setattr("bushfire_pyomo.dispatch.models.recourse.COPIED_VARIABLES", 0)
    case, risk = eventful(seed, ramp=0.02)
    optimum = oracles.recourse_optimum(case, *oracles.stated_law(case.network, risk))[0]
    assert bp.Planner(case).plan(risk=risk).objective == pytest.approx(optimum, rel=2e-6)


@pytest.mark.parametrize(
    ("seed", "solver", "restore_minutes"),
    [
        *product(range(6), ["highs"], [15]),
        *product(range(3), ["highs"], [5, 60]),
        (1, "glpk", 15),
        (1, "gurobi", 15),
    ],
)
def test_prices_lie_between_finite_differences(seed, solver, restore_minutes, method):
    case, risk = eventful(seed, restore_minutes=restore_minutes)
    planner, step = bp.Planner(case, solver=solver), 0.05
    plan, demand = planner.plan(risk=risk), planner.model.demand
    for bus in [bus for bus in demand if demand[bus].value > step][:: 1 if solver == "highs" else 4]:
        slopes, load = [], demand[bus].value
        for change in (-step, step):
            demand[bus] = load + change
            slopes.append((planner.plan(risk=risk).objective - plan.objective) / change)
        demand[bus] = load
        assert slopes[0] - 0.05 <= plan.buses.price[bus] <= slopes[1] + 0.05, bus


def test_the_price_of_a_first_mw_is_that_of_shedding_it_where_that_is_cheaper(method):
    case = two_buses(0, [("G", "A", 0, 100, 200, 100)], model="recourse")
    planner = bp.Planner(case)
    planner.model.demand["A"] = 10
    assert planner.plan(risk={("line", "L"): 0.9}).buses.price["B"] == pytest.approx(200 + 0.1 * 1000)
    assert planner.plan(risk={("line", "L"): 0.1}).buses.price["B"] == pytest.approx(1000)


def test_no_schedule_on_a_mesh_of_them_does_better(method):
    planner = five_bus_planner(model="recourse")
    case, plan = planner.case, planner.plan()
    now, law = oracles.threatened(case, planner.loop.forecaster.fire.cells, 0.3, 0.2)

    def expected_cost(output, shed):
        after = sum(
            p * oracles.redispatch(case, now, state, output, [0, shed, 0, 0, 0])[0]
            for state, p in law.items()
        )
        return np.dot(output, (10, 50, 80)) + after

    mesh = product(range(50, 151, 15), (0, 10), (0, 20))
    assert plan.objective == pytest.approx(min(expected_cost((180 - b - c - s, b, c), s) for b, c, s in mesh))


def test_with_no_fire_it_is_the_dc_opf(method):
    for seed in (0, 3, 6):
        nodal, recourse = (
            bp.Planner(eventful(seed)[0], model=model).plan() for model in ("nodal", "recourse")
        )
        assert recourse.objective == pytest.approx(nodal.objective)
        assert recourse.generators.p_mw.tolist() == pytest.approx(nodal.generators.p_mw.tolist(), abs=1e-6)
        assert recourse.buses.price.tolist() == pytest.approx(nodal.buses.price.tolist(), abs=1e-5)


def test_a_pump_generates_where_only_that_saves_the_load(method):
    units = [("cheap", "A", 0, 300, 10, 50), ("pump", "B", -100, 100, 50, 5)]
    planner = bp.Planner(two_buses(80, units, model="recourse"))
    assert planner.plan(risk={("line", "L"): 0.999}).generators.p_mw["pump"] == pytest.approx(-100)
    plan = planner.plan(risk={("line", "L"): 0.8})
    assert (plan.generators.p_mw["pump"], plan.generators.reserve_mw["pump"]) == pytest.approx((75, 5))
    assert plan.objective == pytest.approx(5 * 10 + 75 * 50 + 0.2 * 5 * 75)
    assert plan.buses.price["A"] == pytest.approx(10)


def test_cvar_starts_risk_neutral_and_costs_more_with_its_weight(method):
    risk = {("line", "1"): 0.97, ("line", "5"): 0.96, ("bus", "1"): 0.99}

    def plan(**recourse):
        return bp.Planner(five_bus(recourse=recourse), model="recourse").plan(risk=risk)

    neutral, averse = plan(), [plan(cvar_weight=weight, cvar_level=0.9) for weight in (0.0, 0.1, 0.5, 1.0)]
    assert plan(cvar_weight=1e-9).objective == pytest.approx(neutral.objective)
    for milder, stronger in pairwise(averse):
        assert stronger.objective > milder.objective
        assert stronger.generation_cost >= milder.generation_cost - 1e-6
    assert averse[-1].generation_cost > neutral.generation_cost
    assert averse[-1].expected_shed_mw < neutral.expected_shed_mw


def test_cvar_is_refused_where_it_would_be_ignored():
    with pytest.raises(bp.InputError, match="--model recourse"):
        bp.Planner(five_bus(recourse={"cvar_weight": 0.5}))


def test_a_sampled_plan_says_so_and_is_near_the_exact_one():
    risk = {("line", str(line)): 0.85 for line in range(1, 7)}
    exact, sampled = (
        bp.Planner(five_bus(recourse={"states": n}), model="recourse").plan(risk=risk) for n in (64, 20)
    )
    assert exact.sampling_error == 0 < sampled.sampling_error
    assert abs(sampled.objective - exact.objective) < 3 * sampled.sampling_error
    assert "standard error" in sampled.notes[-1]


def test_copies_serve_few_states_and_edits_that_use_them_and_cuts_the_rest():
    planner = bp.Planner(bp.load_case("case30"), model="recourse")
    m, recourse = planner.model, planner.loop.dispatcher.own_model
    few, many = ({("line", f"line:{k}"): 0.95 for k in range(count)} for count in (2, 6))
    objective = planner.plan(risk=few).objective
    assert not recourse.by_cuts and pyo.value(sum(m.probability.values())) == pytest.approx(1)
    by_cuts = planner.plan(risk=many).objective
    assert recourse.by_cuts
    assert planner.plan(risk=few).objective == pytest.approx(objective)
    m.harmless = pyo.Constraint(expr=m.state[0].flow["line:9"] <= 1000)
    assert planner.plan(risk=many).objective == pytest.approx(by_cuts)
    assert not recourse.by_cuts


def test_a_unit_holds_no_reserve_that_is_not_available(method):
    units = [("cheap", "A", 0, 200, 10, 50), ("local", "B", 0, 100, 40, 30)]
    loop = bp.Planner(two_buses(80, units, model="recourse")).loop
    distribution = loop.forecaster.distribution(1, {("line", "L"): 0.9})
    schedule = loop.dispatcher.schedule(distribution, Conditions(availability=np.array([1, 0.4])))
    assert schedule.output == pytest.approx([70, 10])
    assert schedule.objective == pytest.approx(700 + 400 + 0.1 * (30 * 60 + 40 * 1000))


def test_load_that_will_surely_be_lost_is_shed_in_advance(method):
    planner = bp.Planner(two_buses(80, [("dear", "A", 0, 200, 300, 50)], model="recourse"))
    assert planner.plan(risk={("bus", "B"): 0.35}).objective == pytest.approx(80 * 300)
    assert planner.plan(risk={("bus", "B"): 0.25}).objective == pytest.approx(80 * 0.25 * 1000)
