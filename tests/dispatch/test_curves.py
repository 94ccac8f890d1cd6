"""Quadratic costs, against the quadratic optimum."""

from dataclasses import replace

import numpy as np
import pandapower as pp
import pandapower.networks
import pytest
from builders import placed, random_network
from scipy.optimize import LinearConstraint, minimize

import bushfire_pyomo as bp
from bushfire_pyomo.network.cost import Piecewise, Polynomial
from bushfire_pyomo.network.elements import Bus, Generator, Line
from bushfire_pyomo.network.network import Network


@pytest.mark.parametrize("limit", [120, 9999, 1e6])
@pytest.mark.parametrize("other", [Polynomial(25), Piecewise(((0, 0), (50, 1250), (200, 9000)))])
def test_a_limit_far_above_the_load_changes_nothing(limit, other):
    units = Generator("1", "1", limit, Polynomial(10, 0.1)), Generator("2", "2", 200, other)
    planner = bp.Planner(placed(Network((Bus("1"), Bus("2", 100)), (Line("L", "1", "2", 0.05),), units)))
    plan = planner.plan()
    assert plan.objective == pytest.approx(1937.5, rel=1e-7)
    assert plan.generators.p_mw.tolist() == pytest.approx([75, 25], abs=1e-3)
    # Away from where the knots are finest.
    planner.model.demand["2"] = 41
    assert planner.plan().objective == pytest.approx(410 + 168.1, rel=3e-4)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("scale", [1, 100])
def test_cost_and_dispatch_are_those_of_a_congested_qp(seed, scale):
    network, random = random_network(seed, size=10, quirks=False), np.random.default_rng(seed)
    units = [
        replace(g, max_mw=scale * g.max_mw, cost=Polynomial(g.cost.linear, random.uniform(0.02, 0.5)))
        for g in network.generators
    ]
    network = replace(network, generators=tuple(units))
    factors, ratings = network.ptdf().to_numpy(), np.array([line.rating_mw for line in network.lines])
    drawn, load = factors @ network.load_mw, network.load_mw.sum()
    linear, quadratic = np.transpose([(g.cost.linear, g.cost.quadratic) for g in units])
    best = minimize(
        lambda x: (x @ (linear + quadratic * x) / 100, (linear + 2 * quadratic * x) / 100),
        np.zeros(len(units)),
        jac=True,
        method="SLSQP",
        bounds=[(0, g.max_mw) for g in units],
        constraints=[
            LinearConstraint(np.ones(len(units)), load, load),
            LinearConstraint(factors[:, network.generator_buses], drawn - ratings, drawn + ratings),
        ],
        options={"ftol": 1e-12},
    )
    plan = bp.Planner(placed(network, shed_cost=1e5)).plan()
    assert plan.objective == pytest.approx(100 * best.fun, rel=1e-6)
    assert plan.generators.p_mw.to_numpy() == pytest.approx(best.x, abs=0.05)


@pytest.mark.parametrize("name", ["case30", "case39"])
def test_cost_and_prices_match_rundcopp_with_limits_a_hundred_times_larger(name):
    net = getattr(pandapower.networks, name)()
    for table in (net.gen, net.ext_grid):
        table["max_p_mw"] *= 100
    plan = bp.Planner(bp.load_case(net)).plan()
    pp.rundcopp(net)
    assert plan.objective == pytest.approx(net.res_cost, rel=1e-6)
    assert plan.buses.price.to_numpy() == pytest.approx(net.res_bus.lam_p.to_numpy(), rel=1e-3)
