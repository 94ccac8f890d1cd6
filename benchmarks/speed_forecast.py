"""The time that `reach` adds to a period on the Australian grid: learning from a map, the outlook and draws.

python benchmarks/speed_forecast.py --data DIR
"""

import argparse
import time

import numpy as np
from common import data_file, machine, table

import bushfire_pyomo as bp
from bushfire_pyomo.forecast.outage_forecaster import OutageForecaster

FIRES = {
    "Snowy perimeters": "fires/snowy_progression.geojson",
    "MODIS, New Year 2020": "fires/firms_modis_7d_2019-12-29_2020-01-05.csv",
    "NSW perimeters, December 2019": "seasons/nsw_rfs_2019-12.geojson.gz",
}


def seconds_a_period(case, fire, clock):
    """The first two maps are left out, since they place the network and load the compiled code."""
    forecaster, marks = OutageForecaster(case), []
    for seen in fire:
        forecaster.observe(seen)
        forecaster.distribution(seen.period + 1).draws(1000, 0)
        marks.append(clock())
    return np.diff(marks[1:])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", required=True, help="the folder of outside networks and fires")
    parser.add_argument("--cpu", action="store_true", help="count processor time, for a busy machine")
    given = parser.parse_args()
    case, rows = bp.load_case(data_file(given.data, "nem/snowy.toml")), []
    for title, name in FIRES.items():
        fire = bp.read_fire(data_file(given.data, name), case)
        taken = seconds_a_period(case, fire, time.process_time if given.cpu else time.perf_counter)
        rows.append([title, len(fire), f"{taken.mean():.3f} s", f"{taken.max():.3f} s"])
    print(table(["Fire", "maps", "mean", "slowest"], rows), machine("numpy", "numba"), sep="\n\n")
