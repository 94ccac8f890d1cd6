"""The time axis of a profile: which of its rows a period of the plan uses."""

from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from bushfire_pyomo import limits
from bushfire_pyomo.arrays import Ints
from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.tables.table import Columns, Table, column_key
from bushfire_pyomo.io.tables.times import microseconds, parse_time, proven_date_order
from bushfire_pyomo.io.tables.zones import time_zone, zoned_headings

SECOND = 1_000_000  # times are microseconds since 1970
MINUTE = 60 * SECOND
DAY = 1440 * MINUTE
# The Australian market stamps an interval with its end, in a zone that has no summer time.
MARKET_TIMES = ("settlementdate", "intervaldatetime")
MARKET_ZONE = "+10:00"
ENDINGS = [*MARKET_TIMES, "interval_end", "interval_ending", "period_end", "period_ending", "end_time"]
STARTS = ["timestamp", "datetime", "time_utc", "utc", "interval_start", "start_time", "snapshot"]
_ZONED_TIME = zoned_headings(["time"])

AXES: list[Columns] = [
    {"year": [], "month": [], "day": [], "period": []},
    {"date": [], "time": _ZONED_TIME},
    {"date": [], "period": []},
    {"time": [*STARTS, *ENDINGS, *zoned_headings(["time", "timestamp", "datetime"]), "date"]},
    {"period": []},
]


@dataclass(frozen=True, eq=False)
class Periods:
    """A profile's time axis where its rows are numbered by period."""

    source: str
    periods: Ints  # rising

    def __len__(self) -> int:
        return len(self.periods)

    def row(self, period: int, time: datetime | None) -> int:
        row = int(np.searchsorted(self.periods, period))
        if row == len(self) or self.periods[row] != period:
            raise InputError(
                f"{self.source}: there is no row for period {period}. It runs from period {self.periods[0]} "
                f"to {self.periods[-1]}. Add the row, or plan fewer periods."
            )
        return row


@dataclass(frozen=True, eq=False)
class Intervals:
    """A profile's time axis by the clock. A row holds for `length`, or until the next if that is sooner."""

    source: str
    starts: Ints  # rising
    length: int
    period_length: int
    pinned: int | None  # the time of period 1, whatever the plan's own
    lengths: Ints | None = None  # by row, in place of `length`

    def __len__(self) -> int:
        return len(self.starts)

    def row(self, period: int, time: datetime | None) -> int:
        if self.pinned is None and time is not None:
            wanted = microseconds(time if time.tzinfo else time.replace(tzinfo=UTC))
        else:
            first = int(self.starts[0]) if self.pinned is None else self.pinned
            wanted = first + (period - 1) * self.period_length
        row = int(np.searchsorted(self.starts, wanted, side="right")) - 1
        if row < 0 or wanted >= self._end(row):
            raise InputError(
                f"{self.source}: no row covers period {period}, at {_shown(wanted)}. Its rows hold for "
                f"{self.duration} each, from {_shown(self.starts[0])} to "
                f"{_shown(self._end(-1))}. Add rows, or set `start` under [profiles]."
            )
        return row

    @property
    def duration(self) -> str:
        if self.lengths is None:
            return f"{self.length / MINUTE:g} minutes"
        return f"{self.lengths.min() / MINUTE:g} to {self.lengths.max() / MINUTE:g} minutes"

    def _end(self, row: int) -> int:
        return int(self.starts[row] + (self.length if self.lengths is None else self.lengths[row]))


Axis = Periods | Intervals


def read_axis(table: Table, settings: Settings, notes: list[str]) -> tuple[Axis, Ints]:
    """The axis, and the place on it of each of the table's rows."""
    name = table.path.name
    if not len(table):
        raise InputError(f"{table.source}: there are no rows under the headings. Add them.")
    if not ("time" in table or "date" in table or "year" in table):
        if settings.profiles.start:
            notes.append(f"profiles.start is not used for {name}, which is by period.")
        periods, places = np.unique(table.whole_numbers("period", 1, limits.PERIODS), return_inverse=True)
        return Periods(table.source, periods), places

    heading = column_key(table.heading("time")) if "time" in table else ""
    setting = settings.observations.time_zone
    zone = table.zone_in_heading(setting, *(name for name in ("date", "time") if name in table))
    zone = zone or (MARKET_ZONE if heading in MARKET_TIMES else setting or "UTC")
    stamps, places = np.unique(_times(table, zone), return_inverse=True)
    period_length = round(settings.period_minutes * MINUTE)
    length = usual_step(stamps, period_length)
    ending = heading in map(column_key, ENDINGS)
    notes.append(
        f"{name}: each row holds for the {length / MINUTE:g} minutes {'up to' if ending else 'from'} its "
        f"time, read in {zone} where it names no zone. A period uses the row in force when it begins."
    )
    pinned = None
    if settings.profiles.start:
        order: str | None = settings.tables.date_order
        if order is None and "year" not in table:
            order = proven_date_order(table.text("date" if "date" in table else "time"))
        pinned = microseconds(parse_time(settings.profiles.start, "profiles.start", zone, order))
    else:
        notes.append(
            f"{name}: where the fire has no times, period 1 is its first row. `profiles.start` moves it."
        )
    axis = Intervals(table.source, stamps - length * ending, length, period_length, pinned)
    if pinned is not None:
        axis.row(1, None)
    return axis, places


def usual_step(stamps: Ints, default: int) -> int:
    steps, counts = np.unique(np.diff(stamps), return_counts=True)
    return int(steps[counts.argmax()]) if len(steps) else default


def _times(table: Table, zone: str) -> Ints:
    if "time" in table:
        stamps = table.times("date", "time", zone) if "date" in table else table.times("time", zone=zone)
        # Filling a column down in a spreadsheet drifts by milliseconds.
        return (stamps.astype(np.int64) + SECOND // 2) // SECOND * SECOND
    if "date" in table:
        days = table.times("date").astype(np.int64)
        table.require(
            days % DAY == 0, "date", "has a time of day as well as a period. Remove one of the two."
        )
    else:
        highest = {"year": 2200, "month": 12, "day": 31}
        parts = {
            part: table.whole_numbers(part, 1900 if part == "year" else 1, highest[part]) for part in highest
        }
        dates = pd.to_datetime(pd.DataFrame(parts), errors="coerce")
        table.require(dates.notna().to_numpy(), "day", "is not a day of that month. Correct it.")
        days = dates.to_numpy("datetime64[us]").astype(np.int64)
    periods = table.whole_numbers("period", 1, 1440)
    table.require(
        (periods < periods.max()) | (periods.max() in (24, 48, 96, 144, 288, 1440)),
        "period",
        "is the last period of a day, so their length is unknown. Give whole days, or a column of times.",
    )
    clock = pd.DatetimeIndex((days + (periods - 1) * (DAY // periods.max())).astype("datetime64[us]"))
    times = clock.tz_localize(time_zone(zone), ambiguous="NaT", nonexistent="NaT")
    table.require(
        times.notna(), "period", f"falls in a change of clocks in {zone}. Give a column of UTC times."
    )
    return times.as_unit("us").asi8


def _shown(microseconds: int) -> str:
    return f"{np.datetime64(int(microseconds) // MINUTE, 'm')} UTC".replace("T", " ", 1)
