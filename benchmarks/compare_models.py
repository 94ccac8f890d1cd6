"""The four models, by what their plans really cost: the tables of docs/validation.md.

python benchmarks/compare_models.py --data DIR [--fires 100]

Each seeded fire starts near a loaded bus and is followed until it puts something at risk, then for up to
eight periods more. Every model plans the next period from the same learned estimates. Each plan is judged
on the same DRAWS next fires, drawn afresh under the true probabilities.
"""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import product, repeat
from multiprocessing import get_context

import numpy as np
from common import pglib, table

import bushfire_pyomo as bp
from bushfire_pyomo.case.simulation import Simulator
from bushfire_pyomo.fire.forecast import Rates
from bushfire_pyomo.fire.moore.forecast import Moore
from bushfire_pyomo.risk.distribution import OutageDistribution
from bushfire_pyomo.studies.table import mean_and_interval

MODELS = ("blind", "paper", "nodal", "recourse")
RAMPS = (0.05, 0.2)
DRAWS = 30
AT_RISK = 0.05


def threat(case, seed):
    """The maps so far, and the next outages with their shares of the draws. None if it never threatens."""
    watcher, random = bp.Planner(case), np.random.default_rng(seed)
    exposure, maps, wait = watcher.loop.forecaster.threat.physical, [], random.integers(9)
    for fire, rates in zip(bp.simulate(case), Simulator(case).rates(), strict=True):
        maps.append(fire)
        clear = Moore().p_clear(fire, exposure.cells, Rates(case.areas, *rates), 1)
        distribution = exposure.distribution(watcher.loop.forecaster.threat.outages(fire), clear)
        if (distribution.branch_up[~distribution.now.branches] < 1 - AT_RISK).any():
            if wait == 0:
                draws = [exposure.outages(random.random(len(clear)) >= clear) for _ in range(DRAWS)]
                distinct = {np.concatenate(state).tobytes(): state for state in draws}
                counts = Counter(np.concatenate(state).tobytes() for state in draws)
                return maps, [(distinct[key], count / DRAWS) for key, count in counts.items()]
            wait -= 1
    return None


def one_fire(path, seed):
    """For each ramp: mean physical cost and unserved MW of each model's plan, then of plans that knew."""
    case = bp.load_case(path, shed_cost=1000, simulation={"seed": seed, "periods": 48})
    found = threat(case, seed)
    if found is None:
        return None
    maps, states = found
    planners = {model: bp.Planner(case, model=model) for model in MODELS}
    for planner, fire in product(planners.values(), maps):
        planner.observe(fire)
    informed, now = (
        bp.Planner(case, model="recourse").loop.dispatcher,
        planner.loop.forecaster.threat.outages(maps[-1]),
    )

    def judged(schedules):
        outcomes = [
            informed.redispatch(made, state) for made, (state, _) in zip(schedules, states, strict=False)
        ]
        return np.dot(
            [share for _, share in states],
            [(after.physical_cost, after.shed_mw) for after in outcomes],
        )

    def planned(model):
        planner = planners[model]
        try:
            return judged(
                repeat(planner.loop.dispatcher.schedule(planner.loop.forecaster.distribution(len(maps) + 1)))
            )
        except bp.SolveError:
            if model != "paper":
                raise
            return [np.nan, np.nan]

    results = []
    for ramp in RAMPS:
        for model, unit in product((planners["recourse"].model, informed.model), case.network.generators):
            model.ramp[unit.id] = ramp * unit.max_mw
        # Like the others, a plan that knew must be a power flow on the network as it stands now.
        knowing = [
            informed.schedule(replace(OutageDistribution.unchanging(state), now=now)) for state, _ in states
        ]
        results.append([*map(planned, MODELS), judged(knowing)])
    return results


def estimate(samples, digits=0):
    mean, _, high = mean_and_interval(samples[~np.isnan(samples)])
    return f"{mean:,.{digits}f} ± {high - mean:,.{digits}f}"


def fires(pool, path, count):
    """Of the first `count` seeds whose fire threatens the network at all, and how many were tried."""
    kept, tried = [], 0
    while len(kept) < count:
        seeds = range(tried, tried + count - len(kept))
        kept += [one for one in pool.map(one_fire, repeat(path), seeds) if one is not None]
        tried = seeds.stop
    return np.array(kept), tried


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", required=True, help="the folder of outside networks")
    parser.add_argument("--fires", type=int, default=100)
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    costs, excess, unserved = [], [], []
    with ProcessPoolExecutor(arguments.workers, get_context("spawn")) as pool:
        measured = {
            buses: fires(pool, pglib(arguments.data, buses), arguments.fires) for buses in (57, 73, 118)
        }
        for (buses, (results, tried)), (index, ramp) in product(measured.items(), enumerate(RAMPS)):
            cost, shed = results[:, index].transpose(2, 1, 0)
            name, avoidable = f"{buses}, {ramp}", shed[:-1] - shed[-1]
            costs.append([name, *map(estimate, cost), np.isnan(cost[1]).sum(), tried])
            excess.append(
                [
                    name,
                    *(f"{estimate(cost[k] - cost[3])}; {estimate(shed[k] - shed[3], 1)}" for k in range(3)),
                ]
            )
            unserved.append(
                [
                    name,
                    estimate(shed[-1], 1),
                    *(estimate(row, 1) for row in avoidable),
                    f"{1 - avoidable[3].mean() / avoidable[0].mean():.0%}",
                ]
            )
    names = [f"`{model}`" for model in MODELS]
    print(
        table(
            ["Cost an hour: case, ramp", *names, "knew the outages", "`paper` infeasible", "seeds tried"],
            costs,
        ),
        end="\n\n",
    )
    print(
        table(
            [
                "Unserved MW: case, ramp",
                "unavoidable",
                *(f"avoidable, {name}" for name in names),
                "`recourse` cuts `blind`'s by",
            ],
            unserved,
        ),
        end="\n\n",
    )
    print(table(["Above `recourse`, cost; MW", *names[:3]], excess))
