"""The history of each cell's fire, over all the maps so far."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from bushfire_pyomo.arrays import Bools, Ints
from bushfire_pyomo.fire.maps import News
from bushfire_pyomo.fire.raster import Raster
from bushfire_pyomo.fire.state import Fire, among


@dataclass(frozen=True, eq=False)
class History:
    """Each cell's flares, by period. It flares when a hotspot is seen in it, or fire first covers it."""

    grid: Raster
    period_hours: float
    start: int
    period: int
    time: datetime | None
    hotspots: bool
    reported: bool  # the maps come from timed reports, so `burns_until` is known
    burning: Ints
    flared: Ints  # in the latest map
    cells: Ints  # all that ever flared, sorted; the rest have a value for each
    first: Ints
    last: Ints
    days: Ints  # on how many days
    burns_until: Ints

    def find(self, cells: Ints) -> tuple[Bools, Ints]:
        """Which of these ever flared, and the positions of those that did."""
        known = among(cells, self.cells)
        return known, np.searchsorted(self.cells, cells[known])

    def still_burning(self, cells: Ints, period: int) -> Bools:
        """Which cells burn in a later period whatever is reported until then."""
        burns, rows = self.find(cells)
        burns[burns] = self.burns_until[rows] >= period
        return burns


def extended(past: History | None, fire: Fire, period_hours: float) -> History:
    burning, period = np.sort(fire.cells), fire.period
    news: News | None = getattr(fire, "news", None)
    reported = news is not None
    if news is None:
        new = burning if past is None else burning[~among(burning, past.burning)]
        news = News(False, new, np.full(len(new), period))
    cells, table = np.empty(0, np.int64), np.empty((4, 0), np.int64)
    if past is not None:
        cells, table = past.cells, np.array([past.first, past.last, past.days, past.burns_until])
    unseen = news.cells[~among(news.cells, cells)]
    places = np.searchsorted(cells, unseen)
    cells = np.insert(cells, places, unseen)
    first, last, days, burns_until = (
        np.insert(row, places, value) for row, value in zip(table, (period, period, 1, period), strict=True)
    )
    rows = np.searchsorted(cells, news.cells)
    days[rows] += last[rows] * period_hours // 24 < period * period_hours // 24
    last[rows], burns_until[rows] = period, news.last_periods
    return History(
        grid=fire.grid,
        period_hours=period_hours,
        start=past.start if past else period,
        period=period,
        time=fire.time,
        hotspots=news.hotspots,
        reported=reported,
        burning=burning,
        flared=news.cells,
        cells=cells,
        first=first,
        last=last,
        days=days,
        burns_until=burns_until,
    )
