"""`reach`: the forecast for real fires.

A cell's hazard of flaring comes from a prior fitted on many fires, times the weather's effect, times a
correction learned from the fire at hand. Cells burn together in patches, whose sizes are learned too.
"""

from collections import deque

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.fire.adaptation import Adaptation
from bushfire_pyomo.fire.areas import UNBURNABLE, Areas
from bushfire_pyomo.fire.forecast import Rates
from bushfire_pyomo.fire.grid import Grid
from bushfire_pyomo.fire.history import History, extended
from bushfire_pyomo.fire.patches import CERTAIN, Patches, doses_by_size, hazard_of
from bushfire_pyomo.fire.prior import Prior, fitted_prior
from bushfire_pyomo.fire.state import Fire, among
from bushfire_pyomo.fire.surroundings import UNWATCHED_HOURS, Standing, Surroundings, Window, cell_km
from bushfire_pyomo.fire.transects import likeliest_shares, transects
from bushfire_pyomo.fire.weather import Weather, epoch_hours

# Cells flare in patches, and a patch is one observation however large. This size in km² is assumed at first.
FIRST_PATCH = 25.0
# What is learned from in each map: so many cells of each sort, and so many test lines.
SAMPLED_CELLS, TEST_LINES = 500, 60
REMEMBERED_MAPS = 60
# The prior's shares of the patch sizes are worth so many crossed test lines.
SHARES_WORTH = 30.0
# No cell is given more than 99.3% of flaring.
LARGEST_LOG_HAZARD = 1.6


