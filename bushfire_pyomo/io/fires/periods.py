"""A whole record of reports as maps, up to a cut-off."""

from collections.abc import Iterator
from datetime import datetime
from heapq import merge
from itertools import groupby

import numpy as np

from bushfire_pyomo import limits
from bushfire_pyomo.arrays import Ints
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.fire.maps import FireMap, Observations
from bushfire_pyomo.io.fires.mapper import Mapper, UnlistedMap
from bushfire_pyomo.io.fires.rasterising.cover import require_listable, union
from bushfire_pyomo.io.fires.reports import Reports, Sighting, counted
from bushfire_pyomo.io.tables.times import microseconds, utc

# Past this many cells over all maps, a map lists its cells only when asked.
CELLS_KEPT = 5_000_000
NO_FIRE = "No fire is reported."
CLOCKS = {"utc": "dates and times", "elapsed": "times from an unknown start", "periods": "period numbers"}


def observations(
    sources: list[Reports], notes: list[str], case: Case, until: datetime | int | None, source: str
) -> Observations:
    minutes, clocks = case.settings.period_minutes, sorted({reports.clock for reports in sources})
    if len(clocks) > 1:
        raise InputError(
            f"{source}: some files go by {' and some by '.join(CLOCKS[clock] for clock in clocks)}, so they "
            "cannot be put in order. Give all of them dates: for rasters, with `start` under [observations]."
        )
    mapper = Mapper(case, clocks[0] if clocks else "utc")
    if isinstance(until, datetime) and mapper.clock != "utc":
        raise InputError(f"{source}: holds periods and no times, so give --at as a period number.")
    moment = until if isinstance(until, datetime) else None
    times = np.sort(
        np.concatenate([np.empty(0, np.int64), *(r.times for r in sources if r.meaning != "quiet")])
    )
    if not len(times):
        return Observations((), minutes, (*notes, NO_FIRE), None, moment)

    before_first = 0 if mapper.clock == "periods" else mapper.boundary(int(times[0])) - 1
    cutoff = max(int(reports.times.max()) for reports in sources if len(reports.times))
    if until is not None:
        cutoff = microseconds(until) if isinstance(until, datetime) else (before_first + until) * mapper.step
        later = int((times > cutoff).sum())
        notes.append(f"Left out {later:,} of {counted(len(times), 'report')} as later than --at.")
        if later == len(times):
            first = shown(times[0]) if mapper.clock == "utc" else f"period {times[0]}"
            return Observations((), minutes, (*notes, f"No fire is reported until {first}."), None, moment)
        times = times[: len(times) - later]
    end = mapper.boundary(int(times[-1]) if until is None else cutoff)
    require_few_periods(end - before_first, source)
    try:
        maps = list(_maps(mapper, sources, cutoff, end, source))
        if mapper.clock == "utc":
            utc((max(end, before_first + maps[-1].period) + 1) * mapper.step)
    except OverflowError:
        raise InputError(f"{source}: a period ends after the year 9999. Correct its times.") from None
    notes += [*_summary(maps, times, mapper, minutes), *mapper.notes()]
    present = max(end - before_first, maps[-1].period), moment
    if sum(len(piece) for fire in maps for piece in fire.pieces) > CELLS_KEPT:
        return _UnlistedObservations(tuple(maps), minutes, tuple(notes), *present)
    listed = (FireMap(fire.grid, fire.period, union(fire.pieces), fire.time, fire.news) for fire in maps)
    return Observations(tuple(listed), minutes, tuple(notes), *present)


def require_few_periods(periods: int, source: str) -> None:
    what = f"{source}: the number of periods that it spans"
    limits.require_within(
        periods, limits.PERIODS, what, "Look for a wrong time in it or in --at, or raise period_minutes."
    )


def shown(time: int) -> str:
    return f"{utc(time):%Y-%m-%d %H:%M} UTC"


def _maps(
    mapper: Mapper, sources: list[Reports], cutoff: int, end: int, source: str
) -> Iterator[UnlistedMap]:
    def sightings(reports: Reports) -> Iterator[Sighting]:
        order = np.argsort(reports.times, kind="stable")
        order = order[reports.times[order] <= cutoff]
        times = reports.times[order]
        return reports.sightings(order, mapper.boundary(times), mapper.last_boundary(times))

    listed = 0
    in_order = merge(*map(sightings, sources), key=lambda sighting: sighting.time)
    for boundary, group in groupby(in_order, lambda sighting: mapper.boundary(sighting.time)):
        for fire in mapper.advance(boundary, list(group)):
            listed += len(fire.news.cells) if fire.news else sum(map(len, fire.pieces))
            require_listable(listed, source)
            yield fire
    if mapper.reached is not None and end > mapper.reached:
        yield from mapper.advance(end, [])


def _summary(maps: list[UnlistedMap], times: Ints, mapper: Mapper, minutes: float) -> list[str]:
    first, last = maps[0].period, maps[-1].period
    notes = [
        f"Periods {first:,} to {last:,}, of {minutes:g} minutes: {len(maps):,} with a map, "
        f"and {last - first + 1 - len(maps):,} with no report (missing, not fire-free)."
    ]
    if mapper.clock == "utc":
        notes.append(f"The first report used is at {shown(times[0])} and the last at {shown(times[-1])}.")
    return notes


class _UnlistedObservations(Observations):
    """A record too long and fine to list each map's cells."""

    maps: tuple[UnlistedMap, ...]

    @property
    def cells_ever_burning(self) -> int:
        return len(union({id(piece): piece for fire in self.maps for piece in fire.pieces}.values()))
