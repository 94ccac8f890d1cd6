"""The Bayesian learner: a forward filter on the exact likelihood of the counts."""

import math
from collections import deque

import numpy as np

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.compiled import kernel
from bushfire_pyomo.learning.evidence import Evidence
from bushfire_pyomo.learning.learner import Tuning

POINTS = 2048
# Spaced so that one period's data tells neighbouring points apart about equally well everywhere.
ANGLES = (np.arange(POINTS) + 0.5) * np.pi / (2 * POINTS)
P = np.sin(ANGLES) ** 2
LOG_MISS = np.log1p(-P)
LOG_CHANGE = np.log(-np.expm1(np.outer(np.arange(1, 9), LOG_MISS)))
# A change is dated if it is found within this many observations.
MEMORY = 8
# Points whose log-likelihood is this far below the best are taken to have none.
NEGLIGIBLE = 50.0


class Bayes:
    """A Bayesian learner for which p stays each period, or rarely is drawn afresh from a broad prior."""

    def __init__(self, tuning: Tuning) -> None:
        self.estimate = tuning.prior
        self.change_points: list[int] = []
        self._tuning = tuning
        # A beta density with the prior as its mean and the weight of two cells, times the points' spacing.
        fresh = P ** (2 * tuning.prior - 0.5) * (1 - P) ** (1.5 - 2 * tuning.prior)
        self._fresh = fresh / fresh.sum()
        # Row 0: the episode began long ago. Row 1 + j: it began with the j-th latest observation.
        self._belief = np.zeros((1 + MEMORY, POINTS))
        self._belief[0] = self._fresh
        self._support = np.array([0, POINTS])
        self._recent: deque[int] = deque(maxlen=MEMORY)
        self._undeclared = 0  # how many of the recent observations could start a new episode
        self._unchanged = deque[float](maxlen=MEMORY)

    def update(self, evidence: Evidence) -> None:
        stays = (
            (1 - self._tuning.change_chance) ** (evidence.period - self._recent[0]) if self._recent else 1.0
        )
        self._undeclared = min(self._undeclared + bool(self._recent), MEMORY)
        self._recent.appendleft(evidence.period)
        self._unchanged.appendleft(stays)
        self.estimate, changed, age = _filter(
            self._belief,
            self._support,
            self._fresh,
            stays,
            evidence.trials,
            evidence.changes,
            self._undeclared,
        )
        if changed > 0.5 and self._is_decisive(changed):
            self.change_points.append(self._recent[age])
            self._undeclared = 0

    def _is_decisive(self, changed: float) -> bool:
        """Whether the Bayes factor passes 1/α, which with no change has a chance of at most α."""
        unchanged = math.prod(list(self._unchanged)[: self._undeclared])
        return changed * unchanged * self._tuning.false_alarm_chance > (1 - changed) * (1 - unchanged)

    @property
    def interval(self) -> tuple[float, float]:
        low, high = np.searchsorted(self._belief.sum(axis=0).cumsum(), [0.025, 0.975])
        return float(P[max(low - 1, 0)]), float(P[min(high + 1, POINTS - 1)])


@kernel()
def _log_likelihood(point: int, changes: Ints, misses: float) -> float:
    total = misses * LOG_MISS[point]
    for k in range(len(changes)):
        total += changes[k] * LOG_CHANGE[k, point]
    return total


@kernel()
def _filter(
    belief: Floats, support: Ints, fresh: Floats, stays: float, trials: Ints, changes: Ints, undeclared: int
) -> tuple[float, float, int]:
    """Update `belief`. Returns its mean, the chance of an undeclared change, and its likeliest age."""
    misses = 0.0
    for k in range(len(trials)):
        misses += (k + 1) * (trials[k] - changes[k])
    # The likelihood has one peak: find it by bisection, and visit only the points around it.
    peak, last = 0, POINTS - 1
    while peak < last:
        middle = (peak + last) // 2
        if _log_likelihood(middle, changes, misses) < _log_likelihood(middle + 1, changes, misses):
            peak = middle + 1
        else:
            last = middle
    best = _log_likelihood(peak, changes, misses)
    first, end = peak, peak + 1
    while first > 0 and _log_likelihood(first - 1, changes, misses) > best - NEGLIGIBLE:
        first -= 1
    while end < POINTS and _log_likelihood(end, changes, misses) > best - NEGLIGIBLE:
        end += 1

    by_age = np.zeros(1 + MEMORY)
    mean = 0.0
    for point in range(first, end):
        likelihood = math.exp(_log_likelihood(point, changes, misses) - best)
        belief[0, point] = (belief[0, point] + belief[MEMORY, point]) * stays * likelihood
        for row in range(MEMORY, 1, -1):
            belief[row, point] = belief[row - 1, point] * stays * likelihood
        belief[1, point] = fresh[point] * (1 - stays) * likelihood
        for row in range(1 + MEMORY):
            by_age[row] += belief[row, point]
            mean += belief[row, point] * P[point]
    # Plain loops, which compile several times faster than array expressions.
    total, recent, age = 0.0, 0.0, 0
    for row in range(1 + MEMORY):
        total += by_age[row]
    for row in range(1 + MEMORY):
        for point in range(first, end):
            belief[row, point] *= 1 / total
        for point in range(support[0], min(first, support[1])):
            belief[row, point] = 0.0
        for point in range(max(end, support[0]), support[1]):
            belief[row, point] = 0.0
    support[0], support[1] = first, end
    for later in range(undeclared):
        recent += by_age[1 + later]
        age = later if by_age[1 + later] > by_age[1 + age] else age
    return mean / total, recent / total, age
