"""The calibration of line risks, by how often test lines are crossed at this fire."""

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats
from bushfire_pyomo.fire.patches import SIDES_KM

# One patch crosses the test lines that stand for about this much ground, so they are one observation.
OBSERVATION_KM2 = 100.0
# The forecast as it stands is worth so many crossings of each size.
WORTH = 10.0
MEMORY_HOURS = 240.0


class LineCalibration:
    """A factor on each size's hazard: the crossings put down to that size, over those expected of it."""

    def __init__(self) -> None:
        self._crossings, self._expected = np.zeros((2, len(SIDES_KM)))

    def factors(self) -> Floats:
        return (WORTH + self._crossings) / (WORTH + self._expected)

    def update(self, doses: Floats, crossed: Bools, km2: Floats, hours: float) -> None:
        """`doses` is from `doses_by_size`, with no factors applied. The map is `hours` after the last."""
        parts = doses * self.factors()
        total = parts.sum(axis=1).clip(min=1e-12)
        weights, kept = km2 / OBSERVATION_KM2, np.exp(-hours / MEMORY_HOURS)
        # A line that was crossed may have been so more than once.
        self._crossings = kept * self._crossings + (weights * crossed / -np.expm1(-total)) @ parts
        self._expected = kept * self._expected + weights @ doses
