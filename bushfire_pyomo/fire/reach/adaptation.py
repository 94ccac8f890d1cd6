"""The correction of the prior's log hazard to the fire at hand, filtered map by map."""

from typing import NamedTuple

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.fire.areas import UNBURNABLE
from bushfire_pyomo.fire.reach.surroundings import Standing


class Term(NamedTuple):
    """One term of the correction."""

    spread: float  # its standard deviation before any map
    memory_hours: float  # in which it returns towards its mean by e
    mean: float = 0.0


class Level(NamedTuple):
    """The terms for the overall level of the hazard."""

    lasting: Term
    passing: Term
    daily: Term  # its swing with the time of day


# Among hotspots the largest fire rules the cells, and says little of the many small sources. So their level
# is left mostly to the test lines.
LEVEL_OF_HOTSPOTS = Level(Term(0.05, 2000), Term(0.1, 12), Term(0.05, 2000))
LEVEL_OF_EXTENTS = Level(Term(0.4, 2000), Term(0.5, 24), Term(0.1, 2000))
# The prior was fitted to no maps of all that burns, so these must teach it their level.
LEVEL_OF_STATES = Level(Term(1.0, 2000), Term(0.5, 12), Term(0.4, 2000))
DISTANCE, BEND, BURNT = Term(0.25, 500), Term(0.12, 500), Term(0.2, 500)
HEADING = Term(0.4, 24)
AREA = Term(0.5, 5000)
# For ground that was said not to burn, once fire has been reported on it all the same.
FIREPROOF = Term(0.7, 5000, -1.0)


class Adaptation:
    """A normal belief about the terms, which drifts between maps and is updated by Laplace's method."""

    def __init__(self, areas: int, level: Level) -> None:
        terms = [*level, level.daily, DISTANCE, BEND, BURNT, HEADING, HEADING, FIREPROOF]
        self._spread, self._memory, self._centre = np.array(terms + [AREA] * areas).T
        self._mean, self._covariance = self._centre, np.diag(self._spread**2)
        self._expected = np.full(areas, 1e-9)  # flares in each area so far

    def rows(self, standing: Standing, area: Ints, clock: Floats) -> Floats:
        """An area's term is against the others, and a cell that has burnt needs none to show that it can."""
        level, fresh = np.tile([1, 1, *clock], (len(area), 1)), ~standing.burnt
        distance = np.log(standing.km.clip(1, 30) / 2)
        which = (area[:, None] == np.arange(len(self._expected))) - self._expected / self._expected.sum()
        which *= (fresh & (area != UNBURNABLE))[:, None]
        return np.column_stack(
            [
                level,
                distance,
                distance**2,
                standing.burnt,
                standing.heading,
                fresh & (area == UNBURNABLE),
                which,
            ]
        )

    def expect(self, area: Ints, flares: Floats) -> None:
        """Counts the flares that the prior expects of a map, before `rows` are taken for it."""
        burnable = area != UNBURNABLE
        self._expected = self._expected + np.bincount(area[burnable], flares[burnable], len(self._expected))

    def correction(self, rows: Floats, hours: float) -> Floats:
        """So many hours after the latest map."""
        return rows @ self._drifted(hours)[0]

    def of_land(self, rows: Floats, hours: float) -> Floats:
        """The part of the correction that is for areas and unburnable ground."""
        land = slice(-len(self._expected) - 1, None)
        return rows[:, land] @ self._drifted(hours)[0][land]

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
