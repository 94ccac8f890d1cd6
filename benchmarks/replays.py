"""Whether planning paid on real fires: the default plan beside its rivals, for docs/choosing-a-model.md.

python benchmarks/replays.py --data DIR --work WORK [--records NAME ...] [--loads 1 1.15] [--trips 1 0.3]

Each replay is kept in WORK, and is not run again. Those on the Californian grid take hours each.
"""

import argparse
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
from common import data_file, table
from seasons import RECORDS, case_of, fire_of

import bushfire_pyomo as bp
from bushfire_pyomo.online.payoff import PARTS, payoff

RIVALS = ["n-1", "proximity", "hindsight", "nodal"]
PLANS = ["plan", "blind", *RIVALS]
HOURS = 3
# The regional load is that of June 2017, and starts again when a record outlasts it.
PROFILE_PERIODS = 29 * 24 // HOURS


class ScaledLoad:
    def __init__(self, case, scale):
        self._profile, self._own, self._scale = case.load_profile, case.network.load_mw, scale

    def at(self, period, _):
        if self._profile is None:
            return self._scale * self._own
        return self._scale * self._profile.at((period - 1) % PROFILE_PERIODS + 1, None)


def replayed(name, load, trip, data, work):
    folder = work / f"{name}-load{load:g}-trip{trip:g}"
    if folder.exists() and not (results := bp.load_results(folder)).summary["complete"]:
        raise SystemExit(f"{folder} holds an unfinished replay. Remove it.")
    if folder.exists():
        return results
    choices = {"period_minutes": 60.0 * HOURS, "trip_chance": trip, "shed_cost": 15_000}
    if RECORDS[name].network == "nem":
        case = bp.load_case(
            data_file(data, "nem/nem.m"),
            locations=data_file(data, "nem/buses_with_regions.csv"),
            routes=data_file(data, "nem/routes_ga.geojson.gz"),
            profiles={"load": data_file(data, "nem/regional_load.csv"), "start": "2017-06-01T00:00+10:00"},
            observations={"time_field": RECORDS[name].time_field},
            **choices,
        )
        fire = bp.read_fire(data_file(data, RECORDS[name].file), case)
    else:
        case, fire = case_of(name, HOURS, data, work), fire_of(name, HOURS, data, work)
        case = replace(case, settings=case.settings.model_copy(update=choices))
    planner = bp.Planner(replace(case, load_profile=ScaledLoad(case, load)), model="recourse")
    return bp.run(planner, fire, compare=RIVALS, out=folder)


def days_of(results):
    rows = results.tables["physical"].rename(columns={"shed_mw": "shed_mwh"})
    day = (rows.period - rows.period.min()) * HOURS // 24
    totals = rows.groupby([day, "plan"])[list(PARTS)].sum() * HOURS
    return np.stack([totals.xs(plan, level="plan").to_numpy() for plan in PLANS], axis=1)


def row(title, days):
    found, (cost, *_, shed) = payoff(PLANS, days), days.sum(axis=0).T

    def interval(estimate, scale, form):
        low, high = np.divide(estimate["ci95"] or [np.nan] * 2, scale)
        return f"{estimate['value'] / scale:{form}} ({low:{form}} to {high:{form}})"

    share = found["share_of_hindsight"]
    return [
        title,
        len(days),
        f"{cost[1] / 1e6:,.0f}; {shed[1]:,.0f}",
        *(f"{cost[k] / cost[1] - 1:+.2%}; {shed[k] - shed[1]:+,.0f}" for k in (0, 3, 4, 2, 5)),
        interval(found["saving"]["blind"], cost[1], "+.2%"),
        interval(found["saving"]["proximity"], cost[1], "+.2%"),
        interval(share, 1, ".0%") if share else "nothing to win",
    ]


if __name__ == "__main__":
    crossing = [name for name, record in RECORDS.items() if record.network != "lattice"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", required=True, help="the folder of outside networks and fires")
    parser.add_argument("--work", required=True, type=Path)
    parser.add_argument("--records", nargs="+", choices=crossing, default=crossing)
    parser.add_argument("--loads", nargs="+", type=float, default=[1, 1.15])
    parser.add_argument("--trips", nargs="+", type=float, default=[1, 0.3])
    arguments = parser.parse_args()
    arguments.work.mkdir(parents=True, exist_ok=True)
    headings = [
        "days",
        "`blind`: million; MWh",
        "`recourse`",
        "`proximity`",
        "`hindsight`",
        "`n-1`",
        "`nodal`",
    ]
    headings += ["saved against `blind`", "saved against `proximity`", "share of hindsight's gain"]
    for load, trip in product(arguments.loads, arguments.trips):
        days = {
            RECORDS[name].title: days_of(replayed(name, load, trip, arguments.data, arguments.work))
            for name in arguments.records
        }
        rows = [row(*item) for item in (*days.items(), ("**Together**", np.concatenate(list(days.values()))))]
        print(table([f"Load × {load:g}, trip chance {trip:g}", *headings], rows), end="\n\n", flush=True)
