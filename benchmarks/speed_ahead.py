"""The speed of day-ahead plans, beside Egret, PyPSA and a plan of one period.

python benchmarks/speed_ahead.py --data DIR [egret] [pypsa] [australia]

Egret is `pip install --no-deps gridx-egret`. Everything is solved by HiGHS on one thread.
"""

import argparse
import logging
import resource
import statistics
import time
import warnings
from itertools import islice

from common import data_file, machine, table
from rts_gmlc import linear_network
from validation import australian_case
from validation_ahead import committed_case

import bushfire_pyomo as bp

GAP, SECONDS = 0.001, 600
PGLIB_UC = ("rts_gmlc_2020-07-06", "rts_gmlc_2020-08-12", "ca_2014-09-01_reserves_3")
ROLLS = 6


def timed(function, *arguments, **named):
    start = time.perf_counter()
    result = function(*arguments, **named)
    return time.perf_counter() - start, result


def by_egret(path):
    from egret.data.model_data import ModelData
    from egret.models.unit_commitment import create_tight_unit_commitment_model
    from egret.parsers.pglib_uc_parser import create_model_data_dict
    from pyomo.contrib.appsi.solvers import Highs

    day = ModelData(create_model_data_dict(str(path))).clone_at_time_indices(range(24))
    solver = Highs()
    solver.config.mip_gap, solver.config.time_limit, solver.highs_options = GAP, SECONDS, {"threads": 1}
    model = create_tight_unit_commitment_model(day, network_constraints="copperplate_power_flow")
    return solver.solve(model).best_feasible_objective


def window_cost(source, **settings):
    return bp.Planner(bp.load_case(source, **settings)).plan().ahead.cost


def egret(data):
    import egret.models.unit_commitment  # noqa: F401 (so that no import is timed)

    rows = []
    for name in PGLIB_UC:
        path = data_file(data, f"networks/pglib_uc/{name}.json")
        (ours, cost), (theirs, peer) = (
            timed(window_cost, path, ahead_hours=24, commit=True),
            timed(by_egret, path),
        )
        rows.append(
            [
                f"`{name}`",
                f"{cost:,.0f}",
                f"{peer:,.0f}",
                f"{ours:.1f}",
                f"{theirs:.1f}",
                f"{ours / theirs:.2f}",
            ]
        )
    return table(["Day", "Our cost", "Egret's", "Our seconds", "Egret's", "Ratio"], rows)


def pypsa(data):
    """A rolling window moves on by an hour. PyPSA builds its model anew, as its own rolling horizon does."""
    network = linear_network(data, 96 + ROLLS)

    def by_pypsa(first):
        window = network.snapshots[first : first + 48]
        network.optimize(
            window, include_objective_constant=False, io_api="direct", threads=1, output_flag=False
        )
        return network.objective

    def first_plan(hours):
        planner = bp.Planner(bp.load_case(source, ahead_hours=hours))
        return planner, planner.plan().ahead.cost

    source = linear_network(data, 96 + ROLLS)
    by_pypsa(0), first_plan(2)
    (theirs, peer), (ours, (planner, cost)) = timed(by_pypsa, 0), timed(first_plan, 48)
    assert abs(cost - peer) <= 1e-6 * peer, (cost, peer)
    theirs_rolled = statistics.median(timed(by_pypsa, first)[0] for first in range(1, ROLLS))
    rolled = statistics.median(timed(planner.plan, first + 1)[0] for first in range(1, ROLLS))
    pairs = {
        "48 hours from nothing, against PyPSA": (ours, theirs),
        "48 hours rolled on by one, against PyPSA": (rolled, theirs_rolled),
        "96 hours from nothing, against our 48": (timed(first_plan, 96)[0], ours),
    }
    rows = [[name, f"{a:.2f}", f"{b:.2f}", f"{a / b:.2f}"] for name, (a, b) in pairs.items()]
    return table(["RTS-GMLC as an LP", "Seconds", "The other's", "Ratio"], rows)


def australia(data):
    """Every twelfth period of the NSW perimeters is planned, and each plan chooses a commitment."""
    cases = australian_case(data, "nsw"), committed_case(data, "nsw")
    planners, times = [bp.Planner(case) for case in cases], ([], [])
    for fire in islice(bp.read_fire(data_file(data, "seasons/nsw_rfs_2019-12.geojson.gz"), cases[0]), 130):
        for planner, seconds in zip(planners, times, strict=True):
            planner.observe(fire)
            if fire.period % 12 == 0:
                seconds.append(timed(planner.plan)[0])
    one, day = map(statistics.median, times)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return table(
        [
            "Plans",
            "One period: median seconds",
            "A day: median",
            "A day: most",
            "Ratio of medians",
            "Peak GB",
        ],
        [
            [
                len(times[0]),
                f"{one:.1f}",
                f"{day:.1f}",
                f"{max(times[1]):.1f}",
                f"{day / one:.1f}",
                f"{peak:.1f}",
            ]
        ],
    )


if __name__ == "__main__":
    parts = {"australia": australia, "pypsa": pypsa, "egret": egret}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", required=True, help="the folder of outside networks and fires")
    parser.add_argument("parts", nargs="*", help="all by default")
    given = parser.parse_args()
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    for name in given.parts or parts:
        print(parts[name](given.data), end="\n\n", flush=True)
    print(machine("pyomo", "highspy", "pypsa"))
