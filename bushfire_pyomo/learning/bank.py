"""One learner for each area and each of spread and containment."""

from collections.abc import Sequence

import numpy as np

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.errors import InputError, suggestion
from bushfire_pyomo.fire.counts import Counts
from bushfire_pyomo.learning.adaptive import Adaptive
from bushfire_pyomo.learning.average import Average
from bushfire_pyomo.learning.bayes import Bayes
from bushfire_pyomo.learning.evidence import Evidence, evidence
from bushfire_pyomo.learning.learner import LearnerFactory, Tuning
from bushfire_pyomo.learning.likelihood_ratio import LikelihoodRatio
from bushfire_pyomo.learning.naive import Naive

PARAMETERS = ("spread", "containment")
LEARNERS: dict[str, LearnerFactory] = {
    "bayes": Bayes,
    "adaptive": Adaptive,
    "likelihood-ratio": LikelihoodRatio,
    "average": Average,
    "naive": Naive,
}


def step_evidence(counts: Counts, period: int) -> list[Evidence | None]:
    """A step's evidence on spread in each area, then on containment: the order of a bank's learners."""
    spread, containment = zip(
        *(evidence(counts, area, period) for area in range(len(counts.cells))), strict=True
    )
    return [*spread, *containment]


class Bank:
    """The learners of a case: one for spread and one for containment in each area."""

    def __init__(self, learner: str | LearnerFactory, tunings: tuple[Tuning, Tuning]) -> None:
        if isinstance(learner, str) and learner not in LEARNERS:
            raise InputError(f"There is no learner '{learner}'. {suggestion(learner, LEARNERS)}")
        make = LEARNERS[learner] if isinstance(learner, str) else learner
        if not callable(make):
            raise InputError(
                "Each area needs learners of its own. Pass the learner's class, or a function that makes one."
            )
        self.learners = [make(tuning) for tuning in tunings for _ in range(tuning.areas)]

    def update(self, observed: Sequence[Evidence | None]) -> None:
        for learner, seen in zip(self.learners, observed, strict=True):
            if seen is not None:
                learner.update(seen)

    def estimates(self) -> list[float]:
        estimates = [learner.estimate for learner in self.learners]
        for estimate in estimates:
            if not 0 <= estimate <= 1:
                raise InputError(f"The learner's estimate is {estimate}. It must be a probability.")
        return estimates

    def rates(self) -> Floats:
        """The estimates of spread, then of containment, by area."""
        return np.reshape(self.estimates(), (2, -1))
