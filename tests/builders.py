"""Small cases for tests: seeded random networks, and the five-bus example."""

import numpy as np
from support import FIVE_BUS

import bushfire_pyomo as bp
from bushfire_pyomo.case.settings import Settings, TableSettings
from bushfire_pyomo.fire.raster import Raster
from bushfire_pyomo.io.networks.read import read_draft
from bushfire_pyomo.network.cost import Polynomial
from bushfire_pyomo.network.elements import Bus, Generator, Line, Link
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.layout import Layout

SOLVERS = ("highs", "glpk", "gurobi")


def five_bus(**overrides):
    return bp.load_case(FIVE_BUS / "case.toml", **overrides)


def five_bus_planner(fire="near_double_circuit", case=None, **arguments):
    case = case or five_bus()
    planner = bp.Planner(case, spread=0.3, containment=0.2, **arguments)
    for seen in bp.read_fire(FIVE_BUS / f"{fire}.csv", case):
        planner.observe(seen)
    return planner


def random_network(seed, size=7, quirks=True):
    """Meshed, with a double circuit. Quirks add a shifter, a lossy link, a minimum, a shunt and infeed."""
    random = np.random.default_rng(seed)
    ids = [str(10 + 3 * bus) for bus in range(size)]
    loads = random.uniform(10, 60, size) * (random.random(size) < 0.8)
    buses = [Bus(id_, load) for id_, load in zip(ids, loads, strict=True)]
    pairs = [(random.integers(bus), bus) for bus in range(1, size)]
    pairs += [pairs[0], *(random.choice(size, 2, replace=False) for _ in range(size // 2))]
    lines = [
        Line(
            str(row + 1),
            ids[a],
            ids[b],
            random.uniform(0.05, 0.3),
            random.uniform(40, 120),
            1.5 * (quirks and row == size),
        )
        for row, (a, b) in enumerate(pairs)
    ]
    units = [
        Generator(
            str(row + 1),
            ids[bus],
            random.uniform(60, 160),
            Polynomial(random.uniform(10, 90)),
            8.0 * (quirks and row == 1),
        )
        for row, bus in enumerate(random.choice(size, size // 2 + 1, replace=False))
    ]
    links = []
    if quirks:
        buses[2], buses[3] = Bus(ids[2], loads[2], shunt_mw=2.5), Bus(ids[3], -6.0)
        links = [Link("dc1", ids[1], ids[-1], 0, 25, loss=0.03)]
    return Network(tuple(buses), tuple(lines), tuple(units), tuple(links), reference_buses=(ids[0],))


def placed(network, seed=0, side=16, **settings):
    """A case with the network's buses on distinct random cells."""
    grid = Raster(side, side)
    cells = np.random.default_rng(seed).choice(side * side, len(network.buses), replace=False)
    layout = Layout(network, grid, np.column_stack(grid.xy(cells)).astype(float))
    return bp.Case("test", Settings(**{"network": "<test>", "shed_cost": 1000, **settings}), layout)


def random_case(seed, size=7, quirks=True, side=16, **settings):
    return placed(random_network(seed, size, quirks), seed, side, **settings)


def fire_map(case, period, points):
    x, y = np.reshape(points, (-1, 2)).T
    return bp.FireMap(case.grid, period, np.unique(case.grid.cells(x, y)))


def random_fire(case, random, period=1, cells=3):
    return bp.FireMap(
        case.grid, period, np.unique(random.integers(case.grid.columns * case.grid.rows, size=cells))
    )


def two_buses(load_mw, units, lines=None, **settings):
    """Bus A at (3, 10), and B with the load at (17, 10). A unit is (id, bus, min, max, cost, ramp)."""
    network = Network(
        (Bus("A"), Bus("B", load_mw)),
        tuple(lines or [Line("L", "A", "B", 0.1, 500)]),
        tuple(
            Generator(id_, bus, most, Polynomial(cost), least, ramp)
            for id_, bus, least, most, cost, ramp in units
        ),
    )
    layout = Layout(network, Raster(20, 20), np.array([[3.0, 10], [17, 10]]))
    return bp.Case("two", Settings(**{"network": "<test>", "shed_cost": 1000, **settings}), layout)


def replay(planner, fires, folder, **arguments):
    """A run on maps given as lists of (x, y)."""
    rows = [f"{period},{x},{y}" for period, points in enumerate(fires, 1) for x, y in points or [("", "")]]
    (folder / "fire.csv").write_text("\n".join(["period,x,y", *rows]))
    return bp.run(planner, folder / "fire.csv", out=folder / "out", **arguments)


def read_network(source, tables=None):
    return read_draft(source, tables or TableSettings()).network()
