"""A replay of only some days of a long record, weighted so that their sums estimate the whole record's.

With no ramp limits or storage, a day's plans depend on the maps before it and on no earlier plan. So every
map is observed, and a sampled day comes out as it would in the whole replay.
"""

import json
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np

import bushfire_pyomo as bp
from bushfire_pyomo.dispatch.strategy import BLIND
from bushfire_pyomo.fire.maps import News
from bushfire_pyomo.online.course import Course
from bushfire_pyomo.online.forecaster import Forecaster
from bushfire_pyomo.online.payoff import PARTS, Ledger
from bushfire_pyomo.online.rivals import Rival
from bushfire_pyomo.online.timeline import Timeline
from bushfire_pyomo.risk.outlook import Outages, Outlook

# The sample is shared among days by the harm of their new outages, days after a fire was seen, and all days.
SHARES = np.array([0.5, 0.375, 0.125])
# The rule, held for the last fire seen until another is; and the default plan with a chance of new fires.
VARIANTS = {"remembering": "proximity", "new-fires": "recourse"}
NEW_FIRE_CHANCE = 2e-5


def with_empty_days(fire):
    """An archive of hotspots is complete, so a day with none showed no fire. Read as missing, it would keep
    lines out, and the proximity rule paying, for weeks after a fire."""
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

    Weighted sums are unbiased (Duffield, Lund and Thorup 2007, Journal of the ACM 54(6):32).
    """
    if count >= len(sizes):
        return np.ones(len(sizes))
    priorities = sizes / (1 - np.random.default_rng(seed).random(len(sizes)))
    threshold = np.sort(priorities)[-count - 1]
    return np.where(priorities > threshold, np.maximum(threshold / sizes, 1), 0)


def day_sizes(case, fire):
    """How much each day may matter. Its harm is what its outages add to the cost of the fire-free OPF."""
    loop, before = _loop(case), Outages.none(case.network)
    conditions = Course(case).conditions(1, None)
    schedule = loop.dispatcher.schedule(Outlook.unchanging(before), conditions, BLIND)
    costs, rows = {}, []
    for step in Timeline(case, fire):
        seen = loop.lookout.fire is not None and len(loop.lookout.fire.cells) > 0
        if step.fire is not None:
            loop.lookout.observe(step.fire)
        after, harm = loop.lookout.outages(), 0.0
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
    fire = with_empty_days(fire)
    if not (folder / "sizes.npy").exists():
        np.save(folder / "sizes.npy", day_sizes(case, fire))
    weights = priority_sample(np.load(folder / "sizes.npy"), count)
    days = np.flatnonzero(weights) + 1
    empty = {each.period - fire.maps[0].period + 1 for each in fire if not len(each.cells)}
    # After a map that shows fire, there is nothing to remember.
    names = {
        day: ["proximity" if plan == "remembering" and day - 1 not in empty else plan for plan in plans]
        for day in days
    }
    wanted = {
        day: sorted({n for n in names[day] if not (folder / f"{day}-{n}.json").exists()}) for day in days
    }
    for day, name, parts in _judged(case, fire, {day: left for day, left in wanted.items() if left}):
        (folder / f"{day}-{name}.json").write_text(json.dumps(parts))
    kept = [[json.loads((folder / f"{day}-{n}.json").read_text()) for n in names[day]] for day in days]
    return weights, np.array([[[parts[name] for name in PARTS] for parts in day] for day in kept])


def _judged(case, fire, wanted):
    if not wanted:
        return
    loop, last_seen = _loop(case), np.empty(0, np.int64)
    for day, step in enumerate(Timeline(case, fire, int(max(wanted))), 1):
        rivals = {}
        for name in wanted.get(day, ()):
            view = _view(name, case, loop.lookout, last_seen)
            rivals[name] = Rival(VARIANTS.get(name, name), case, loop.dispatcher, view)
            rivals[name].plan(step, view.outlook(step.period))
        if step.fire is not None:
            loop.lookout.observe(step.fire)
            last_seen = step.fire.cells if len(step.fire.cells) else last_seen
        for name, rival in rivals.items():
            ledger = Ledger([name], case.settings.period_minutes)
            ledger.add({name: rival.judge(loop.lookout.outages())})
            yield day, name, ledger.totals()[name]


def _view(name, case, lookout, last_seen):
    view = copy(lookout)
    if name == "remembering":
        view.near_fire = partial(lookout.threat.nearness.of, last_seen)
    if name == "new-fires":
        settings = case.settings.model_copy(update={"new_fire_chance": NEW_FIRE_CHANCE})
        view.forecaster = Forecaster(replace(case, settings=settings), lookout.tracker)
    return view


def _loop(case):
    loop = bp.Planner(case, model="recourse").loop
    loop.lookout.start_replay()
    return loop
