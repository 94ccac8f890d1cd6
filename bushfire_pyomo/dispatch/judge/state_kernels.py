"""Compiled kernels for `state.py`. A period calls each many thousand times, on arrays too short for NumPy."""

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
        for mover in range(len(values)):
            total += rows[row, mover] * values[mover]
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
    for mover in range(len(values)):
        cost += price[mover] * max(values[mover] - at[mover] * alive[mover], 0.0)
    for mover in dark:
        dark_cost += price[mover] * max(values[mover] - at[mover], 0.0)
    for mover in range(first_shed, end_shed):
        planned_shed_cost += price[mover] * at[mover] * alive[mover]
        shed_mw += values[mover]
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
