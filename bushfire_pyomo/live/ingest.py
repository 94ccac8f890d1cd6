"""Takes each new or changed file of a feed into the ledger, once. What a file stops listing stays."""

import os
import time
from pathlib import Path

import numpy as np

from bushfire_pyomo.case.case import Case
from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.io.cases.case_file import named_files
from bushfire_pyomo.io.fires.files import FileReader, is_table, may_hold_fire
from bushfire_pyomo.io.fires.formats.cell2fire import is_cell2fire_grid
from bushfire_pyomo.io.fires.formats.rasters import read_rasters
from bushfire_pyomo.io.fires.periods import CLOCKS
from bushfire_pyomo.io.fires.reports import MICROSECONDS, Clock, Reading, Sighting, counted, duration
from bushfire_pyomo.io.fires.times.timing import clock_in_name, name_time
from bushfire_pyomo.io.raster import is_raster
from bushfire_pyomo.io.sources.recognise import declared
from bushfire_pyomo.io.tables.zones import time_zone
from bushfire_pyomo.io.text import printable
from bushfire_pyomo.live.arrivals import Arrival, arrivals
from bushfire_pyomo.live.fingerprints import code_fingerprint, fingerprint
from bushfire_pyomo.live.ledger import AGAIN, FileEntry, Ledger
from bushfire_pyomo.live.network_edits import follow_edits
from bushfire_pyomo.live.take_back import command, waiting_requests
from bushfire_pyomo.live.versions import Change, change_between, finishes, is_fresh, unfinished_mark

# A file's trouble is an alert for so long, and then a note.
ALERT_SECONDS = 24 * 3600
RETRY_SECONDS = 60
_UNSEEN = FileEntry("", [], None, [], False, None)


