"""One re-solve after the probabilities change, beside other tools' DC OPF on the same network."""

import logging
import statistics
import warnings

import highspy
import numpy as np
import pandapower as pp
import pyomo.environ as pyo
import pypsa
from common import median_seconds, pglib, seconds, table
from pyomo.contrib.solver.common.factory import SolverFactory

import bushfire_pyomo as bp
from bushfire_pyomo.fire.forecast import Rates
from bushfire_pyomo.fire.moore.forecast import Moore
from bushfire_pyomo.solvers.guard import check_mirrored
from bushfire_pyomo.solvers.highs import configured

RESOLVES = 200


def threatened(case, **arguments):
    """A planner eight periods into the case's seeded fire, and distributions for RESOLVES random rates."""
    planner = bp.Planner(case, **arguments)
    for _, fire in zip(range(8), bp.simulate(case), strict=False):
        planner.observe(fire)
    random, distributions = np.random.default_rng(0), []
    for _ in range(RESOLVES):
        rates = Rates(case.areas, random.uniform(0.2, 0.6, 1), random.uniform(0.1, 0.4, 1))
        distributions.append(
            planner.loop.forecaster.threat.distribution(
                fire, lambda cells, r=rates, f=fire: Moore().p_clear(f, cells, r, 1)
            )
        )
    for distribution in distributions[:20]:
        planner.loop.dispatcher.schedule(distribution)
    return planner.loop.dispatcher, distributions


def ours(case, **arguments):
    dispatcher, distributions = threatened(case, **arguments)
    return statistics.median(seconds(dispatcher.schedule, distribution) for distribution in distributions)


def whole_plan(case):
    """The call that users make, with the forecast and the prices. Each is for the next map of the fire."""
    planner, taken = bp.Planner(case), []
    for _, fire in zip(range(30), bp.simulate(case), strict=False):
        planner.observe(fire)
        taken.append(seconds(planner.plan))
    return statistics.median(taken[1:])


def add_limits(m):
    """An edit of ten rows and a cost. None binds, so that the solver's own work stays the same."""
    m.limit = pyo.Param(initialize=1e5, mutable=True)
    m.fee = pyo.Param(initialize=0.0, mutable=True)
    lines = list(m.lines)
    m.corridor = pyo.Constraint(
        range(10), rule=lambda m, k: sum(m.flow[line] for line in lines[4 * k : 4 * k + 4]) <= m.limit
    )
    m.objective.expr += m.fee * m.flow[lines[0]]


def guard(case):
    """The guard's own part of a re-solve of the edited model."""
    dispatcher, _ = threatened(case, customise=add_limits)
    solution, mirror = dispatcher.solver.solve(), dispatcher.solver.mirrored.mirror
    return median_seconds(lambda: check_mirrored(mirror, solution.by_column, solution.value), RESOLVES)


def pyomo_persistent(case):
    """Pyomo's interface left to find the changes and keep its basis, which this package does not let it."""
    dispatcher, distributions = threatened(case)
    solver, taken = SolverFactory("highs"), []
    for distribution in distributions:
        dispatcher.schedule(distribution)
        taken.append(seconds(solver.solve, dispatcher.model))
    return statistics.median(taken)


def beside_bare_highs(case):
    """Ours, and the same LP and changes of cost, worked out beforehand and handed straight to highspy.

    They take turns of 20 solves, so that a drift in the machine's speed meets both.
    """
    dispatcher, distributions = threatened(case)
    mirrored, costs = dispatcher.solver.mirrored.mirror.backend.highs, []
    for distribution in distributions:
        dispatcher.schedule(distribution)
        costs.append(np.array(mirrored.getLp().col_cost_))
    highs = configured({})
    highs.passModel(mirrored.getLp())
    highs.run()
    changing = np.flatnonzero(np.ptp(costs, axis=0)).astype(np.int32)

    def resolve(values):
        highs.changeColsCost(len(changing), changing, values)
        highs.run()
        return np.array(highs.getSolution().col_value)

    fast, bare = [], []
    for start in 5 * list(range(0, RESOLVES, 20)):
        fast += [
            seconds(dispatcher.schedule, distribution) for distribution in distributions[start : start + 20]
        ]
        bare += [seconds(resolve, cost[changing]) for cost in costs[start : start + 20]]
    return statistics.median(fast), statistics.median(bare), len(changing)


def rundcopp(path, cost):
    from pandapower.converter.matpower import from_mpc

    net = from_mpc(str(path))
    taken = median_seconds(lambda: pp.rundcopp(net), 20)
    assert abs(net.res_cost / cost - 1) < 1e-3
    return taken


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


def pypsa_opf(network, cost):
    n = pypsa_network(network)
    taken = median_seconds(lambda: n.optimize(solver_name="highs", io_api="direct", output_flag=False), 5)
    assert abs(n.objective / cost - 1) < 1e-3
    return taken


def measure(data):
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    columns = []
    for buses in (57, 118):
        case = bp.load_case(pglib(data, buses), simulation={"origins": 3})
        cost = bp.Planner(case).plan().objective
        fast, bare, changing = beside_bare_highs(case)
        times = {
            "**`planner.plan()`**": (whole := whole_plan(case)),
            "a re-solve alone": fast,
            "the same, `--formulation ptdf`": ours(case, formulation="ptdf"),
            "the same, with ten rows and a cost of your own": ours(case, customise=add_limits),
            "of which the guard": guard(case),
            "the unedited model through Pyomo's persistent HiGHS": pyomo_persistent(case),
            f"bare highspy {highspy.Highs().version()}, same LP": bare,
            "pandapower `rundcopp`": rundcopp(pglib(data, buses), cost),
            "PyPSA `optimize`": pypsa_opf(case.network, cost),
        }
        columns.append(
            [f"{1e3 * taken:,.2f} ms ({taken / whole:,.2f}×)" for taken in times.values()] + [changing]
        )
    return table(
        ["One re-solve", "PGLib 57", "PGLib 118"], zip([*times, "costs that change"], *columns, strict=True)
    )
