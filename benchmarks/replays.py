"""Whether planning paid on real fires: the default plan beside its rivals, for docs/choosing-a-model.md.

python benchmarks/replays.py --data DIR --work WORK [--records NAME ...] [--loads 1 1.15] [--trips 1 0.3]

Each replay is kept in WORK, and is not run again. On the Californian grid a period takes up to minutes, so of
its long records only a sample of days is planned.
"""

import argparse
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import data_file, table
from sampled_days import NEW_FIRES, sampled_days
from seasons import RECORDS, case_of, fire_of

import bushfire_pyomo as bp
from bushfire_pyomo.scoring.payoff import PARTS, payoff

BASELINES = ["proximity", "hindsight"]
HOURS = 3
# How many days are sampled from each.
SAMPLED = {"thomas-viirs": 3, "geomac-2012": 20, "geomac-2019": 20, "socal-viirs": 16, "socal-modis": 72}
DAILY = ("thomas-modis", *SAMPLED)
# The regional load is that of June 2017, and starts again when a record outlasts it.
PROFILE_PERIODS = 29 * 24 // HOURS


class ScaledLoad:
    def __init__(self, case, scale):
        self._profile, self._own, self._scale = case.load_profile, case.network.load_mw, scale

    def at(self, period, _):
        if self._profile is None:
            return self._scale * self._own
        return self._scale * self._profile.at((period - 1) % PROFILE_PERIODS + 1, None)


class Replay(NamedTuple):
    """Each plan's PARTS on each day that was planned, times the days that it stands for."""

    days: np.ndarray
    # No plan has a map before period 1, though the fires that a record opens with were burning already.
    after_first_period: np.ndarray
    length: int


def case_and_fire(name, load, trip, hours, data, work):
    choices = {"period_minutes": 60.0 * hours, "trip_chance": trip, "shed_cost": 15_000}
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
        case, fire = case_of(name, hours, data, work), fire_of(name, hours, data, work)
        case = replace(case, settings=case.settings.model_copy(update=choices))
    return replace(case, load_profile=ScaledLoad(case, load)), fire


def whole(name, load, trip, baselines, data, work, hours=None, periods=None):
    unusual = (f"-{hours}h" if hours else "") + (f"-first{periods}" if periods else "")
    folder = work / f"{name}-load{load:g}-trip{trip:g}{unusual}"
    hours = hours or (24 if name in DAILY else HOURS)
    if not folder.exists():
        case, fire = case_and_fire(name, load, trip, hours, data, work)
        bp.run(bp.Planner(case, model="recourse"), fire, compare=baselines, periods=periods, out=folder)
    results = bp.load_results(folder)
    if not results.summary["complete"]:
        raise SystemExit(f"{folder} holds an unfinished replay. Remove it.")
    if missing := set(baselines) - results.summary["physical"].keys():
        raise SystemExit(f"{folder} holds a replay without {', '.join(missing)}. Remove it.")
    days, later = (days_of(results, hours, ["plan", "blind", *baselines], first) for first in (1, 2))
    return Replay(days, later, len(days))


def sampled(name, load, trip, baselines, data, work, count=None):
    case, fire = case_and_fire(name, load, trip, 24, data, work)
    folder = work / f"{name}-load{load:g}-trip{trip:g}-days"
    weights, days = sampled_days(
        case, fire, ["recourse", "blind", *baselines], count or SAMPLED[name], folder
    )
    # The weights add up to the record's length only on average, so the usual day's fuel is counted apart.
    usual = np.median(days[:, 1, PARTS.index("scheduled_cost")])
    days *= weights[weights > 0, None, None]
    days[:, :, PARTS.index("cost")] += usual * (len(weights) / len(days) - weights[weights > 0, None])
    return Replay(days, days[1:] if weights[0] else days, len(weights))


def days_of(results, hours, plans, first_period):
    rows = (
        results.tables["physical"].rename(columns={"shed_mw": "shed_mwh"}).query(f"period >= {first_period}")
    )
    totals = rows.groupby([(rows.period - 1) * hours // 24, "plan"])[list(PARTS)].sum() * hours
    return np.stack([totals.xs(plan, level="plan").to_numpy() for plan in plans], axis=1)


def row(title, replays, plans):
    days, later = (np.concatenate([replay[part] for replay in replays]) for part in (0, 1))
    found, (cost, *_, shed) = payoff(plans, days), days.sum(axis=0).T
    length = sum(replay.length for replay in replays)

    def interval(estimate, show):
        value, *ends = map(show, (estimate["value"], *(estimate["ci95"] or ())))
        return f"{value} ({ends[0]} to {ends[1]})" if ends else value

    def millions(money):
        return f"{money / 1e6:+,.{int(abs(money) < 1e7)}f}"

    def percent(share):
        return "under -100%" if share < -1 else f"{share:.0%}"

    shares = (payoff(plans, each)["share_of_hindsight"] for each in (days, later))
    return [
        title,
        f"{length:,}" if len(days) == length else f"{len(days)} of {length:,}",
        f"{cost[1] / 1e6:,.0f}; {shed[1]:,.0f}",
        *(f"{cost[k] / cost[1] - 1:+.2%}; {shed[k] - shed[1]:+,.0f}" for k in (0, *range(2, len(plans)))),
        *(interval(found["saving"][baseline], millions) for baseline in ("blind", "proximity")),
        *(interval(share, percent) if share else "nothing to win" for share in shares),
    ]


if __name__ == "__main__":
    crossing = [name for name, record in RECORDS.items() if record.network != "lattice"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", required=True, help="the folder of outside networks and fires")
    parser.add_argument("--work", required=True, type=Path)
    parser.add_argument("--records", nargs="+", choices=crossing, default=crossing)
    parser.add_argument("--loads", nargs="+", type=float, default=[1, 1.15])
    parser.add_argument("--trips", nargs="+", type=float, default=[1, 0.3])
    parser.add_argument(
        "--also", nargs="+", choices=["n-1", "nodal", NEW_FIRES], default=[], help="further rivals"
    )
    parser.add_argument("--hours", type=int, choices=[3, 24], help="in a period of every record")
    parser.add_argument("--periods", type=int, help="replay only the first so many")
    parser.add_argument("--days", type=int, help="to sample from each long record")
    arguments = parser.parse_args()
    arguments.work.mkdir(parents=True, exist_ok=True)
    baselines = BASELINES + arguments.also
    plans = ["plan", "blind", *baselines]

    def replay(name, load, trip):
        common = name, load, trip, baselines, arguments.data, arguments.work
        if name in SAMPLED and not arguments.hours and not arguments.periods:
            return sampled(*common, arguments.days)
        if NEW_FIRES in baselines:
            parser.error(f"{NEW_FIRES} is only for the sampled records")
        return whole(*common, arguments.hours, arguments.periods)

    for load, trip in product(arguments.loads, arguments.trips):
        replays = {RECORDS[name].title: [replay(name, load, trip)] for name in arguments.records}
        replays["**Together**"] = [each for (each,) in replays.values()]
        headings = [f"Load × {load:g}, trip chance {trip:g}", "days", "`blind`: million; MWh"]
        headings += [f"`{name}`" for name in ("recourse", *baselines)]
        headings += ["million saved against `blind`", "against `proximity`", "share of hindsight's gain"]
        rows = [row(title, each, plans) for title, each in replays.items()]
        print(table([*headings, "the same, after period 1"], rows), end="\n\n", flush=True)
