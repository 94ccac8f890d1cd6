"""Reports of fire, which every format is read into. Each has a time and the cells that it covers."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from bushfire_pyomo.arrays import Bools, Ints
from bushfire_pyomo.errors import listing
from bushfire_pyomo.io.fires.rasterising.runs import NO_RUNS, Runs, runs_of
from bushfire_pyomo.io.sources.recognise import DECLARE
from bushfire_pyomo.io.sources.rules import Verdicts
from bushfire_pyomo.io.tables.records import Found, from_good_rows
from bushfire_pyomo.io.tables.table import Table

MICROSECONDS = {"seconds": 10**6, "minutes": 60 * 10**6, "hours": 3600 * 10**6, "days": 86_400 * 10**6}
# Over 30,000 years, and far enough inside int64 that sums of times and durations cannot overflow.
LONGEST = 10**18

# hotspot: its cells burn for `burn_hours`, and again after each later hotspot.
# incident: as `hotspot`, but a fire agency lists it, so it is never taken for a fixed hot spot.
# settled: an incident that no longer spreads. As `extent`, but only where no hotspot has been.
# extent:  its cells burn for `burn_hours` from the first report that covers them.
# arrival: as `extent`, from a simulator, so a period with no arrival is known and is no gap.
# state:   its cells are all that burns in its period.
# quiet:   it shows no fire on the grid, and so only that time has passed.
Meaning = Literal["hotspot", "incident", "settled", "extent", "arrival", "state", "quiet"]
# Microseconds since 1970, microseconds from an unknown start, or period numbers.
Clock = Literal["utc", "elapsed", "periods"]
OFF_GRID = "off the grid"


class Footprint(NamedTuple):
    """The ground that some reports cover."""

    runs: Runs
    spans: Ints = np.empty(0, np.int64)  # those of the network that lie in a perimeter itself: see `Spans`

    @classmethod
    def of(cls, cells: Ints) -> "Footprint":
        return cls(runs_of(cells))


class Sighting(NamedTuple):
    """Reports of one meaning that count as made at one time."""

    time: int
    meaning: Meaning
    footprint: Footprint


@dataclass(frozen=True, eq=False)
class Reports:
    """The reports of one meaning in one file."""

    meaning: Meaning
    times: Ints  # one for each report, in any order
    footprint: Callable[[Ints], Footprint]  # of the reports at these positions, together
    clock: Clock = "utc"

    def sightings(self, chosen: Ints, *keys: Ints) -> Iterator[Sighting]:
        """One for each stretch of the `chosen` reports, which are in order of time, with the same keys."""
        changes = np.flatnonzero(np.diff(keys).any(axis=0)) + 1
        for group in np.split(chosen, changes) if len(chosen) else ():
            yield Sighting(int(self.times[group[-1]]), self.meaning, self.footprint(group))


def quiet_reports(times: Ints) -> Reports:
    return Reports("quiet", np.unique(times), lambda _: Footprint(NO_RUNS))


@dataclass
class Reading:
    """The contents of one file or of several, with an account of what was left out."""

    reports: list[Reports] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    read: Counter[str] = field(default_factory=Counter)  # by the noun for its records
    left_out: Counter[str] = field(default_factory=Counter)  # by the reason
    other_kinds: Counter[str] = field(default_factory=Counter)  # of incident, which are no vegetation fire
    fields: Counter[str] = field(default_factory=Counter)  # the files that have each
    faults: list[str] = field(default_factory=list)  # a message for each sort of bad record
    bad: int = 0
    duplicates: int = 0
    files: int = 1
    taken_for: list[tuple[str, str]] = field(default_factory=list)  # each file's name, and its source's
    not_read: list[tuple[str, str]] = field(default_factory=list)  # each file's name, and why
    warnings: list[str] = field(default_factory=list)  # that fire may be missed
    undated_snapshot: bool = False  # whether it lists incidents, and its name does not say when
    distant: list[tuple[float, str]] = field(default_factory=list)  # km and words, where none is on the grid

    def add(self, other: "Reading") -> None:
        for name, value in vars(other).items():
            if isinstance(value, Counter):
                getattr(self, name).update(value)
            else:
                setattr(self, name, getattr(self, name) + value)

    def good_rows(self, table: Table, parse: Callable[[Table], Found]) -> tuple[Table, Found]:
        """As `from_good_rows`, with the others counted here."""
        good, found, faults = from_good_rows(table, parse)
        self.faults += faults
        self.bad += len(table) - len(good)
        return good, found

    def fires_among(self, found: Verdicts, counts: Bools, source: str) -> Bools:
        """Which rows are fire. The others that `counts` marks are counted by kind."""
        others = counts & (found.means != "fire") & (found.means != "unburnt")
        for words, heading in zip(found.words[others], found.headings[others], strict=True):
            named = words if len(words) > 3 and any(map(str.isalpha, words)) else f"with {heading} {words}"
            self.other_kinds[named if words else "of no kind"] += 1
        if (unclear := counts & (found.means == "unclear")).any():
            pairs = dict.fromkeys(zip(found.headings[unclear], found.words[unclear], strict=True))
            self.warnings.append(
                f"{source}: left out {counted(int(unclear.sum()), 'record')} that may or may not be fire, by "
                f"{listing(f'{heading} {words!r}' for heading, words in pairs)}. {DECLARE}, with `rules`."
            )
        return found.means == "fire"

    def account(self, name: str) -> list[str]:
        """Its totals, and then its notes."""
        if not self.read:
            return self.notes
        reasons = [f"{count:,} {reason}" for reason, count in ({OFF_GRID: 0} | self.left_out).items()]
        if others := self.other_kinds.total():
            kinds = listing((f"{count:,} {kind}" for kind, count in self.other_kinds.most_common()), 8)
            reasons.append(f"{others:,} that are no vegetation fire ({kinds})")
        if self.bad:
            reasons.append(f"{self.bad:,} that cannot be read")
        kept = self.read.total() - self.left_out.total() - others - self.bad
        total = (
            f"{name}: read {' and '.join(counted(count, noun) for noun, count in self.read.items())}"
            f"{f' in {self.files:,} files' if self.files > 1 else ''} and kept {kept:,}"
            f"{f' ({self.duplicates:,} of them duplicates)' if self.duplicates else ''}. "
            f"Left out: {', '.join(reasons)}."
        )
        files: dict[str, list[str]] = {}
        for file, source in self.taken_for:
            files.setdefault(source, []).append(file)
        return [
            total,
            *_few_of_each_sort([f"Warning: {warning}" for warning in self.warnings]),
            *(f"Left out: {fault}" for fault in self.faults[:3]),
            *(f"Read as {source}: {listing(names, 3)}." for source, names in files.items()),
            *_few_of_each_sort(self.notes),
        ]


def _few_of_each_sort(notes: list[str], most: int = 3) -> list[str]:
    """A folder's files may each give the same note but for a name or a count."""
    sorts: dict[str, list[str]] = {}
    for note in dict.fromkeys(notes):
        sorts.setdefault("".join(filter(str.isalpha, note)), []).append(note)
    return [
        note
        for alike in sorts.values()
        for note in (alike if len(alike) <= most else [f"{alike[-1]} Other files have notes like this."])
    ]


def duration(amount: float, unit: str) -> int:
    return max(round(min(amount * MICROSECONDS[unit], LONGEST)), 1)


def counted(count: float, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
