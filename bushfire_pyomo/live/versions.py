"""How a file's new version stands to its last, which decides whether what it leaves out stays on record."""

import hashlib
from datetime import UTC, tzinfo
from pathlib import Path
from typing import Literal

from bushfire_pyomo.io.fires.rasterising.runs import joined, without
from bushfire_pyomo.io.fires.reports import MICROSECONDS, Sighting
from bushfire_pyomo.io.tables.times import utc
from bushfire_pyomo.io.text import read_bytes

# No feed of "the last so many hours" lets go of a report as young as this.
FRESH = 2 * MICROSECONDS["hours"]

Change = Literal["same", "grown", "rolled", "emptied", "corrected", "shortened"]


def change_between(old: list[Sighting], new: list[Sighting], is_empty: bool) -> Change:
    """By the fire in each. A version is corrected if it has other fire at just the same times."""
    before, after = ([each for each in version if each.meaning != "quiet"] for version in (old, new))
    dropped, added = _lacking(before, after), _lacking(after, before)
    if not dropped:
        return "grown" if added and before else "same"
    if is_empty or not new:
        return "emptied"
    times, later = {each.time for each in old}, {each.time for each in new}
    if times == later and any(each.time in dropped for each in after) and added:
        return "corrected"
    if max(later) > max(times) and max(dropped) <= min(later):
        return "rolled"
    return "shortened"


def is_fresh(old: list[Sighting], now: int, zone: tzinfo) -> bool:
    """Whether a feed of today's reports, or of the last hours', would still have to list all of these."""
    first = min(each.time for each in old)
    days = ({utc(time).astimezone(each).date() for time in (first, now)} for each in (UTC, zone))
    return now - first <= FRESH and all(len(each) == 1 for each in days)


def unfinished_mark(path: Path) -> str | None:
    """The size and digest of a text whose last line has no end, so that its last row may be half written."""
    data = read_bytes(path)
    return None if data.endswith((b"\n", b"\r")) else _mark(data)


def finishes(path: Path, mark: str | None) -> bool:
    """Whether the file is the one that had this mark, with more after it."""
    return mark is not None and _mark(read_bytes(path, int(mark.split()[0]))) == mark


def _mark(data: bytes) -> str:
    return f"{len(data)} {hashlib.blake2b(data, digest_size=16).hexdigest()}"


def _lacking(these: list[Sighting], others: list[Sighting]) -> set[int]:
    """The times at which these have fire that the others do not."""
    by_time: dict[int, list[Sighting]] = {}
    for each in others:
        by_time.setdefault(each.time, []).append(each)
    return {
        each.time
        for each in these
        if len(
            without(each.footprint.runs, joined(other.footprint.runs for other in by_time.get(each.time, ())))
        )
    }
