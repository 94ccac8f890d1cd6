"""A watch's state, in one SQLite file. Each change is a transaction, so a kill loses none in part.

`files`, `sightings` and `holdings` are the record, which outlives the files themselves. `checkpoints` only
save the work of learning from it again.
"""

import hashlib
import json
import os
import sqlite3
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.fires.reports import LONGEST, Footprint, Meaning, Sighting
from bushfire_pyomo.live.locking import FolderLock, in_use

STATE_FORMAT = 2
STATE = "state.sqlite"
AGAIN = "?"  # before the signature of a file that must be read again, though it has not changed
# A sighting's `runs` and `spans` are little-endian 64-bit integers. A holding is `current` while the latest
# version of its file has it. A checkpoint has learned from all sightings up to its `time`.
# Each script leads to the next format, so a new state and an old one end alike.
_MIGRATIONS = (
    """
    CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL);
    CREATE TABLE files (path TEXT PRIMARY KEY, signature TEXT NOT NULL, notes TEXT NOT NULL, problem TEXT);
    CREATE TABLE sightings (
        id INTEGER PRIMARY KEY, time INTEGER NOT NULL, meaning TEXT NOT NULL, digest BLOB NOT NULL,
        runs BLOB NOT NULL, spans BLOB NOT NULL, UNIQUE (time, meaning, digest));
    CREATE TABLE holdings (
        path TEXT NOT NULL, sighting INTEGER NOT NULL, current INTEGER NOT NULL,
        PRIMARY KEY (path, sighting));
    CREATE INDEX holders ON holdings (sighting);
    CREATE TABLE checkpoints (time INTEGER PRIMARY KEY, depth INTEGER NOT NULL, state BLOB NOT NULL);
    """,
    # Format 1 did not say whether a file had ever changed, so each is taken for a feed.
    """
    ALTER TABLE files ADD COLUMN alerts TEXT NOT NULL DEFAULT '[]';
    ALTER TABLE files ADD COLUMN is_feed INTEGER NOT NULL DEFAULT 1;
    ALTER TABLE files ADD COLUMN unfinished TEXT;
    ALTER TABLE holdings ADD COLUMN taken_back INTEGER NOT NULL DEFAULT 0;
    CREATE VIEW record AS SELECT * FROM sightings
        WHERE EXISTS (SELECT 1 FROM holdings WHERE sighting = id AND NOT taken_back);
    """,
)


class Checkpoint(NamedTuple):
    """One saved state of learning."""

    time: int
    depth: int  # how many periods with sightings it has learned from
    state: bytes


class FileEntry(NamedTuple):
    """What is known of the latest version of one file."""

    signature: str
    notes: list[str]
    problem: str | None  # why it cannot be used
    alerts: list[str]
    is_feed: bool  # whether it has been seen to change as a feed does
    unfinished: str | None  # the size and digest of a table whose last row has no line end


