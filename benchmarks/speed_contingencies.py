"""What the table of contingencies, and the cost of securing them, add to a plan.

python benchmarks/speed_contingencies.py --data DIR
"""

import argparse
import statistics
import time

from common import data_file, machine, seconds, table

import bushfire_pyomo as bp
from bushfire_pyomo.online.contingencies import security_costs

# Each grid's fire is followed to this time, and so many of its last maps are planned for.
SNOWY, THOMAS = ("2020-01-04T01:00", 6), ("2017-12-05T09:00", 1)


def row(title, case, file, until, count):
    """Medians over the periods."""
    planner, maps, timed = bp.Planner(case), list(bp.read_fire(file, case, until)), []
    # This builds the model, and loads what a first table would.
    assert len(planner.plan(risk={("line", case.network.lines[0].id): 0.9}).contingencies)
    for fire in maps[:-count]:
        planner.observe(fire)
    for fire in maps[-count:]:
        start = time.perf_counter()
        planner.observe(fire)
        plan = planner.plan()
        planning, listing = time.perf_counter() - start, seconds(getattr, plan, "contingencies")
        blind, credible = planner.plan(blind=True).record, plan.record.analysis.credible
        costing = seconds(security_costs, planner.loop.dispatcher, blind, credible)
        timed.append(
            (len(plan.contingencies), planning, listing / planning, len(credible), costing / planning)
        )
    rows, planning, listing, credible, costing = map(statistics.median, zip(*timed, strict=True))
    return [title, f"{planning:.2f} s", f"{rows:.0f}", f"{listing:.1%}", f"{credible:.0f}", f"{costing:.1%}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", required=True, help="the folder of outside networks and fires")
    data = parser.parse_args().data
    australia = bp.load_case(data_file(data, "nem/snowy.toml"))
    cats = bp.load_case(
        data_file(data, "networks/cats/CaliforniaTestSystem.m"),
        locations=data_file(data, "networks/cats/CATS_buses.csv"),
        period_minutes=180,
    )
    rows = [
        row("Snowy, 912 buses", australia, None, *SNOWY),
        row(
            "CATS, 8,870 buses",
            cats,
            data_file(data, "seasons/california_2017-12_thomas_viirs.csv.gz"),
            *THOMAS,
        ),
    ]
    print(machine("pyomo", "highspy"), end="\n\n")
    print(table(["Median period", "the plan", "rows", "the table adds", "credible", "their costs add"], rows))
