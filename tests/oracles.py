"""Slow, plain versions of the mathematics, written apart from the package, to test it against."""

from collections import defaultdict
from itertools import compress, product

import networkx as nx
import numpy as np
from scipy.optimize import linprog
from scipy.signal import convolve2d
from scipy.sparse import coo_array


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

    def charge(self, terms, price=1.0):
        for name, factor in terms:
            self.costs[self.columns[name]] += price * factor

    def solve(self):
        def matrix(rows):
            if not rows:
                return None, None
            entries = [
                (row, self.columns[name], f) for row, (terms, _) in enumerate(rows) for name, f in terms
            ]
            row, column, factor = zip(*entries, strict=True)
            filled = coo_array((np.array(factor, float), (row, column)), (len(rows), len(self.costs)))
            return filled, [limit for _, limit in rows]

        result = linprog(self.costs, *matrix(self.at_most), *matrix(self.equal), self.bounds)
        if result.status == 2:
            return np.inf, {}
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


def add_grid(lp, network, tag, branch_down, present, spill_costs=None, overload_cost=None, injections=()):
    """A DC network without the branches that are down. The caller adds (tag, "output", id).

    `injections` are further (bus, variable, sign).
    """
    live = [index for index, down in enumerate(branch_down) if not down]
    for bus in network.buses:
        lp.variable((tag, "angle", bus.id), None)
    for index in live:
        branch = network.branches[index]
        if index >= len(network.lines):
            lp.variable((tag, "flow", index), branch.min_mw, branch.max_mw)
            continue
        if overload_cost is None:
            flow = lp.variable((tag, "flow", index), -branch.rating_mw, branch.rating_mw)
        else:
            flow, over = lp.variable((tag, "flow", index), None), lp.variable((tag, "over", index))
            lp.at_most += [([(flow, sign), (over, -1)], branch.rating_mw) for sign in (1, -1)]
        x = branch.reactance_pu / network.base_mva
        terms = [(flow, x), ((tag, "angle", branch.from_bus), -1), ((tag, "angle", branch.to_bus), 1)]
        lp.equal.append((terms, -np.radians(branch.shift_degrees)))
    for index, bus in enumerate(network.buses):
        drawn, fed = demand(bus) * present[index], max(-bus.load_mw, 0) * present[index]
        spill_cost = 0.0 if spill_costs is None else spill_costs[index]
        terms = [
            (lp.variable((tag, "shed", bus.id), 0, drawn), 1),
            (lp.variable((tag, "spill", bus.id), 0, fed, spill_cost), -1),
            *(((tag, "output", unit.id), 1) for unit in network.generators if unit.bus == bus.id),
            *((name, sign) for at, name, sign in injections if at == bus.id),
            *inflows(network, tag, bus, live),
        ]
        lp.equal.append((terms, drawn - fed))
    return [((tag, "over", k), overload_cost) for k in live if k < len(network.lines) and overload_cost]


def add_batteries(lp, case, tag, bus_down):
    hours, injections = case.settings.period_minutes / 60, []
    for unit in case.settings.storage:
        power = 0 if bus_down[case.network.bus_index[unit.bus]] else unit.power_mw
        stored = unit.initial_share * unit.energy_mwh
        room = (unit.energy_mwh - stored) / unit.efficiency
        injections += [
            (unit.bus, lp.variable((tag, "discharge", unit.id), 0, min(power, stored / hours)), 1),
            (unit.bus, lp.variable((tag, "charge", unit.id), 0, min(power, room / hours)), -1),
        ]
    return injections


def ten_minute_ramp(case, unit):
    return case.settings.ramp * unit.max_mw if unit.ramp_mw is None else unit.ramp_mw


def ramp_window(case, unit, last):
    """The least and the most that a unit can reach in a period, from its output in the `last`."""
    if last is None:
        return -np.inf, np.inf
    reach = ten_minute_ramp(case, unit) * case.settings.period_minutes / 10
    return last[unit.id] - reach, max(last[unit.id] + reach, unit.min_mw, 0)