class Reach:
    """Only `observe` changes it, so one forecast can serve several plans."""

    def __init__(
        self, areas: Areas, period_minutes: float, weather: Weather | None = None, prior: Prior | None = None
    ) -> None:
        self._areas, self._hours, self._weather = areas, period_minutes / 60, weather
        self._prior = prior or fitted_prior()
        self._adaptation = Adaptation(len(areas.names))
        # Σ size and Σ size² over the patches that have flared.
        self._patch_sums = np.array([FIRST_PATCH, FIRST_PATCH**2])
        self._test_lines: deque[tuple[Floats, Bools]] = deque(maxlen=REMEMBERED_MAPS)
        self._latest: tuple[Fire, Surroundings] | None = None
        self.shares = self._prior.shares[0]
        self.maps = self.maps_with_weather = self.fireproof_cells_burnt = 0

    def observe(self, fire: Fire) -> None:
        history = extended(self._latest[1].history if self._latest else None, fire, self._hours)
        if history.reported:
            self.fireproof_cells_burnt += int((self._areas.at(history.flared) == UNBURNABLE).sum())
        if self._latest is not None:
            self._learn(self._latest[1].history, history)
        elif not self._test_lines:
            self.shares = self._prior.shares[int(history.hotspots)]
        self._latest = fire, Surroundings(history)
        self.maps += 1
        self.maps_with_weather += self._weather is not None and self.has_weather(1)

    def start_another_fire(self) -> None:
        """Keeps what was learned, and takes the next map for a first one."""
        self._latest = None

    def p_clear(self, fire: Fire, cells: Ints, rates: Rates, ahead: int) -> Floats:
        return np.exp(-self.patches(fire, cells, rates, ahead).hazards)

    def draws(self, fire: Fire, cells: Ints, rates: Rates, ahead: int, count: int, seed: int) -> Bools:
        return self.patches(fire, cells, rates, ahead).draw(count, seed)

    def patches(self, fire: Fire, cells: Ints, rates: Rates, ahead: int) -> Patches:
        """The law of what a map would show `ahead` periods after `fire`, the latest."""
        assert self._latest is not None and self._latest[0] is fire
        history = self._latest[1].history
        hazards = self._hazards(cells, self._until_map(ahead))
        if history.reported:
            hazards[history.still_burning(cells, fire.period + ahead)] = CERTAIN
        else:
            burning = among(cells, history.burning)
            hazards[burning] = hazard_of(1 - (1 - rates.at(cells[burning])[1]) ** ahead)
        return Patches(fire.grid, cells, hazards, self.shares)

    def patches_within(self, fire: Fire, cells: Ints, ahead: int, hours: float) -> Patches:
        """The law of what burns at any time in so many hours from the start of the period `ahead`."""
        assert self._latest is not None and self._latest[0] is fire
        silent = (ahead - 1) * self._hours
        # The prior was fitted to whole periods, so part of one has its share of that period's hazard.
        whole = max(hours, self._hours)
        hazards = self._hazards(cells, Window(silent, silent + whole, mapped=False)) * hours / whole
        history = self._latest[1].history
        hazards[history.still_burning(cells, fire.period + ahead - 1)] = CERTAIN
        if not history.reported:
            hazards[among(cells, history.burning)] = CERTAIN
        return Patches(fire.grid, cells, hazards, self.shares)

    def has_weather(self, ahead: int) -> bool:
        """Whether any weather is known at the fire for that period."""
        assert self._latest is not None
        around, window = self._latest[1].after_silence(self._until_map(ahead))
        cells = around.history.burning[:: len(around.history.burning) // 200 + 1]
        return bool(self._weather_terms(cells, around.standing(cells), around.history, window).any())

    def _until_map(self, ahead: int) -> Window:
        return Window((ahead - 1) * self._hours, ahead * self._hours, mapped=True)

    def _hazards(self, cells: Ints, window: Window) -> Floats:
        live, log_hazards, rows = self._unadapted(cells, window)
        # A correction fades over the window, and what it is at the middle stands for the whole.
        fading = window.end if window.mapped else (window.silent + window.end + self._hours) / 2
        hazards = np.zeros(len(cells))
        hazards[live] = _hazards_of(log_hazards + self._adaptation.correction(rows, fading))
        return hazards

    def _unadapted(self, cells: Ints, window: Window) -> tuple[Ints, Floats, Floats]:
        """The positions of the cells that can flare, their log hazards, and their rows for the correction."""
        assert self._latest is not None
        fire, (around, window) = self._latest[0], self._latest[1].after_silence(window)
        live = np.flatnonzero(self._can_flare(fire, around.history, cells))
        standing = around.standing(cells[live])
        live = live[standing.near]
        if around.history.reported:
            log_hazards = self._prior.log_hazards(standing.features, around.timing(window))
        else:
            # Maps of all that burns come in no bursts, so their hazard is the same in each period.
            log_hazards = self._prior.log_hazards(standing.features, around.timing(self._until_map(1)))
            log_hazards += np.log(max(window.end, 1) / max(self._hours, 1))
        log_hazards += (
            self._weather_terms(cells[live], standing, around.history, window) @ self._prior.weather
        )
        if window.end < 1 and not around.history.hotspots:
            log_hazards += np.log(window.end)  # the prior goes down to an hour
        return live, log_hazards, self._adaptation.rows(standing, self._areas.at(cells[live]))

    def _can_flare(self, fire: Fire, history: History, cells: Ints) -> Bools:
        if not history.reported:
            return fire.has_fuel(cells)
        able = np.full(len(cells), True) if history.hotspots else ~among(cells, history.cells)
        return able if self.fireproof_cells_burnt else able & (self._areas.at(cells) != UNBURNABLE)

    def _weather_terms(self, cells: Ints, standing: Standing, history: History, window: Window) -> Floats:
        time = history.time
        if self._weather is None or time is None:
            return np.zeros((len(standing.km), len(self._prior.weather)))
        start = epoch_hours(time)
        return self._weather.terms(cells, standing, start, start + window.end, start + window.silent)

    def _learn(self, before: History, after: History) -> None:
        assert self._latest is not None
        window, random = self._until_map(after.period - before.period), np.random.default_rng(after.period)
        if before.hotspots and window.silent > UNWATCHED_HOURS:
            # That a map came at all says that something flared, so it would teach too high a hazard.
            self._adaptation.wait(window.end)
            return
        cells, km2 = self._latest[1].sample(after.flared, SAMPLED_CELLS, random)
        line_cells, line = transects(before, TEST_LINES, random)
        asked = np.append(cells, line_cells)
        live, log_hazards, rows = self._unadapted(asked, window)
        flared, sampled = among(asked[live], after.flared), live < len(cells)

        sizes = _patch_sizes(after.grid, after.flared) * cell_km(after.grid) ** 2
        self._patch_sums += [sizes.sum(), sizes @ sizes]
        weights = km2[live[sampled]] * self._patch_sums[0] / self._patch_sums[1]
        self._adaptation.update(rows[sampled], log_hazards[sampled], flared[sampled], weights, window.end)

        # The hazards are now those that fit this map, so that its level is not mistaken for a patch size.
        hazards = _hazards_of(log_hazards + self._adaptation.correction(rows, 0))[~sampled]
        line = line[live[~sampled] - len(cells)]
        doses = doses_by_size(after.grid, asked[live[~sampled]], hazards, line, TEST_LINES)
        crossed = np.bincount(line, flared[~sampled], TEST_LINES) > 0
        self._test_lines.append((doses, crossed))
        if crossed.any():
            doses, crossed = (np.concatenate(part) for part in zip(*self._test_lines, strict=True))
            self.shares = likeliest_shares(
                doses, crossed, self._prior.shares[int(after.hotspots)], SHARES_WORTH
            )


def _hazards_of(log_hazards: Floats) -> Floats:
    return np.exp(log_hazards.clip(-20, LARGEST_LOG_HAZARD))


def _patch_sizes(grid: Grid, cells: Ints) -> Ints:
    if not len(cells):
        return cells
    neighbours = grid.neighbours(cells)
    cell, side = np.nonzero(among(neighbours, cells))
    joins = (cell, np.searchsorted(cells, neighbours[cell, side]))
    return np.bincount(connected_components(coo_array((np.ones(len(cell)), joins), (len(cells),) * 2))[1])
