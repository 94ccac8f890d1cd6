"""A replay of only some days of a long record, weighted so that their sums estimate the whole record's.

With no ramp limits or storage, a day's plans depend on the maps before it and on no earlier plan. So every
map is observed, and a sampled day comes out as it would in the whole replay.
"""

import json
from copy import copy
from dataclasses import replace

import numpy as np

import bushfire_pyomo as bp
from bushfire_pyomo.dispatch.strategy import BLIND
from bushfire_pyomo.fire.maps import News
from bushfire_pyomo.forecast.fire_forecaster import FireForecaster
from bushfire_pyomo.online.baselines import Baseline
from bushfire_pyomo.online.initial_conditions import InitialConditions
from bushfire_pyomo.online.timeline import Timeline
from bushfire_pyomo.risk.distribution import OutageDistribution, Outages
from bushfire_pyomo.scoring.payoff import PARTS, DailyCosts

# The sample is shared among days by the harm of their new outages, days after a fire was seen, and all days.
SHARES = np.array([0.5, 0.375, 0.125])
# A further plan: the default with this `new_fire_chance`.
NEW_FIRES, NEW_FIRE_CHANCE = "new-fires", 2e-5


def with_empty_days(fire):
    """An archive of hotspots is complete, so a day with none showed no fire. Read as missing, it would keep
    lines out for weeks after a fire."""
    first, maps, none = fire.maps[0], {each.period: each for each in fire}, np.empty(0, np.int64)
    if not first.news.hotspots:
        return fire
    filled = [
        maps.get(day) or bp.FireMap(first.grid, day, none, fire.time_of(day), News(True, none, none))
        for day in range(first.period, first.period + fire.periods)
    ]
    return replace(fire, maps=tuple(filled))


def priority_sample(sizes, count, seed=0):
    """Each item's weight, 0 if it is not chosen. A larger sample holds all of a smaller one.

    Weighted sums are unbiased.
    """
    if count >= len(sizes):
        return np.ones(len(sizes))
    priorities = sizes / (1 - np.random.default_rng(seed).random(len(sizes)))
    threshold = np.sort(priorities)[-count - 1]
    return np.where(priorities > threshold, np.maximum(threshold / sizes, 1), 0)


def day_sizes(case, fire):
    """How much each day may matter. Its harm is what its outages add to the cost of the fire-free OPF."""
    loop, before = _loop(case), Outages.none(case.network)
    conditions = InitialConditions(case).conditions(1, None)
    schedule = loop.dispatcher.schedule(OutageDistribution.unchanging(before), conditions, BLIND)
    costs, rows = {}, []
    for step in Timeline(case, fire):
        seen = loop.forecaster.fire is not None and len(loop.forecaster.fire.cells) > 0
        if step.fire is not None:
            loop.forecaster.observe(step.fire)
        after, harm = loop.forecaster.outages(), 0.0
        if ((down := np.concatenate(after)) & ~np.concatenate(before)).any():
            if down.tobytes() not in costs:
                costs[down.tobytes()] = loop.dispatcher.redispatch(schedule, after, conditions).physical_cost
            harm = max(costs[down.tobytes()] - schedule.generation_cost, 0.0)
        rows.append((harm, seen, 1))
        before = after
    parts = np.array(rows, float)
    return parts / parts.sum(axis=0).clip(min=1) @ SHARES


def sampled_days(case, fire, plans, count, folder):
    """Each day's weight, and for those sampled each plan's PARTS. What is solved is kept in `folder`."""
    folder.mkdir(exist_ok=True)
    if not (folder / "sizes.npy").exists():
        np.save(folder / "sizes.npy", day_sizes(case, with_empty_days(fire)))
    weights = priority_sample(np.load(folder / "sizes.npy"), count)
    paths = {
        day: {plan: folder / f"{day}-{plan}.json" for plan in plans} for day in np.flatnonzero(weights) + 1
    }
    wanted = {
        day: left for day in paths if (left := [plan for plan in plans if not paths[day][plan].exists()])
    }
    for day, plan, parts in _judged(case, fire, wanted):
        paths[day][plan].write_text(json.dumps(parts))
    days = [[json.loads(path.read_text()) for path in each.values()] for each in paths.values()]
    return weights, np.array([[[parts[name] for name in PARTS] for parts in day] for day in days])


def _judged(case, fire, wanted):
    if not wanted:
        return
    loop, reported, last_reported = (
        _loop(case),
        {each.period: each for each in fire},
        None,
    )
    for day, step in enumerate(Timeline(case, with_empty_days(fire), int(max(wanted))), 1):
        baselines = {}
        for plan in wanted.get(day, ()):
            view = _view(plan, case, loop.forecaster, last_reported)
            baselines[plan] = Baseline("recourse" if plan == NEW_FIRES else plan, case, loop.dispatcher, view)
            baselines[plan].plan(step, view.distribution(step.period))
        if step.fire is not None:
            loop.forecaster.observe(step.fire)
        last_reported = reported.get(step.period, last_reported)
        for plan, baseline in baselines.items():
            ledger = DailyCosts([plan], case.settings.period_minutes)
            ledger.add({plan: baseline.redispatch(loop.forecaster.outages())})
            yield day, plan, ledger.totals()[plan]


def _view(plan, case, forecaster, last_reported):
    view = copy(forecaster)
    # The rule holds through the empty days that were added, as it does in `run`. To lapse would weaken it.
    view.near_fire = lambda: last_reported and forecaster.threat.nearness.by_route(last_reported, 20)
    if plan == NEW_FIRES:
        settings = case.settings.model_copy(update={"new_fire_chance": NEW_FIRE_CHANCE})
        view.fire_forecaster = FireForecaster(replace(case, settings=settings), forecaster.tracker)
    return view


def _loop(case):
    loop = bp.Planner(case, model="recourse").loop
    loop.forecaster.start_replay()
    return loop
