"""Requests to take reports back. They wait in the watch's folder, since a running watch holds the state."""

import json
import shlex
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from bushfire_pyomo.io.fires.reports import LONGEST
from bushfire_pyomo.io.results.folder import write_atomically, writing
from bushfire_pyomo.io.tables.times import utc

REQUESTS = "take-back"
REQUEST_FORMAT = 1


class TakeBack(NamedTuple):
    """One request. Times are those of the ledger."""

    file: str
    since: int = -LONGEST
    until: int = LONGEST
    listed: bool = False  # whether it also covers what the file still lists
    undo: bool = False


def leave_request(folder: Path, request: TakeBack) -> None:
    with writing(folder):
        (folder / REQUESTS).mkdir(exist_ok=True)
    text = json.dumps({"format": REQUEST_FORMAT, **request._asdict()})
    write_atomically(folder / REQUESTS / f"{time.time_ns()}.json", text, synced=True)


def waiting_requests(folder: Path) -> Iterator[TakeBack | str]:
    """Each in turn, or why it cannot be read. A request is removed once the next is asked for."""
    for file in sorted((folder / REQUESTS).glob("[0-9]*.json")):
        try:
            fields = json.loads(file.read_text("utf-8"))
            request: TakeBack | str = TakeBack(*(fields[name] for name in TakeBack._fields))
        except (OSError, ValueError, LookupError, TypeError) as error:
            request = f"A request to take reports back cannot be read ({error!r}). Give the command again."
        yield request
        with writing(file):
            file.unlink()


def command(folder: Path, file: str, since: int | None) -> str:
    span = [] if since is None else ["--since", f"{utc(since):%Y-%m-%dT%H:%MZ}"]
    return shlex.join(["bushfire", "take-back", str(folder), file, *span])
