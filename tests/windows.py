"""Small day-ahead cases, and their optimum by brute force over every commitment and path of the fire."""

from dataclasses import dataclass, replace
from itertools import groupby, product

import numpy as np
from builders import two_buses
from oracles import Program, add_grid

from bushfire_pyomo.fire.ensemble import CellValues, Ensemble
from bushfire_pyomo.network.commitment import Commitment
from bushfire_pyomo.network.cost import Polynomial
from bushfire_pyomo.network.elements import Generator

EXACT = {"gap": 0.0}


@dataclass
class Listed:
    """A profile with a row for each period, the last of which goes on."""

    rows: list

    def at(self, period, _):
        return np.array(self.rows[min(period, len(self.rows)) - 1], float)


def unit(id_, bus, least, most, price, no_load=0.0, start=None, ramp=None, initial_mw=None, **data):
    """It can be switched if it has a `start` cost."""
    commitment = None if start is None else Commitment(**{"start_costs": ((0.0, start),), **data})
    return Generator(
        id_, bus, most, Polynomial(price, 0, no_load), least, ramp, "", None, initial_mw, commitment
    )


def with_units(case, units):
    return replace(case, layout=replace(case.layout, network=replace(case.network, generators=tuple(units))))


def town(loads, units, hours=None, **settings):
    """Bus A, and the town B at the end of line L, with a load for each period."""
    settings = {"period_minutes": 60, "commit": any(u.commitment for u in units), "ahead": EXACT} | settings
    settings["ahead_hours"] = hours or len(loads) * settings["period_minutes"] / 60
    case = with_units(two_buses(loads[0], [], **settings), units)
    return replace(case, load_profile=Listed([[0, mw] for mw in loads]))


def battery(bus="B", **settings):
    return [{"id": "b", "bus": bus, "power_mw": 50.0, "energy_mwh": 100.0, "efficiency": 1.0} | settings]


def with_fires(case, members):
    """An ensemble. A member gives the hour at which fire reaches some lines, where no other asset lies."""
    layout, network = case.layout, case.network

    def own_cell(line):
        index = network.branch_index[line]
        others = [layout.route(k) for k in range(len(network.branches)) if k != index]
        others += [layout.zone(bus, 1) for bus in range(len(network.buses))]
        return np.setdiff1d(layout.route(index), np.concatenate(others))[0]

    def arrivals(member):
        cells = sorted((own_cell(line), hour) for line, hour in member.items())
        return CellValues(np.array([c for c, _ in cells], np.int64), np.array([h for _, h in cells], float))

    return replace(case, ensemble=Ensemble(tuple(map(arrivals, members)), None))


def sequences(data, periods):
    """Every course of one unit's status that its hourly data allows, with what its starts and stops cost."""
    for course in product((False, True), repeat=periods):
        on, hours, cost, elapsed = data.initial_on is not False, data.initial_hours, 0.0, 0
        for status, run in groupby(course):
            if status != on:
                if hours < (data.min_up_hours if on else data.min_down_hours):
                    break
                if status and elapsed < data.notice_hours:
                    break
                costs = [price for lag, price in data.start_costs if lag <= hours] or [data.start_costs[0][1]]
                on, hours, cost = status, 0, cost + (costs[-1] if status else data.stop_cost)
            length = len(list(run))
            hours, elapsed = hours + length, elapsed + length
        else:
            if all(course) or not data.must_run:
                yield course, cost


def best_window(case, members=({},)):
    """The least expected cost, and the statuses that give it. Periods are of an hour."""
    units, periods = case.network.generators, round(case.settings.ahead_hours)
    choices = [
        list(sequences(u.commitment, periods)) if u.commitment else [((True,) * periods, 0.0)] for u in units
    ]
    costed = []
    for chosen in product(*choices):
        on = np.array([course for course, _ in chosen]).T
        costed.append((sum(cost for _, cost in chosen) + window_cost(case, on, members), on))
    return min(costed, key=lambda pair: pair[0])


def window_cost(case, on, members=({},)):
    """One LP for the schedule and for every path, in which paths with one history share their variables."""
    lp, periods = Program(), len(on)
    for k in range(periods):
        add_period(lp, case, on, k, ("base", k), [], ("base", k - 1))
    histories = [
        tuple(tuple(sorted(line for line, h in m.items() if h <= k + 1)) for k in range(periods))
        for m in members
    ]
    for k in range(periods):
        for history in dict.fromkeys(h[: k + 1] for h in histories if h[k]):
            chance = sum(h[: k + 1] == history for h in histories) / len(members)
            before = (history[:-1], k - 1) if k and history[-2] else ("base", k - 1)
            add_period(lp, case, on, k, (history, k), history[-1], before, chance)
    constant = sum(unit.cost.constant * on[:, g].sum() for g, unit in enumerate(case.network.generators))
    return lp.solve()[0] + constant


def add_period(lp, case, on, k, tag, lost, before, chance=None):
    network, price, base = case.network, case.settings.shed_cost, ("base", k)
    loads = case.load_profile.at(k + 1, None) if case.load_profile else network.load_mw
    network = replace(
        network, buses=tuple(replace(b, load_mw=mw) for b, mw in zip(network.buses, loads, strict=True))
    )
    fuel, injections = [], []
    for unit, running in zip(network.generators, on[k], strict=True):
        output = lp.variable(
            (tag, "output", unit.id), 0 if lost else unit.min_mw * running, unit.max_mw * running
        )
        burnt = lp.variable((tag, "burnt", unit.id), unit.min_mw * running)
        (lp.at_most if lost else lp.equal).append(([(output, 1), (burnt, -1)], 0))
        fuel.append((burnt, unit.cost.linear))
    for store in case.settings.storage:
        charge, discharge = (lp.variable((tag, way, store.id), 0, store.power_mw) for way in ("in", "out"))
        left = lp.variable((tag, "left", store.id), 0, store.energy_mwh)
        start = store.initial_share * store.energy_mwh * (k == 0)
        terms = [(left, 1), (charge, -store.efficiency), (discharge, 1)]
        lp.equal.append((terms + [((before, "left", store.id), -1)] * (k > 0), start))
        injections += [(store.bus, discharge, 1), (store.bus, charge, -1)]
        if lost:
            wasted = lp.variable((tag, "wasted", store.id))
            injections.append((store.bus, wasted, -1))
            lp.at_most.append(([(wasted, 1), (discharge, -1)], 0))
            lp.at_most += [([(left, 1), ((base, "left", store.id), -1)], 0)] * (k == 0)
        if k == len(on) - 1 and lost:
            short = lp.variable((tag, "short", store.id), cost=chance * store.value)
            lp.at_most.append(([((base, "left", store.id), 1), (left, -1), (short, -1)], 0))
        elif k == len(on) - 1:
            drawn = lp.variable((tag, "drawn", store.id), None, cost=store.value)
            lp.equal.append(([(drawn, 1), (left, 1)], store.initial_share * store.energy_mwh))
    down = [branch.id in lost for branch in network.branches]
    add_grid(lp, network, tag, down, np.ones(len(network.buses)), injections=injections)
    costs = fuel + [((tag, "shed", bus.id), price) for bus in network.buses]
    if not lost:
        lp.charge(costs)
        return
    lp.at_most += [([((base, "shed", bus.id), 1), ((tag, "shed", bus.id), -1)], 0) for bus in network.buses]
    own = [((base, *name[1:]), -factor) for name, factor in costs]
    lp.at_most.append(([*costs, *own, (lp.variable((tag, "added"), cost=chance), -1)], 0))
