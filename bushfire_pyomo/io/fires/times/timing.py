"""When each report was made: by its fields, its file's name or the `start` setting, and never too early."""

import re
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from bushfire_pyomo.arrays import Ints
from bushfire_pyomo.case.settings import Settings, SourceSettings
from bushfire_pyomo.errors import InputError, Unusable, listing, suggestion
from bushfire_pyomo.io.fires.fields import with_described
from bushfire_pyomo.io.fires.reports import MICROSECONDS
from bushfire_pyomo.io.fires.times.names import NamedTime, time_in_name
from bushfire_pyomo.io.fires.times.time_fields import (
    TIME_FIELD_OPTION,
    TIME_OF_DAY,
    UNIX,
    TimeQuality,
    best_columns,
    clock_columns,
    date_and_clock,
    only_column,
    standing,
)
from bushfire_pyomo.io.tables.records import (
    find_column,
    from_good_rows,
    times_by_zone,
    with_column,
    zones_in_column,
)
from bushfire_pyomo.io.tables.table import Table
from bushfire_pyomo.io.tables.times import microseconds, parse_time
from bushfire_pyomo.io.tables.zones import ZONE_OPTION, ZONED, mentioned_zone
from bushfire_pyomo.io.text import unzipped_name
from bushfire_pyomo.io.vector.read import is_vector

DAY = MICROSECONDS["days"]
TIME_FIELD_UNUSED = "This file lacks the case's time_field, so that setting was not used."
DATE_ALONE = "A date with no time of day is taken as that day's start, so its fire shows early."
# Spreadsheets and databases write an unknown time as the start of 1900 or of 1970.
_EARLIEST = np.datetime64("1900-01-02", "us").astype(np.int64)


def report_times(
    table: Table, source: SourceSettings, settings: Settings, notes: list[str], *, shapes: bool, alone: bool
) -> Ints:
    """Each row's time in microseconds.

    `shapes` are areas or lines. They, and incidents, may have changed since the time that they bear.
    `alone` says that this file is all that was given.
    """
    listed = source.holds == "incidents"
    if source.elapsed_minutes:
        return _elapsed_times(table, source.elapsed_minutes, settings, notes)
    column = _named_column(table, source, settings, notes)
    if column is not None:
        times = _column_times(table, column, settings, notes)
        return not_before_name(times, table.path, settings, notes) if listed and not alone else times
    if find_column(table, *source.time) is not None:
        return _declared_times(table, source, settings, notes, alone)
    columns, level = best_columns(table)
    if not columns or (shapes and level == TimeQuality.OF_THE_FIRE):
        return _undated(table, columns, settings, notes, alone and is_vector(table.path))
    own = level == TimeQuality.OF_THE_REPORT or (
        level == TimeQuality.OF_THE_RECORD and not (shapes or listed)
    )
    among_snapshots = (shapes or listed) and not alone
    if (
        (not own or (among_snapshots and len(columns) > 1))
        and (named := name_time(table.path, settings)) is not None
        and named.has_clock
    ):
        return _undated(table, columns, settings, notes, False)
    times = _column_times(table, only_column(table, columns), settings, notes, zone=source.time_zone)
    if shapes and not own:
        notes.append(
            f"{table.heading(columns[0])} may be earlier than a shape's last edit, so its fire may show "
            "early. A time in the file's name would be used instead."
        )
    if listed or not own or (shapes and (not alone or np.ptp(times) == 0)):
        return not_before_name(times, table.path, settings, notes)
    return times


def snapshot_time(table: Table, source: SourceSettings, settings: Settings, notes: list[str]) -> int | None:
    """When a declared snapshot of incidents was taken: no earlier than any time in it, or in its name.

    None for any other file, and where `time_field` overrules the source.
    """
    if not (source.snapshot and source.holds == "incidents" and source.time):
        return None
    if _named_column(table, source, settings, []) is not None or find_column(table, *source.time) is None:
        return None
    said: list[str] = []
    try:
        latest = from_good_rows(table, lambda rows: _stated_times(rows, source, settings, said))[1].max()
    except Unusable:
        if (latest := clock_in_name(table.path, settings)) is None:
            raise
    notes += said
    notes.append("A snapshot of incidents is as old as the latest time in it, or in its name.")
    if clock_in_name(table.path, settings) is None:
        notes.append(
            "A fire that is listed and not updated may so seem to have burnt out. "
            "Put the time of the download in the file's name."
        )
    return int(not_before_name(np.array([latest]), table.path, settings, notes)[0])


def clock_in_name(path: Path, settings: Settings) -> int | None:
    """The time in a file's name, if that plainly has a time of day."""
    with suppress(InputError):
        if (named := name_time(path, settings)) and named.has_clock:
            return named.time
    return None


