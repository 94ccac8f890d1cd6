"""The base of learners that average the estimates since the last change they found."""

import math

import numpy as np

from bushfire_pyomo.learning.evidence import Evidence
from bushfire_pyomo.learning.learner import Tuning, normal_interval

# The columns of the running sums.
ESTIMATES, VARIANCES = 0, 1


class EpisodeMean:
    """A learner that averages the estimates of an episode: the periods since the last change found."""

    def __init__(self, tuning: Tuning, more_columns: int = 0) -> None:
        self.estimate = tuning.prior
        self.change_points: list[int] = []
        self._periods: list[int] = []
        # Row j sums the episode's first j observations.
        self._sums = np.zeros((64, 2 + more_columns))

    def update(self, evidence: Evidence) -> None:
        length = len(self._periods) + 1
        if length == len(self._sums):
            self._sums = np.concatenate([self._sums, np.zeros_like(self._sums)])
        sums = self._sums
        self._periods.append(evidence.period)
        sums[length, ESTIMATES] = sums.item(length - 1, ESTIMATES) + evidence.estimate
        sums[length, VARIANCES] = sums.item(length - 1, VARIANCES) + evidence.variance
        start = self._new_start(length, evidence)
        if start:
            self.change_points.append(self._periods[start])
            del self._periods[:start]
            sums[: length - start + 1] = sums[start : length + 1] - sums[start]
            length -= start
        self.estimate = min(max(sums.item(length, ESTIMATES) / length, 0.0), 1.0)

    def _new_start(self, length: int, latest: Evidence) -> int:
        """Where among the episode's observations a new one starts; 0 for no change."""
        raise NotImplementedError

    @property
    def interval(self) -> tuple[float, float]:
        length = len(self._periods)
        return normal_interval(
            self.estimate, self._sums[length, VARIANCES] / length**2 if length else math.inf
        )
