"""A period under a real fire, from its map to its plan. Each has a process of its own, for its memory."""

import multiprocessing
import resource
import statistics
import time
from concurrent.futures import ProcessPoolExecutor

from common import data_file, seconds, table

import bushfire_pyomo as bp


def snowy(data):
    case = bp.load_case(data_file(data, "nem/snowy.toml"))
    return case, list(bp.read_fire(None, case, "2020-01-04T01:00")), 6


def thomas(data, **settings):
    case = bp.load_case(
        data_file(data, "networks/cats/CaliforniaTestSystem.m"),
        locations=data_file(data, "networks/cats/CATS_buses.csv"),
        period_minutes=180,
        **settings,
    )
    hotspots = data_file(data, "seasons/california_2017-12_thomas_viirs.csv.gz")
    return case, list(bp.read_fire(hotspots, case, "2017-12-05T09:00")), 1


def timed(source, data, settings):
    """Medians over the last maps: the seconds, those of a fire-blind plan, and the gap. Then the peak GB."""
    case, maps, count = source(data, **settings)
    planner, rows = bp.Planner(case), []
    # This loads the solver and the kernels, as an earlier period would have.
    assert len(planner.plan(risk={("line", case.network.lines[0].id): 0.9}).contingencies)
    for fire in maps[:-count]:
        planner.observe(fire)
    for fire in maps[-count:]:
        start = time.perf_counter()
        planner.observe(fire)
        plan = planner.plan()
        taken = time.perf_counter() - start
        rows.append((taken, seconds(lambda: planner.plan(blind=True)), plan.bound_gap / plan.objective))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return *map(statistics.median, zip(*rows, strict=True)), peak


def apart(source, data, **settings):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(timed, source, data, settings).result()


def measure(data):
    found = {
        "Australia, 912 buses, Snowy Mountains": apart(snowy, data),
        "CATS, 8,870 buses, Thomas": (usual := apart(thomas, data)),
        "with `restore_minutes` equal to the period": apart(thomas, data, restore_minutes=180),
        f"with a `time_limit` of {usual[0] / 3:.1f}": apart(thomas, data, time_limit=usual[0] / 3),
        "`blind`, under `proximity`": apart(thomas, data, model="blind", security="proximity"),
    }
    rows = [
        [name, f"{taken:.1f}", f"{taken / blind:.0f}", f"{gap:.1%}", f"{peak:.1f}"]
        for name, (taken, blind, gap, peak) in found.items()
    ]
    return table(["Period", "Seconds", "Over a fire-blind plan's", "`bound_gap`", "Peak GB"], rows)
