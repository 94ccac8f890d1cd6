"""The time in the name of a file or a band, such as `fire_2020-01-04T1430Z` or `Jan-04-2020 2.30pm PDT`."""

import re
from calendar import month_abbr
from datetime import datetime
from typing import NamedTuple

from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.errors import Ambiguous
from bushfire_pyomo.io.tables.times import microseconds, parse_time
from bushfire_pyomo.io.tables.zones import mentioned_zone

_YEAR, _GAP = r"(?:19|20)\d\d", r"[-_., ]"
_MONTH = (
    r"(?<![a-z])(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)(?![a-z])"
)
_DAY = r"\d\d?(?:st|nd|rd|th)?"
# In order of preference. A date may run straight into its time of day.
_DATES = [
    re.compile(rf"(?<!\d){pattern}(?=(?:\d\d){{0,3}}(?!\d))", re.IGNORECASE)
    for pattern in (
        rf"(?P<year>{_YEAR})[-_.]?(?P<month>0\d|1[0-2])[-_.]?(?P<day>[0-3]\d)",
        rf"(?P<year>{_YEAR}){_GAP}?(?P<month>{_MONTH}){_GAP}?(?P<day>\d\d?)(?!{_GAP}*{_YEAR}(?!\d))",
        rf"(?P<month>{_MONTH}){_GAP}?(?P<day>{_DAY}){_GAP}+(?P<year>{_YEAR})(?!{_GAP}?{_MONTH})",
        rf"(?P<day>{_DAY}){_GAP}?(?P<month>{_MONTH}){_GAP}*(?P<year>{_YEAR})",
        rf"(?P<first>\d\d?)(?P<gap>{_GAP})(?P<second>\d\d?)(?P=gap)(?P<year>{_YEAR})",
        rf"(?P<year>{_YEAR})(?P<gap>{_GAP})(?P<month>\d\d?)(?P=gap)(?P<day>\d\d?)",
        rf"(?P<first>[0-3]\d)(?P<second>[0-3]\d)(?P<year>{_YEAR})",
    )
]
_HALF = r"(?:[-_ ]?(?P<half>[ap])\.?m(?![a-z]))"
_CLOCK = (
    r"(?P<clock>(?P<hour>\d\d?)(?:(?P<gap>[-:_.h]?)(?P<minute>\d\d)(?:(?P=gap)(?P<second>\d\d)(?:\.\d+)?)?)?)(?!\d)"
    rf"{_HALF}?(?P<offset>Z(?![a-z])|[_ ]Z$|[_ ]?[+-](?:0\d|1[0-4])(?::?(?:00|30|45))?(?!\d))?"
)
_AFTER_DATE = re.compile(rf"(?P<lead>[-_., ]*(?:T|at)?[-_ ]*){_CLOCK}", re.IGNORECASE)
_ELSEWHERE = re.compile(
    rf"(?<![\da-z])(?P<lead>){_CLOCK}(?P<zone>[-_ ]?(?:utc|gmt|hrs|a[ecw][sd]t|[pm][sd]t))?", re.I
)
_HALF_DAY = re.compile(r"(?<![a-z])(?:[ap]m|morning|afternoon|evening|night)(?![a-z])", re.IGNORECASE)
_UNIX = re.compile(r"(?<![\d.])(1[0-8]\d{8})(\d{3})?(?!\d)")
_MONTH_NUMBERS = {name.lower(): number for number, name in enumerate(month_abbr)}


class NamedTime(NamedTuple):
    """A time found in the name of a file or a band, in microseconds since 1970."""

    time: int
    date: str  # as written there, like 2020-01-31
    has_clock: bool


def time_in_name(name: str, settings: Settings) -> NamedTime | None:
    """The time in a name, or the latest of several. One that could be read in two ways is refused."""
    what = f"The time in the name '{name}'"
    dates = next((found for pattern in _DATES if (found := list(pattern.finditer(name)))), [])
    if not dates:
        unix = _UNIX.search(name)
        return unix and NamedTime(int(unix[1]) * 10**6, "", True)
    zone = mentioned_zone(name, settings.observations.time_zone, what) or settings.observations.time_zone
    ends = [date.start() for date in dates[1:]] + [len(name)]
    times = []
    for date, end in zip(dates, ends, strict=True):
        day = _day(date, what, settings)
        clock = _clock(name[: dates[0].start()], name[date.end() : end], what)
        times.append(NamedTime(microseconds(parse_time(day + clock, what, zone)), day, bool(clock)))
    return max(times)


def _day(date: re.Match[str], what: str, settings: Settings) -> str:
    parts = date.groupdict()
    if "first" in parts:
        text = "{first}/{second}/{year}".format(**parts)
        day: datetime = parse_time(text, what, None, settings.tables.date_order)
        return day.date().isoformat()
    month = _MONTH_NUMBERS.get(parts["month"][:3].lower()) or int(parts["month"])
    return f"{parts['year']}-{month:02d}-{int(re.sub('[^0-9]', '', parts['day'])):02d}"


def _clock(before: str, after: str, what: str) -> str:
    """The time of day around a date in a name, like T14:30:00+11:00, or nothing."""
    found = _AFTER_DATE.match(after)
    # A lone digit, or three that begin with 0, count files.
    if found and not found["half"] and re.fullmatch(r"\d|0\d\d", found["clock"]):
        found = None
    if found is None:
        marked = (each for part in (after, before) for each in _ELSEWHERE.finditer(part))
        found = next((each for each in marked if _is_marked(each)), None)
    if found is None or not found["half"]:
        half_day = _HALF_DAY.search(f"{before}_{after}")
        if half_day and (found is None or int(found["hour"]) <= 12):
            raise Ambiguous(
                f"{what} says '{half_day[0]}', and not plainly when. Write it like 2020-01-31T1430."
            )
    if found is None:
        return ""
    hour, offset = int(found["hour"]), (found["offset"] or "").strip("_ ").upper()
    if found["half"]:
        if hour > 12 and found["half"].lower() == "a":
            raise Ambiguous(f"{what} has the hour {hour} before noon. Write it like 2020-01-31T1430.")
        hour = hour % 12 + 12 * (found["half"].lower() == "p")
    if offset.startswith("-") and "T" not in found["lead"].upper():
        if len(offset) == 3:
            offset = ""  # more often a count of files than a zone
        elif int(offset[1:3]) > hour:
            raise Ambiguous(
                f"{what} ends in {offset}, which could be a zone or a second time. "
                "Write it like 2020-01-31T0630-0800."
            )
    return f"T{hour:02d}:{found['minute'] or '00'}:{found['second'] or '00'}{offset}"


def _is_marked(found: re.Match[str]) -> bool:
    """Whether digits away from the date are marked as a time. Bare ones are more often an id."""
    zoned = found["zone"] or (found["offset"] or "").upper().endswith("Z")
    return bool(found["half"] or (found["minute"] and (zoned or found["gap"] in (":", "h"))))
