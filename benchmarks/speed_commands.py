"""`bushfire plan` from start to exit, beside a program that only imports Pyomo, pandas and SciPy."""

import os
import statistics
import subprocess
import sys
import tempfile

from common import pglib, seconds, table

REPEATS = 3


def run(words, cache):
    """With its output read to the end. `cache` is Numba's."""
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    subprocess.run([sys.executable, *words], env=environment, check=True, capture_output=True)


def measure(data):
    rows, bare = [], ["-c", "import pyomo.environ, pandas, scipy.sparse"]
    for title, case in (("PGLib 118, no fire", pglib(data, 118)), ("`demo`", "demo")):
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as cache:
            words = ["-m", "bushfire_pyomo", "plan", str(case), "--json"]
            first = seconds(run, words, cache)
            # This waits until the kernel that the first run began to compile is there.
            run(["-m", "bushfire_pyomo.cli.compiling"], cache)
            pairs = [(seconds(run, words, cache), seconds(run, bare, cache)) for _ in range(REPEATS)]
        later, peer = map(statistics.median, zip(*pairs, strict=True))
        rows.append([title, f"{first:.1f}", f"{later:.1f}", f"{later / peer:.1f}"])
    return table(["`bushfire plan --json`", "Seconds, first run", "Later", "Over the bare imports"], rows)
