"""One period's evidence on one probability: its counts, its estimate and that estimate's variance."""

import math
from typing import NamedTuple

import numpy as np

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.compiled import kernel
from bushfire_pyomo.fire.counts import Counts


class Evidence(NamedTuple):
    """One period's observation of a probability p of spread or containment.

    `trials[k − 1]` cells each had k chances p of changing, and `changes[k − 1]` of them changed.
    For spread, k is the number of burning neighbours. For containment, k is 1.
    """

    period: int  # the step is from this period to the next
    trials: Ints
    changes: Ints
    estimate: float  # maximum likelihood
    variance: float  # ν: 1 / Fisher information


def evidence(counts: Counts, area: int, period: int) -> tuple[Evidence | None, Evidence | None]:
    """An area's evidence on spread and on containment. None where no cell was exposed, or burning."""
    cells, changed = counts.cells[area], counts.changed[area]
    return _weigh(period, cells[1:], changed[1:]), _weigh(period, cells[:1], changed[:1])


def _weigh(period: int, trials: Ints, changes: Ints) -> Evidence | None:
    estimate, variance = _estimate(trials, changes)
    return Evidence(period, trials, changes, estimate, variance) if variance > 0 else None


@kernel()
def _estimate(trials: Ints, changes: Ints) -> tuple[float, float]:
    total, changed = trials.sum(), changes.sum()
    if total == 0:
        return math.nan, 0.0
    seen = changes.astype(np.float64)
    if 0 < changed < total:
        estimate = _likeliest(trials, seen)
        return estimate, 1 / _information(trials, estimate)
    # At 0 or 1 the information is infinite or nil, so it is taken where half a cell did the opposite.
    first = 0
    while not trials[first]:
        first += 1
    seen[first] += 0.5 if changed == 0 else -0.5
    return changed / total, 1 / _information(trials, _likeliest(trials, seen))


@kernel()
def _information(trials: Ints, p: float) -> float:
    """Fisher information on p of these trials."""
    total, miss = 0.0, 1.0
    for k in range(1, len(trials) + 1):
        miss *= 1 - p
        total += trials[k - 1] * k * k * miss / ((1 - p) ** 2 * (1 - miss))
    return total


@kernel()
def best_log_likelihood(trials: Floats, changes: Floats) -> float:
    if not 0 < changes.sum() < trials.sum():
        return 0.0
    log_miss = math.log1p(-_likeliest(trials, changes))
    total, miss, base = 0.0, 1.0, math.exp(log_miss)
    for k in range(1, len(trials) + 1):
        miss *= base
        total += changes[k - 1] * math.log1p(-miss) + k * (trials[k - 1] - changes[k - 1]) * log_miss
    return total


@kernel()
def _likeliest(trials: Ints | Floats, changes: Floats) -> float:
    """Newton's method on the score in u = −ln(1 − p), where it is convex: from below it cannot overshoot."""
    if len(trials) == 1:
        return changes[0] / trials[0]
    chances = misses = 0.0
    for k in range(1, len(trials) + 1):
        chances += k * trials[k - 1]
        misses += k * (trials[k - 1] - changes[k - 1])
    u = changes.sum() / chances
    for _ in range(100):
        score, slope = -misses, 0.0
        growth, base = 0.0, math.expm1(u)
        for k in range(1, len(trials) + 1):
            growth += base + growth * base
            share = changes[k - 1] * k / growth
            score += share
            slope += share * k * (1 + 1 / growth)
        u += score / slope
        # The next step would be about the square of this one.
        if abs(score / slope) < 1e-7 * u:
            break
    return -math.expm1(-u)
