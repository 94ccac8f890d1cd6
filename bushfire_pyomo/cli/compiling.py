"""Shortens the first run after an install, by compiling the redispatch's kernels in a second process."""

import os
import subprocess
import sys
from pathlib import Path

PLANNING_COMMANDS = ("plan", "run", "watch")


def compile_alongside(words: list[str]) -> None:
    """The command finds them in Numba's cache once it has read its case."""
    if len(words) < 2 or words[0] not in PLANNING_COMMANDS or "--help" in words or _are_cached():
        return
    print("Compiling the numerical kernels. That is done once, and takes some seconds.", file=sys.stderr)
    quiet = subprocess.DEVNULL
    # It finishes even if the command does first. With -P, no file in the user's folder can pass for a module.
    subprocess.Popen([sys.executable, "-P", "-m", __name__], stdin=quiet, stdout=quiet, stderr=quiet)


def _are_cached() -> bool:
    own = Path(__file__).parents[1] / "dispatch"
    chosen, home = os.environ.get("NUMBA_CACHE_DIR"), os.path.expanduser("~/.cache/numba")  # noqa: PTH111
    folders = [Path(chosen)] if chosen else [own, Path(home)]
    return any(any(folder.rglob("dual_simplex.dual_simplex*.nbi")) for folder in folders)


def _compile() -> None:
    import numpy as np

    from bushfire_pyomo.dispatch.redispatch.dual_simplex import dual_simplex
    from bushfire_pyomo.network.flows import Flows, OutageFlows

    one, closed = np.ones(1), np.ones(1, bool)
    OutageFlows(Flows(2, np.array([[0, 1]]), one, closed, closed), ~closed).of(np.zeros(3))
    dual_simplex(np.ones((1, 1)), one, one, one, one, one, one, one, np.empty(0, np.int64))


if __name__ == "__main__":
    _compile()
