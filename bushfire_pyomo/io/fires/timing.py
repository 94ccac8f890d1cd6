"""Finding when each report was made: in a table's columns, a file's name or the `start` setting."""

import re
from datetime import UTC
from pathlib import Path

import numpy as np

from bushfire_pyomo.arrays import Ints
from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.errors import InputError, listing, suggestion
from bushfire_pyomo.io.fires.fields import find_column
from bushfire_pyomo.io.tables.table import Table, column_key
from bushfire_pyomo.io.tables.times import as_time, microseconds, parse_time, proven_date_order

TIME_FIELD_OPTION = "--time-field, or time_field under [observations]"
_SAMPLE_ROWS = 20
_TIME_HEADING = re.compile(r"time|date|stamp|when|utc|hhmm")
_CLOCK_HEADING = re.compile(r"(acq|obs|local|utc|gmt)?(time|hour|hhmm|utc|gmt)(utc|gmt|local|ae[sd]t|hhmm)?")
_CLOCK = re.compile(r"\d{1,2}:\d\d.*|\d{1,4}([.,]0+)?")
_TIME_OF_DAY = re.compile(r"\d:\d\d|\dT\d|\d{10}| \d\d?\.\d\d$")
_MIDNIGHT = re.compile(r"[ T]0?0:00(:00)?$")
_ZONED = re.compile(r"[:T]\d\d.*(Z|[+-]\d\d?(:?\d\d)?|[A-Z]{3,4})$")
# Seconds or milliseconds since 1970, as ArcGIS writes times, for the years 2001 to 2030.
_UNIX = re.compile(r"1[0-8]\d{8}(\d{3})?(\.0)?")
_IN_NAME = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)"
    r"(?:[-T_ ]?(\d\d)(?:[-:_.h]?(\d\d)(?:[-:_.]?(\d\d))?)?(Z|\+\d\d:?\d\d|(?<=:\d\d)-\d\d:\d\d)?)?(?!\d)"
)
TIME_FIELD_UNUSED = "This file lacks the case's time_field, so that setting was not used."


def report_times(table: Table, settings: Settings, notes: list[str]) -> Ints | None:
    """Each row's time in microseconds, or None where no column holds times."""
    column = _named_column(table, settings, notes)
    column = _detected_column(table) if column is None else column
    if column is None:
        return None
    date, clock = _date_and_clock(table, column)
    headings = [table.heading(part) for part in (date, clock) if part is not None]
    note = f"Times are from {' and '.join(headings)}"
    texts = set(table.text(date if clock is None else clock))
    if all(map(_UNIX.fullmatch, texts)):
        notes.append(f"{note}, read as Unix time.")
        values = table.whole_numbers(date)
        return values * np.where(values < 10**10, 10**6, 10**3)
    zone = settings.observations.time_zone
    if any(re.search(r"^acq(date|time)|utc|gmt", column_key(heading)) for heading in headings):
        zone, note = None, f"{note}, in UTC"
    elif not all(map(_ZONED.search, texts)):
        note += f"; those that name no zone are taken as {zone or 'UTC'} (time_zone under [observations])"
    if clock is None and not all(map(_TIME_OF_DAY.search, texts)):
        note += "; a date with no time of day is taken as that day's start, so its fire shows early"
    notes.append(f"{note}.")
    return table.times(date, clock, zone).astype(np.int64)


def time_in_name(name: str, zone: str | None = None) -> int | None:
    """The time in a name such as `fire_2020-01-04T1230` or `20200104_1230`."""
    found = _IN_NAME.search(name)
    if found is None:
        return None
    year, month, day, hour, minute, second = found.groups("00")[:6]
    text = f"{year}-{month}-{day}T{hour}:{minute}:{second}{found[7] or ''}"
    return microseconds(parse_time(text, f"The time in the name '{name}'", zone))


def start_time(settings: Settings) -> int | None:
    start, zone = settings.observations.start, settings.observations.time_zone
    if start is None:
        return None
    return microseconds(parse_time(start, "start under [observations]", zone, settings.tables.date_order))


