"""The averaging learner, which is the paper's second benchmark."""

import math

from bushfire_pyomo.learning.evidence import Evidence
from bushfire_pyomo.learning.learner import Tuning, normal_interval


class Average:
    """A learner that takes the mean of all estimates so far."""

    change_points = ()

    def __init__(self, tuning: Tuning) -> None:
        self.estimate = tuning.prior
        self._count = 0
        self._total = self._variances = 0.0

    def update(self, evidence: Evidence) -> None:
        self._count += 1
        self._total += evidence.estimate
        self._variances += evidence.variance
        self.estimate = self._total / self._count

    @property
    def interval(self) -> tuple[float, float]:
        return normal_interval(self.estimate, self._variances / self._count**2 if self._count else math.inf)