class Ledger:
    """A watch's database. It holds its folder's lock until it is closed, or its process ends."""

    def __init__(self, folder: Path) -> None:
        self._path, self._lock = folder / STATE, FolderLock(folder)
        try:
            self.is_new = self._open() == 0
        except BaseException:
            self._lock.release()
            raise
        self._opened = self._path.stat()
        self.changed_from = LONGEST  # the earliest time of a sighting that came or went, until it is reset

    def _open(self) -> int:
        """Gives the format that it found."""
        try:
            self._db = sqlite3.connect(self._path, timeout=0)
            self._db.executescript(
                "PRAGMA synchronous = EXTRA; PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT"
            )
            found = int(self._one("PRAGMA user_version"))
            for version, script in enumerate(_MIGRATIONS[found:], found + 1):
                self._db.executescript(f"BEGIN; {script} PRAGMA user_version = {version}; COMMIT")
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise in_use(self._path.parent) from None
            raise InputError(
                f"{self._path}: cannot be opened ({error}). Restore it, or remove it to start afresh."
            ) from None
        if found > STATE_FORMAT:
            self._db.close()
            raise InputError(
                f"{self._path}: it has format {found}, and this version reads {STATE_FORMAT}. "
                "Upgrade bushfire_pyomo."
            )
        return found

    def __enter__(self) -> "Ledger":
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        self._db.close()
        self._lock.release()
        if isinstance(error, sqlite3.Error):
            raise InputError(
                f"{self._path}: cannot be kept ({error}). Check the disk, and start again."
            ) from error

    def require_in_place(self) -> None:
        """SQLite would go on reading from its cache, or from a file that has lost its name."""
        try:
            now = self._path.stat()
        except FileNotFoundError:
            now = None
        if now is None or not now.st_size or not os.path.samestat(now, self._opened):
            raise sqlite3.DatabaseError("it was removed, emptied or replaced while the watch ran")

    def fact(self, name: str) -> Any:
        return json.loads(self._one("SELECT value FROM facts WHERE name = ?", name) or "null")

    def set_fact(self, name: str, value: Any) -> None:
        if self._one("SELECT value FROM facts WHERE name = ?", name) != json.dumps(value):
            with self._db:
                self._set_fact(name, value)

    def files(self) -> dict[str, FileEntry]:
        """In the order in which they were last read."""
        return {
            path: FileEntry(
                signature, json.loads(notes), problem, json.loads(alerts), bool(is_feed), unfinished
            )
            for path, signature, notes, problem, alerts, is_feed, unfinished in self._db.execute(
                "SELECT * FROM files ORDER BY rowid"
            )
        }

    def read_all_again(self) -> None:
        with self._db:
            self._db.execute(
                "UPDATE files SET signature = :again || ltrim(signature, :again)", {"again": AGAIN}
            )

    def listed_by(self, path: str) -> list[Sighting]:
        """What the last version of the file that could be read held."""
        return self._sightings("sightings JOIN holdings ON id = sighting WHERE path = ? AND current", path)

    def unlisted_times(self, path: str, since: int) -> list[int]:
        """Of the fire that only earlier versions of the file held, from then on."""
        query = (
            "SELECT time FROM sightings JOIN holdings ON id = sighting "
            "WHERE path = ? AND NOT current AND NOT taken_back AND meaning != 'quiet' AND time >= ?"
        )
        return [time for (time,) in self._db.execute(query, (path, since))]

    def note(self, path: str, entry: FileEntry) -> None:
        """Leaves the record as it is."""
        with self._db:
            self._note(path, entry)

    def accept(
        self, path: str, entry: FileEntry, listed: list[Sighting], implied: list[Sighting], replaces: bool
    ) -> None:
        """Adds a file's new version. What its last one held stays, unless this `replaces` it."""
        db = self._db
        with db:
            old = [
                id_
                for (id_,) in db.execute("SELECT sighting FROM holdings WHERE path = ? AND current", (path,))
            ]
            db.execute("UPDATE holdings SET current = 0 WHERE path = ? AND current", (path,))
            hold = (
                "INSERT INTO holdings VALUES (?, ?, ?, 0) "
                "ON CONFLICT (path, sighting) DO UPDATE SET current = excluded.current"
            )
            changed, new = list[int](), set[int]()
            for current, sightings in enumerate((implied, listed)):
                for sighting in sightings:
                    new.add(id_ := self._sighting_id(sighting))
                    was_in = self._in_record(id_)
                    db.execute(hold, (path, id_, current))
                    changed += [sighting.time] * (self._in_record(id_) != was_in)
            for id_ in set(old) - new if replaces else ():
                time = self._one("SELECT time FROM sightings WHERE id = ?", id_)
                db.execute("DELETE FROM holdings WHERE path = ? AND sighting = ?", (path, id_))
                changed += [time] * (not self._in_record(id_))
                self._drop_if_unheld(id_)
            self._note(path, entry)
            self._changed(changed)

    def take_back(self, path: str, since: int, until: int, listed: bool, undo: bool) -> int:
        """Marks a file's sightings of that time, and counts those of fire. Nothing is deleted."""
        query = (
            "SELECT id, time, meaning FROM sightings JOIN holdings ON id = sighting WHERE path = ? "
            "AND time BETWEEN ? AND ? AND (? OR NOT current) AND taken_back = ? AND meaning != 'quiet'"
        )
        with self._db:
            found = self._db.execute(query, (path, since, until, listed or undo, undo)).fetchall()
            mark = "UPDATE holdings SET taken_back = ? WHERE path = ? AND sighting = ?"
            self._db.executemany(mark, ((not undo, path, id_) for id_, _, _ in found))
            self._changed([time for _, time, _ in found])
        return len(found)

    def taken_back(self) -> dict[str, tuple[int, int]]:
        """By file: how many sightings are taken back, and how many of those another file still holds."""
        query = (
            "SELECT path, count(*), sum(sighting IN (SELECT id FROM record)) FROM holdings "
            "WHERE taken_back GROUP BY path"
        )
        return {path: (count, held) for path, count, held in self._db.execute(query)}

    def rewrite(self, convert: Callable[[Meaning, Footprint], Footprint], facts: dict[str, Any]) -> None:
        """Puts every sighting through `convert`, and sets the facts that say so, all or nothing."""
        db = self._db
        with db:
            ids = [id_ for (id_,) in db.execute("SELECT id FROM sightings")]
            # No converted sighting may be taken for one that is still to be converted.
            db.execute("UPDATE sightings SET digest = id")
            for id_ in ids:
                (old,) = self._sightings("sightings WHERE id = ?", id_)
                moved = self._sighting_id(old._replace(footprint=convert(old.meaning, old.footprint)))
                db.execute("UPDATE OR REPLACE holdings SET sighting = ? WHERE sighting = ?", (moved, id_))
                self._drop_if_unheld(id_)
            db.execute("DELETE FROM checkpoints")
            for name, value in facts.items():
                self._set_fact(name, value)

    def footprints(self) -> Iterable[Footprint]:
        for (id_,) in self._db.execute("SELECT id FROM sightings WHERE length(spans)").fetchall():
            yield self._sightings("sightings WHERE id = ?", id_)[0].footprint

    def times(self, after: int, until: int) -> list[int]:
        query = "SELECT DISTINCT time FROM record WHERE time > ? AND time <= ? ORDER BY time"
        return [time for (time,) in self._db.execute(query, (after, until))]

    def newest(self, until: int = LONGEST) -> int | None:
        return self._one("SELECT time FROM record WHERE time <= ? ORDER BY time DESC LIMIT 1", until)

    def has_sighting(self, source: Path, since: int, until: int) -> bool:
        """From that file, or from one in that folder."""
        query = (
            "SELECT path FROM sightings CROSS JOIN holdings ON sighting = id "
            "WHERE time BETWEEN ? AND ? ORDER BY time DESC"
        )
        paths = (Path(path) for (path,) in self._db.execute(query, (since, until)))
        return any(source in (path, path.parent) for path in paths)

    def first_fire(self) -> int | None:
        return self._one("SELECT time FROM record WHERE meaning != 'quiet' ORDER BY time LIMIT 1")

    def sightings(self, after: int, until: int) -> list[Sighting]:
        return self._sightings("record WHERE time > ? AND time <= ? ORDER BY time", after, until)

    def checkpoint(self, until: int) -> Checkpoint | None:
        row = self._db.execute(
            "SELECT * FROM checkpoints WHERE time <= ? ORDER BY time DESC LIMIT 1", (until,)
        ).fetchone()
        return row and Checkpoint(*row)

    def depths(self) -> dict[int, int]:
        """Of the checkpoints, by their times."""
        return dict(self._db.execute("SELECT time, depth FROM checkpoints"))

    def keep(self, checkpoint: Checkpoint, dropped: Iterable[int]) -> None:
        with self._db:
            self._db.executemany("DELETE FROM checkpoints WHERE time = ?", ((time,) for time in dropped))
            self._db.execute("REPLACE INTO checkpoints VALUES (?, ?, ?)", checkpoint)

    def forget_learning(self, since: int = -LONGEST) -> None:
        with self._db:
            self._db.execute("DELETE FROM checkpoints WHERE time >= ?", (since,))

    def _set_fact(self, name: str, value: Any) -> None:
        self._db.execute("REPLACE INTO facts VALUES (?, ?)", (name, json.dumps(value)))

    def _note(self, path: str, entry: FileEntry) -> None:
        signature, notes, problem, alerts, is_feed, unfinished = entry
        row = path, signature, json.dumps(notes), problem, json.dumps(alerts), is_feed, unfinished
        self._db.execute("REPLACE INTO files VALUES (?, ?, ?, ?, ?, ?, ?)", row)

    def _changed(self, times: list[int]) -> None:
        if times:
            self._db.execute("DELETE FROM checkpoints WHERE time >= ?", (min(times),))
            self.changed_from = min(self.changed_from, *times)

    def _sightings(self, source: str, *values: object) -> list[Sighting]:
        return [
            Sighting(
                time,
                meaning,
                Footprint(np.frombuffer(runs, "<i8").reshape(-1, 2), np.frombuffer(spans, "<i8")),
            )
            for time, meaning, runs, spans in self._db.execute(
                f"SELECT time, meaning, runs, spans FROM {source}", values
            )
        ]

    def _sighting_id(self, sighting: Sighting) -> int:
        """It is stored if it is new. A file that comes twice, or overlaps another, so changes nothing."""
        runs, spans = (part.astype("<i8").tobytes() for part in sighting.footprint)
        key = sighting.time, sighting.meaning, hashlib.blake2b(runs + b"|" + spans, digest_size=16).digest()
        self._db.execute("INSERT OR IGNORE INTO sightings VALUES (NULL, ?, ?, ?, ?, ?)", (*key, runs, spans))
        return int(self._one("SELECT id FROM sightings WHERE time = ? AND meaning = ? AND digest = ?", *key))

    def _in_record(self, id_: int) -> bool:
        return bool(self._one("SELECT 1 FROM holdings WHERE sighting = ? AND NOT taken_back LIMIT 1", id_))

    def _drop_if_unheld(self, id_: int) -> None:
        unheld = (
            "DELETE FROM sightings WHERE id = ? AND NOT EXISTS (SELECT 1 FROM holdings WHERE sighting = ?)"
        )
        self._db.execute(unheld, (id_, id_))

    def _one(self, query: str, *values: object) -> Any:
        row = self._db.execute(query, values).fetchone()
        return row and row[0]
