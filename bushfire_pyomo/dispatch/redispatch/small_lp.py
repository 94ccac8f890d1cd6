"""The LP of one redispatch, for HiGHS: few rows, and many controls that each fall or rise from 0."""

from typing import NamedTuple

import highspy
import numpy as np

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.errors import SolveError
from bushfire_pyomo.solvers.highs import configured


class SmallLp(NamedTuple):
    """An LP of lower ≤ rows · moves ≤ upper, with −fall ≤ moves ≤ rise. No price is negative."""

    rows: Floats
    lower: Floats
    upper: Floats
    breach_price: Floats  # for each row; infinite where it must hold
    fall: Floats
    rise: Floats
    fall_price: Floats
    rise_price: Floats


# Lines in series have rows that differ only by round-off, which can break down any of HiGHS's methods.
# So each is tried again without the tiniest entries, at some loss of accuracy.
METHODS: tuple[dict[str, object], ...] = ({}, {"simplex_strategy": 4}, {"solver": "ipx"}, {"presolve": "on"})
ATTEMPTS = [method | {"small_matrix_value": least} for method in METHODS for least in (1e-12, 1e-9)]


def solve_by_highs(lp: SmallLp) -> tuple[Floats, Floats]:
    """The moves, and each row's dual."""
    count, controls = lp.rows.shape
    soft = np.flatnonzero(np.isfinite(lp.breach_price))
    slack, unlimited = np.eye(count)[:, soft], np.full(2 * len(soft), np.inf)
    widths = np.concatenate([lp.fall, lp.rise, unlimited])
    used = np.flatnonzero(widths > 0)
    prices = np.concatenate([lp.fall_price, lp.rise_price, *[lp.breach_price[soft]] * 2])[used]
    matrix = np.hstack([-lp.rows, lp.rows, slack, -slack])[:, used]
    row, column = np.nonzero(matrix)
    starts = np.searchsorted(row, np.arange(count)).astype(np.int32)
    # Far more than it needs. Dependent rows can make a method cycle, which without a limit never ends.
    limits = {"simplex_iteration_limit": 1000 + 50 * count + len(used), "ipm_iteration_limit": 300}
    for attempt in ATTEMPTS:
        highs = configured({"presolve": "off", **limits, **attempt})
        highs.addVars(len(used), np.zeros(len(used)), widths[used])
        highs.changeColsCost(len(used), np.arange(len(used), dtype=np.int32), prices)
        highs.addRows(
            count, lp.lower, lp.upper, len(row), starts, column.astype(np.int32), matrix[row, column]
        )
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            solution, values = highs.getSolution(), np.zeros(len(widths))
            values[used] = solution.col_value
            return values[controls : 2 * controls] - values[:controls], np.array(solution.row_dual)
    raise SolveError(
        f"No redispatch was found after the outages: HiGHS ended with "
        f"'{highs.modelStatusToString(highs.getModelStatus())}'. "
        "Check for extreme ratings, reactances or costs."
    )