def _named_column(table: Table, settings: Settings, notes: list[str]) -> int | None:
    name, own_file = settings.observations.time_field, settings.observations.file
    column = find_column(table, name) if name else None
    if name and column is None:
        # The setting describes the case's own file; another file need not have that field.
        if own_file and Path(own_file).resolve() in (table.path.resolve(), table.path.resolve().parent):
            hint = suggestion(name, table.headings) if table.headings else "It has no fields."
            raise InputError(f"{table.source}: has no field '{name}' ({TIME_FIELD_OPTION}). {hint}")
        notes.append(TIME_FIELD_UNUSED)
    return column


def _detected_column(table: Table) -> int | None:
    if (firms := find_column(table, "acq_date")) is not None:
        return firms
    if (
        find_column(table, "satellite", "sensor") is not None
        and (dea := find_column(table, "datetime")) is not None
    ):
        return dea
    columns = [column for column in range(len(table.headings)) if _holds_dates(table, column)]
    if {table.headings[column] for column in columns} == {"begin", "end"}:  # a KML time span
        return find_column(table, "begin")
    if len(columns) > 1:
        names = listing(map(table.heading, columns), 8)
        raise InputError(
            f"{table.source}: several fields hold times ({names}). "
            f"Set {TIME_FIELD_OPTION} to the one that says when each report was made."
        )
    return columns[0] if columns else None


def _date_and_clock(table: Table, column: int) -> tuple[int, int | None]:
    """A time may be split over two columns, of which `column` is either."""
    columns = range(len(table.headings))
    if _holds_clocks(table, column):
        dates, clocks = [other for other in columns if _holds_bare_dates(table, other)], [column]
    elif _holds_bare_dates(table, column):
        dates, clocks = [column], [other for other in columns if _holds_clocks(table, other)]
    else:
        dates, clocks = [], []
    firms = find_column(table, "acq_date"), find_column(table, "acq_time")
    if (
        column in firms
        and firms[0] is not None
        and firms[1] is not None
        and (dates or _holds_clocks(table, firms[1]))
    ):
        return firms[0], firms[1]
    if not (dates and clocks):
        return column, None
    if len(dates + clocks) > 2:
        names = listing(map(table.heading, dates + clocks), 8)
        raise InputError(
            f"{table.source}: it is unclear which date goes with which time of day ({names}). "
            f"Join them in one column, and name it as {TIME_FIELD_OPTION}."
        )
    if all(re.fullmatch(r"[01]?\d|2[0-4]", text) for text in set(table.text(clocks[0]))):
        table.fail(0, clocks[0], "could be hours or minutes. Write times of day like 14:30.")
    return dates[0], clocks[0]


def _sample(table: Table, column: int) -> list[str]:
    cells = table.cells[:, column]
    return cells[np.flatnonzero(np.strings.str_len(cells))[:_SAMPLE_ROWS]].tolist()


def _holds_dates(table: Table, column: int) -> bool:
    # Digits alone are more often an id than a date, unless the heading says otherwise.
    named = _TIME_HEADING.search(column_key(table.headings[column]))
    return any(_is_date(text) for text in _sample(table, column) if named or not text.isdigit())


def _holds_bare_dates(table: Table, column: int) -> bool:
    timed = (_TIME_OF_DAY.search(_MIDNIGHT.sub("", text)) for text in set(table.cells[:, column].tolist()))
    return _holds_dates(table, column) and not any(timed)


def _holds_clocks(table: Table, column: int) -> bool:
    named = _CLOCK_HEADING.fullmatch(column_key(table.headings[column]))
    return any(_CLOCK.fullmatch(text) for text in _sample(table, column) if named or ":" in text)


def _is_date(text: str) -> bool:
    try:
        return bool(
            _UNIX.fullmatch(text) or as_time(text[:80], UTC, proven_date_order([text]) or "day-first")
        )
    except ValueError:
        return False
