"""`bushfire take-back`, which removes mistaken reports from the record of a watch."""

from datetime import datetime
from pathlib import Path

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.fires.reports import LONGEST
from bushfire_pyomo.io.tables.times import microseconds, parse_time
from bushfire_pyomo.io.text import printable
from bushfire_pyomo.live.ledger import STATE
from bushfire_pyomo.live.take_back import TakeBack, leave_request


def take_back(
    out: str | Path,
    file: str | Path,
    *,
    since: datetime | str | None = None,
    until: datetime | str | None = None,
    listed: bool = False,
    undo: bool = False,
) -> None:
    """Take back the reports that a file once had and no longer lists. The watch does so at its next step.

    Args:
        out: The watch's folder. The watch may be running.
        file: The file that the reports came in. If it has been deleted, it lists none.
        since: The time of the earliest report to take back, in UTC unless it says.
        until: The time of the latest.
        listed: Also take back what the file still lists.
        undo: Put back what was taken back, from that file and between those times.
    """
    if not (Path(out) / STATE).is_file():
        raise InputError(f"{out} holds no {STATE}. Give the folder that the watch has as --out.")
    first, last = (
        default if time is None else microseconds(parse_time(str(time), name))
        for time, name, default in ((since, "--since", -LONGEST), (until, "--until", LONGEST))
    )
    if first > last:
        raise InputError("--since is later than --until. Exchange them.")
    # A link in a feed's folder is on record under its own name.
    path = Path(file).absolute()
    leave_request(
        Path(out), TakeBack(printable(str(path.parent.resolve() / path.name)), first, last, listed, undo)
    )
