"""Slow, plain versions of the mathematics, written apart from the package, to test it against."""

from collections import defaultdict
from itertools import product

import numpy as np
from scipy.optimize import linprog
from scipy.signal import convolve2d


def neighbour_counts(burning):
    return convolve2d(burning.astype(int), [[1, 1, 1], [1, 0, 1], [1, 1, 1]], mode="same")


def dense(grid, cells):
    plane = np.zeros(grid.rows * grid.columns, bool)
    plane[cells] = True
    return plane.reshape(grid.rows, grid.columns)


def p_burning_next(burning, spread, containment):
    return np.where(burning, 1 - containment, 1 - (1 - spread) ** neighbour_counts(burning))


def assets_down(case, burning):
    """For rows of burning flags, one for each cell: which buses and which branches are out."""
    network, layout = case.network, case.layout
    x, y = case.grid.xy(np.arange(burning.shape[-1]))
    zones = [
        np.maximum(abs(x - bx), abs(y - by)) <= case.settings.grid.clearance for bx, by in layout.positions
    ]
    buses = np.stack([burning[..., zone].any(axis=-1) for zone in zones], axis=-1)
    routes = np.stack(
        [burning[..., layout.route(k)].any(axis=-1) for k in range(len(network.branches))], axis=-1
    )
    return buses, routes | buses[..., network.ends[:, 0]] | buses[..., network.ends[:, 1]]


def state_law(case, chances):
    """{(buses down, branches down): probability}, over every way that the uncertain cells can turn out."""
    alone = np.hstack(assets_down(case, np.eye(len(chances), dtype=bool)))
    uncertain = np.flatnonzero((chances > 0) & alone.any(axis=1))
    law = {(False,) * alone.shape[1]: 1.0}
    for cell in uncertain:
        after = defaultdict(float)
        for state, probability in law.items():
            after[state] += probability * (1 - chances[cell])
            after[tuple(np.logical_or(state, alone[cell]).tolist())] += probability * chances[cell]
        law = after
    buses = len(case.network.buses)
    return {(state[:buses], state[buses:]): p for state, p in law.items() if p > 0}


class Program:
    """An LP by named variables, solved with SciPy."""

    def __init__(self):
        self.columns, self.costs, self.bounds, self.equal, self.at_most = {}, [], [], [], []

    def variable(self, name, low=0.0, high=None, cost=0.0):
        self.columns[name] = len(self.costs)
        self.costs.append(cost)
        self.bounds.append((low, high))
        return name

    def solve(self):
        def matrix(rows):
            filled = np.zeros((len(rows), len(self.costs)))
            for row, (terms, _) in zip(filled, rows, strict=True):
                for name, factor in terms:
                    row[self.columns[name]] += factor
            return (filled, [limit for _, limit in rows]) if rows else (None, None)

        result = linprog(self.costs, *matrix(self.at_most), *matrix(self.equal), self.bounds)
        assert result.status == 0, result.message
        return result.fun, {name: result.x[column] for name, column in self.columns.items()}


def demand(bus):
    return max(bus.load_mw, 0) + bus.shunt_mw


def inflows(network, tag, bus, branches):
    for index in branches:
        branch = network.branches[index]
        if branch.from_bus == bus.id:
            yield (tag, "flow", index), -1.0
        if branch.to_bus == bus.id:
            yield (tag, "flow", index), 1.0 - getattr(branch, "loss", 0.0)


