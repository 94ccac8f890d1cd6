"""`reach`: the chance of ignition by distance and direction from the fire, learned as the maps come in.

Each class of `surroundings` has a hazard λ, and a cell ignites within n periods with chance 1 − exp(−nλ).
Several fits of λ, plain and detailed, forget the past at different speeds. They are blended by how well
each has forecast, which is how the forecast follows a change without chasing every burst.
"""

from collections import deque
from datetime import timedelta
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.fire.areas import Areas
from bushfire_pyomo.fire.forecast import Rates
from bushfire_pyomo.fire.grid import Grid
from bushfire_pyomo.fire.hazard_fit import fit_hazards
from bushfire_pyomo.fire.state import Fire, among
from bushfire_pyomo.fire.surroundings import REACH, SHAPE, Surroundings, features, priors

HALF_LIVES = np.array([256.0, 16.0, 4.0, 1.0])  # in maps
BLENDED_MAPS = 64
# Cells ignite in patches, and a patch is one observation however large. This size is assumed at first.
FIRST_PATCH = 25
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
        self._mean, self._spreads = priors(len(areas.names))
        self._fits = [self._mean] * (len(self._spreads) * len(HALF_LIVES))
        self._blend = np.full(len(self._fits), 1 / len(self._fits))
        # For each half-life, the tallies of `fit_hazards` by class.
        self._tallies = np.zeros((len(HALF_LIVES), 3, len(areas.names) * int(np.prod(SHAPE))))
        self._records: deque[Record] = deque(maxlen=BLENDED_MAPS)
        # Σ size and Σ size² over the patches that have ignited.
        self._patch_sums = np.array([FIRST_PATCH, FIRST_PATCH**2])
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

    def start_another_fire(self) -> None:
        """Keeps what was learned, and takes the next map for a first one."""
        self._latest = None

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
        return np.exp(self._fits @ features(classes, len(self._areas.names)).T)

    def _learn(self, before: Fire, surroundings: Surroundings, after: Fire) -> None:
        cells = before.grid.within(before.cells, REACH)
        cells = cells[before.has_fuel(cells)]
        if not len(cells):
            return
        ignited = among(cells, after.cells)
        sizes = _patch_sizes(before.grid, cells[ignited])
        self._patch_sums += [sizes.sum(), sizes @ sizes]
        patch = self._patch_sums[1] / self._patch_sums[0]

        share = min(SAMPLE / len(cells), 1.0)
        kept = ignited | (np.random.default_rng(len(cells)).random(len(cells)) < share)
        cells, ignited = cells[kept], ignited[kept]
        classes = surroundings.classes(cells, self._areas.at(cells), after.time)
        periods = after.period - before.period
        ignitions = np.bincount(classes, ignited, self._tallies.shape[2]).astype(float)
        survived = np.bincount(classes, ~ignited, self._tallies.shape[2]) * periods / share

        seen = np.flatnonzero(ignitions + survived)
        hazards, hit = self._hazards(seen), ignitions[seen] > 0
        exposure = survived[seen] + ignitions[seen] * periods / 2
        self._records.append(Record(ignitions[seen][hit], hazards[:, hit], hazards @ exposure))
        self._blend = _best_blend(self._records, patch)

        self._tallies *= 0.5 ** (1 / HALF_LIVES[:, None, None])
        self._tallies += np.array([ignitions, ignitions * periods, survived])
        self._refit(patch)

    def _refit(self, patch: float) -> None:
        known = np.flatnonzero(self._tallies[0].any(axis=0))
        rows, tallies = features(known, len(self._areas.names)), self._tallies[:, :, known] / patch
        self._fits = []
        for spread in self._spreads:
            # The longest memory is what the shorter ones fall back on.
            longest = fit_hazards(rows, tallies[0], self._mean, spread)
            self._fits += [longest, *(fit_hazards(rows, part, longest, spread) for part in tallies[1:])]


def _patch_sizes(grid: Grid, cells: Ints) -> Ints:
    neighbours = grid.neighbours(cells)
    cell, side = np.nonzero(among(neighbours, cells))
    joins = (cell, np.searchsorted(cells, neighbours[cell, side]))
    return np.bincount(connected_components(coo_array((np.ones(len(cell)), joins), (len(cells),) * 2))[1])


def _best_blend(records: deque[Record], patch: float) -> Floats:
    """The weights under which the recent ignitions are likeliest, by EM, drawn a little towards equal."""
    ignitions = np.concatenate([record.ignitions for record in records])
    hazards = np.concatenate([record.hazards for record in records], axis=1)
    expected = np.sum([record.expected for record in records], axis=0)
    blend = np.full(len(expected), 1 / len(expected))
    for _ in range(30):
        credit = blend * (hazards @ (ignitions / (blend @ hazards)))
        blend = (credit + patch) / (expected + patch * len(blend))
    return blend / blend.sum()
