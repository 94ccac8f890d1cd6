"""What a learner must do. One runs for each area and each of spread and containment."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from bushfire_pyomo.learning.evidence import Evidence

Z_95 = 1.959964


@dataclass(frozen=True)
class Tuning:
    """The settings that a learner is made with. Chances are per period."""

    prior: float
    change_chance: float
    false_alarm_chance: float
    adaptive_constant: float
    horizon: int
    areas: int


class Learner(Protocol):
    """An online estimator of one probability. It may also have `interval`, of 95% around `estimate`."""

    @property
    def estimate(self) -> float: ...

    @property
    def change_points(self) -> Sequence[int]:
        """The first period of each new episode found so far."""

    def update(self, evidence: Evidence) -> None:
        """Takes in one period's evidence. It is called only for periods that give an observation."""


LearnerFactory = Callable[[Tuning], Learner]


def normal_interval(estimate: float, variance: float) -> tuple[float, float]:
    reach = Z_95 * math.sqrt(variance)
    return max(estimate - reach, 0.0), min(estimate + reach, 1.0)
