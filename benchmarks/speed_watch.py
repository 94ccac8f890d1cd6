"""`watch` on the Australian grid, for docs/performance.md.

python benchmarks/speed_watch.py --data DIR [--only PART]

The watch is a process of its own, whose clock shows the time of the newest file.
"""

import argparse
import gzip
import json
import multiprocessing
import os
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from importlib import import_module
from itertools import groupby
from pathlib import Path

import numpy as np
import shapely
from common import data_file, machine, seconds, table

import bushfire_pyomo as bp

START = datetime(2020, 1, 1, tzinfo=UTC)
NAME = "%Y-%m-%dT%H%MZ.geojson"
# The chance that a step is killed, and every so many are compared with `plan` as well as those.
KILLED, COMPARED = 0.06, 20


def australia(data, minutes):
    return bp.load_case(
        data_file(data, "nem/nem.m"),
        locations=data_file(data, "nem/buses.csv"),
        shed_cost=15_000,
        period_minutes=minutes,
    )


class Watch:
    def __init__(self, case, folder):
        self._case, self.feed, self.out = case, folder / "feed", folder / "live"
        self._clock = multiprocessing.RawValue("d", 0.0)
        self.feed.mkdir()
        self._process = None

    def step(self, when, shapes, kill_after=None):
        """The seconds from the file's arrival to the page."""
        features = [{"type": "Feature", "properties": {}, "geometry": shape} for shape in shapes]
        draft = self.feed / ".draft"
        draft.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        draft.rename(self.feed / f"{when:{NAME}}")
        self._clock.value, start = when.timestamp(), time.perf_counter()
        if kill_after is not None:
            time.sleep(kill_after)
            self.stop()
        if self._process is None:
            self._told, tell = multiprocessing.Pipe(duplex=False)
            self._process = multiprocessing.get_context("fork").Process(target=self._run, args=(tell,))
            self._process.start()
            tell.close()
        while (live := self._told.recv())["newest_report"] != f"{when:%Y-%m-%dT%H:%M:%SZ}":
            pass
        assert live["failed"] is None, live["failed"]
        return time.perf_counter() - start

    def megabytes(self):
        pages = int(Path(f"/proc/{self._process.pid}/statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGE_SIZE") / 1e6

    def stop(self):
        if self._process is not None:
            self._process.kill()
            self._process.join()
            self._process = None

    def _run(self, tell):
        import_module("bushfire_pyomo.api.watch").clock = lambda: datetime.fromtimestamp(
            self._clock.value, UTC
        )
        bp.watch(
            bp.Planner(self._case),
            self.feed,
            out=self.out,
            published=lambda done: tell.send(done.summary["live"]),
        )


def december(data):
    record = json.loads(gzip.decompress(data_file(data, "seasons/nsw_rfs_2019-12.geojson.gz").read_bytes()))
    by_time = sorted(record["features"], key=lambda feature: feature["properties"]["seen"])
    for seen, features in groupby(by_time, lambda feature: feature["properties"]["seen"]):
        yield datetime.fromisoformat(seen), [feature["geometry"] for feature in features]


def a_real_month(data, folder):
    case, chance = australia(data, 180), random.Random(0)
    watch, warm, published, kills = Watch(case, folder), [], {}, 0
    for index, (when, shapes) in enumerate(december(data)):
        killed = index > 0 and chance.random() < KILLED
        taken = watch.step(
            when, shapes, chance.uniform(0, statistics.median(warm or [1])) if killed else None
        )
        warm += [taken] if index and not killed else []
        kills += killed
        if killed or index % COMPARED == COMPARED - 1:
            published[when] = bp.load_results(watch.out).summary
    watch.stop()
    gaps, planning = [], []
    for when, summary in published.items():
        start = time.perf_counter()
        right = bp.plan(bp.Planner(case), watch.feed, at=when.isoformat()).summary
        planning.append(time.perf_counter() - start)
        gaps.append(
            [
                max(abs(one[key] - other[key]) for one, other in zip(summary[rows], right[rows], strict=True))
                for rows, key in (("lines", "p_up"), ("generators", "p_mw"))
            ]
            + [abs(summary["objective"] / right["objective"] - 1)]
        )
    middle, high = np.quantile(warm, (0.5, 0.95))
    row = [
        index + 1,
        kills,
        f"{middle:.2f}; {high:.2f}; {max(warm):.2f} s",
        f"{statistics.median(planning):.1f} s",
    ]
    row += [len(gaps), "; ".join(f"{gap:.1g}" for gap in np.max(gaps, axis=0))]
    headings = ["Files", "kills", "a step: median; 95%; slowest", "`plan` on the folder", "plans compared"]
    return table([*headings, "largest difference: risk; MW; share of cost"], [row])


def circling(step):
    """The ground burnt by a front 3 km wide that spirals round the Snowy Mountains at 1 km an hour."""
    angle = np.sqrt(8**2 + np.linspace(0, step + 1, 400) / 4 / 1.5) if step else np.array([8, 8.01])
    km = 3 * angle * np.exp(1j * angle)
    path = shapely.LineString(np.column_stack([148.4 + km.real / 90, -35.7 + km.imag / 111]))
    return START + timedelta(minutes=15 * step), [path.buffer(1.5 / 100, 4).__geo_interface__]


def many_steps(data, folder, steps=3000):
    """A plan with no fire is timed between the steps, to show how the machine's own speed drifts."""
    case = australia(data, 15)
    watch, calm, rows, taken, peer = Watch(case, folder), None, [], [], []
    for step in range(steps):
        taken.append(watch.step(*circling(step)))
        if step % 10 == 0:
            calm = calm or bp.Planner(case)
            peer.append(seconds(bp.plan, calm))
            for old in sorted((watch.out / "plans").glob("0*"))[:-3]:
                shutil.rmtree(old)
        if len(taken) == steps // 6:
            middle, high = np.quantile(taken, (0.5, 0.95))
            state = (watch.out / "state.sqlite").stat().st_size / 1e6
            times = f"{middle:.2f}; {high:.2f} s", f"{middle / statistics.median(peer):.1f}×"
            rows.append([f"{step + 1:,}", *times, f"{watch.megabytes():.0f} MB", f"{state:.0f} MB"])
            print(*rows[-1], file=sys.stderr)
            taken, peer = [], []
    watch.stop()
    return table(
        ["Steps up to", "a step: median; 95%", "over a plan with no fire", "memory", "state on disk"], rows
    )


def many_snapshots(data, folder):
    rows = []
    for count in (200, 2000):
        feed = folder / str(count)
        feed.mkdir()
        for when, (shape,) in map(circling, range(count)):
            (feed / f"{when:{NAME}}").write_text(json.dumps(shape))
        words = [
            data_file(data, "nem/nem.m"),
            "--locations",
            data_file(data, "nem/buses.csv"),
            "--fire",
            feed,
        ]
        command = [sys.executable, "-m", "bushfire_pyomo", "plan", *words]
        rows.append(
            [count, seconds(lambda command=command: subprocess.run(command, check=True, capture_output=True))]
        )
    cells = [[f"{count:,}", f"{taken:.1f} s", f"{taken / rows[0][1]:.1f}×"] for count, taken in rows]
    return table(["Snapshots", "`bushfire plan`", "ratio"], cells)


PARTS = {"month": a_real_month, "steps": many_steps, "snapshots": many_snapshots}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", required=True, help="the folder of outside networks and fires")
    parser.add_argument("--only", choices=PARTS)
    arguments = parser.parse_args()
    print(machine("pyomo", "highspy", "numba"))
    for part in [arguments.only] if arguments.only else PARTS:
        with tempfile.TemporaryDirectory() as scratch:
            print("\n" + PARTS[part](arguments.data, Path(scratch)), flush=True)
