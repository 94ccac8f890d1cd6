"""The lock by which one watch at a time holds a folder."""

import os
import sys
from pathlib import Path

from bushfire_pyomo.errors import InputError


def in_use(folder: Path) -> InputError:
    return InputError(f"{folder} is in use by another watch. Stop it, or give --out another folder.")


class FolderLock:
    """A lock on the folder itself, beside SQLite's on the state.

    On POSIX a process loses SQLite's lock when it closes any copy of the file, as copying the folder does.
    On Windows it does not, and no other is needed.
    """

    def __init__(self, folder: Path) -> None:
        self._handle: int | None = None
        if sys.platform == "win32":
            return
        import fcntl

        self._handle = os.open(folder, os.O_RDONLY)
        try:
            fcntl.flock(self._handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            self.release()
            # Some network file systems lock no folder. SQLite's lock is then the only one.
            if isinstance(error, BlockingIOError):
                raise in_use(folder) from None

    def release(self) -> None:
        if self._handle is not None:
            os.close(self._handle)
        self._handle = None
