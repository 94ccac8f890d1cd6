"""`recourse` by cuts, beside the first release's copies and PyPSA's security-constrained OPF.

python benchmarks/speed_recourse.py --data DIR --release FOLDER [--only PART]

FOLDER holds the first release: git archive 21bc76e | tar -x -C FOLDER. Each timing has a process of its own.
"""

import argparse
import gc
import gzip
import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from common import data_file, machine, pglib, seconds, table

import bushfire_pyomo as bp
from bushfire_pyomo.risk.distribution import OutageDistribution, Outages

DECEMBER_PERIODS = 240
# The first release takes seconds a period, so it plans only every so many of them.
EVERY = 12
REPEATS = 21
THOMAS = "2017-12-05T09:00"


def unzipped(data, name, folder):
    """The first release reads no gzip."""
    path = Path(folder) / Path(name).stem
    path.write_bytes(gzip.decompress(data_file(data, name).read_bytes()))
    return path


def december(data, folder, **overrides):
    fire = {"file": str(unzipped(data, "seasons/nsw_rfs_2019-12.geojson.gz", folder)), "time_field": "seen"}
    case = bp.load_case(data_file(data, "nem/snowy.toml"), model="recourse", observations=fire, **overrides)
    return case, list(bp.read_fire(None, case))


def period_seconds(planner, fire):
    """To learn from a map and plan the next period, with prices."""
    return seconds(lambda: (planner.observe(fire), planner.plan()))


def on_the_australian_grid(data, folder):
    case, maps = december(data, folder)
    planner, taken = bp.Planner(case), []
    for index, fire in enumerate(maps[:DECEMBER_PERIODS]):
        if index % EVERY > 1:
            planner.observe(fire)
        else:
            # The first of each pair warms the solver, as the period before would in a replay.
            taken += [period_seconds(planner, fire)][: index % EVERY]
    return taken


def on_cats(data, folder):
    case = bp.load_case(
        data_file(data, "networks/cats/CaliforniaTestSystem.m"),
        locations=data_file(data, "networks/cats/CATS_buses.csv"),
        model="recourse",
        period_minutes=180,
    )
    hotspots = unzipped(data, "seasons/california_2017-12_thomas_viirs.csv.gz", folder)
    *earlier, last = bp.read_fire(hotspots, case, THOMAS)
    planner = bp.Planner(case)
    planner.plan()
    for fire in earlier:
        planner.observe(fire)
    return [period_seconds(planner, last)]


TIMED = {"december": on_the_australian_grid, "cats": on_cats}


def apart(name, data, release=None):
    """Its periods' seconds, and its peak memory in GB."""
    environment = os.environ | ({} if release is None else {"PYTHONPATH": str(release)})
    words = [sys.executable, __file__, "--data", data, "--time", name]
    return json.loads(subprocess.run(words, env=environment, check=True, stdout=subprocess.PIPE).stdout)


def against_the_release(name, data, release):
    (now, memory), (before, memory_before) = apart(name, data), apart(name, data, release)
    now, before, count = statistics.median(now), statistics.median(before), len(now)
    row = [
        name,
        count,
        f"{now:.2f} s",
        f"{before:.1f} s",
        f"1/{before / now:.1f}",
        f"{memory:.1f}; {memory_before:.1f} GB",
    ]
    return table(["Median period", "periods", "cuts", "first release", "ratio", "peak memory"], [row])


def with_more_draws(data, _):
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        case, maps = december(data, folder)
        for draws in (100, 1000, 3000, 10_000):
            recourse = case.settings.recourse.model_copy(update={"draws": draws})
            settings = case.settings.model_copy(update={"recourse": recourse})
            planner = bp.Planner(replace(case, settings=settings))
            for fire in maps[:17]:
                planner.observe(fire)
            planner.plan()
            taken = period_seconds(planner, maps[17])
            plan = planner.plan()
            states = len(planner.loop.dispatcher.own_model.scenarios(plan.record.distribution).outages)
            rows.append([f"{draws:,}", f"{states:,}", f"{taken:.2f} s", f"{1e3 * taken / states:.1f} ms"])
    return table(["Draws", "distinct states", "a period", "for each state"], rows)


