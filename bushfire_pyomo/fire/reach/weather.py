"""The weather over a stretch of time, from the rows that were known when a plan was made."""

from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.fire.raster import Raster
from bushfire_pyomo.fire.reach.surroundings import Standing

# A row says less about a time the further off it is: by e over the first, and nothing past the second.
FADE_HOURS, STALE_HOURS = 12.0, 36.0
# A station counts in full up to half of this distance, and not at all past it.
FURTHEST_KM = 200.0
NEAREST_STATIONS = 4
MOMENTS = 6  # at which a stretch of time is sampled
# The fits had too little weather past these to go by.
STRONGEST_KMH, HOTTEST_C = 50.0, 42.0
# A lighter wind than this is a station's own breeze, and says little of where a fire will run.
BREEZE_KMH = 10.0
# Weather that leaves the hazard as it is.
USUAL_KMH, USUAL_C, USUAL_HUMIDITY = 12.0, 24.0, 45.0
TERMS = ("downwind", "downwind and far", "wind speed", "heat", "dryness")


def epoch_hours(time: datetime) -> float:
    return time.timestamp() / 3600


@dataclass(frozen=True, eq=False)
class Weather:
    """A table of weather, in order of `valid`. Times are hours since 1970, and a missing value is NaN."""

    grid: Raster
    places: Floats  # x and y of each station, in cells
    station: Ints
    valid: Floats  # the time that the row describes
    known: Floats  # when it was observed, or else issued
    wind: Floats  # km/h towards the grid's east and north
    temperature: Floats  # °C
    humidity: Floats  # per cent

    def known_by(self, time: datetime) -> "Weather":
        return replace(self, known=np.where(self.known <= epoch_hours(time), self.known, np.inf))

    def terms(self, cells: Ints, standing: Standing, start: float, end: float, now: float) -> Floats:
        """TERMS for each cell, from `start` to `end` as known at `now`. They are 0 where nothing is known."""
        rows = np.arange(*np.searchsorted(self.valid, [start - STALE_HOURS, end + STALE_HOURS]))
        rows = rows[self.known[rows] <= now]
        moments = start + (end - start) * (np.arange(MOMENTS) + 0.5) / MOMENTS
        points = np.column_stack(self.grid.xy(cells))
        speed = np.hypot(*self.wind[rows].T)
        driving = (speed.clip(BREEZE_KMH, STRONGEST_KMH) - BREEZE_KMH) / speed.clip(min=BREEZE_KMH)
        wind, heat, dryness = (
            self._local(points, rows, values, moments)
            for values in (
                np.column_stack(
                    [self.wind[rows] * driving[:, None], speed.clip(max=STRONGEST_KMH) - USUAL_KMH]
                )
                / 25,
                (self.temperature[rows, None].clip(5, HOTTEST_C) - USUAL_C) / 10,
                (USUAL_HUMIDITY - self.humidity[rows, None]) / 30,
            )
        )
        downwind = (wind[:, :2] * standing.heading).sum(axis=1) * ~standing.burnt
        far = np.log(standing.km.clip(1, 10)) / 2
        return np.column_stack([downwind, downwind * far, wind[:, 2], heat, dryness])

    def _local(self, points: Ints, rows: Ints, values: Floats, moments: Floats) -> Floats:
        """The mean over the moments at each station, then over the nearest stations by inverse distance."""
        from scipy.spatial import cKDTree

        given = ~np.isnan(values).any(axis=1)
        rows, values = rows[given], values[given]
        if not len(rows):
            return np.zeros((len(points), values.shape[1]))
        stations, station = np.unique(self.station[rows], return_inverse=True)
        means = np.zeros((len(stations), values.shape[1]))
        firsts = np.searchsorted(np.sort(station), np.arange(len(stations)))
        for moment in moments:
            off = np.abs(self.valid[rows] - moment)
            # The row nearest in time, and of several for that time the last to be known.
            best = np.lexsort((-self.known[rows], off, station))[firsts]
            means += values[best] * np.exp(-off[best, None] / FADE_HOURS) / len(moments)
        count = min(NEAREST_STATIONS, len(stations))
        distance, nearest = cKDTree(self.places[stations]).query(points, [*range(1, count + 1)])
        km = distance * self.grid.cell_km
        weights = 1 / (km**2 + 25)
        weights *= (2 - 2 * km / FURTHEST_KM).clip(0, 1) / weights.sum(axis=1, keepdims=True)
        return (weights[:, :, None] * means[nearest]).sum(axis=1)
