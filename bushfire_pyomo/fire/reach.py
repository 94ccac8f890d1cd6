"""`reach`: the chance of ignition by distance and direction from the fire, learned as the maps come in.

Each class of `surroundings` has a hazard λ, and a cell ignites within n periods with chance 1 − exp(−nλ).
Several fits of λ forget the past at different speeds. They are blended by how well each has forecast
lately, which is how the forecast follows a change without chasing every burst.
"""

from collections import deque
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.fire.areas import Areas
from bushfire_pyomo.fire.forecast import Rates
from bushfire_pyomo.fire.state import Fire, among
from bushfire_pyomo.fire.surroundings import REACH, SHAPE, Surroundings, features, prior

HALF_LIVES = np.array([1.0, 4.0, 16.0, 256.0])  # in maps
# Cells ignite in patches, so about this many carry one independent observation.
PATCH_CELLS = 25.0
BLENDED_MAPS = 32
# The cells that did not ignite are thinned to about this many a map, and weighted up.
SAMPLE = 30_000


class Record(NamedTuple):
    """How the fits' forecasts fared on one map."""

    ignitions: Floats  # in each class that had some
    hazards: Floats  # each fit's, in those classes
    expected: Floats  # each fit's total over all cells


class Reach:
    def __init__(self, areas: Areas, period_minutes: float) -> None:
        self._areas, self._period = areas, timedelta(minutes=period_minutes)
        self._mean, self._spread = prior(len(areas.names))
        self._coefficients = np.tile(self._mean, (len(HALF_LIVES), 1))
        # For each fit and class: ignitions, the periods in which they came, and periods survived.
        self._tallies = np.zeros((len(HALF_LIVES), 3, len(areas.names) * int(np.prod(SHAPE))))
        self._records: deque[Record] = deque(maxlen=BLENDED_MAPS)
        self._blend = np.full(len(HALF_LIVES), 1 / len(HALF_LIVES))
        self._latest: tuple[Fire, Surroundings] | None = None
        self._new = np.empty(0, np.int64)

    def observe(self, fire: Fire) -> None:
        burning = new = fire.cells
        if self._latest is not None:
            self._learn(*self._latest, fire)
            new = burning[~among(burning, self._latest[0].cells)]
        # A map that shows no growth was probably not redrawn, so the last growth is still the newest.
        self._new = new if len(new) else self._new
        self._latest = fire, Surroundings(fire.grid, burning, self._new)

    def p_clear(self, fire: Fire, cells: Ints, rates: Rates, ahead: int) -> Floats:
        assert self._latest is not None and self._latest[0] is fire
        clear = np.ones(len(cells))
        burning = among(cells, fire.cells)
        clear[burning] = 1 - (1 - rates.at(cells[burning])[1]) ** ahead
        fuelled = np.flatnonzero(fire.has_fuel(cells))
        time = fire.time and fire.time + ahead * self._period
        classes = self._latest[1].classes(cells[fuelled], self._areas.at(cells[fuelled]), time)
        distinct, which = np.unique(classes[classes >= 0], return_inverse=True)
        clear[fuelled[classes >= 0]] = np.exp(-ahead * self._blend @ self._hazards(distinct))[which]
        return clear

    def _hazards(self, classes: Ints) -> Floats:
        return np.exp(self._coefficients @ features(classes, len(self._areas.names)).T)

    def _learn(self, before: Fire, surroundings: Surroundings, after: Fire) -> None:
        cells = before.grid.within(before.cells, REACH)
        cells = cells[before.has_fuel(cells)]
        if not len(cells):
            return
        ignited = among(cells, after.cells)
        share = min(SAMPLE / len(cells), 1.0)
        kept = ignited | (np.random.default_rng(len(cells)).random(len(cells)) < share)
        cells, ignited = cells[kept], ignited[kept]
        classes = surroundings.classes(cells, self._areas.at(cells), after.time)
        periods = after.period - before.period
        ignitions = np.bincount(classes, ignited, self._tallies.shape[2])
        survived = np.bincount(classes, ~ignited, self._tallies.shape[2]) * periods / share

        seen = np.flatnonzero(ignitions + survived)
        hazards, hit = self._hazards(seen), ignitions[seen] > 0
        exposure = survived[seen] + ignitions[seen] * periods / 2
        self._records.append(Record(ignitions[seen][hit], hazards[:, hit], hazards @ exposure))
        self._blend = _best_blend(self._records)

        self._tallies *= 0.5 ** (1 / HALF_LIVES[:, None, None])
        self._tallies += np.array([ignitions, ignitions * periods, survived]) / PATCH_CELLS
        known = np.flatnonzero(self._tallies[-1].any(axis=0))
        rows = features(known, len(self._areas.names))
        # The longest memory is fitted first, and is what the shorter ones fall back on.
        centre = self._mean
        for fit in reversed(range(len(HALF_LIVES))):
            self._coefficients[fit] = _fit(rows, self._tallies[fit][:, known], centre, self._spread)
            centre = self._coefficients[-1]


def _fit(rows: Floats, tallies: Floats, centre: Floats, spread: Floats) -> Floats:
    """The most probable coefficients, by Newton's method with step halving. The problem is convex."""
    ignitions, periods, survived = tallies
    wait = np.divide(periods, ignitions, out=np.ones_like(periods), where=ignitions > 0)

    def loss(coefficients: Floats) -> tuple[float, Floats]:
        hazard = np.exp((rows @ coefficients).clip(-40, 3))
        misfit = survived @ hazard - ignitions @ np.log(-np.expm1(-hazard * wait))
        return misfit + 0.5 * np.sum(((coefficients - centre) / spread) ** 2), hazard

    coefficients = centre
    current, hazard = loss(coefficients)
    for _ in range(50):
        dose = (hazard * wait).clip(max=50)
        pull = dose / np.expm1(dose)
        gradient = rows.T @ (survived * hazard - ignitions * pull) + (coefficients - centre) / spread**2
        curvature = survived * hazard + ignitions * pull * (dose + pull - 1)
        step = np.linalg.solve((rows.T * curvature) @ rows + np.diag(spread**-2), gradient)
        if step @ gradient < 1e-6:
            break
        while (trial := loss(coefficients - step))[0] > current and np.abs(step).max() > 1e-9:
            step /= 2
        coefficients, (current, hazard) = coefficients - step, trial
    return coefficients


def _best_blend(records: deque[Record]) -> Floats:
    """The weights under which the recent ignitions are likeliest, by EM, drawn a little towards equal."""
    ignitions = np.concatenate([record.ignitions for record in records])
    hazards = np.concatenate([record.hazards for record in records], axis=1)
    expected = np.sum([record.expected for record in records], axis=0)
    blend = np.full(len(HALF_LIVES), 1 / len(HALF_LIVES))
    for _ in range(30):
        credit = blend * (hazards @ (ignitions / (blend @ hazards)))
        blend = (credit + PATCH_CELLS) / (expected + PATCH_CELLS * len(blend))
    return blend
