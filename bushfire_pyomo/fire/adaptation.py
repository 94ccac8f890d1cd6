"""How the fire at hand departs from the prior: a correction to the log of the hazard, filtered map by map."""

from typing import NamedTuple

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.fire.areas import UNBURNABLE
from bushfire_pyomo.fire.surroundings import Standing


class Term(NamedTuple):
    spread: float  # its standard deviation before any map
    memory_hours: float  # in which it returns towards its mean by e
    mean: float = 0.0


LASTING_LEVEL, PASSING_LEVEL = Term(0.4, 2000), Term(0.5, 12)
DISTANCE, BURNT = Term(0.25, 500), Term(0.4, 500)
HEADING = Term(0.4, 24)
AREA = Term(0.5, 5000)
# For ground that was said not to burn, once fire has been reported on it all the same.
FIREPROOF = Term(0.7, 5000, -1.0)


class Adaptation:
    """A normal belief about the terms, which drifts between maps and is updated by Laplace's method."""

    def __init__(self, areas: int) -> None:
        self._areas = areas
        terms = [LASTING_LEVEL, PASSING_LEVEL, DISTANCE, BURNT, HEADING, HEADING, FIREPROOF]
        self._spread, self._memory, self._centre = np.array(terms + [AREA] * (areas if areas > 1 else 0)).T
        self._mean, self._covariance = self._centre, np.diag(self._spread**2)

    def rows(self, standing: Standing, area: Ints) -> Floats:
        level = np.ones((len(area), 2))
        distance = np.log(standing.km.clip(1, 30) / 2)
        which = area[:, None] == np.arange(self._areas if self._areas > 1 else 0)
        return np.column_stack([level, distance, standing.burnt, standing.heading, area == UNBURNABLE, which])

    def correction(self, rows: Floats, hours: float) -> Floats:
        """So many hours after the latest map."""
        return rows @ self._drifted(hours)[0]

    def wait(self, hours: float) -> None:
        self._mean, self._covariance = self._drifted(hours)

    def update(self, rows: Floats, log_hazards: Floats, flared: Bools, weights: Floats, hours: float) -> None:
        """`weights` count independent observations. The map is `hours` after the one before."""
        centre, covariance = self._drifted(hours)
        precision = np.linalg.inv(covariance)
        hit, missed = weights * flared, weights * ~flared

        def loss(terms: Floats) -> tuple[float, Floats]:
            dose = np.exp((log_hazards + rows @ terms).clip(-30, 3))
            misfit = missed @ dose - hit @ np.log(-np.expm1(-dose))
            return misfit + (terms - centre) @ precision @ (terms - centre) / 2, dose

        terms = centre
        current, dose = loss(terms)
        for _ in range(30):
            pull = dose / np.expm1(dose)
            gradient = rows.T @ (missed * dose - hit * pull) + precision @ (terms - centre)
            curvature = (rows.T * (missed * dose + hit * pull * (dose + pull - 1))) @ rows + precision
            step = np.linalg.solve(curvature, gradient)
            if step @ gradient < 1e-6:
                break
            while (trial := loss(terms - step))[0] > current and np.abs(step).max() > 1e-9:
                step /= 2
            terms, (current, dose) = terms - step, trial
        self._mean, self._covariance = terms, np.linalg.inv(curvature)

    def _drifted(self, hours: float) -> tuple[Floats, Floats]:
        kept = np.exp(-hours / self._memory)
        covariance = self._covariance * np.outer(kept, kept) + np.diag(self._spread**2 * (1 - kept**2))
        return self._centre + kept * (self._mean - self._centre), covariance