def not_before_name(times: Ints, path: Path, settings: Settings, notes: list[str]) -> Ints:
    """The times, moved up to that in the file's name: a snapshot shows nothing before it exists."""
    try:
        named = name_time(path, settings)
    except InputError as error:
        notes.append(f"{error} Only the times inside the file were used.")
        return times
    if named is None:
        return times
    # A date alone may be of another zone, so it replaces no time of day from the day before.
    early = times < named.time - DAY * (not named.has_clock)
    if early.any():
        notes.append(
            "A snapshot is dated by the time in its name, where that is later than the times inside it "
            f"(in {settings.observations.time_zone or 'UTC'} unless it names a zone). "
            "An archive keeps its own times if it is given alone, with time_field set."
        )
    return np.where(early, named.time, times)


def name_time(path: Path, settings: Settings) -> NamedTime | None:
    return time_in_name(unzipped_name(path).stem, settings)


def start_time(settings: Settings) -> int | None:
    start, zone = settings.observations.start, settings.observations.time_zone
    if start is None:
        return None
    return microseconds(parse_time(start, "start under [observations]", zone, settings.tables.date_order))


def no_such_field(name: str, fields: list[str], source: str) -> InputError:
    hint = suggestion(name, fields) if fields else "It has no fields."
    return InputError(f"{source}: has no field '{name}' ({TIME_FIELD_OPTION}). {hint}")


def _named_column(table: Table, source: SourceSettings, settings: Settings, notes: list[str]) -> int | None:
    """The column that `time_field` names, unless the source goes by that anyway."""
    name, own_files = settings.observations.time_field, settings.observations.files
    column = find_column(table, name) if name else None
    if name and column is None:
        # The setting describes the case's own file. Another, or one of several sources, need not have it.
        if [Path(file).resolve() for file in own_files] == [table.path.resolve()]:
            raise no_such_field(name, table.headings, table.source)
        notes.append(TIME_FIELD_UNUSED)
    # An archive of one source's snapshots keeps its own times under `time_field`, unless they are all it has.
    own = (*source.time, source.clock or "") if not source.snapshot or len(source.time) == 1 else ()
    return None if column in (find_column(table, each) for each in filter(None, own)) else column


def _declared_times(
    table: Table, source: SourceSettings, settings: Settings, notes: list[str], alone: bool
) -> Ints:
    named = clock_in_name(table.path, settings) if source.snapshot else None
    stated = np.ones(len(table), bool) if named is None else _first_given(table, source.time)[1] != ""
    times = np.full(len(table), named or 0)
    if stated.any():
        times[stated] = _stated_times(
            table if stated.all() else table.select(stated), source, settings, notes
        )
    if source.snapshot and (not alone or np.ptp(times) == 0):
        return not_before_name(times, table.path, settings, notes)
    return times


def _stated_times(table: Table, source: SourceSettings, settings: Settings, notes: list[str]) -> Ints:
    column, texts = _first_given(table, source.time)
    if len(source.time) > 1 and (texts != table.cells[:, column]).any():
        table = with_column(table, table.headings[column], texts)
    clock = find_column(table, source.clock) if source.clock else None
    return _column_times(table, column, settings, notes, clock, source.time_zone)


def _first_given(table: Table, names: tuple[str, ...]) -> tuple[int, np.ndarray]:
    """The first of these columns that holds anything, and each row's text in the first that it fills."""
    columns = [column for name in names if (column := find_column(table, name)) is not None]
    texts = np.full(len(table), "", table.cells.dtype)
    for column in reversed(columns):
        texts = np.where(table.missing(column), texts, table.cells[:, column])
    return next((column for column in columns if not table.missing(column).all()), columns[0]), texts


def _elapsed_times(table: Table, names: str, settings: Settings, notes: list[str]) -> Ints:
    column, start = find_column(table, *names.split("|")), start_time(settings)
    assert column is not None
    if start is None:
        raise InputError(
            f"{table.source}: {table.heading(column)} counts minutes from the start of a simulation. "
            "Give that time as `start` under [observations]."
        )
    notes.append(f"Times are {table.heading(column)} minutes after `start`.")
    return start + np.round(table.numbers(column, 0, 1e8) * MICROSECONDS["minutes"]).astype(np.int64)


def with_described_times(table: Table, settings: Settings) -> Table:
    """The table with times from its descriptions, if no field has dates and the name no time of day."""
    if find_column(table, "description") is None or best_columns(table)[0]:
        return table
    if clock_in_name(table.path, settings) is not None:
        return table
    return with_described(table, lambda name: re.search(r"(?i)time|date|yearday", name))


