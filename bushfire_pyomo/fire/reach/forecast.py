"""`reach`: the forecast for real fires.

A prior fitted on many fires gives each cell's hazard of flaring, and its shares in patches of each size.
The weather scales it, and so do corrections learned from the fire at hand, on cells and on test lines.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.fire.areas import UNBURNABLE, Areas
from bushfire_pyomo.fire.ensemble import CellValues
from bushfire_pyomo.fire.forecast import FireDistribution, FireModel, Rates
from bushfire_pyomo.fire.history import History, extended
from bushfire_pyomo.fire.patches import CERTAIN, USUAL_SHARES, Patches, doses_by_size, hazard_of
from bushfire_pyomo.fire.raster import Raster
from bushfire_pyomo.fire.reach.adaptation import (
    LEVEL_OF_EXTENTS,
    LEVEL_OF_HOTSPOTS,
    LEVEL_OF_STATES,
    Adaptation,
)
from bushfire_pyomo.fire.reach.line_calibration import LineCalibration
from bushfire_pyomo.fire.reach.prior import Prior, fitted_prior
from bushfire_pyomo.fire.reach.surroundings import UNWATCHED_HOURS, Standing, Surroundings, Window
from bushfire_pyomo.fire.reach.transects import transects
from bushfire_pyomo.fire.reach.weather import TERMS, Weather, epoch_hours
from bushfire_pyomo.fire.state import Fire, among

# Cells flare in patches, and a patch is one observation however large. This size in km² is assumed at first.
FIRST_PATCH = 25.0
# What is learned from in each map: so many cells of each sort, and so many test lines.
SAMPLED_CELLS, TEST_LINES = 300, 20
# No cell is given much more than 99% of flaring.
LARGEST_LOG_HAZARD = 1.6
NO_NEAR_WEATHER = (
    "The weather is not used: no row that was known when the plan was made is near enough to the "
    "fire and to this period. A forecast needs its time of issue, in a column headed 'issued'."
)


class Unadapted(NamedTuple):
    """The hazards by the prior and the weather alone, for the cells that can flare."""

    live: Ints  # their positions among those asked about
    log_hazards: Floats
    shares: Floats
    standing: Standing
    area: Ints
    clock: Floats  # the cosine and sine of the time of day


class Reach(FireModel):
    """The `reach` forecast of one fire. Only `observe` changes it, so it can serve several plans."""

    independent = uses_spread = False

    def __init__(
        self,
        areas: Areas,
        loads: CellValues,
        period_minutes: float,
        weather: Weather | None = None,
        prior: Prior | None = None,
    ) -> None:
        self._areas, self._hours, self._weather = areas, period_minutes / 60, weather
        self._loads = loads
        self._prior = prior or fitted_prior()
        self._adaptation, self._calibration = Adaptation(len(areas.names), LEVEL_OF_STATES), LineCalibration()
        # Σ size and Σ size² over the patches that have flared.
        self._patch_sums = np.array([FIRST_PATCH, FIRST_PATCH**2])
        self._latest: tuple[Fire, Surroundings] | None = None
        self.maps = self.maps_with_weather = self.fireproof_cells_burnt = 0

    def observe(self, fire: Fire) -> None:
        before = self._latest[1].history if self._latest else None
        history = extended(before, fire, self._hours)
        if history.reported and not self.maps:
            level = LEVEL_OF_HOTSPOTS if history.hotspots else LEVEL_OF_EXTENTS
            self._adaptation = Adaptation(len(self._areas.names), level)
        if history.reported:
            self.fireproof_cells_burnt += int((self._areas.at(history.flared) == UNBURNABLE).sum())
        if before is not None:
            self._learn(before, history)
        self._latest = fire, Surroundings(history, self._loads)
        self.maps += 1
        self.maps_with_weather += self._weather is not None and self._has_weather(1)

    def p_clear(self, fire: Fire, cells: Ints, rates: Rates, ahead: int) -> Floats:
        return self.during(fire, cells, rates, ahead).p_clear()

    def during(self, fire: Fire, cells: Ints, rates: Rates, ahead: int) -> Patches:
        history = self._history_of(fire)
        hazards, shares = self._flaring(cells, self._until_map(ahead))
        if history.reported:
            hazards[history.still_burning(cells, fire.period + ahead)] = CERTAIN
        else:
            burning = among(cells, history.burning)
            hazards[burning] = hazard_of(1 - (1 - rates.at(cells[burning])[1]) ** ahead)
        return Patches(fire.grid, cells, hazards, shares)

    def within(
        self, fire: Fire, cells: Ints, rates: Rates, ahead: int, horizons: Sequence[float]
    ) -> list[list[FireDistribution]]:
        return [[self._within(fire, cells, ahead, hours)] for hours in horizons]

    def notes(self, fire: Fire) -> list[str]:
        notes = []
        if fire.grid.cell_metres is None:
            notes.append("`reach` takes a cell to be 1 km wide, since `cell_metres` is not set.")
        if self.fireproof_cells_burnt:
            notes.append(
                f"Fire was reported {self.fireproof_cells_burnt:,} times in cells that are listed as "
                "unburnable, so `reach` gives that ground a low chance that it learns, and not 0."
            )
        return notes

    def warning_notes(self, fire: Fire, ahead: int, hours: float) -> list[str]:
        return []

    def weather_notes(self, ahead: int | None) -> list[str]:
        if ahead is None:
            return [f"Weather was known at the fire for {self.maps_with_weather:,} of {self.maps:,} maps."]
        return [] if self._has_weather(ahead) else [NO_NEAR_WEATHER]

    def _within(self, fire: Fire, cells: Ints, ahead: int, hours: float) -> Patches:
        history, silent = self._history_of(fire), (ahead - 1) * self._hours
        # The prior was fitted to whole periods, so part of one has its share of that period's hazard.
        whole = max(hours, self._hours)
        hazards, shares = self._flaring(cells, Window(silent, silent + whole, mapped=False))
        hazards *= hours / whole
        hazards[history.still_burning(cells, fire.period + ahead - 1)] = CERTAIN
        if not history.reported:
            hazards[among(cells, history.burning)] = CERTAIN
        return Patches(fire.grid, cells, hazards, shares)

    def _has_weather(self, ahead: int) -> bool:
        """Whether any weather is known at the fire for that period."""
        assert self._latest is not None
        around, window = self._latest[1].after_silence(self._until_map(ahead))
        cells = around.history.burning[:: len(around.history.burning) // 200 + 1]
        standing = around.standing(cells)
        return bool(self._weather_terms(cells[standing.near], standing, around.history, window).any())

    def _history_of(self, fire: Fire) -> History:
        assert self._latest is not None and self._latest[0] is fire
        return self._latest[1].history

    def _until_map(self, ahead: int) -> Window:
        return Window((ahead - 1) * self._hours, ahead * self._hours, mapped=True)

    def _flaring(self, cells: Ints, window: Window) -> tuple[Floats, Floats]:
        """Each cell's hazard, and its shares."""
        prior = self._unadapted(cells, window)
        # A correction fades over a long window, and what it is at the middle stands for the whole.
        fading = window.end if window.mapped else (window.silent + window.end + self._hours) / 2
        parts = self._by_size(prior, fading) * self._calibration.factors()
        hazards, shares = np.zeros(len(cells)), np.tile(USUAL_SHARES, (len(cells), 1))
        hazards[prior.live] = parts.sum(axis=1)
        shares[prior.live] = parts / hazards[prior.live, None]
        return hazards, shares

    def _by_size(self, prior: Unadapted, hours: float) -> Floats:
        rows = self._adaptation.rows(prior.standing, prior.area, prior.clock)
        log_hazards = prior.log_hazards + self._adaptation.correction(rows, hours)
        parts = np.exp(log_hazards.clip(-20, LARGEST_LOG_HAZARD))[:, None] * prior.shares
        if self._latest is not None and self._latest[1].history.hotspots:
            # Land that stops a fire's run still has its lone hotspots, as in a town.
            parts[:, 0] *= np.exp(-self._adaptation.of_land(rows, hours).clip(max=0))
        return parts

    def _unadapted(self, cells: Ints, window: Window) -> Unadapted:
        assert self._latest is not None
        fire, (around, window) = self._latest[0], self._latest[1].after_silence(window)
        history = around.history
        live = np.flatnonzero(self._can_flare(fire, history, cells))
        standing = around.standing(cells[live])
        live = live[standing.near]
        # Maps of all that burns come in no bursts as reports do, so their hazard is alike in each period.
        fitted = window if history.reported else self._until_map(1)
        log_hazards, shares = self._prior.predict(standing.features, around.timing(fitted))
        if not history.hotspots:
            log_hazards += np.log(window.end / max(fitted.end, 1))  # the prior goes down to an hour
        log_hazards += self._weather_terms(cells[live], standing, history, window) @ self._prior.weather
        return Unadapted(
            live, log_hazards, shares, standing, self._areas.at(cells[live]), around.clock(window)
        )

    def _can_flare(self, fire: Fire, history: History, cells: Ints) -> Bools:
        if not history.reported:
            return fire.has_fuel(cells)
        able = np.full(len(cells), True) if history.hotspots else ~among(cells, history.cells)
        return able if self.fireproof_cells_burnt else able & (self._areas.at(cells) != UNBURNABLE)

    def _weather_terms(self, cells: Ints, standing: Standing, history: History, window: Window) -> Floats:
        if self._weather is None or history.time is None:
            return np.zeros((len(cells), len(TERMS)))
        start = epoch_hours(history.time)
        return self._weather.terms(cells, standing, start, start + window.end, start + window.silent)

    def _learn(self, before: History, after: History) -> None:
        assert self._latest is not None
        window, random = self._until_map(after.period - before.period), np.random.default_rng(after.period)
        if before.hotspots and window.silent > UNWATCHED_HOURS:
            # That a map came at all says that something flared, so it would teach too high a hazard.
            self._adaptation.wait(window.end)
            return
        lines = transects(before, after.flared, TEST_LINES, random)
        prior, count = self._unadapted(lines.cells, window), len(lines.km2)
        cells, line = lines.cells[prior.live], lines.line[prior.live]
        doses = doses_by_size(after.grid, cells, self._by_size(prior, window.end), line, count)
        self._calibration.update(
            doses, np.bincount(line, among(cells, after.flared), count) > 0, lines.km2, window.end
        )

        sizes = _patch_sizes(after.grid, after.flared) * after.grid.cell_km**2
        self._patch_sums += [sizes.sum(), sizes @ sizes]
        cells, km2 = self._latest[1].sample(after.flared, SAMPLED_CELLS, random)
        prior = self._unadapted(cells, window)
        log_hazards = prior.log_hazards + np.log(prior.shares @ self._calibration.factors())
        weights = km2[prior.live] * self._patch_sums[0] / self._patch_sums[1]
        self._adaptation.expect(prior.area, weights * -np.expm1(-np.exp(log_hazards)))
        rows = self._adaptation.rows(prior.standing, prior.area, prior.clock)
        self._adaptation.update(
            rows, log_hazards, among(cells[prior.live], after.flared), weights, window.end
        )


def _patch_sizes(grid: Raster, cells: Ints) -> Ints:
    if not len(cells):
        return cells
    neighbours = grid.neighbours(cells)
    cell, side = np.nonzero(among(neighbours, cells))
    joins = (cell, np.searchsorted(cells, neighbours[cell, side]))
    return np.bincount(connected_components(coo_array((np.ones(len(cell)), joins), (len(cells),) * 2))[1])
