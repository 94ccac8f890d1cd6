"""Takes each new or changed file of a feed into the ledger, once."""

import os
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import numpy as np

from bushfire_pyomo.case.case import Case
from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.io.fires.files import COMPANIONS, FileReader, may_hold_fire
from bushfire_pyomo.io.fires.formats.cell2fire import is_cell2fire_grid
from bushfire_pyomo.io.fires.formats.rasters import read_rasters
from bushfire_pyomo.io.fires.periods import CLOCKS
from bushfire_pyomo.io.fires.reports import MICROSECONDS, Clock, Reading, Sighting, counted
from bushfire_pyomo.io.fires.times.timing import name_time
from bushfire_pyomo.io.raster import is_raster
from bushfire_pyomo.live.fingerprints import code_fingerprint, file_signature, fingerprint
from bushfire_pyomo.live.ledger import AGAIN, Ledger

# A file that cannot be used is an alert for so long, and then a note.
ALERT_SECONDS = 24 * 3600


class Ingest:
    """The reader of a feed's folders, which remembers the files that it has taken."""

    def __init__(self, sources: list[Path], case: Case, ledger: Ledger) -> None:
        self._sources, self._case, self._ledger = [source.resolve() for source in sources], case, ledger
        self._reader = FileReader(case)
        self._require_same_grid()
        settings, layout = case.settings, case.layout
        way = fingerprint(
            settings.observations.model_dump(exclude={"file", "burn_hours"}),
            settings.tables.model_dump(),
            np.vstack([layout.positions, *map(layout.path, range(len(case.network.branches)))]),
            code_fingerprint("io/fires", "io/tables", "io/vector"),
        )
        if ledger.fact("reading") != way:
            ledger.read_all_again()
            ledger.set_fact("reading", way)
        self._signatures, self._problems = ledger.signatures(), ledger.problems()
        self._ignored: set[str] = set()
        self._present: set[str] = set()
        self._lost: list[str] = []

    @property
    def clock(self) -> Clock:
        return self._ledger.fact("clock") or "utc"

    def take_arrivals(self) -> None:
        self._lost = []
        found = dict(entry for source in self._sources for entry in self._entries(source))
        self._present = set(found)
        for name in sorted(
            name for name, signature in found.items() if self._signatures.get(name) != signature
        ):
            if Path(name) in self._sources or may_hold_fire(Path(name)):
                self._take(Path(name), found[name])
            else:
                self._ignored.add(name)
            self._signatures[name] = found[name]

    def alerts(self) -> list[str]:
        recent = (name for name in self._problems.keys() & self._present if _age(name) < ALERT_SECONDS)
        problems = [self._problems[name] for name in sorted(recent)]
        if not problems:
            return self._lost
        count = counted(len(problems), "file")
        return [*self._lost, f"{count} cannot be used, so fire may be missed. {' '.join(problems[-3:])}"]

    def silences(self, cutoff: int, hours: float) -> list[str]:
        """An alert for each source with no report in so many hours, which fresher sources would hide."""
        since = cutoff - round(60 * hours * MICROSECONDS["minutes"])
        return [
            f"{source} has no report from the last {hours:g} hours."
            for source in self._sources
            if not self._ledger.has_sighting(source, since, cutoff)
        ]

    def notes(self) -> list[str]:
        read = self._signatures.keys() - self._ignored - self._problems.keys()
        gone = len(read - self._present)
        notes = [
            f"The record has {counted(len(read), 'file')}"
            + (f", {gone:,} of them since deleted." if gone else ".")
        ]
        if ignored := sorted((self._ignored | self._problems.keys()) & self._present):
            notes.append(f"Not read: {listing(Path(name).name for name in ignored)}.")
        return notes + self._ledger.latest_notes()

    def _entries(self, source: Path) -> Iterator[tuple[str, str]]:
        """Each file with its signature, which covers those that go with it, as a shapefile's do."""
        try:
            with os.scandir(source if source.is_dir() else source.parent) as listed:
                entries = [entry for entry in listed if not entry.name.startswith(".")]
        except OSError as error:
            self._lost.append(f"{source}: cannot be read ({error.strerror}).")
            return
        own, companions = {}, defaultdict(list)
        for entry in entries:
            with suppress(OSError):  # it was deleted just now
                signature = file_signature(entry.stat())
                if entry.name.lower().endswith(COMPANIONS):
                    companions[entry.name.partition(".")[0]].append(signature)
                else:
                    own[entry.path] = entry.name.partition(".")[0], signature
        if not source.is_dir():
            self._lost += [] if str(source) in own else [f"{source}: it is gone."]
            own = {name: found for name, found in own.items() if name == str(source)}
        for name, (stem, signature) in own.items():
            yield name, " ".join([signature, *sorted(companions.get(stem, ()))])

    def _take(self, path: Path, signature: str) -> None:
        name = str(path)
        try:
            reading = self._read(path)
            sightings = self._sightings(reading, path)
            notes = [
                *reading.account(path.name),
                *(words for _, words in sorted(reading.distant)[:1] if _no_fire(sightings)),
            ]
        except Exception as error:  # whatever one file does to a reader, the others go on
            problem = str(error) if isinstance(error, InputError) else f"{path}: cannot be read ({error!r})."
            self._problems[name] = problem
            self._ledger.refuse(name, signature, problem)
            return
        self._problems.pop(name, None)
        # Only a file whose name has no time of day can be the same feed, fetched again.
        named = None
        with suppress(InputError):
            named = name_time(path, self._case.settings)
        same_file = self._signatures.get(name) == AGAIN + signature
        self._ledger.accept(
            name, signature, notes, sightings, not same_file and not (named and named.has_clock)
        )

    def _read(self, path: Path) -> Reading:
        if path in self._sources:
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

    def _require_same_grid(self) -> None:
        grid = asdict(self._case.grid)
        if self._ledger.fact("grid") not in (None, grid):
            raise InputError(
                "The folder's record of the fire is in the cells of another grid: the buses' places, "
                "`cell_metres` or `margin_km` differ. Give --out a new folder."
            )
        self._ledger.set_fact("grid", grid)


def _age(name: str) -> float:
    try:
        return time.time() - Path(name).stat().st_ctime
    except OSError:
        return ALERT_SECONDS


def _no_fire(sightings: list[Sighting]) -> bool:
    return all(sighting.meaning == "quiet" for sighting in sightings)
