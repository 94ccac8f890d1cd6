"""Shortens the first run after an install, by compiling the redispatch's kernel in a second process."""

import os
import subprocess
import sys
from pathlib import Path

from bushfire_pyomo.compiled import AWAITED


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
    AWAITED["respond"] = process.wait


def _is_cached() -> bool:
    own = Path(__file__).parents[1] / "dispatch"
    chosen, home = os.environ.get("NUMBA_CACHE_DIR"), os.path.expanduser("~/.cache/numba")  # noqa: PTH111
    folders = [Path(chosen)] if chosen else [own, Path(home)]
    return any(any(folder.rglob("response_kernel.respond*.nbi")) for folder in folders)


if __name__ == "__main__":
    from bushfire_pyomo.dispatch.redispatch.response_kernel import compile_ahead

    compile_ahead()
