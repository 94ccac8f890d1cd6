"""A watch's state, in one SQLite file. Each change is a transaction, so a kill loses none in part.

`files`, `sightings` and `holdings` are the record, which outlives the files themselves. `checkpoints` only
save the work of learning from it again.
"""

import hashlib
import json
import sqlite3
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.fires.reports import LONGEST, Footprint, Sighting

STATE_FORMAT = 1
STATE = "state.sqlite"
AGAIN = "?"  # before the signature of a file that must be read again, though it has not changed
# A sighting's `runs` and `spans` are little-endian 64-bit integers. A holding is `current` while the latest
# version of its file has it. A checkpoint has learned from all sightings up to its `time`.
_TABLES = """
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
"""


class Checkpoint(NamedTuple):
    """One saved state of learning."""

    time: int
    depth: int  # how many periods with sightings it has learned from
    state: bytes


class Ledger:
    """A watch's database. It holds the file's lock until it is closed, or its process ends."""

    def __init__(self, folder: Path) -> None:
        self._path = path = folder / STATE
        try:
            self._db = sqlite3.connect(path, timeout=0)
            self._db.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT")
            version = self._one("PRAGMA user_version")
            if version == 0:
                self._db.executescript(f"BEGIN; {_TABLES} PRAGMA user_version = {STATE_FORMAT}; COMMIT")
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise InputError(
                    f"{folder} is in use by another watch. Stop it, or give --out another folder."
                ) from None
            raise InputError(
                f"{path}: cannot be opened ({error}). Restore it, or remove it to start afresh."
            ) from None
        if version > STATE_FORMAT:
            self._db.close()
            raise InputError(
                f"{path}: it has format {version}, and this version reads {STATE_FORMAT}. "
                "Upgrade bushfire_pyomo."
            )
        self.changed_from = LONGEST  # the earliest time of a sighting that came or went, until it is reset

    def __enter__(self) -> "Ledger":
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        self._db.close()
        if isinstance(error, sqlite3.Error):
            raise InputError(
                f"{self._path}: cannot be kept ({error}). Check the disk, and start again."
            ) from error

    def fact(self, name: str) -> Any:
        return json.loads(self._one("SELECT value FROM facts WHERE name = ?", name) or "null")

    def set_fact(self, name: str, value: Any) -> None:
        with self._db:
            self._db.execute("REPLACE INTO facts VALUES (?, ?)", (name, json.dumps(value)))

    def signatures(self) -> dict[str, str]:
        return dict(self._db.execute("SELECT path, signature FROM files"))

    def read_all_again(self) -> None:
        with self._db:
            self._db.execute(
                "UPDATE files SET signature = :again || ltrim(signature, :again)", {"again": AGAIN}
            )

    def problems(self) -> dict[str, str]:
        return dict(self._db.execute("SELECT path, problem FROM files WHERE problem NOT NULL ORDER BY path"))

    def latest_notes(self) -> list[str]:
        """Of the file that was read last."""
        notes = self._one("SELECT notes FROM files WHERE problem IS NULL ORDER BY rowid DESC LIMIT 1")
        return list(json.loads(notes or "[]"))

    def refuse(self, path: str, signature: str, problem: str) -> None:
        """What an earlier version of the file held stays."""
        with self._db:
            self._db.execute("REPLACE INTO files VALUES (?, ?, '[]', ?)", (path, signature, problem))

    def accept(
        self, path: str, signature: str, notes: list[str], sightings: Iterable[Sighting], may_roll: bool
    ) -> None:
        """A file's new version replaces its last. If it has rolled on in time, the earlier part stays."""
        db = self._db
        with db:
            held = "SELECT id, time FROM holdings JOIN sightings ON id = sighting WHERE path = ? AND current"
            old, new, changed = dict(db.execute(held, (path,))), dict[int, int](), list[int]()
            for sighting in sightings:
                id_, added = self._sighting_id(sighting)
                new[id_] = sighting.time
                changed += [sighting.time] * added
            has_rolled = self._one("SELECT 1 FROM holdings WHERE path = ? AND NOT current", path)
            rolls = may_roll and (has_rolled or (new and max(new.values()) != max(old.values(), default=0)))
            kept_before = min(new.values(), default=LONGEST) if rolls else -LONGEST
            db.executemany("REPLACE INTO holdings VALUES (?, ?, 1)", ((path, id_) for id_ in new))
            for id_ in old.keys() - new.keys():
                if old[id_] < kept_before:
                    db.execute("REPLACE INTO holdings VALUES (?, ?, 0)", (path, id_))
                elif self._retract(path, id_):
                    changed.append(old[id_])
            db.execute("REPLACE INTO files VALUES (?, ?, ?, NULL)", (path, signature, json.dumps(notes)))
            if changed:
                db.execute("DELETE FROM checkpoints WHERE time >= ?", (min(changed),))
                self.changed_from = min(self.changed_from, *changed)

    def times(self, after: int, until: int) -> list[int]:
        query = "SELECT DISTINCT time FROM sightings WHERE time > ? AND time <= ? ORDER BY time"
        return [time for (time,) in self._db.execute(query, (after, until))]

    def newest(self, until: int = LONGEST) -> int | None:
        return self._one("SELECT max(time) FROM sightings WHERE time <= ?", until)

    def has_sighting(self, source: Path, since: int, until: int) -> bool:
        """From that file, or from one in that folder."""
        query = (
            "SELECT path FROM sightings CROSS JOIN holdings ON sighting = id "
            "WHERE time BETWEEN ? AND ? ORDER BY time DESC"
        )
        paths = (Path(path) for (path,) in self._db.execute(query, (since, until)))
        return any(source in (path, path.parent) for path in paths)

    def first_fire(self) -> int | None:
        return self._one("SELECT time FROM sightings WHERE meaning != 'quiet' ORDER BY time LIMIT 1")

    def sightings(self, after: int, until: int) -> list[Sighting]:
        query = "SELECT time, meaning, runs, spans FROM sightings WHERE time > ? AND time <= ? ORDER BY time"
        return [
            Sighting(
                time,
                meaning,
                Footprint(np.frombuffer(runs, "<i8").reshape(-1, 2), np.frombuffer(spans, "<i8")),
            )
            for time, meaning, runs, spans in self._db.execute(query, (after, until))
        ]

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

    def _sighting_id(self, sighting: Sighting) -> tuple[int, bool]:
        """And whether it is new. A file that comes twice, or overlaps another, so changes nothing."""
        runs, spans = (part.astype("<i8").tobytes() for part in sighting.footprint)
        key = sighting.time, sighting.meaning, hashlib.blake2b(runs + b"|" + spans, digest_size=16).digest()
        insert = "INSERT OR IGNORE INTO sightings VALUES (NULL, ?, ?, ?, ?, ?)"
        added = self._db.execute(insert, (*key, runs, spans)).rowcount > 0
        return self._one(
            "SELECT id FROM sightings WHERE time = ? AND meaning = ? AND digest = ?", *key
        ), added

    def _retract(self, path: str, id_: int) -> bool:
        """True if no other file holds it."""
        self._db.execute("DELETE FROM holdings WHERE path = ? AND sighting = ?", (path, id_))
        orphan = (
            "DELETE FROM sightings WHERE id = ? AND NOT EXISTS (SELECT 1 FROM holdings WHERE sighting = ?)"
        )
        return self._db.execute(orphan, (id_, id_)).rowcount > 0

    def _one(self, query: str, *values: object) -> Any:
        row = self._db.execute(query, values).fetchone()
        return row and row[0]
