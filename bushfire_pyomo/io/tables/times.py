"""Dates and times as people write them, turned into UTC. A time with no zone is in UTC unless told."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import partial

from dateutil import parser

from bushfire_pyomo.errors import Ambiguous, InputError
from bushfire_pyomo.io.tables.zones import time_zone

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
DATE_ORDER_OPTION = "--date-order day-first or month-first (`date_order` under [tables])"
NOT_A_TIME = "is not a date and time. Write it like 2020-01-31 14:30."

_YEAR_LAST = re.compile(r"(?<![\d:./-])(\d{1,2})([./-]) ?(\d{1,2})\2 ?(\d{4}|\d{2})(?![\d:])")
_YEAR_FIRST = re.compile(r"(?:(\d{4})[./-] ?(\d\d?)[./-] ?(\d\d?)|(\d{4})(\d\d)(\d\d))(?!\d)")
_ISO_CLOCK = re.compile(r"[ T]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d(:?\d\d)?)?")
# What spreadsheets and GIS tools add to a bare date.
MIDNIGHT = re.compile(r"[ T]0?0:00(:00(\.0+)?)?(Z|\+00(:?00)?)?$")
_END_OF_DAY = re.compile(r"(?<=[ T])24:00(?::00)?(?![:\d])")


class ClockChange(ValueError):
    """A local time that is skipped or repeated when clocks change. `later` is the later of its readings."""

    later: datetime


def microseconds(time: datetime) -> int:
    return (time - EPOCH) // timedelta(microseconds=1)


def utc(time: int) -> datetime:
    return EPOCH + timedelta(microseconds=int(time))


def proven_date_order(texts: Iterable[str]) -> str | None:
    """The order of day and month that these dates show, if any does: 31/01/2020 can only be day-first."""
    for text in texts:
        if date := _YEAR_LAST.search(text):
            first, second = int(date[1]), int(date[3])
            if max(first, second) > 12:
                return "day-first" if first > 12 else "month-first"
    return None


def as_time(text: str, zone: tzinfo = UTC, date_order: str | None = None) -> datetime:
    """The time in UTC. A ValueError's message completes a sentence that begins with the text."""
    if re.fullmatch(r"\d{5}([.,]\d+)?( .*:.*)?", text):
        raise ValueError("looks like a spreadsheet's count of days. Format it as a date, and save again.")
    text, whole_days = _END_OF_DAY.subn("00:00", _year_first(text.strip(), date_order))
    try:
        time = _parse(text, zone) + timedelta(days=whole_days)
        if time.tzinfo is not None:
            return time.astimezone(UTC)
        earlier, later = (time.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
    except InputError as error:
        kind = Ambiguous if isinstance(error, Ambiguous) else ValueError
        raise kind(f"has an unknown zone: {error}") from None
    except (ValueError, ArithmeticError):
        raise ValueError(NOT_A_TIME) from None
    if earlier != later:
        change = ClockChange(
            f"is skipped or repeated when clocks change in {zone}. Add its offset, like +10:00."
        )
        change.later = max(earlier, later)
        raise change
    return earlier


def parse_time(text: str, what: str, zone: str | None = None, date_order: str | None = None) -> datetime:
    """One time in UTC, from a setting or a field. `what` names its source in errors."""
    local = time_zone(zone)
    try:
        return as_time(text, local, proven_date_order([text]) or date_order)
    except ValueError as error:
        raise InputError(f"{what}: '{text}' {error}") from None


def with_clock(date: str, clock: str) -> str:
    """One text from a date and a time of day, which may be bare digits: 101 is 01:01."""
    if digits := re.fullmatch(r"(\d{1,4})(?:[.,]0+)?|(\d{3,4}) ?([A-Za-z]+)", clock):
        hour, minute = divmod(int(digits[1] or digits[2]), 100)
        clock = f"{hour:02d}:{minute:02d} {digits[3] or ''}".strip()
    return f"{MIDNIGHT.sub('', date)} {clock}"


def _year_first(text: str, date_order: str | None) -> str:
    date = _YEAR_LAST.search(text)
    if date is None:
        return text
    first, second, year = int(date[1]), int(date[3]), int(date[4])
    if date_order is None and first != second:
        raise Ambiguous(f"could be day-first or month-first. Set {DATE_ORDER_OPTION}.")
    day, month = (first, second) if date_order == "day-first" else (second, first)
    if month > 12:
        raise ValueError(f"is not a {date_order or 'possible'} date. Write all dates like 2020-01-31.")
    if len(date[4]) == 2:
        year += 2000 if year < 70 else 1900
    return f"{text[: date.start()]}{year:04d}-{month:02d}-{day:02d}{text[date.end() :]}"


def _parse(text: str, local: tzinfo) -> datetime:
    if re.fullmatch(r"\d{12}|\d{14}", text):
        text = f"{text[:8]}T{text[8:]}"
    if date := _YEAR_FIRST.match(text):
        year, month, day_of_month = map(int, filter(None, date.groups()))
        day = datetime(year, month, day_of_month)
        rest = text[date.end() :]
        if not rest:
            return day
        # A bare date's offset must not be taken for a time of day.
        text = day.date().isoformat() + (f"T00:00{rest}" if rest[0] in "+-Z" else rest)
        if _ISO_CLOCK.fullmatch(text, 10):
            return datetime.fromisoformat(text)
    elif not re.search(r"\d{4}-\d\d-\d\d|[A-Za-z]{3}", text):
        raise ValueError(text)
    # dateutil reads GMT+10 as POSIX does, ten hours behind. People mean ten hours ahead.
    text = re.sub(r"(?:UTC|GMT) ?(?=[+-]\d)", "", text, flags=re.IGNORECASE)
    # It would also take the 14 of 14.30 for the hour and drop the rest.
    text = re.sub(r"(?<=[ T])(\d{1,2})\.(\d\d)(?:\.(\d\d))?$", lambda m: ":".join(m.groups("00")), text)
    # And it fills in missing parts from a default, so two defaults must agree.
    day_first, zones = bool(re.match(r"\d\d?\W*[A-Za-z]", text)), partial(_zone, local)
    one, other = (
        parser.parse(text, default=default, dayfirst=day_first, tzinfos=zones)
        for default in (datetime(2000, 1, 1), datetime(2004, 3, 3))
    )
    if one != other:
        raise ValueError(text)
    return one


def _zone(local: tzinfo, name: str | None, offset_seconds: int | None) -> tzinfo | None:
    if offset_seconds is not None:
        return timezone(timedelta(seconds=offset_seconds))
    return time_zone(name, local) if name else None
