"""The naive learner, which is the paper's first benchmark."""

import math

from bushfire_pyomo.learning.evidence import Evidence
from bushfire_pyomo.learning.learner import Tuning, normal_interval


class Naive:
    """A learner that takes the last period's estimate."""

    change_points = ()

    def __init__(self, tuning: Tuning) -> None:
        self.estimate = tuning.prior
        self._variance = math.inf

    def update(self, evidence: Evidence) -> None:
        self.estimate, self._variance = evidence.estimate, evidence.variance

    @property
    def interval(self) -> tuple[float, float]:
        return normal_interval(self.estimate, self._variance)
