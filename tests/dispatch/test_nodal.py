from dataclasses import replace

import numpy as np
import oracles
import pytest
from builders import SOLVERS, fire_map, placed, random_case, random_fire, random_network

import bushfire_pyomo as bp
from bushfire_pyomo.network.cost import Polynomial
from bushfire_pyomo.network.elements import Bus, Generator, Line, Link
from bushfire_pyomo.network.network import Network


def planned(case, fire, **arguments):
    planner = bp.Planner(case, spread=0.3, containment=0.25, **arguments)
    planner.observe(fire)
    return planner.plan()


def fire_beside_load(case):
    """On the edge of the largest load's zone."""
    x, y = case.layout.positions[case.network.load_mw.argmax()].astype(int)
    return fire_map(case, 1, [(x + 1 if x < 8 else x - 1, y)])


@pytest.mark.parametrize("formulation", ["ptdf", "angle"])
@pytest.mark.parametrize("seed", range(12))
def test_equals_an_lp_over_whole_network_states(seed, formulation):
    case = random_case(seed)
    fire = random_fire(case, np.random.default_rng(seed), cells=2)
    objective, values = oracles.nodal_optimum(case, *oracles.threatened(case, fire.cells, 0.3, 0.25))
    plan = planned(case, fire, formulation=formulation)
    assert plan.objective == pytest.approx(objective, rel=1e-7)
    assert plan.generators.p_mw.tolist() == pytest.approx(
        [values["now", "output", g] for g in plan.generators.index], abs=1e-5
    )


@pytest.mark.parametrize("seed", range(6))
def test_objective_is_the_mean_cost_over_simulated_next_fires(seed):
    case, random = random_case(seed, quirks=False), np.random.default_rng(seed)
    network = case.network
    fire = fire_beside_load(case)
    # That bus cannot then cover its own load, so that something is always at stake.
    planner = bp.Planner(case, spread=0.3, containment=0.25)
    for unit in network.generators:
        planner.model.capacity[unit.id] = min(unit.max_mw, 0.9 * network.load_mw.max())
    planner.observe(fire)
    plan = planner.plan()

    chances = oracles.p_burning_next(oracles.dense(case.grid, fire.cells), 0.3, 0.25).ravel()
    bus_down, line_down = oracles.assets_down(case, random.random((40_000, len(chances))) < chances)
    flows = plan.lines.flow_mw.to_numpy() * ~line_down
    short = np.tile(
        network.load_mw - np.bincount(network.generator_buses, plan.generators.p_mw, len(network.buses)),
        (len(flows), 1),
    )
    for line, (start, end) in enumerate(network.ends):
        short[:, start] += flows[:, line]
        short[:, end] -= flows[:, line]
    costs = plan.generation_cost + 1000 * (short.clip(min=0) * ~bus_down).sum(axis=1)
    assert costs.std() > 1
    assert abs(costs.mean() - plan.objective) < 4 * costs.std() / 200


@pytest.mark.parametrize("formulation", ["ptdf", "angle"])
def test_does_not_depend_on_the_reference_bus(formulation):
    network = random_network(3)
    plans = []
    for bus in network.buses:
        case = placed(replace(network, reference_buses=(bus.id,)), 3)
        plans.append(planned(case, fire_beside_load(case), formulation=formulation))
    assert plans[0].expected_shed_mw > 0
    for plan in plans[1:]:
        assert plan.objective == pytest.approx(plans[0].objective)
        assert plan.lines.flow_mw.tolist() == pytest.approx(plans[0].lines.flow_mw.tolist(), abs=1e-6)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("model", ["nodal", "recourse"])
@pytest.mark.parametrize("seed", range(3))
def test_a_price_is_the_cost_of_one_more_mw(seed, model, solver):
    case = random_case(seed, size=5)
    planner = bp.Planner(case, model=model, solver=solver, spread=0.3, containment=0.25)
    planner.observe(random_fire(case, np.random.default_rng(seed), cells=1))
    plan = planner.plan()
    for bus in plan.buses.index[plan.buses.load_mw > 0]:
        slopes = []
        for step in (-0.01, 0.01):
            planner.model.demand[bus] = plan.buses.load_mw[bus] + step
            slopes.append((planner.plan().objective - plan.objective) / step)
        planner.model.demand[bus] = plan.buses.load_mw[bus]
        assert slopes[0] - 1e-3 <= plan.buses.price[bus] <= slopes[1] + 1e-3


def star(leaves, load=10.0, capacity=25.0):
    buses = (Bus("hub"), *(Bus(f"leaf{k}", load) for k in range(leaves)))
    lines = tuple(Line(f"L{k}", "hub", f"leaf{k}", 0.1) for k in range(leaves))
    return Network(buses, lines, tuple(Generator(g, "hub", capacity, Polynomial(10.0)) for g in "AB"))


