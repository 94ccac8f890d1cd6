"""The fire step with its counts, and whole replications, beside the fire alone in NumPy."""

import statistics
import tempfile

import numpy as np
from common import median_seconds, seconds, table
from scipy.ndimage import convolve

import bushfire_pyomo as bp
from bushfire_pyomo.case.simulation import Simulator
from bushfire_pyomo.fire.areas import OneArea
from bushfire_pyomo.fire.moore.bit_planes import BitPlanes, Window
from bushfire_pyomo.fire.moore.simulation import SimulatedFire
from bushfire_pyomo.fire.raster import Raster
from bushfire_pyomo.learning.bank import LEARNERS
from bushfire_pyomo.studies.replication import Job, Replicator

# These keep about 76% of the cells burning.
RATES = np.array([[0.4], [0.3]])
NEIGHBOURS = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]], np.uint8)
PAPER_PANEL = 100_000


def numpy_step(burning, spread, containment, random):
    row = np.where(burning, 9, convolve(burning.view(np.uint8), NEIGHBOURS, mode="constant"))
    changed = random.random(burning.shape) < np.append(1 - (1 - spread) ** np.arange(9), containment)[row]
    return burning ^ changed, np.bincount((2 * row + changed).ravel(), minlength=20)


def lit(side, cells):
    return SimulatedFire(BitPlanes(Raster(side, side), OneArea(), Window(1, side, 1, side)), cells, True, 0)


def steps():
    random, rows = np.random.default_rng(0), []
    for side in (400, 2000):
        burning = random.random((side, side)) < 0.76
        fire = lit(side, np.flatnonzero(burning))
        plain = median_seconds(lambda b=burning: numpy_step(b, *RATES[:, 0], random), 15) / side**2
        fast = median_seconds(lambda f=fire: f.advance(RATES), 200) / side**2
        rows.append(
            (f"{side} × {side}", f"{1e9 * plain:.1f} ns", f"{1e9 * fast:.2f} ns", f"{plain / fast:.0f}×")
        )
    return table(["Fire step, a cell", "NumPy", "this package", "ratio"], rows)


def small_fires():
    def taken(side, width):
        span = side // 2 - width // 2 + np.arange(width)
        start = lit(side, Raster(side, side).cells(span[None, :], span[:, None]).ravel())
        times = []
        for _ in range(30):
            fire = start.snapshot()
            fire.advance(RATES)
            times.append(seconds(fire.advance, RATES))
        return f"{1e6 * statistics.median(times):,.0f} µs"

    sides = (2000, 8000)
    rows = [
        (f"{width:,} × {width:,}", *(taken(side, width) for side in sides)) for width in (10, 100, 500, 1900)
    ]
    return table(["Step of a fire of", *(f"on {side} × {side}" for side in sides)], rows)


def numpy_fire(case):
    simulator, random = Simulator(case), np.random.default_rng(0)
    burning = np.zeros((case.grid.rows, case.grid.columns), bool)
    burning.ravel()[simulator.ignite().cells] = True
    for rates in simulator.rates()[:-1]:
        burning, _ = numpy_step(burning, *rates[:, 0], random)


def replication_seconds(case, count):
    replicator = Replicator(Job(case, {name: name for name in LEARNERS}))
    replicator.replicate(count, 0)
    return statistics.mean(seconds(replicator.replicate, sequence, 0) for sequence in range(count))


def study_seconds(case, workers):
    with tempfile.TemporaryDirectory() as folder:
        return seconds(lambda: bp.study(case, sequences=20, replications=10, workers=workers, out=folder))


def replications():
    small, large = bp.load_case("ieee11"), bp.load_case("ieee57")
    alone, whole, whole_large = (
        seconds(numpy_fire, small),
        replication_seconds(small, 20),
        replication_seconds(large, 3),
    )
    one, two = study_seconds(small, 1), study_seconds(small, 2)
    rows = [
        ("`ieee11`, the NumPy fire alone", f"{alone:.2f} s", ""),
        ("`ieee11`, a whole replication", f"{whole:.3f} s", f"{whole / alone:.3f} of that"),
        ("`ieee57`, a whole replication", f"{whole_large:.2f} s", ""),
        ("`ieee11`, study of 200 fires, one worker", f"{one:.1f} s", ""),
        ("the same, two workers", f"{two:.1f} s", f"{one / two:.2f}× as fast"),
        *(
            (
                f"`{name}`, a panel of {PAPER_PANEL:,} on two workers",
                f"{PAPER_PANEL * each * two / one / 3600:,.1f} h",
                "projected",
            )
            for name, each in (("ieee11", whole), ("ieee57", whole_large))
        ),
    ]
    return table(["2,000 periods", "time", ""], rows)


def measure(_data):
    return "\n\n".join([steps(), small_fires(), replications()])