def against_pypsa(data, _):
    """N-1 is the same problem in both. `recourse` is the nearest that we have with a redispatch."""
    from speed_resolve import pypsa_network

    rows = []
    for buses in (57, 73, 118):
        case = bp.load_case(pglib(data, buses))
        case = _linear_without_emergency_ratings(case)
        network = case.network
        meshed = [
            line.id
            for index, line in enumerate(network.lines)
            if network.islands(np.arange(len(network.branches)) != index).max() == network.islands().max()
        ]
        risk, plans, peers = {("line", line): 0.999 for line in meshed}, {}, []

        def solve_in_pypsa(n, meshed=meshed):
            outages = n.lines.index.intersection(meshed)
            n.optimize.optimize_security_constrained(
                branch_outages=outages, solver_name="highs", io_api="direct", output_flag=False
            )

        def build_and_plan(name, case=case, plans=plans, risk=None, **choices):
            plans[name] = bp.Planner(case, **choices).plan(risk=risk)

        def plan_again(planner, plans=plans):
            plans["n-1 again"] = planner.plan()

        # In turns, since the machine's speed drifts. The first turn loads libraries and kernels.
        own = {"n-1": [], "n-1 again": [], "recourse": []}
        for _ in range(1 + REPEATS):
            n = pypsa_network(network, case.settings.shed_cost)
            gc.collect()
            peers.append(seconds(solve_in_pypsa, n))
            for name, choices in (
                ("n-1", {"model": "blind", "security": "n-1"}),
                ("recourse", {"risk": risk, "model": "recourse"}),
            ):
                gc.collect()
                own[name].append(seconds(partial(build_and_plan, name, **choices)))
            own["n-1 again"].append(seconds(plan_again, _after_another_period(case, meshed[len(peers)])))
        theirs, taken = (
            statistics.median(peers[1:]),
            {name: statistics.median(each[1:]) for name, each in own.items()},
        )
        rows.append(
            [
                buses,
                len(meshed),
                f"{n.objective:,.2f}; {theirs:.2f} s",
                *(
                    f"{plans[name].objective:,.2f}; {s:.3f} s ({theirs / s:.1f}×)"
                    for name, s in taken.items()
                ),
            ]
        )
    return table(
        [
            "PGLib",
            "outages",
            "PyPSA: cost; time",
            "`n-1`, first period",
            "`n-1`, a later one",
            "`recourse`, 0.1% a line",
        ],
        rows,
    )


def _after_another_period(case, line):
    """A planner whose last period had 10% less load, and that line out."""
    planner, now = bp.Planner(case, model="blind", security="n-1"), Outages.none(case.network)
    now.branches[case.network.branch_index[line]] = True
    demand = planner.model.demand
    loads = demand.extract_values()
    demand.store_values({bus: 0.9 * mw for bus, mw in loads.items()})
    planner.loop.dispatcher.schedule(OutageDistribution.unchanging(now))
    demand.store_values(loads)
    return planner


def _linear_without_emergency_ratings(case):
    network = case.network
    units = (
        replace(g, min_mw=0.0, cost=replace(g.cost, quadratic=0, constant=0)) for g in network.generators
    )
    lines = (replace(line, emergency_rating_mw=None) for line in network.lines)
    network = replace(network, generators=tuple(units), lines=tuple(lines))
    return replace(case, layout=replace(case.layout, network=network))


PARTS = {
    "december": lambda data, release: against_the_release("december", data, release),
    "cats": lambda data, release: against_the_release("cats", data, release),
    "draws": with_more_draws,
    "pypsa": against_pypsa,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", required=True, help="the folder of outside networks and fires")
    parser.add_argument("--release", help="a folder that holds the first release")
    parser.add_argument("--only", choices=PARTS)
    parser.add_argument("--time", choices=TIMED, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.time:
        with tempfile.TemporaryDirectory() as scratch:
            periods = TIMED[arguments.time](arguments.data, scratch)
        print(json.dumps([periods, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6]))
    elif arguments.release is None and arguments.only not in ("draws", "pypsa"):
        parser.error("give --release, or --only draws or pypsa")
    else:
        print(machine("pyomo", "highspy", "numba", "pypsa"))
        for part in [arguments.only] if arguments.only else PARTS:
            print("\n" + PARTS[part](arguments.data, arguments.release), flush=True)
