"""Prints every table of docs/performance.md. Run it on a quiet machine. It takes about half an hour.

python benchmarks/speed.py --data DIR [PART ...]
"""

import argparse
import logging
import warnings
from importlib import import_module

from common import machine

PARTS = ("periods", "commands", "peers", "ahead", "watch")

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", required=True, help="the folder of outside networks and fires")
    parser.add_argument("parts", nargs="*", help=f"all by default: {', '.join(PARTS)}")
    given = parser.parse_args()
    if unknown := set(given.parts) - set(PARTS):
        parser.error(f"there is no part {', '.join(unknown)}")
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    print(machine("pyomo", "highspy", "numba", "pandapower", "pypsa"))
    for part in given.parts or PARTS:
        print("\n" + import_module(f"speed_{part}").measure(given.data), flush=True)
