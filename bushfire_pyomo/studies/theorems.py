"""The paper's bounds on regret, as printed."""

import math

import numpy as np

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.network.elements import Line


def sensitivities(case: Case) -> tuple[float, float]:
    """Theorem 1's K⁺ and K⁻: a period's regret per hour is at most K⁺ |Δp⁺| + K⁻ |Δp⁻|.

    Parallel circuits count as separate neighbours. Both are infinite if any line has no rating.
    """
    network, settings = case.network, case.settings
    zone = (2 * settings.grid.clearance + 1) ** 2
    ratings = [b.rating_mw if isinstance(b, Line) else max(-b.min_mw, b.max_mw) for b in network.branches]
    routes = [case.layout.route(branch) for branch in range(len(network.branches))]
    demand, infeed = network.demand_and_infeed(network.load_mw)
    capacity = infeed + np.bincount(
        network.generator_buses, [g.max_mw for g in network.generators], len(demand)
    )
    plus = minus = 0.0
    for bus, meeting in enumerate(network.branches_at):
        subsets = 2.0 ** min(len(meeting), 1000)
        route_cells = len({cell for branch in meeting for cell in routes[branch].tolist()})
        power = capacity[bus] + demand[bus] + sum(ratings[branch] for branch in meeting)
        scale = 2 * case.shed_costs.get(network.buses[bus].id, settings.shed_cost) * power
        plus += scale * (subsets + 3) * (route_cells + 2 * zone)
        minus += scale * subsets * (route_cells + zone)
    return float(plus), float(minus)


def regret_bound(k: tuple[float, float], changes: Floats, largest_variances: Floats, periods: int) -> float:
    """Theorem 2, summed over periods at one hour each. Both arrays are (spread, containment) by area.

    A probability that never changes counts as one episode, or the bound would vanish.
    """
    worst = np.sqrt(changes.clip(min=1) * largest_variances).max(axis=1)
    leading = sum(factor * term for factor, term in zip(k, worst.tolist(), strict=True) if term)
    return 12 * leading * math.sqrt(periods * math.log(2 * periods)) + 2 * sum(k) / periods
