"""Compiled kernels for the subproblems, which call each many thousand times on short arrays."""

import numpy as np
from numba import njit

from bushfire_pyomo.arrays import Bools, Floats, Ints


@njit(cache=True, fastmath={"reassoc", "contract"})
def room_in_rows(
    rows: Floats, lower: Floats, upper: Floats, values: Floats, tolerance: float
) -> tuple[bool, Floats, Floats]:
    """Whether any row is broken at these values, and each row's limits less its sum there."""
    broken, below, above = False, np.empty(len(rows)), np.empty(len(rows))
    for row in range(len(rows)):
        total = 0.0
        for control in range(len(values)):
            total += rows[row, control] * values[control]
        low, high = lower[row] - total, upper[row] - total
        broken |= low > tolerance or high < -tolerance
        # Round-off must not choose among equal duals.
        below[row], above[row] = 0.0 if abs(low) < tolerance else low, 0.0 if abs(high) < tolerance else high
    return broken, below, above


@njit(cache=True, fastmath={"reassoc", "contract"})
def payments(
    price: Floats, at: Floats, alive: Bools, values: Floats, dark: Ints, first_shed: int, end_shed: int
) -> tuple[float, float, float, float]:
    """The first four fields of a `Response`, with no overloads."""
    cost = dark_cost = planned_shed_cost = shed_mw = 0.0
    for control in range(len(values)):
        cost += price[control] * max(values[control] - at[control] * alive[control], 0.0)
    for control in dark:
        dark_cost += price[control] * max(values[control] - at[control], 0.0)
    for control in range(first_shed, end_shed):
        planned_shed_cost += price[control] * at[control] * alive[control]
        shed_mw += values[control]
    return cost, dark_cost, planned_shed_cost, shed_mw


@njit(cache=True)
def led_by(first: Ints, others: Ints) -> Ints:
    """`first`, and then those of `others` that are not among them."""
    joined, count = np.empty(len(first) + len(others), np.int64), 0
    for source in (first, others):
        for line in source:
            new = True
            for index in range(count):
                new &= joined[index] != line
            joined[count] = line
            count += new
    return joined[:count]


@njit(cache=True)
def sources_at(
    fixed: Floats, source: Ints, share: Floats, values: Floats, drawn_from: Ints, first_link: int
) -> Floats:
    """As `Controls` describes them."""
    sources = fixed.copy()
    for control in range(len(values)):
        sources[source[control]] += share[control] * values[control]
    for link in range(len(drawn_from)):
        sources[drawn_from[link]] -= values[first_link + link]
    return sources


@njit(cache=True)
def worst_overloads(flows: Floats, limits: Floats, skipped: Ints, most: int) -> Ints:
    """The lines furthest above their limits, worst first. It sets `flows` to 0 at those `skipped`."""
    lines, excesses, count = np.zeros(most + 1, np.int64), np.zeros(most + 1), 0
    for line in skipped:
        flows[line] = 0.0
    for line in range(len(flows)):
        excess, place = abs(flows[line]) - limits[line], count
        if excess > 0:
            while place and excesses[place - 1] < excess:
                lines[place], excesses[place], place = lines[place - 1], excesses[place - 1], place - 1
            lines[place], excesses[place], count = line, excess, min(count + 1, most)
    return lines[:count]
