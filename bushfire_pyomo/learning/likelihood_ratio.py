"""The likelihood-ratio learner, which is the paper's third benchmark."""

import math

import numpy as np

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.compiled import kernel
from bushfire_pyomo.learning.episode import EpisodeMean
from bushfire_pyomo.learning.evidence import Evidence, best_log_likelihood
from bushfire_pyomo.learning.learner import Tuning

# The threshold solves rate = CROSSINGS · z · φ(z), the usual form for a maximum over all splits. The
# factor is set by simulation, and allows for one odd period raising two alarms: as it comes and goes.
CROSSINGS = 1.6
# Further columns of the running sums.
TRIALS, CHANGES, END = 2, 10, 18


class LikelihoodRatio(EpisodeMean):
    """A learner that splits the episode where two probabilities fit enough better than one.

    The paper's Γ is this test's normal approximation, which raises many times the stated false alarms
    while a fire is small.
    """

    def __init__(self, tuning: Tuning) -> None:
        super().__init__(tuning, END - TRIALS)
        self._threshold = _threshold(tuning.false_alarm_chance)
        self._fits: Floats = np.empty(0)  # the best log-likelihood of the episode's first 1, 2, ... periods

    def _new_start(self, length: int, latest: Evidence) -> int:
        start, self._fits = _best_split(
            self._sums, self._fits, latest.trials, latest.changes, self._threshold
        )
        return start


def _threshold(false_alarm_chance: float) -> float:
    square = 1.0
    for _ in range(50):
        square = max(2 * math.log(CROSSINGS * math.sqrt(square / (2 * math.pi)) / false_alarm_chance), 1.0)
    return square


@kernel()
def _best_split(
    sums: Floats, fits: Floats, trials: Ints, changes: Ints, threshold: float
) -> tuple[int, Floats]:
    length, size = len(fits) + 1, len(trials)
    for k in range(size):
        sums[length, TRIALS + k] = sums[length - 1, TRIALS + k] + trials[k]
        sums[length, CHANGES + k] = sums[length - 1, CHANGES + k] + changes[k]
    scratch = np.empty((2, size))
    whole, best = _fit(sums, 0, length, scratch), 0
    for split in range(1, length):
        ratio = 2 * (fits[split - 1] + _fit(sums, split, length, scratch) - whole)
        if ratio > threshold:
            best, threshold = split, ratio
    if best:
        return best, np.array([_fit(sums, best, end, scratch) for end in range(best + 1, length + 1)])
    return 0, np.append(fits, whole)


@kernel()
def _fit(sums: Floats, start: int, end: int, scratch: Floats) -> float:
    for k in range(scratch.shape[1]):
        scratch[0, k] = sums[end, TRIALS + k] - sums[start, TRIALS + k]
        scratch[1, k] = sums[end, CHANGES + k] - sums[start, CHANGES + k]
    return best_log_likelihood(scratch[0], scratch[1])
