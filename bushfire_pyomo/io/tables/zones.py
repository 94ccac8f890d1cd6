"""Time zones by name, and as headings and file names mention them."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from bushfire_pyomo.errors import Ambiguous, InputError

ZONE_HOURS = {
    **{"UTC": 0, "GMT": 0, "Z": 0, "AEST": 10, "AEDT": 11, "ACST": 9.5, "ACDT": 10.5, "AWST": 8},
    **{"NZST": 12, "NZDT": 13, "PDT": -7, "MDT": -6, "AKST": -9, "AKDT": -8, "CET": 1, "CEST": 2},
}
# Each has several meanings: EST and CST are both Australian and American.
SHARED = ("EST", "EDT", "CST", "CDT", "MST", "PST", "WST", "BST", "IST", "AST", "ADT", "HST")
LOCAL = "LOCAL"
ZONE_OPTION = "time_zone under [observations]"
# A time of day that ends in its own zone.
ZONED = re.compile(r"[:T]\d\d.*(Z|[+-]\d\d?(:?\d\d)?|[A-Z]{3,4})$")
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])(\d{1,2})(?::?([0-5]\d))?", re.IGNORECASE)
_WORDS = "|".join(sorted({*ZONE_HOURS, *SHARED, LOCAL} - {"Z"}, key=len, reverse=True))
_MENTION = re.compile(
    r"(?<![A-Z])((?:UTC|GMT) ?[+-]\d\d?(?::?[0-5]\d)?(?!\d)"
    r"|(?:AUSTRALIA|AMERICA|EUROPE|PACIFIC|ASIA|AFRICA)/\w+"
    rf"|[+-]\d\d:[0-5]\d|(?:{_WORDS})(?=TIME|DATE|[^A-Z]|$))",
    re.IGNORECASE,
)


def time_zone(name: str | None, local: tzinfo = UTC) -> tzinfo:
    """A zone from its name (Australia/Sydney, AEST) or its offset (+10:00, UTC+10).

    An abbreviation with several meanings is taken only if the `local` zone uses it.
    """
    name = (name or "UTC").strip()
    if name.upper() in SHARED:
        for season in (datetime(2020, month, 15, tzinfo=local) for month in (1, 7)):
            if season.tzname() == name.upper():
                return timezone(season.utcoffset() or timedelta())
        raise Ambiguous(
            f"'{name}' stands for several zones. Write an offset like -08:00, or set {ZONE_OPTION} to a "
            "place that uses it, like America/Los_Angeles."
        )
    try:
        if name.upper() in ZONE_HOURS:
            return timezone(timedelta(hours=ZONE_HOURS[name.upper()]))
        if offset := _OFFSET.fullmatch(name):
            size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
            return timezone(-size if offset[1] == "-" else size)
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"'{name}' is not a time zone. Give one like Australia/Sydney or +10:00.") from None


def mentioned_zone(text: str, setting: str | None, what: str) -> str | None:
    """The zone in a heading or a name, such as `time_aest` or `Date (UTC+10)`. `what` is for errors."""
    words = re.sub(
        r"(?<=[a-z])(?=[A-Z]{3}|Utc|Gmt|Local)|(?<=time|date)(?=utc|gmt|local|a[ecw][sd]t)", " ", text
    )
    found = list(dict.fromkeys(word if "/" in word else word.upper() for word in _MENTION.findall(words)))
    if found == [LOCAL]:
        if setting is None:
            raise Ambiguous(f"{what} is in local time, and does not say whose. Set {ZONE_OPTION}.")
        return setting
    found = [name for name in found if name != LOCAL]
    if len(found) > 1:
        raise Ambiguous(f"{what} names several zones ({', '.join(found)}). Keep one.")
    return fixed_zone(found[0], setting, what) if found else None


def fixed_zone(name: str, setting: str | None, what: str) -> str:
    """A name for the zone that means the same whatever the setting."""
    try:
        zone = time_zone(name, time_zone(setting))
    except InputError as error:
        raise Ambiguous(f"{what}: {error}") from None
    return str(zone) if name.upper() in SHARED else name


def zoned_headings(headings: list[str]) -> list[str]:
    """Each heading, bare and with any zone's abbreviation after it. One in UTC comes first."""
    return [f"{heading} {zone}" for heading in headings for zone in ("UTC", "", *ZONE_HOURS, *SHARED, LOCAL)]
