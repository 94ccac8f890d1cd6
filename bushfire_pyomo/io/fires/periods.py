"""Reports into one map a period. A map depends on no report later than its own time."""

from datetime import datetime
from functools import lru_cache
from typing import TypeVar

import numpy as np

from bushfire_pyomo import limits
from bushfire_pyomo.arrays import Ints
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.fire.grid import Grid
from bushfire_pyomo.fire.maps import FireMap, News, Observations
from bushfire_pyomo.io.fires.cover import require_listable, union
from bushfire_pyomo.io.fires.reports import Reports, counted, duration
from bushfire_pyomo.io.tables.times import microseconds, utc

# Past this many cells over all maps, a map lists its cells only when asked.
CELLS_KEPT = 5_000_000

Times = TypeVar("Times", int, Ints)


def observations(reports: Reports, case: Case, until: datetime | int | None, source: str) -> Observations:
    minutes = case.settings.period_minutes
    step = 1 if reports.clock == "periods" else duration(minutes, "minutes")
    if isinstance(until, datetime) and reports.clock != "utc":
        raise InputError(f"{source}: holds periods and no times, so give --at as a period number.")
    order = np.argsort(reports.times, kind="stable")
    times = reports.times[order]
    if not len(times):
        return Observations((), minutes, (*reports.notes, "No fire is reported."))

    # A boundary is a period's end, counted in steps from the clock's zero.
    before_first = 0 if reports.clock == "periods" else _boundary(times[0], step) - 1
    notes = list(reports.notes)
    cutoff = int(times[-1])
    if until is not None:
        cutoff = microseconds(until) if isinstance(until, datetime) else (int(before_first) + until) * step
        later = int((times > cutoff).sum())
        notes.append(f"Left out {later:,} of {counted(len(times), 'report')} as later than --at.")
        if later == len(times):
            first = _shown(times[0]) if reports.clock == "utc" else f"period {times[0]}"
            return Observations((), minutes, (*notes, f"No fire is reported until {first}."))
        order, times = order[: len(times) - later], times[: len(times) - later]

    first_burns = _boundary(times, step)
    end = _boundary(cutoff, step)
    limits.require_within(
        end - before_first,
        limits.PERIODS,
        f"{source}: the number of periods that it spans",
        "Look for a wrong time in it or in --at, or raise period_minutes.",
    )
    reported = np.unique(first_burns)
    boundaries = np.arange(reported[0], end + 1) if reports.meaning == "arrival" else reported
    if reports.meaning == "state":
        last_burns = first_burns
    else:
        burn = duration(case.settings.observations.burn_hours, "hours")
        last_burns = np.maximum(_boundary(times + burn, step) - 1, first_burns)

    try:
        map_times = [
            utc(k * step) if reports.clock == "utc" else None for k in [*boundaries.tolist(), int(end) + 1]
        ][:-1]
        notes += _summary(reports, case, times, boundaries - before_first)
    except OverflowError:
        raise InputError(f"{source}: a period ends after the year 9999. Correct its times.") from None
    pieces, starts, stops = _pieces(reports, order, first_burns, last_burns, source)
    # Every piece burns equally long, so those alight at a boundary are consecutive.
    windows = zip(
        np.searchsorted(stops, boundaries), np.searchsorted(starts, boundaries, "right"), strict=True
    )
    periods = (boundaries - before_first).tolist()
    first_periods, last_periods = starts - before_first, stops - before_first
    news = [_news(reports, pieces, first_periods, last_periods, period) for period in periods]
    maps = [
        _UnlistedMap(case.grid, period, time, latest, pieces, slice(*window))
        for period, time, latest, window in zip(periods, map_times, news, windows, strict=True)
    ]
    sizes = np.cumsum([0, *map(len, pieces)])
    present = int(end - before_first), until if isinstance(until, datetime) else None
    if sum(sizes[fire.alight.stop] - sizes[fire.alight.start] for fire in maps) > CELLS_KEPT:
        return _UnlistedObservations(tuple(maps), minutes, tuple(notes), *present)
    listed = (
        FireMap(fire.grid, fire.period, union(pieces[fire.alight]), fire.time, fire.news) for fire in maps
    )
    return Observations(tuple(listed), minutes, tuple(notes), *present)


def _boundary(time: Times, step: int) -> Times:
    return -(-time // step)


def _pieces(
    reports: Reports, order: Ints, first_burns: Ints, last_burns: Ints, source: str
) -> tuple[list[Ints], Ints, Ints]:
    """Sets of cells that burn together, in order of time, with the first and last boundary of each."""
    changes = np.flatnonzero(np.diff(first_burns) | np.diff(last_burns)) + 1
    pieces, listed, covered = [], 0, union([])
    for group in np.split(order, changes):
        cells = reports.cells(group)
        if reports.meaning in ("extent", "arrival"):
            place = np.searchsorted(covered, cells)
            new = np.searchsorted(covered, cells, "right") == place
            cells = cells[new]
            covered = np.insert(covered, place[new], cells)
        listed += len(cells)
        require_listable(listed, source)
        pieces.append(cells)
    leaders = np.concatenate([[0], changes])
    return pieces, first_burns[leaders], last_burns[leaders]


def _news(reports: Reports, pieces: list[Ints], firsts: Ints, lasts: Ints, period: int) -> News | None:
    if reports.meaning == "state":
        return None
    own = range(*np.searchsorted(firsts, [period, period + 1]))
    cells = pieces[own[0]] if len(own) == 1 else union(pieces[piece] for piece in own)
    last_periods = np.empty(len(cells), np.int64)
    for piece in own:
        last_periods[np.searchsorted(cells, pieces[piece])] = lasts[piece]
    return News(reports.meaning == "hotspot", cells, last_periods)


def _summary(reports: Reports, case: Case, times: Ints, periods: Ints) -> list[str]:
    span = int(periods[-1] - periods[0] + 1)
    notes = [
        f"Periods {periods[0]:,} to {periods[-1]:,}, of {case.settings.period_minutes:g} minutes: "
        f"{len(periods):,} with a map, and {span - len(periods):,} with no report (missing, not fire-free)."
    ]
    if reports.clock == "utc":
        notes.append(f"The first report used is at {_shown(times[0])} and the last at {_shown(times[-1])}.")
    if reports.meaning != "state":
        event = "each hotspot" if reports.meaning == "hotspot" else "the fire first covers it"
        notes.append(f"A cell burns for {case.settings.observations.burn_hours:g} hours after {event}.")
    return notes


def _shown(time: int) -> str:
    return f"{utc(time):%Y-%m-%d %H:%M} UTC"


class _UnlistedMap(FireMap):
    """Consecutive maps share most of their cells, so a long fine record keeps each cell only once."""

    pieces: list[Ints]
    alight: slice

    def __init__(
        self,
        grid: Grid,
        period: int,
        time: datetime | None,
        news: News | None,
        pieces: list[Ints],
        alight: slice,
    ):
        vars(self).update(grid=grid, period=period, time=time, news=news, pieces=pieces, alight=alight)

    @property
    def cells(self) -> Ints:
        return _listed(self)


@lru_cache(maxsize=4)
def _listed(fire: _UnlistedMap) -> Ints:
    return union(fire.pieces[fire.alight])


class _UnlistedObservations(Observations):
    maps: tuple[_UnlistedMap, ...]

    @property
    def cells_ever_burning(self) -> int:
        return len(union(self.maps[0].pieces[self.maps[0].alight.start : self.maps[-1].alight.stop]))