def add_grid(lp, network, tag, branch_down, present, shed_cost=0.0, spill_costs=None):
    """A DC network without the branches that are down. The caller adds (tag, "output", id)."""
    live = [index for index, down in enumerate(branch_down) if not down]
    for bus in network.buses:
        lp.variable((tag, "angle", bus.id), None)
    for index in live:
        branch = network.branches[index]
        if index >= len(network.lines):
            lp.variable((tag, "flow", index), branch.min_mw, branch.max_mw)
            continue
        flow = lp.variable((tag, "flow", index), -branch.rating_mw, branch.rating_mw)
        b = network.base_mva / branch.reactance_pu
        terms = [(flow, 1), ((tag, "angle", branch.from_bus), -b), ((tag, "angle", branch.to_bus), b)]
        lp.equal.append((terms, -b * np.radians(branch.shift_degrees)))
    for index, bus in enumerate(network.buses):
        drawn, fed = demand(bus) * present[index], max(-bus.load_mw, 0) * present[index]
        terms = [
            (lp.variable((tag, "shed", bus.id), 0, drawn, shed_cost), 1),
            (
                lp.variable(
                    (tag, "spill", bus.id), 0, fed, 0.0 if spill_costs is None else spill_costs[index]
                ),
                -1,
            ),
            *(((tag, "output", unit.id), 1) for unit in network.generators if unit.bus == bus.id),
            *inflows(network, tag, bus, live),
        ]
        lp.equal.append((terms, drawn - fed))


def schedule_program(case, now):
    network, lp = case.network, Program()
    penalties = case.settings.shed_cost * ~now[0]
    for unit in network.generators:
        output = lp.variable(("now", "output", unit.id), 0, unit.max_mw, unit.cost.linear)
        short = lp.variable(("short", unit.id), cost=penalties[network.bus_index[unit.bus]])
        lp.at_most.append(([(output, -1), (short, -1)], -unit.min_mw))
    add_grid(lp, network, "now", now[1], np.ones(len(network.buses)), spill_costs=penalties)
    return lp


def nodal_optimum(case, now, law):
    """Proposition 1 made physical, with one H for each bus in each state of the whole network."""
    network, lp = case.network, schedule_program(case, now)
    for (state, ((bus_down, branch_down), probability)), (index, bus) in product(
        enumerate(law.items()), enumerate(network.buses)
    ):
        if not bus_down[index]:
            up = [k for k in range(len(branch_down)) if not branch_down[k] and not now[1][k]]
            supply = [
                (lp.variable(("H", state, index), cost=case.settings.shed_cost * probability), 1),
                (("now", "spill", bus.id), -1),
                *((("now", "output", unit.id), 1) for unit in network.generators if unit.bus == bus.id),
                *inflows(network, "now", bus, up),
            ]
            lp.at_most.append(
                ([(name, -factor) for name, factor in supply], max(-bus.load_mw, 0) - demand(bus))
            )
    return lp.solve()


def add_redispatch(lp, case, tag, bus_down, branch_down, probability):
    network, settings = case.network, case.settings
    for unit in network.generators:
        output = lp.variable(
            (tag, "output", unit.id), 0, 0 if bus_down[network.bus_index[unit.bus]] else unit.max_mw
        )
        price = probability * settings.redispatch_premium * unit.cost.linear
        rise = lp.variable((tag, "rise", unit.id), 0, settings.ramp * unit.max_mw, price)
        lp.at_most.append(([(output, 1), (rise, -1), (("now", "output", unit.id), -1)], 0))
    add_grid(lp, network, tag, branch_down, ~np.array(bus_down), probability * settings.shed_cost)


def recourse_optimum(case, now, law):
    lp = schedule_program(case, now)
    for state, ((bus_down, branch_down), probability) in enumerate(law.items()):
        add_redispatch(lp, case, state, bus_down, branch_down, probability)
    return lp.solve()


def physical_cost(case, output, bus_down, branch_down):
    lp = Program()
    for unit, mw in zip(case.network.generators, output, strict=True):
        lp.variable(("now", "output", unit.id), mw, mw, unit.cost.linear)
    add_redispatch(lp, case, "after", bus_down, branch_down, 1.0)
    return lp.solve()[0]


def threatened(case, burning_cells, spread, containment):
    """What is out now, and the law of what is out next, for the neighbour rule on a first map."""
    burning = dense(case.grid, burning_cells)
    return assets_down(case, burning.ravel()), state_law(
        case, p_burning_next(burning, spread, containment).ravel()
    )