@pytest.mark.parametrize("formulation", ["ptdf", "angle"])
@pytest.mark.parametrize("solver", SOLVERS)
def test_ties_fall_the_same_way_whatever_the_solver_or_history(solver, formulation):
    planner = bp.Planner(placed(star(8)), solver=solver, formulation=formulation)
    planner.plan(risk={("bus", "leaf7"): 0.1, ("bus", "leaf6"): 0.2})
    assert planner.plan().buses.planned_shed_mw.tolist() == pytest.approx([0, 10, 10, 10, 0, 0, 0, 0, 0])
    planner.model.demand["leaf0"] = planner.model.demand["leaf1"] = planner.model.demand["leaf2"] = 0
    planner.model.demand["leaf3"] = 0
    plan = planner.plan()
    assert plan.generators.p_mw.tolist() == pytest.approx([25, 15])
    assert plan.buses.price["hub"] == 10


def test_merged_outcomes_never_make_the_plan_look_cheaper():
    buses = (Bus("hub", 30.0), *(Bus(f"b{k}", 5.0 * (k % 2)) for k in range(8)))
    lines = tuple(Line(f"L{k}", "hub", f"b{k}", 0.1) for k in range(8))
    network = Network(
        buses, lines, tuple(Generator(f"G{k}", f"b{k}", 20, Polynomial(10.0 + k)) for k in range(0, 8, 2))
    )
    risk = {("line", f"L{k}"): 0.95 - 0.03 * k for k in range(8)}
    exact, capped = (bp.Planner(placed(network, outcomes_per_bus=cap)).plan(risk=risk) for cap in (256, 12))
    assert exact.objective < capped.objective
    assert capped.objective == pytest.approx(capped.generation_cost + 1000 * capped.expected_shed_mw)
    assert not exact.notes
    assert "merged into one pessimistic outcome" in capped.notes[0]


def test_an_island_breaks_a_minimum_only_at_a_reported_penalty():
    network = Network(
        (Bus("a", 10.0), Bus("b", 90.0)),
        (Line("1", "a", "b", 0.1),),
        (Generator("G", "a", 200, Polynomial(10.0), 50),),
    )
    case = placed(network, 2)
    assert bp.Planner(case).plan().generators.below_minimum_mw["G"] == 0
    middle = case.layout.route(0)[len(case.layout.route(0)) // 2]
    plan = planned(case, fire_map(case, 1, np.ravel(case.grid.xy(middle))), model="blind")
    assert plan.generators.loc["G", ["p_mw", "below_minimum_mw"]].tolist() == pytest.approx([10, 40])
    assert plan.objective == pytest.approx(10 * 10 + 1000 * (90 + 40))
    assert "below its minimum" in plan.notes[-1]


def test_a_link_carries_its_minimum_and_loses_its_share():
    units = (Generator("dear", "a", 100, Polynomial(50.0)), Generator("cheap", "b", 100, Polynomial(10.0)))
    network = Network((Bus("a"), Bus("b", 60.0)), (), units, (Link("dc1", "a", "b", 20, 80, loss=0.1),))
    plan = bp.Planner(placed(network)).plan()
    assert plan.generators.p_mw.tolist() == pytest.approx([20, 42])
    assert plan.links.flow_mw["dc1"] == pytest.approx(20)
    # While it is out, it owes no minimum.
    planner = bp.Planner(case := placed(network, 2), model="blind")
    route = case.layout.route(0)
    for period, cells, objective in ((1, route[[len(route) // 2]], 600), (2, route[:0], 1420)):
        planner.observe(bp.FireMap(case.grid, period, cells))
        assert planner.plan().objective == pytest.approx(objective)


def test_each_bus_sheds_at_its_own_value_of_lost_load():
    case = replace(placed(star(3, capacity=10)), shed_costs={"leaf0": 5000.0, "leaf2": 400.0})
    for model in ("nodal", "recourse"):
        planner = bp.Planner(case, model=model)
        assert planner.plan().objective == pytest.approx(20 * 10 + 10 * 400)
        assert planner.plan().buses.planned_shed_mw.tolist() == pytest.approx([0, 0, 0, 10])


def test_the_papers_lp_says_when_it_is_infeasible():
    network = Network(
        (Bus("a"), Bus("b", 90.0)),
        (Line("1", "a", "b", 0.1, 50),),
        (Generator("G", "a", 200, Polynomial(10.0)),),
    )
    with pytest.raises(bp.SolveError, match="cannot shed load"):
        bp.Planner(placed(network), model="paper").plan()
    assert bp.Planner(placed(network)).plan().buses.planned_shed_mw["b"] == pytest.approx(40)


def test_only_the_angle_form_takes_a_line_without_reactance():
    lines = (Line("solid", "a", "b", 0.0), Line("other", "a", "b", 0.1))
    case = placed(Network((Bus("a"), Bus("b", 30.0)), lines, (Generator("G", "a", 200, Polynomial(10.0)),)))
    assert bp.Planner(case).plan().lines.flow_mw.tolist() == pytest.approx([30, 0])
    with pytest.raises(bp.InputError, match="solid has no reactance"):
        bp.Planner(case, formulation="ptdf")
