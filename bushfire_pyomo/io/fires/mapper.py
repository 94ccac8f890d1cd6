"""Turns sightings of fire into one map a period, in order of time. A map depends on no later report."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import lru_cache
from typing import TypeVar

import numpy as np

from bushfire_pyomo.arrays import Ints
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.errors import listing
from bushfire_pyomo.fire.fixed_spots import FixedSpots
from bushfire_pyomo.fire.maps import FireMap, News
from bushfire_pyomo.fire.raster import Raster
from bushfire_pyomo.fire.state import among
from bushfire_pyomo.io.fires.rasterising.cover import union
from bushfire_pyomo.io.fires.rasterising.runs import NO_RUNS, cells_of, joined, runs_of, size_of, without
from bushfire_pyomo.io.fires.reports import MICROSECONDS, Clock, Footprint, Sighting, counted, duration
from bushfire_pyomo.io.tables.times import utc

# Among perimeters, the forecast takes a fire for one of hotspots once these have this share of their cells.
HOTSPOT_SHARE = 0.1
# A first perimeter of this size did not burn in the last period.
SCAR_KM2 = 20

Times = TypeVar("Times", int, Ints)


class Mapper:
    """The maker of maps. A boundary is a period's end, counted in periods from the clock's zero."""

    def __init__(self, case: Case, clock: Clock) -> None:
        self._grid, self.clock, self._burn_hours = case.grid, clock, case.settings.observations.burn_hours
        self.step = 1 if clock == "periods" else duration(case.settings.period_minutes, "minutes")
        self._burn = duration(self._burn_hours, "hours")
        self._listed_spots = np.empty(0, np.int64) if case.fixed_spots is None else case.fixed_spots
        finds = clock != "periods" and case.settings.observations.find_fixed_spots
        self._spot_finder = FixedSpots(case.grid) if finds else None
        self._left_out, self._fixed_cells = 0, np.empty(0, np.int64)
        self.before_first: int | None = 0 if clock == "periods" else None  # the boundary before period 1
        self.reached: int | None = None
        self._meanings: list[str] = []
        self._covered, self._spotted, self._spans = NO_RUNS, NO_RUNS, np.empty(0, np.int64)
        # Sets of cells, each with the last boundary at which it burns.
        self._alight: list[tuple[int, Ints]] = []
        self._layer: list[tuple[int, Ints]] = []
        self._scar: tuple[float, int] | None = None  # km², and the last boundary at which it burns

    def boundary(self, time: Times) -> Times:
        return -(-time // self.step)

    def last_boundary(self, time: Times) -> Times:
        """At which a report's cells burn. They always do in its own period."""
        burnt_out = self.boundary(time + self._burn) - 1
        return burnt_out + (burnt_out < self.boundary(time))

    def advance(self, boundary: int, sightings: Sequence[Sighting]) -> Iterator["UnlistedMap"]:
        """The maps up to a later boundary, given all the sightings of the period that it ends."""
        fires = [each for each in sightings if each.meaning != "quiet"]
        if self._meanings == ["arrival"] and self.reached is not None:
            for between in range(self.reached + 1, boundary + (not fires)):
                yield self._map(between, [])
        self.reached = boundary
        if fires and self.before_first is None:
            self.before_first = boundary - 1
        is_first, fires = bool(fires) and not self._meanings, self._without_fixed_spots(fires, boundary)
        fires = [*map(self._plain, fires)]
        burning = self._alight + self._layer
        # Without this map, what the last one had out would stay out until the next fire.
        if fires or is_first or (sightings and burning and max(last for last, _ in burning) < boundary):
            yield self._map(boundary, fires)

    def notes(self, live: bool = False) -> list[str]:
        """`live` leaves out what no longer bears on the latest map."""
        events = {"hotspot": "each hotspot", "extent": "the fire first covers it"}
        events["arrival"] = events["extent"]
        notes = []
        if after := sorted({events[meaning] for meaning in self._meanings if meaning in events}):
            notes.append(f"A cell burns for {self._burn_hours:g} hours after {', and after '.join(after)}.")
        if after and "state" in self._meanings:
            notes.append("Among other reports, a raster's layer burns until the next, and at most as long.")
        if len(self._covered) and len(self._spotted):
            kind = "hotspots" if self._of_hotspots() else "perimeters"
            notes.append(
                f"There are points and perimeters, and the forecast takes the fire for one of {kind}."
            )
        if self._left_out:
            notes.append(self._fixed_spots_note())
        return notes + self.warnings(live)

    def warnings(self, live: bool) -> list[str]:
        if self._scar is None or (live and self._scar[1] < (self.reached or 0)):
            return []
        return [
            f"Warning: the first perimeters cover about {self._scar[0]:,.0f} km², and all of that counts as "
            f"burning for {self._burn_hours:g} hours, though most may be old scar. Give earlier maps too, "
            "so that only growth burns, or say what is in service with --outages."
        ]

    def _plain(self, sighting: Sighting) -> Sighting:
        """An incident as the hotspot or the extent that it amounts to."""
        if sighting.meaning == "settled":
            return Sighting(
                sighting.time, "extent", Footprint(without(sighting.footprint.runs, self._spotted))
            )
        return sighting._replace(meaning="hotspot") if sighting.meaning == "incident" else sighting

    def _without_fixed_spots(self, sightings: list[Sighting], boundary: int) -> list[Sighting]:
        spotted = cells_of(
            joined([NO_RUNS, *(each.footprint.runs for each in sightings if each.meaning == "hotspot")])
        )
        if not len(spotted):
            return sightings
        self._meanings += ["hotspot"] * ("hotspot" not in self._meanings)
        fixed = among(spotted, self._listed_spots)
        if self._spot_finder is not None:
            fixed[~fixed] = self._spot_finder.among(
                spotted[~fixed], boundary * self.step / MICROSECONDS["hours"]
            )
        if not fixed.any():
            return sightings
        self._left_out, self._fixed_cells = (
            self._left_out + int(fixed.sum()),
            union([self._fixed_cells, spotted[fixed]]),
        )
        runs = runs_of(spotted[fixed])
        kept = (
            each._replace(footprint=Footprint(without(each.footprint.runs, runs)))
            if each.meaning == "hotspot"
            else each
            for each in sightings
        )
        return [each for each in kept if each.meaning != "hotspot" or len(each.footprint.runs)]

    def _fixed_spots_note(self) -> str:
        places = zip(*self._grid.to_lon_lat(*self._grid.xy(self._fixed_cells)), strict=True)
        where = listing(dict.fromkeys(f"({lon:.1f}, {lat:.1f})" for lon, lat in places))
        cells, times = counted(len(self._fixed_cells), "cell"), counted(self._left_out, "time")
        return (
            f"Fixed hot spots, such as refineries and flares, are no fire: left out {cells}, {times} in all, "
            f"near {where}. See `find_fixed_spots` and `fixed_spots`."
        )

    def _map(self, boundary: int, sightings: list[Sighting]) -> "UnlistedMap":
        assert self.before_first is not None
        first_extents = not len(self._covered)
        self._meanings += sorted({each.meaning for each in sightings}.difference(self._meanings))
        lit = [
            (self.last_boundary(each.time), self._lit(each)) for each in sightings if each.meaning != "state"
        ]
        km2 = size_of(self._covered) * ((self._grid.cell_metres or 0) / 1000) ** 2
        if first_extents and km2 >= SCAR_KM2 and any(each.meaning == "extent" for each in sightings):
            self._scar = km2, lit[-1][0]
        layers = [each for each in sightings if each.meaning == "state"]
        if layers:
            last = self.last_boundary(layers[-1].time)
            self._layer = [(last, cells_of(joined(each.footprint.runs for each in layers)))]
        self._layer, self._alight = (
            [piece for piece in pieces if piece[0] >= boundary and len(piece[1])]
            for pieces in (self._layer, self._alight + lit)
        )
        news = None
        if self._meanings != ["state"]:
            news = self._news([(boundary, cells) for _, cells in self._layer if layers] + lit)
        time = utc(boundary * self.step) if self.clock == "utc" else None
        pieces = [cells for _, cells in self._alight + self._layer]
        return UnlistedMap(self._grid, boundary - self.before_first, time, news, pieces)

    def _lit(self, sighting: Sighting) -> Ints:
        runs, spans = sighting.footprint
        if sighting.meaning == "hotspot":
            self._spotted = joined([self._spotted, runs])
            return cells_of(runs)
        new, crossed = without(runs, self._covered), spans[~among(spans, self._spans)]
        self._covered, self._spans = joined([self._covered, new]), union([self._spans, crossed])
        # Fire that gets to a line lights its cell, also if an earlier perimeter had touched that cell.
        return union([cells_of(new), crossed % (self._grid.columns * self._grid.rows)])

    def _news(self, lit: list[tuple[int, Ints]]) -> News:
        cells = lit[0][1] if len(lit) == 1 else union(piece for _, piece in lit)
        last_periods = np.empty(len(cells), np.int64)
        for last, piece in lit:
            last_periods[np.searchsorted(cells, piece)] = last - (self.before_first or 0)
        return News(self._of_hotspots(), cells, last_periods)

    def _of_hotspots(self) -> bool:
        return size_of(self._spotted) > HOTSPOT_SHARE * size_of(self._covered)


class UnlistedMap(FireMap):
    """A map that lists its cells only when asked, since consecutive maps share most of theirs."""

    pieces: list[Ints]

    def __init__(
        self, grid: Raster, period: int, time: datetime | None, news: News | None, pieces: list[Ints]
    ):
        vars(self).update(grid=grid, period=period, time=time, news=news, pieces=pieces)

    @property
    def cells(self) -> Ints:
        return _listed(self)


@lru_cache(maxsize=4)
def _listed(fire: UnlistedMap) -> Ints:
    return union(fire.pieces)
