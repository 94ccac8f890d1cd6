"""Which of a table's columns say when each report was made."""

import re
from datetime import UTC
from enum import IntEnum

import numpy as np

from bushfire_pyomo.errors import Ambiguous, InputError, listing
from bushfire_pyomo.io.tables.table import Table, column_key
from bushfire_pyomo.io.tables.times import MIDNIGHT, as_time, proven_date_order
from bushfire_pyomo.io.tables.zones import SHARED, ZONE_HOURS

TIME_FIELD_OPTION = "--time-field, or time_field under [observations]"
TIME_OF_DAY = re.compile(r"\d:\d\d|\dT\d|\d{10}| \d\d?\.\d\d$|\d ?[AaPp][Mm]")
# Seconds or milliseconds since 1970, as ArcGIS writes times, for the years 2001 to 2030.
UNIX = re.compile(r"1[0-8]\d{8}(\d{3})?(\.0)?")
_SAMPLE_ROWS = 20
_TIME_HEADING = re.compile(r"time|date|stamp|when|utc|hhmm|updated|created|modified")
_ZONE = "|".join(word.lower() for word in (*ZONE_HOURS, *SHARED, "local"))
_CLOCK_HEADING = re.compile(rf"(acq|obs|map|report|{_ZONE})?(time|hour|hhmm|utc|gmt)({_ZONE}|hhmm|ofday)?\d*")
_CLOCK = re.compile(r"\d{1,2}:\d\d.*|\d{1,4}([.,]0+| ?[A-Za-z]{1,4})?")
_OF_THE_FIRE = re.compile(
    r"ignit|^ig(n|date)|alarm|discov|^disc|origin(?!al)|start(ed|date)|(fire|date)start|began|contain|^contd|control"
    r"|exting|fireout|^outdate|^enddate|expir"
)
_OF_THE_RECORD = re.compile(r"^start|^end|creat|^load|^first")


class TimeQuality(IntEnum):
    """A rank of how well a field's time stands for the time of the report."""

    OF_THE_FIRE = 0  # when it began or ended
    OF_THE_RECORD = 1  # which may have been edited since
    OF_THE_REPORT = 2


def standing(heading: str) -> TimeQuality:
    key = column_key(heading)
    if _OF_THE_FIRE.search(key):
        return TimeQuality.OF_THE_FIRE
    return TimeQuality.OF_THE_RECORD if _OF_THE_RECORD.search(key) else TimeQuality.OF_THE_REPORT


def best_columns(table: Table) -> tuple[list[int], TimeQuality]:
    """The columns of dates that stand best for the report's time."""
    columns = [column for column in range(len(table.headings)) if _holds_dates(table, column)]
    if {table.headings[column] for column in columns} == {"begin", "end"}:  # a KML time span
        return [table.headings.index("begin")], TimeQuality.OF_THE_REPORT
    best = max((standing(table.headings[column]) for column in columns), default=TimeQuality.OF_THE_FIRE)
    return [column for column in columns if standing(table.headings[column]) == best], best


def only_column(table: Table, columns: list[int]) -> int:
    if len(columns) > 1:
        raise InputError(
            f"{table.source}: several fields hold times ({listing(map(table.heading, columns), 8)}). "
            f"Set {TIME_FIELD_OPTION} to the one that says when each report was made."
        )
    return columns[0]


def clock_columns(table: Table) -> list[int]:
    """The columns with times of day and no dates."""
    return [column for column in range(len(table.headings)) if _holds_clocks(table, column)]


def date_and_clock(table: Table, column: int) -> tuple[int, int | None]:
    """The columns of the date and of any separate time of day, of which `column` is either."""
    if _holds_clocks(table, column):
        dates, clocks = [k for k in range(len(table.headings)) if _holds_bare_dates(table, k)], [column]
    elif _holds_bare_dates(table, column):
        dates, clocks = [column], clock_columns(table)
    else:
        dates, clocks = [], []
    # An ignition's time of day does not go with a report's date.
    level = standing(table.headings[column])
    dates, clocks = ([k for k in each if standing(table.headings[k]) >= level] for each in (dates, clocks))
    if not (dates and clocks):
        return column, None
    if len(dates + clocks) > 2:
        names_ = listing(map(table.heading, dates + clocks), 8)
        raise InputError(
            f"{table.source}: it is unclear which date goes with which time of day ({names_}). "
            f"Join them in one column, and name it as {TIME_FIELD_OPTION}."
        )
    given = set(table.text(clocks[0], default="")) - {""}
    if all(re.fullmatch(r"[01]?\d|2[0-4]", text) for text in given):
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
    timed = (TIME_OF_DAY.search(MIDNIGHT.sub("", text)) for text in set(table.cells[:, column].tolist()))
    return _holds_dates(table, column) and not any(timed)


def _holds_clocks(table: Table, column: int) -> bool:
    key, sample = column_key(table.headings[column]), _sample(table, column)
    # Under a heading such as `map_time`, four digits are a time of day.
    likely = key.endswith("time") and all(re.fullmatch(r"([01]\d|2[0-3])[0-5]\d", text) for text in sample)
    named = likely or _CLOCK_HEADING.fullmatch(key)
    return any(_CLOCK.fullmatch(text) for text in sample if named or ":" in text)


def _is_date(text: str) -> bool:
    try:
        return bool(UNIX.fullmatch(text) or as_time(text[:80], UTC, proven_date_order([text]) or "day-first"))
    except Ambiguous:
        return True
    except ValueError:
        return False
