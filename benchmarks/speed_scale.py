"""Large networks, long runs and start-up. Each runs in a process of its own, so that memory is its own."""

import multiprocessing
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from common import data_file, fire_beside, median_seconds, seconds, table

import bushfire_pyomo as bp
from bushfire_pyomo.learning.bank import LEARNERS

LONG_RUN = 20_000
PLACES = {"in the Feather River canyon": (-121.44, 39.81), "in central Los Angeles": (-118.25, 34.05)}


def apart(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def resident_mb():
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 1e6


def periods_of(case, fires):
    """Cold: build the model and plan under the first map. Warm: observe and plan each later one."""

    def cold():
        planner = bp.Planner(case, model="nodal")
        planner.observe(fires[0])
        planner.plan()
        return planner

    start = time.perf_counter()
    planner = cold()
    built = time.perf_counter() - start
    warm, switched, up = [], 0, True
    for fire in fires[1:]:
        start = time.perf_counter()
        planner.observe(fire)
        plan = planner.plan()
        warm.append(time.perf_counter() - start)
        switched, up = switched + (plan.lines.up_now != up).sum(), plan.lines.up_now
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    mean = statistics.mean(warm)
    return [
        f"{built:.1f} s",
        f"{mean:.2f} s ({mean / built:.2f} of cold)",
        f"{max(warm):.2f} s",
        f"{switched / len(warm):.0f}",
        f"{peak:.2f} GB",
    ]


def cats(data, place):
    def load(**simulation):
        return bp.load_case(
            data_file(data, "networks/cats/CaliforniaTestSystem.m"),
            locations=data_file(data, "networks/cats/CATS_buses.csv"),
            simulation=simulation,
        )

    case = load(periods=31, origins=[np.round(load().grid.from_lon_lat(*PLACES[place])).astype(int)])
    return periods_of(case, list(bp.simulate(case)))


def pegase():
    case = bp.load_case("case9241pegase")
    ends = case.network.ends
    hub = int(np.argmax([len(set(ends[list(meeting)].ravel())) for meeting in case.network.branches_at]))
    x, y = case.grid.xy(fire_beside(case, hub).cells)
    case = bp.load_case("case9241pegase", simulation={"periods": 11, "origins": np.column_stack([x, y])})
    return periods_of(case, list(bp.simulate(case)))


def long_run(learner):
    """A fire that smoulders everywhere at steady rates, so that lines keep going out and coming back."""
    simulation = {"periods": LONG_RUN, "origins": 40, "spread": (0.07, 0.07), "containment": (0.34, 0.34)}
    case = bp.load_case(
        "case9", grid={"reignite": True, "columns": 40, "rows": 40, "clearance": 0}, simulation=simulation
    )
    planner, moments, memory, learning = bp.Planner(case, learner=learner), [], {}, []
    bank = planner.loop.forecaster.tracker.bank
    update = bank.update
    bank.update = lambda observed: learning.append(seconds(update, observed))

    def mark(done, _):
        moments.append(time.perf_counter())
        if done in (4000, LONG_RUN):
            memory[done] = resident_mb()

    with tempfile.TemporaryDirectory() as folder:
        lost = len(bp.run(planner, out=folder, progress=mark).summary["outages"])
    period, learn = (
        [np.median(times[2000:4000]), np.median(times[-2000:])] for times in (np.diff(moments), learning)
    )
    return [
        "{:.1f} → {:.1f} ms".format(*np.multiply(period, 1e3)),
        "{:.0f} → {:.0f} µs".format(*np.multiply(learn, 1e6)),
        "{:.0f} → {:.0f} MB".format(*memory.values()),
        f"{lost:,}",
    ]


def start_up():
    def run(*words):
        return median_seconds(
            lambda: subprocess.run([sys.executable, *words], capture_output=True, check=True), 5
        )

    rows = [
        ("`bushfire --help`", run("-m", "bushfire_pyomo", "--help")),
        ("importing Pyomo, pandapower and Numba", run("-c", "import pyomo.environ, pandapower, numba")),
    ]
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "bushfire_pyomo", "run", "case57"]
        for name in ("`bushfire run case57`, compiling its kernels", "the same, with them cached"):
            environment = {"NUMBA_CACHE_DIR": folder, "PATH": "", "HOME": str(Path.home())}
            rows.append(
                (
                    name,
                    seconds(
                        lambda e=environment: subprocess.run(
                            command, cwd=folder, env=e, capture_output=True, check=True
                        )
                    ),
                )
            )
    return table(["Start-up", "time"], [(name, f"{taken:.2f} s") for name, taken in rows])


def measure(data):
    large = table(
        [
            "Network",
            "cold build and solve",
            "a period, mean",
            "slowest",
            "lines switched a period",
            "peak memory",
        ],
        [
            *([f"CATS, fire {place}", *apart(cats, data, place)] for place in PLACES),
            ["case9241pegase", *apart(pegase)],
        ],
    )
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        long_runs = dict(zip(LEARNERS, pool.map(long_run, LEARNERS), strict=True))
    long = table(
        ["Periods 2,001–4,000 → 18,001–20,000", "a period", "of which learning", "memory", "outages"],
        [[f"`{learner}`", *row] for learner, row in long_runs.items()],
    )
    return "\n\n".join([large, long, start_up()])
