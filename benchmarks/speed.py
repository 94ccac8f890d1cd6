"""Prints every table of docs/performance.md. Run it on a quiet machine.

python benchmarks/speed.py --data DIR
"""

import argparse
from importlib import import_module

from common import machine

PARTS = ("resolve", "fire", "scale")

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", required=True, help="the folder of outside networks")
    parser.add_argument("--only", choices=PARTS)
    arguments = parser.parse_args()
    print(machine("pyomo", "highspy", "numba", "numpy", "pandapower", "pypsa"))
    for part in [arguments.only] if arguments.only else PARTS:
        print("\n" + import_module(f"speed_{part}").measure(arguments.data), flush=True)