def schedule_program(case, now, last=None):
    network, lp = case.network, Program()
    penalties = case.settings.shed_cost * ~now[0]
    for unit in network.generators:
        floor, ceiling = ramp_window(case, unit, last)
        output = lp.variable(
            ("now", "output", unit.id), min(unit.min_mw, 0), min(unit.max_mw, ceiling), unit.cost.linear
        )
        short = lp.variable(("short", unit.id), cost=penalties[network.bus_index[unit.bus]])
        lp.at_most.append(([(output, -1), (short, -1)], -max(unit.min_mw, floor)))
    batteries = add_batteries(lp, case, "now", now[0])
    for unit in case.settings.storage:
        lp.charge(
            [(("now", "discharge", unit.id), 1), (("now", "charge", unit.id), -unit.efficiency)], unit.value
        )
    add_grid(lp, network, "now", now[1], np.ones(len(network.buses)), penalties, injections=batteries)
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


def supplied_buses(case, now):
    """Those that are up, and joined to a unit, a charged battery or infeed."""
    network = case.network
    graph = nx.Graph(
        [(k.from_bus, k.to_bus) for k, down in zip(network.branches, now[1], strict=True) if not down]
    )
    graph.add_nodes_from(network.bus_index)
    sources = {unit.bus for unit in network.generators if unit.max_mw > 0}
    sources |= {unit.bus for unit in case.settings.storage if unit.initial_share}
    sources |= {bus.id for bus in network.buses if bus.load_mw < 0}
    joined = {bus for part in nx.connected_components(graph) if part & sources for bus in part}
    return {bus for bus in joined if not now[0][network.bus_index[bus]]}


def add_redispatch(lp, case, tag, now, state, consuming=(), last=None, settled=False):
    """Returns the terms of its cost. The units that are `consuming` may stop at once."""
    network, settings, (bus_down, branch_down), cost = case.network, case.settings, state, []
    for unit in network.generators:
        up, scheduled = not bus_down[network.bus_index[unit.bus]], ("now", "output", unit.id)
        most = min(unit.max_mw, ramp_window(case, unit, last)[1])
        output = lp.variable((tag, "output", unit.id), up * min(unit.min_mw, 0), up * most)
        if up:
            rise = lp.variable((tag, "rise", unit.id))
            lp.at_most.append(([(output, 1), (rise, -1), (scheduled, -1)], 0))
            if not settled:
                lp.at_most.append(
                    ([(rise, 1), (scheduled, unit.id in consuming)], ten_minute_ramp(case, unit))
                )
            cost.append((rise, settings.redispatch_premium * unit.cost.linear))
    batteries = add_batteries(lp, case, tag, bus_down)
    for unit in settings.storage:
        for way, sign, price in (("discharge", 1, unit.value), ("charge", -1, unit.value * unit.efficiency)):
            if not bus_down[network.bus_index[unit.bus]]:
                rise = lp.variable((tag, "rise", way, unit.id))
                lp.at_most.append(
                    ([((tag, way, unit.id), sign), (("now", way, unit.id), -sign), (rise, -1)], 0)
                )
                cost.append((rise, price))
        # What is scheduled for the period, and the rest until load is restored.
        further, hours = (
            max(case.restore_minutes / 60, settings.period_minutes / 60),
            settings.period_minutes / 60,
        )
        drawn = [((tag, "discharge", unit.id), further), (("now", "discharge", unit.id), hours - further)]
        lp.at_most.append((drawn, unit.initial_share * unit.energy_mwh))
    overload_cost = 100 * settings.shed_cost if any(line.shift_degrees for line in network.lines) else None
    cost += add_grid(lp, network, tag, branch_down, ~np.array(bus_down), None, overload_cost, batteries)
    for bus in supplied_buses(case, now):
        if not bus_down[network.bus_index[bus]]:
            lp.at_most.append(([(("now", "shed", bus), 1), ((tag, "shed", bus), -1)], 0))
    return cost + [((tag, "shed", bus.id), settings.shed_cost) for bus in network.buses]