def _undated(
    table: Table, unfit: list[int], settings: Settings, notes: list[str], may_use_start: bool
) -> Ints:
    """Times from `start` or the file's name, where no field dates a report. `unfit` hold other dates."""
    passed_over = listing(map(table.heading, unfit))
    lack = f"The report's time is not plainly {passed_over}" if unfit else "No field holds times"
    if may_use_start and (start := start_time(settings)) is not None:
        notes.append(f"{lack}, so every feature is dated by `start`.")
        return np.full(len(table), start)
    named = name_time(table.path, settings)
    if named is None:
        cause = (
            f"{passed_over} says when the fire began or ended, and not when it was mapped"
            if unfit
            else f"no column holds dates and times (it has {listing(table.headings, 20) or 'none'})"
        )
        raise Unusable(
            f"{table.source}: {cause}. Name a field as {TIME_FIELD_OPTION}, add one headed 'time', or put "
            f"the time in the file's name, like fire_2020-01-31T1430{unzipped_name(table.path).suffix}."
        )
    clocks = [k for k in clock_columns(table) if standing(table.headings[k]) == TimeQuality.OF_THE_REPORT]
    if not named.has_clock and clocks:
        return _column_times(table, only_column(table, clocks), settings, notes)
    zone = settings.observations.time_zone or "UTC"
    notes.append(f"{lack}, so file names give them, in {zone} unless they name a zone.")
    notes += [] if named.has_clock else [DATE_ALONE]
    return np.full(len(table), named.time)


def _column_times(
    table: Table,
    column: int,
    settings: Settings,
    notes: list[str],
    clock: int | None = None,
    zone: str | None = None,
) -> Ints:
    """`clock` and `zone` are those that the file's source declares."""
    if (day_of_year := find_column(table, "YearDay")) is not None:
        table = with_column(table, table.headings[day_of_year], _calendar_dates(table, day_of_year))
    date, clock = date_and_clock(table, column) if clock is None else (column, clock)
    if clock is None and column in clock_columns(table) and (named := name_time(table.path, settings)):
        table = with_column(table, "the file's date", named.date)
        date, clock = date_and_clock(table, column)
    parts = [part for part in (date, clock) if part is not None]
    note = f"Times are from {' and '.join(map(table.heading, parts))}"
    texts = table.text(parts[-1])
    distinct = set(texts)
    if clock is None and (unix := set(filter(UNIX.fullmatch, distinct))):
        table.require(pd.Series(texts).isin(unix).to_numpy(), date, "is no Unix time, as the others are.")
        notes.append(f"{note}, read as Unix time.")
        values = table.whole_numbers(date)
        return values * np.where(values < 10**10, 10**6, 10**3)
    zones, reason = _zones(table, parts, settings, zone)
    times = times_by_zone(table, date, clock, zones, late=True)
    if not all(map(ZONED.search, distinct)):
        note += f"; those that name no zone are taken as {listing(sorted(set(zones)))} ({reason})"
    notes.append(f"{note}.")
    if clock is None and not all(map(TIME_OF_DAY.search, distinct)):
        notes.append(DATE_ALONE)
    latest = max(time.time() * 1e6, np.sort(times)[(len(times) - 1) // 2]) + 366 * DAY
    plausible = (times >= _EARLIEST) & (np.abs(times) > DAY) & (times < latest)
    table.require(plausible, date, "is no plausible time for a report. Correct it.")
    return times


def _zones(
    table: Table, parts: list[int], settings: Settings, published: str | None
) -> tuple[np.ndarray, str]:
    """The zone of each row's time if that names none, and where the zones are from."""
    setting = settings.observations.time_zone
    zone, reason = table.zone_in_heading(published or setting, *parts), "by the heading"
    if zone is None and published:
        zone, reason = published, "as this product publishes them"
    if zone is None and (zones := zones_in_column(table, setting)) is not None:
        return zones, "by the column of zones"
    if zone is None and not all(map(ZONED.search, set(table.text(parts[-1])))):
        name = unzipped_name(table.path).stem
        # Beside a time in the name, a zone may be that time's alone.
        if setting is None or not re.search(r"\d{4}", name):
            zone, reason = mentioned_zone(name, setting, f"The name '{name}'"), "by the file's name"
    if zone is None:
        zone, reason = setting or "UTC", ZONE_OPTION
    return np.full(len(table), zone, object), reason


def _calendar_dates(table: Table, column: int) -> np.ndarray:
    """Dates from a year and its day, as NOAA HMS writes them: 2020004."""
    year, day = np.divmod(table.whole_numbers(column, 1900_001, 2999_366), 1000)
    first = (year - 1970).astype("datetime64[Y]")
    dates = first.astype("datetime64[D]") + (day - 1)
    table.require(dates.astype("datetime64[Y]") == first, column, "is no day of that year. Correct it.")
    return np.datetime_as_string(dates)
