"""Maps of an observed fire: what burns in each period that has a report."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from bushfire_pyomo.arrays import Ints
from bushfire_pyomo.display import html_table
from bushfire_pyomo.fire.raster import Raster


class News(NamedTuple):
    """The cells reported within one period, which a map of all that burns does not show."""

    hotspots: bool  # a hotspot may come again in the same cell; an extent covers each cell once
    cells: Ints  # sorted and distinct
    last_periods: Ints  # in which each burns, unless it is reported again


@dataclass(frozen=True, eq=False)
class FireMap:
    """The cells burning in one period. An empty map says that nothing burns.

    Args:
        grid: The case's `grid`.
        period: The period, counted from 1.
        cells: The numbers of the burning cells, from `grid.cells(x, y)`.
        time: The end of the period in UTC, if known. The map holds no later report.
        news: Set by `read_fire` for the forecast's use. Leave it out of your own maps.
    """

    grid: Raster
    period: int
    cells: Ints  # cell numbers, sorted and distinct
    time: datetime | None = None  # UTC; the map holds reports up to this instant and none later
    news: News | None = None

    def __repr__(self) -> str:
        when = f", to {self.time:%Y-%m-%d %H:%M} UTC" if self.time else ""
        return f"FireMap(period {self.period}{when}, {len(self.cells):,} cells burning)"


@dataclass(frozen=True, eq=False)
class Observations:
    """Maps in order of period. A period with no report has no map: it is missing, not fire-free."""

    maps: tuple[FireMap, ...]
    period_minutes: float
    notes: tuple[str, ...] = ()  # what the reader assumed or left out
    present_period: int | None = None  # where the record was cut off; it may be past the last map
    until: datetime | None = None  # the same, where it was cut off at a time
    files: tuple[tuple[str, str], ...] = ()  # each file's name, and what it was taken for

    def __repr__(self) -> str:
        return (
            f"Observations({len(self):,} maps in {self.periods:,} periods, {self.cells_ever_burning:,} cells)"
        )

    def _repr_html_(self) -> str:
        times = [fire.time and f"{fire.time:%Y-%m-%d %H:%M}" for fire in self.maps] or [None]
        rows = {
            "Maps": len(self),
            "Periods": self.periods,
            "First map (UTC)": times[0],
            "Last map (UTC)": times[-1],
            "Cells ever burning": self.cells_ever_burning,
        }
        return html_table("Observed fire", rows, f"Its notes ({len(self.notes)}) say what was assumed.")

    def __iter__(self) -> Iterator[FireMap]:
        return iter(self.maps)

    def __len__(self) -> int:
        return len(self.maps)

    @property
    def periods(self) -> int:
        """From the first map to the last, with the missing periods between."""
        return self.maps[-1].period - self.maps[0].period + 1 if self.maps else 0

    @property
    def cells_ever_burning(self) -> int:
        return len(np.unique(np.concatenate([fire.cells for fire in self.maps]))) if self.maps else 0

    def time_of(self, period: int) -> datetime | None:
        if not self.maps or self.maps[0].time is None:
            return None
        return self.maps[0].time + timedelta(minutes=self.period_minutes * (period - self.maps[0].period))
