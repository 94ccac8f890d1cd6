"""Day-ahead plans beside Egret and PyPSA. Everything is solved by HiGHS on one thread."""

import statistics
import time

from common import data_file, table
from rts_gmlc import linear_network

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
        assert abs(cost / peer - 1) < 2 * GAP, (cost, peer)
        rows.append((f"`{name}`", ours, theirs))
    return rows


def pypsa(data):
    """A rolling window moves on by an hour. PyPSA builds its model anew, as its own rolling horizon does."""
    network = linear_network(data, 48 + ROLLS)

    def by_pypsa(first):
        window = network.snapshots[first : first + 48]
        network.optimize(
            window, include_objective_constant=False, io_api="direct", threads=1, output_flag=False
        )
        return network.objective

    def first_plan(hours):
        planner = bp.Planner(bp.load_case(source, ahead_hours=hours))
        return planner, planner.plan().ahead.cost

    source = linear_network(data, 48 + ROLLS)
    by_pypsa(0), first_plan(2)
    (theirs, peer), (ours, (planner, cost)) = timed(by_pypsa, 0), timed(first_plan, 48)
    assert abs(cost - peer) <= 1e-6 * peer, (cost, peer)
    theirs_rolled = statistics.median(timed(by_pypsa, first)[0] for first in range(1, ROLLS))
    rolled = statistics.median(timed(planner.plan, first + 1)[0] for first in range(1, ROLLS))
    return [("48 hours, from nothing", ours, theirs), ("48 hours, rolled on by one", rolled, theirs_rolled)]


def measure(data):
    rows = [
        [name, f"{ours:.1f}", f"{ours / theirs:.2f}"] for name, ours, theirs in [*egret(data), *pypsa(data)]
    ]
    return table(["Problem", "Seconds", "Over the other's"], rows)
