"""The distribution of the fire in a later period, from whichever forecast applies to it."""

import math
from collections.abc import Sequence
from datetime import timedelta

import numpy as np

from bushfire_pyomo.arrays import Bools, Ints
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.fire.forecast import NO_WEATHER, FireDistribution
from bushfire_pyomo.fire.history import History, extended
from bushfire_pyomo.fire.members import Members
from bushfire_pyomo.fire.new_fires import with_new_fires
from bushfire_pyomo.fire.patches import CERTAIN, USUAL_SHARES, Patches, hazard_of
from bushfire_pyomo.fire.state import Fire, among
from bushfire_pyomo.forecast.tracker import Tracker

# For an early warning, a user's own forecast is asked about so many periods of each horizon.
ASKED_PERIODS = 6
NO_NEW_FIRES = (
    "`new_fire_chance` is not used where an ensemble, or your own forecast's draws, give the risks."
)


class FireForecaster:
    """The forecaster of burning cells, from the fire model, an ensemble or a raster of chances."""

    def __init__(self, case: Case, tracker: Tracker) -> None:
        self._case, self._tracker, self._hours = case, tracker, case.settings.period_minutes / 60
        self._history: History | None = None
        self._replaying = False

    def start_replay(self) -> None:
        if self._case.burn_chances is not None:
            raise InputError("A burn-probability raster is for one plan, and no replay. Use it with `plan`.")
        self._replaying = True

    def observe(self, fire: Fire) -> None:
        ensemble = self._case.ensemble
        if ensemble is not None and ensemble.start is None and self._replaying and fire.time is not None:
            raise InputError(
                "A replay must know when the ensemble begins. Give --ensemble-start, "
                "or `start` under [ensemble]."
            )
        if ensemble is not None and ensemble.start is not None and fire.time is None:
            raise InputError(
                "The ensemble has a start, but the fire has no clock times. Leave the start out."
            )
        if ensemble is not None or self._case.burn_chances is not None:
            self._history = extended(self._history, fire, self._hours)

    def independent(self, period: int) -> bool:
        """Whether each cell burns on its own."""
        alone = self._tracker.forecast.independent
        return alone and not self._from_outside(period) and not self._case.settings.new_fire_chance

    def is_calm(self) -> bool:
        """Whether only a mapped fire could burn anything."""
        case = self._case
        return case.ensemble is None and case.burn_chances is None and not case.settings.new_fire_chance

    def during(self, cells: Ints, period: int) -> FireDistribution:
        """What burns in that period."""
        return self._with_new_fires(self._during(cells, period), self._hours)

    def within(self, cells: Ints, period: int, horizons: Sequence[float]) -> list[list[FireDistribution]]:
        """What burns at any time in so many hours from that period's start, for each horizon.

        An asset's chance is the greatest that a horizon's distributions give it. With none, it is unknown.
        """
        return [
            [self._with_new_fires(burning, hours) for burning in burnings]
            for hours, burnings in zip(horizons, self._within(cells, period, horizons), strict=True)
        ]

    def replay_notes(self) -> list[str]:
        case, forecast, notes = self._case, self._tracker.forecast, []
        if self._replaying and case.ensemble is not None:
            notes.append(
                "The ensemble gives the risks from its start until its last arrival, "
                "and the forecast does otherwise."
            )
        if case.settings.new_fire_chance and (case.ensemble is not None or not forecast.takes_new_fires):
            notes.append(NO_NEW_FIRES)
        if self._replaying and case.weather is not None:
            notes += forecast.weather_notes(None)
        return notes

    def plan_notes(self, period: int) -> list[str]:
        """On a plan for that period, outside a replay."""
        case, forecast, notes = self._case, self._tracker.forecast, list[str]()
        if self._replaying:
            return notes
        if case.ensemble is not None and self._ensemble_hour(period) is None:
            notes.append(
                "The ensemble is not used: this period begins before its start or after its last arrival. "
                "Check --ensemble-start and --ensemble-unit."
            )
        if case.weather is not None:
            notes += (
                [NO_WEATHER] if self._from_outside(period) else forecast.weather_notes(self._ahead(period))
            )
        return notes

    def warning_notes(self, period: int, hours: float) -> list[str]:
        """On early warnings of up to so many hours."""
        case, forecast = self._case, self._tracker.forecast
        if case.burn_chances is not None:
            unknown = "There is no early warning without `probability_hours` under [ensemble]."
            return [unknown] if case.settings.ensemble.probability_hours is None else []
        if case.ensemble is not None and (begun := self._ensemble_hour(period)) is not None:
            left = case.ensemble.last_hour - begun
            short = f"The ensemble ends {left:.3g} hours on, so early warnings past that may be too low."
            return [short] if left < hours - 1 else []
        fire = self._tracker.fire
        return [] if fire is None else forecast.warning_notes(fire, self._ahead(period), hours)

    def _with_new_fires(self, burning: FireDistribution, hours: float) -> FireDistribution:
        chance = self._case.settings.new_fire_chance
        if not chance or isinstance(burning, Members):
            return burning
        return with_new_fires(burning, self._case.areas, chance, hours)

    def _during(self, cells: Ints, period: int) -> FireDistribution:
        case, tracker, fire = self._case, self._tracker, self._tracker.fire
        if case.burn_chances is not None:
            return self._from_raster(cells, self._hours, self._burning(cells, period))
        if case.ensemble is not None and (begun := self._ensemble_hour(period)) is not None:
            end = begun + self._hours
            after = min(end - case.settings.observations.burn_hours, begun) if begun else -np.inf
            return Members(case.ensemble.reached(cells, after, end, self._burning(cells, period)))
        if fire is None:
            return Patches(case.grid, cells, hazard_of(np.ones(len(cells))), USUAL_SHARES)
        return tracker.forecast.during(fire, cells, tracker.cell_rates(), self._ahead(period))

    def _within(self, cells: Ints, period: int, horizons: Sequence[float]) -> list[list[FireDistribution]]:
        case, tracker, fire, ahead = self._case, self._tracker, self._tracker.fire, self._ahead(period)
        if case.burn_chances is not None:
            if case.settings.ensemble.probability_hours is None:
                return [[] for _ in horizons]
            return [[self._from_raster(cells, hours, self._burning(cells, period - 1))] for hours in horizons]
        if case.ensemble is not None and (begun := self._ensemble_hour(period)) is not None:
            after = begun - case.settings.observations.burn_hours
            anyway = self._burning(cells, period - 1)
            return [
                [Members(case.ensemble.reached(cells, after, begun + hours, anyway))] for hours in horizons
            ]
        if fire is None:
            return [[self._during(cells, period)] for _ in horizons]
        if found := tracker.forecast.within(fire, cells, tracker.cell_rates(), ahead, horizons):
            return found
        periods = [math.ceil(hours / self._hours - 1e-9) for hours in horizons]
        asked = (np.unique(np.linspace(0, count - 1, ASKED_PERIODS).round().astype(int)) for count in periods)
        return [[self._during(cells, period + int(later)) for later in each] for each in asked]

    def _ahead(self, period: int) -> int:
        return period - self._tracker.fire.period if self._tracker.fire else 1

    def _from_outside(self, period: int) -> bool:
        return self._case.burn_chances is not None or self._ensemble_hour(period) is not None

    def _ensemble_hour(self, period: int) -> float | None:
        """When the period begins on the ensemble's clock, or None where the ensemble does not cover it."""
        ensemble, fire = self._case.ensemble, self._tracker.fire
        if ensemble is None:
            return None
        if ensemble.start is None:
            hour = (period - 1) * self._hours if self._replaying else 0.0
        elif fire is not None and fire.time is not None:
            hour = (fire.time - ensemble.start) / timedelta(hours=1) + (self._ahead(period) - 1) * self._hours
        else:
            hour = -1.0 if self._replaying else (period - 1) * self._hours
        return hour if 0 <= hour <= ensemble.last_hour else None

    def _burning(self, cells: Ints, period: int) -> Bools:
        """The observed fire that is still alight in that period."""
        history = self._history
        if history is None:
            return np.zeros(len(cells), bool)
        return history.still_burning(cells, period) if history.reported else among(cells, history.burning)

    def _from_raster(self, cells: Ints, hours: float, anyway: Bools) -> Patches:
        assert self._case.burn_chances is not None
        hazards = hazard_of(1 - self._case.burn_chances.at(cells, 0.0))
        hazards *= hours / (self._case.settings.ensemble.probability_hours or hours)
        return Patches(self._case.grid, cells, np.where(anyway, CERTAIN, hazards), USUAL_SHARES)
