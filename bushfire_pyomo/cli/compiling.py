"""Shortens the first run after an install, by compiling the redispatch's kernel in a second process."""

import os
import subprocess
import sys
from pathlib import Path
from typing import cast

from bushfire_pyomo.compiled import Kernel
from bushfire_pyomo.dispatch.redispatch import response_kernel

RESPOND = cast(Kernel, response_kernel.respond)


def compile_alongside() -> None:
    """The command waits for it only if it needs that kernel, and then finds it in Numba's cache."""
    if _is_cached():
        return
    print("Compiling the numerical kernels. That is done once, and takes some seconds.", file=sys.stderr)
    quiet = subprocess.DEVNULL
    # It finishes even if the command does first. With -P, no file in the user's folder can pass for a module.
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__], stdin=quiet, stdout=quiet, stderr=quiet
    )
    RESPOND.wait = process.wait


def _is_cached() -> bool:
    own, name = Path(response_kernel.__file__).parent, RESPOND.cache_name()
    chosen, home = os.environ.get("NUMBA_CACHE_DIR"), os.path.expanduser("~/.cache/numba")  # noqa: PTH111
    folders = [Path(chosen)] if chosen else [own, Path(home)]
    return any(any(folder.rglob(f"*.{name}-*.nbi")) for folder in folders)


if __name__ == "__main__":
    response_kernel.compile_ahead()
