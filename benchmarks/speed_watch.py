"""`watch` on the Australian grid, killed at random moments. Its plans must equal those of `plan`.

The watch is a process of its own, whose clock shows the time of the newest file.
"""

import gzip
import json
import multiprocessing
import random
import statistics
import tempfile
import time
from datetime import UTC, datetime
from importlib import import_module
from itertools import groupby
from pathlib import Path

import numpy as np
from common import data_file, table

import bushfire_pyomo as bp

NAME = "%Y-%m-%dT%H%MZ.geojson"
# The chance that a step is killed, and every so many are compared with `plan` as well as those.
KILLED, COMPARED = 0.03, 40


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
    watch, warm, published = Watch(case, folder), [], {}
    for index, (when, shapes) in enumerate(december(data)):
        killed = index > 0 and chance.random() < KILLED
        taken = watch.step(
            when, shapes, chance.uniform(0, statistics.median(warm or [1])) if killed else None
        )
        warm += [taken] if index and not killed else []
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
    assert (np.max(gaps, axis=0) < 1e-6).all(), gaps
    middle, high = np.quantile(warm, (0.5, 0.95))
    row = [index + 1, f"{middle:.1f}", f"{high:.1f}", f"{statistics.median(planning):.1f}"]
    return table(["Files", "Seconds, median", "95th percentile", "`plan` on the folder"], [row])


def measure(data):
    with tempfile.TemporaryDirectory() as scratch:
        return a_real_month(data, Path(scratch))
