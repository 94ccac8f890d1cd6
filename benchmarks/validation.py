"""Whether planning paid on real fires: the table of docs/validation.md.

python benchmarks/validation.py --data DIR --work WORK

Each replay is kept in WORK, and is not run again.
"""

import argparse
import os
import shutil
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from common import data_file, machine, table
from fit_prior import prior_without
from seasons import RECORDS

import bushfire_pyomo as bp
from bushfire_pyomo.fire.reach.forecast import Reach

HOURS = 3
# Each record's title, and the last time that is used. The perimeters end where the hotspots begin.
REPLAYED = {
    "nsw": ("NSW perimeters, 5 to 28 December 2019", "2019-12-29T00:00Z"),
    "week": ("MODIS, 29 December 2019 to 5 January 2020", None),
    "spring": ("MODIS, August and September 2019", None),
}
SEEDS = (0, 1, 2)
# The regional load is that of June 2017, and starts again when a record outlasts it.
PROFILE_PERIODS = 29 * 24 // HOURS


class Replay(NamedTuple):
    record: str
    trip_chance: float = 0.3
    restore_minutes: int = 60
    seed: int = 0


# At a trip chance of 1 nothing is drawn, so one seed says all.
ROWS = [[Replay(record, seed=seed) for seed in SEEDS] for record in REPLAYED]
ROWS += [[Replay("week", 1.0, minutes)] for minutes in (60, 30, 180)]


class RepeatedLoad:
    def __init__(self, profile):
        self._profile = profile

    def at(self, period, _):
        return self._profile.at((period - 1) % PROFILE_PERIODS + 1, None)


def australian_case(data, record, **settings):
    case = bp.load_case(
        data_file(data, "nem/nem.m"),
        locations=data_file(data, "nem/buses_with_regions.csv"),
        routes=data_file(data, "nem/routes_ga.geojson.gz"),
        profiles={"load": data_file(data, "nem/regional_load.csv"), "start": "2017-06-01T00:00+10:00"},
        observations={"time_field": RECORDS[record].time_field},
        period_minutes=60 * HOURS,
        shed_cost=15_000,
        **settings,
    )
    return replace(case, load_profile=RepeatedLoad(case.load_profile))


def replayed(replay, data, work):
    """Each plan's money and MWh in each period."""
    folder, record = work / "-".join(map(str, replay)), RECORDS[replay.record]
    if not (folder / "report.html").exists():
        shutil.rmtree(folder, ignore_errors=True)
        chosen = {"trip_chance": replay.trip_chance, "restore_minutes": replay.restore_minutes}
        case = australian_case(data, replay.record, simulation={"seed": replay.seed}, **chosen)
        fire = bp.read_fire(data_file(data, record.file), case, REPLAYED[replay.record][1])
        prior = prior_without(record.group, data, work)
        planner = bp.Planner(case, forecast=Reach(case.areas, case.layout.loads(), 60 * HOURS, prior=prior))
        bp.run(planner, fire, compare=["proximity", "hindsight"], out=folder)
    physical = bp.load_results(folder).tables["physical"]
    return HOURS * physical.pivot(
        index="period", columns="plan", values=["cost", "scheduled_cost", "shed_mw"]
    )


def row(replays, results):
    """Means over the seeds, with the least and the most where they differ."""
    totals = pd.DataFrame([results[replay].sum() for replay in replays])
    cost, scheduled, shed = totals["cost"] / 1e6, totals["scheduled_cost"] / 1e6, totals["shed_mw"]
    avoidable = (shed.blind - shed.hindsight).mean()

    def plan(name):
        saved, energy = cost.blind - cost[name], (shed.blind - shed[name]).mean()
        spread = f" ({saved.min():+,.1f} to {saved.max():+,.1f})" if len(saved) > 1 else ""
        share = f"{energy / avoidable:.0%}" if avoidable >= 1 else "none to save"
        return f"{(scheduled[name] - scheduled.blind).mean():,.2f}", share, f"{saved.mean():+,.2f}{spread}"

    record, trip_chance, minutes, _ = replays[0]
    return [
        REPLAYED[record][0],
        f"{trip_chance:g}; {minutes}",
        f"{cost.blind.mean():,.0f}",
        f"{avoidable:,.0f}",
        *plan("plan"),
        *plan("proximity"),
    ]


def deciding_periods(replay, result, count=3):
    """Where the rule cost less than the default plan: the periods in which it gained most."""
    lead = (result["cost"].plan - result["cost"].proximity) / 1e6
    periods = ", ".join(f"{period} ({gain:.2f})" for period, gain in lead.nlargest(count).items())
    return f"{replay}: the rule is {lead.sum():.2f} million ahead, most in periods {periods}." * bool(
        lead.sum() > 0
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", required=True, help="the folder of outside networks and fires")
    parser.add_argument("--work", required=True, type=Path, help="as for fit_prior.py")
    parser.add_argument("--workers", type=int, default=2)
    given, start = parser.parse_args(), time.monotonic()
    given.work.mkdir(parents=True, exist_ok=True)
    for name in REPLAYED:
        prior_without(RECORDS[name].group, given.data, given.work)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    replays = [replay for each in ROWS for replay in each]
    with ProcessPoolExecutor(given.workers, get_context("spawn")) as pool:
        found = dict(
            zip(replays, pool.map(partial(replayed, data=given.data, work=given.work), replays), strict=True)
        )
    headings = ["Record", "Trip chance; minutes to restore", "Cost of `blind`", "Avoidable MWh"]
    for name in ("recourse", "proximity"):
        headings += [f"`{name}`: insurance", "share of those MWh saved", "net saving"]
    print(table(headings, [row(each, found) for each in ROWS]), end="\n\n")
    print(*filter(None, map(deciding_periods, found, found.values())), sep="\n")
    print(f"{(time.monotonic() - start) / 60:.0f} minutes on {machine('pyomo', 'highspy')}")
