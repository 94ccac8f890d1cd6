"""The adaptive learner, which is the paper's Algorithm 1."""

import math

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.compiled import kernel
from bushfire_pyomo.learning.episode import ESTIMATES, VARIANCES, EpisodeMean
from bushfire_pyomo.learning.evidence import Evidence
from bushfire_pyomo.learning.learner import Tuning


class Adaptive(EpisodeMean):
    """A learner that restarts when the bounds on its episode's mean and on any interval's do not meet.

    An interval's bounds never change, so the highest lower one and the lowest upper one stand for all
    the intervals that ended earlier.
    """

    def __init__(self, tuning: Tuning) -> None:
        super().__init__(tuning)
        self._width = tuning.adaptive_constant * math.sqrt(math.log(2 * tuning.areas * tuning.horizon))
        self._floor, self._ceiling = -math.inf, math.inf

    def _new_start(self, length: int, latest: Evidence) -> int:
        changed, self._floor, self._ceiling = _test(
            self._sums, length, self._width, self._floor, self._ceiling
        )
        if not changed:
            return 0
        _, self._floor, self._ceiling = _test(self._sums[length - 1 :], 1, self._width, -math.inf, math.inf)
        return length - 1


@kernel()
def _test(sums: Floats, length: int, width: float, floor: float, ceiling: float) -> tuple[bool, float, float]:
    low = high = 0.0
    for start in range(length - 1, -1, -1):
        total = sums[length, ESTIMATES] - sums[start, ESTIMATES]
        radius = width * math.sqrt(sums[length, VARIANCES] - sums[start, VARIANCES])
        low, high = (total - radius) / (length - start), (total + radius) / (length - start)
        floor, ceiling = max(floor, low), min(ceiling, high)
    # The last interval tried is the whole episode.
    return length > 1 and (floor >= high or ceiling <= low), floor, ceiling