class Ingest:
    """The reader of a feed's folders, which remembers the files that it has taken."""

    def __init__(
        self, sources: list[Path], case: Case, ledger: Ledger, folder: Path, inputs: list[Path]
    ) -> None:
        """`inputs` are the watch's other files, which are no fire though they lie among it."""
        self._sources, self._case, self._ledger, self._folder = (
            [*map(Path.absolute, sources)],
            case,
            ledger,
            folder,
        )
        self._reader, self._inputs = FileReader(case), inputs
        follow_edits(case.layout, ledger)
        settings = case.settings
        way = fingerprint(
            settings.observations.model_dump(exclude={"file", "burn_hours"}),
            [settings.tables.model_dump(), declared().model_dump(), settings.model_dump(include={"sources"})],
            [ledger.fact("grid"), ledger.fact("assets")],
            code_fingerprint("io/fires", "io/sources", "io/tables", "io/vector"),
        )
        if ledger.fact("reading") != way:
            ledger.read_all_again()
            ledger.set_fact("reading", way)
        self._files = ledger.files()
        self._present: dict[str, Arrival] = {}
        self._ignored: dict[str, str] = {}  # with their signatures
        self._lost: list[str] = []
        self._refused_requests: dict[str, float] = {}
        self._retried = -np.inf

    @property
    def clock(self) -> Clock:
        return self._ledger.fact("clock") or "utc"

    def take_arrivals(self, now: int) -> None:
        self._lost = []
        self._present = {
            name: each for source in self._sources for name, each in arrivals(source, self._lost).items()
        }
        # What could not be read may have been locked, or on a share that was down.
        if retry := time.monotonic() > self._retried + RETRY_SECONDS:
            self._retried = time.monotonic()
        for name, arrival in sorted(self._present.items()):
            last = self._files.get(name, _UNSEEN)
            if self._ignored.get(name) == arrival.signature:
                continue
            if name not in self._files or last.signature != arrival.signature or (retry and last.problem):
                if arrival.is_source or (may_hold_fire(arrival.path) and not self._is_input(arrival.path)):
                    self._take(name, arrival, last, now)
                else:
                    self._ignored[name] = arrival.signature
        self._take_back()

    def alerts(self) -> list[str]:
        troubled = {name: entry for name, entry in self._files.items() if entry.problem or entry.alerts}
        recent = [
            entry
            for name, entry in sorted(troubled.items())
            if name in self._present
            and name not in self._ignored
            and _age(self._present[name].path) < ALERT_SECONDS
        ]
        alerts = [*self._lost, *[alert for entry in recent for alert in entry.alerts][-5:]]
        if problems := [entry.problem for entry in recent if entry.problem]:
            count = counted(len(problems), "file")
            alerts.append(f"{count} cannot be used, so fire may be missed. {' '.join(problems[-3:])}")
        return alerts + [said for said, at in self._refused_requests.items() if time.monotonic() < at + 3600]

    def silences(self, cutoff: int, hours: float) -> list[str]:
        """An alert for each source with no report in so many hours, which fresher sources would hide."""
        since = cutoff - round(60 * hours * MICROSECONDS["minutes"])
        return [
            printable(f"{source} has no report from the last {hours:g} hours.")
            for source in self._sources
            if not self._ledger.has_sighting(Path(printable(os.path.realpath(source))), since, cutoff)
        ]

    def notes(self) -> list[str]:
        read = [name for name, entry in self._files.items() if entry.problem is None]
        gone = len(read - self._present.keys())
        notes = [
            f"The record has {counted(len(read), 'file')}"
            + (f", {gone:,} of them since deleted." if gone else ".")
        ]
        if ignored := sorted(self._present.keys() - read | self._ignored.keys() & self._present.keys()):
            notes.append(f"Not read: {listing(Path(name).name for name in ignored)}.")
        notes += [
            f"Taken back from {Path(name).name}: the reports of {counted(count, 'time')}."
            + (f" Another file still has {held:,} of them, so they count." if held else "")
            for name, (count, held) in self._ledger.taken_back().items()
        ]
        return notes + (self._files[read[-1]].notes if read else [])

    def _is_input(self, path: Path) -> bool:
        inputs = {*named_files(self._case.settings), *(Path(os.path.realpath(each)) for each in self._inputs)}
        return Path(os.path.realpath(path)) in inputs

    def _take(self, name: str, arrival: Arrival, last: FileEntry, now: int) -> None:
        path = arrival.path
        try:
            reading = self._read(arrival)
            sightings = self._sightings(reading, path)
            finished, mark = (
                finishes(path, last.unfinished),
                unfinished_mark(path) if is_table(path) else None,
            )
            modified = path.stat().st_mtime_ns // 1000
        except Exception as error:  # whatever one file does to a reader, the others go on
            problem = str(error) if isinstance(error, InputError) else f"{path}: cannot be read ({error!r})."
            entry = last._replace(
                signature=arrival.signature, notes=[], problem=printable(problem), alerts=[]
            )
            if entry != last:
                self._ledger.note(name, entry)
            self._files[name] = entry
            return
        old = self._ledger.listed_by(name)
        read_again = last.signature == AGAIN + arrival.signature and not last.problem
        is_empty = bool(reading.read) and not reading.read.total()
        change = "same" if read_again else change_between(old, sightings, is_empty)
        by_hand = not (reading.bad or reading.warnings) and self._is_deliberate(change, path, last, old, now)
        is_feed = last.is_feed or reading.undated_snapshot or not (change == "same" or by_hand)
        replaces = read_again or by_hand or (finished and not reading.undated_snapshot)

        notes = reading.account(path.name)
        notes += [words for _, words in sorted(reading.distant)[:1] if _no_fire(sightings)]
        notes += [f"{path.name} was {change}, so what it no longer says was taken back."] * by_hand
        alerts = _doubts(reading)
        if change not in ("same", "grown", "rolled") and not (replaces or alerts or reading.undated_snapshot):
            alerts.append(self._kept_alert(name, change, old, now))
        entry = FileEntry(
            arrival.signature, [*map(printable, notes)], None, [*map(printable, alerts)], is_feed, mark
        )
        # An incident that is fetched again is still burning, though its record may bear an old time.
        fetched = min(now, modified) if reading.undated_snapshot and old and not read_again else 0
        incidents = (each for each in sightings if each.meaning == "incident" and each.time < fetched)
        self._ledger.accept(
            name, entry, sightings, [each._replace(time=fetched) for each in incidents], replaces
        )
        self._files.pop(name, None)
        self._files[name] = entry

    def _is_deliberate(
        self, change: Change, path: Path, last: FileEntry, old: list[Sighting], now: int
    ) -> bool:
        """Whether only a person would change a file so, and no feed that rolls over or breaks off."""
        if clock_in_name(path, self._case.settings) is not None or self.clock != "utc":
            # A table may break off between two rows, and still be read.
            return change in ("emptied", "corrected") or (change == "shortened" and not is_table(path))
        zone = time_zone(self._case.settings.observations.time_zone)
        return change in ("emptied", "corrected") and not last.is_feed and is_fresh(old, now, zone)

    def _kept_alert(self, name: str, change: Change, old: list[Sighting], now: int) -> str:
        """Its command also covers what the file dropped before and still burns, but no feed's whole past."""
        since = None
        if self.clock == "utc":
            lit_from = now - duration(self._case.settings.observations.burn_hours, "hours")
            since = min(*self._ledger.unlisted_times(name, lit_from), *(each.time for each in old), now)
        what = "was emptied" if change == "emptied" else "no longer lists some reports"
        return (
            f"{Path(name).name} {what}, and what it said stays in the record. "
            f"If that was a mistake, take it back: {command(self._folder, name, since)}"
        )

    def _take_back(self) -> None:
        for request in waiting_requests(self._folder):
            if isinstance(request, str):
                self._refused_requests[request] = time.monotonic()
                continue
            name, since, until, listed, undo = request
            name = name if name in self._files else printable(os.path.realpath(name))
            if not self._ledger.take_back(name, since, until, listed or name not in self._present, undo):
                cause = (
                    "the record has no such file"
                    if name not in self._files
                    else "none of its reports of that time was taken back"
                    if undo
                    else "it has dropped no report of that time. Remove the row first, or add --listed"
                )
                self._refused_requests[f"Nothing was changed by take-back of {name}: {cause}."] = (
                    time.monotonic()
                )
            elif (entry := self._files[name]).alerts:
                self._files[name] = entry._replace(
                    alerts=[each for each in entry.alerts if "take it back" not in each]
                )
                self._ledger.note(name, self._files[name])

    def _read(self, arrival: Arrival) -> Reading:
        path = arrival.path
        if arrival.is_source:
            return self._reader.read(path, alone=len(self._sources) == 1)
        if not (is_raster(path) or is_cell2fire_grid(path)):
            return self._reader.read(path, alone=False)
        if name_time(path, self._case.settings) is None:
            raise InputError(
                f"{path}: a watch needs each grid's time in its name, like fire_2020-01-31T1430.tif."
            )
        return read_rasters(path.parent, [path], self._case)

    def _sightings(self, reading: Reading, path: Path) -> list[Sighting]:
        found: list[Sighting] = []
        for reports in filter(lambda reports: len(reports.times), reading.reports):
            if self._ledger.fact("clock") is None:
                self._ledger.set_fact("clock", reports.clock)
            if reports.clock != self.clock:
                raise InputError(
                    f"{path}: goes by {CLOCKS[reports.clock]}, and earlier files by {CLOCKS[self.clock]}."
                )
            order = np.argsort(reports.times, kind="stable")
            found += reports.sightings(order, reports.times[order])
        return found


def _age(path: Path) -> float:
    try:
        return time.time() - path.lstat().st_ctime
    except OSError:
        return ALERT_SECONDS


def _no_fire(sightings: list[Sighting]) -> bool:
    return all(sighting.meaning == "quiet" for sighting in sightings)


def _doubts(reading: Reading) -> list[str]:
    """A stray bad record is only a note, since some feeds always have one."""
    doubts = [*reading.warnings]
    if reading.faults and reading.bad * 10 >= reading.read.total():
        doubts.append(f"{counted(reading.bad, 'record')} cannot be read: {reading.faults[0]}")
    return [f"Fire may be missed. {doubt}" for doubt in doubts]