def least_shed_cost(case, state):
    lp, (bus_down, branch_down), network = Program(), state, case.network
    for unit in network.generators:
        up = not bus_down[network.bus_index[unit.bus]]
        lp.variable(("any", "output", unit.id), up * min(unit.min_mw, 0), up * unit.max_mw)
    overload_cost = 100 * case.settings.shed_cost if any(k.shift_degrees for k in network.lines) else None
    batteries = add_batteries(lp, case, "any", bus_down)
    lp.charge(add_grid(lp, network, "any", branch_down, ~np.array(bus_down), None, overload_cost, batteries))
    lp.charge([(("any", "shed", bus.id), case.settings.shed_cost) for bus in network.buses])
    return lp.solve()[0]


def add_restoration(lp, case, tag, now, state, consuming, last):
    """The terms of settled + (first − settled) · R / T."""
    first, share = (
        add_redispatch(lp, case, tag, now, state, consuming, last),
        case.restore_minutes / case.settings.period_minutes,
    )
    if share < 1:
        settled = add_redispatch(lp, case, (tag, "settled"), now, state, consuming, last, settled=True)
    elif share > 1 and (np.concatenate(state) > np.concatenate(now)).any():
        settled = [(lp.variable((tag, "one"), 1, 1), least_shed_cost(case, state))]
    else:
        return first
    return [(name, share * cost) for name, cost in first] + [
        (name, (1 - share) * cost) for name, cost in settled
    ]


def recourse_optimum(case, now, law, last=None, edit=None):
    """The best over every way that the units that can consume may run. `edit` takes the LP and its tags."""
    consumers = [unit.id for unit in case.network.generators if unit.min_mw < 0]
    weight, level, optima = case.settings.recourse.cvar_weight, case.settings.recourse.cvar_level, []
    for ways in product((False, True), repeat=len(consumers)):
        lp, consuming = schedule_program(case, now, last), set(compress(consumers, ways))
        lp.at_most += [([(("now", "output", g), 1 if g in consuming else -1)], 0) for g in consumers]
        threshold = lp.variable("threshold", None, cost=weight)
        for tag, (state, probability) in enumerate(law.items()):
            cost = add_restoration(lp, case, tag, now, state, consuming, last)
            lp.charge(cost, (1 - weight) * probability)
            excess = lp.variable((tag, "excess"), cost=weight * probability / (1 - level))
            lp.at_most.append(([*cost, (threshold, -1), (excess, -1)], 0))
        if edit is not None:
            edit(lp, range(len(law)))
        optima.append(lp.solve())
    return min(optima, key=lambda optimum: optimum[0])


def redispatch(case, now, state, output, shed=None):
    """Its cost and its variables, for a schedule with no storage."""
    lp = Program()
    for unit, mw in zip(case.network.generators, output, strict=True):
        lp.variable(("now", "output", unit.id), mw, mw)
    for index, bus in enumerate(case.network.buses):
        lp.variable(("now", "shed", bus.id), *[0 if shed is None else shed[index]] * 2)
    consuming = {unit.id for unit, mw in zip(case.network.generators, output, strict=True) if mw < 0}
    lp.charge(add_redispatch(lp, case, "after", now, state, consuming))
    return lp.solve()


def stated_law(network, risk):
    """Nothing is out now, and each asset named fails on its own."""
    buses, law = len(network.buses), defaultdict(float)
    for fails in product((False, True), repeat=len(risk)):
        down = np.zeros(buses + len(network.branches), bool)
        for kind, id_ in compress(risk, fails):
            down[network.bus_index[id_] if kind == "bus" else buses + network.branch_index[id_]] = True
        down[buses:] |= down[network.ends].any(axis=1)
        law[tuple(down[:buses]), tuple(down[buses:])] += np.prod(
            np.where(fails, 1 - np.array([*risk.values()]), [*risk.values()])
        )
    return (np.zeros(buses, bool), np.zeros(len(network.branches), bool)), dict(law)


def threatened(case, burning_cells, spread, containment):
    """What is out now, and the law of what is out next, for the neighbour rule on a first map."""
    burning = dense(case.grid, burning_cells)
    return assets_down(case, burning.ravel()), state_law(
        case, p_burning_next(burning, spread, containment).ravel()
    )
