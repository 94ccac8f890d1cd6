"""A plan with its prices and tables, beside pandapower's and PyPSA's on the same network.

They take turns, since the machine's speed drifts.
"""

import statistics
from dataclasses import replace
from functools import partial
from itertools import islice

import networkx as nx
import pandapower as pp
import pypsa
from common import pglib, seconds, table
from pandapower.converter.matpower import from_mpc

import bushfire_pyomo as bp

TURNS, PERIODS_A_TURN = 6, 5
QUIET = {"solver_name": "highs", "io_api": "direct", "output_flag": False}


def pypsa_network(network, shed_cost=None):
    """With linear costs. With a `shed_cost`, each load has a unit that stands for shedding it."""
    n = pypsa.Network()
    n.add("Bus", list(network.bus_index))
    n.add("Load", list(network.bus_index), bus=list(network.bus_index), p_set=network.load_mw)
    lines, units = network.lines, network.generators
    n.add(
        "Line",
        [line.id for line in lines],
        bus0=[line.from_bus for line in lines],
        bus1=[line.to_bus for line in lines],
        x=[line.reactance_pu for line in lines],
        s_nom=[line.rating_mw for line in lines],
    )
    n.add(
        "Generator",
        [unit.id for unit in units],
        bus=[unit.bus for unit in units],
        p_nom=[unit.max_mw for unit in units],
        marginal_cost=[unit.cost.linear for unit in units],
    )
    if shed_cost is not None:
        buses = list(network.bus_index)
        n.add("Generator", buses, suffix=" shed", bus=buses, p_nom=network.load_mw, marginal_cost=shed_cost)
    return n


def linear_without_emergency_ratings(case):
    network = case.network
    units = (
        replace(g, min_mw=0.0, cost=replace(g.cost, quadratic=0, constant=0)) for g in network.generators
    )
    lines = (replace(line, emergency_rating_mw=None) for line in network.lines)
    network = replace(network, generators=tuple(units), lines=tuple(lines))
    return replace(case, layout=replace(case.layout, network=network))


def with_tables(planner):
    plan = planner.plan()
    return plan.generators, plan.lines, plan.buses


def ratio(theirs, ours):
    """Of medians, without the first of each, which loads libraries."""
    return f"{statistics.median(theirs[1:]) / statistics.median(ours[1:]):.0f}"


def under_three_fires(path):
    case, net = bp.load_case(path, simulation={"origins": 3}), from_mpc(str(path))
    planner, fires, network = bp.Planner(case), iter(bp.simulate(case)), pypsa_network(case.network)
    cost, ours, by_pandapower, by_pypsa = planner.plan().objective, [], [], []
    for _ in range(TURNS):
        for fire in islice(fires, PERIODS_A_TURN):
            planner.observe(fire)
            ours.append(seconds(with_tables, planner))
        by_pandapower.append(seconds(pp.rundcopp, net))
        by_pypsa.append(seconds(lambda: network.optimize(**QUIET)))
    assert max(abs(net.res_cost / cost - 1), abs(network.objective / cost - 1)) < 1e-3
    return ratio(by_pandapower, ours), ratio(by_pypsa, ours)


def secure_from_cold(path):
    case, ours, theirs = linear_without_emergency_ratings(bp.load_case(path)), [], []
    graph = nx.MultiGraph((line.from_bus, line.to_bus) for line in case.network.lines)
    bridges = set(map(frozenset, nx.bridges(graph)))
    meshed = [line.id for line in case.network.lines if {line.from_bus, line.to_bus} not in bridges]
    for _ in range(TURNS):
        network = pypsa_network(case.network, case.settings.shed_cost)
        outages, solve = (
            network.lines.index.intersection(meshed),
            network.optimize.optimize_security_constrained,
        )
        theirs.append(seconds(partial(solve, branch_outages=outages, **QUIET)))
        ours.append(seconds(lambda: with_tables(bp.Planner(case, model="blind", security="n-1"))))
    cost = bp.Planner(case, model="blind", security="n-1").plan().objective
    assert abs(network.objective / cost - 1) < 1e-6
    return ratio(theirs, ours)


def measure(data):
    columns = [
        (*under_three_fires(path), secure_from_cold(path)) for path in (pglib(data, 57), pglib(data, 118))
    ]
    names = "pandapower's `rundcopp`", "PyPSA's `optimize`", "PyPSA's security-constrained OPF"
    return table(["Times as long as ours", "PGLib 57", "PGLib 118"], zip(names, *columns, strict=True))
