"""Whether committing units with the fire in mind paid: the second table of docs/validation.md.

python benchmarks/validation_ahead.py --data DIR --work WORK [RECORD ...]

Each replay is kept in WORK, and is not run again.
"""

import argparse
import shutil
from pathlib import Path

from common import data_file, table
from fit_prior import prior_without
from seasons import RECORDS
from validation import HOURS, australian_case

import bushfire_pyomo as bp
from bushfire_pyomo.fire.reach.forecast import Reach

WINDOW = {"ahead_hours": 24, "commit": True, "spinning_reserve": 700}
# For every plan. At the default of 0.1%, a record takes hours.
GAP = 0.003
COMMITTED = {
    "nsw": ("NSW perimeters, 5 to 12 December 2019", "2019-12-13T00:00Z"),
    "spring": ("MODIS, 1 to 7 August 2019", "2019-08-08T00:00Z"),
}
PLANS = ("blind", "all-on", "plan", "hindsight")


def committed_case(data, record, **settings):
    units = data_file(data, "nem/commitment.csv")
    return australian_case(data, record, generators=units, **WINDOW, **settings)


def replayed(name, data, work):
    """Each plan's totals."""
    folder, record = work / f"ahead-{name}", RECORDS[name]
    if not (folder / "report.html").exists():
        shutil.rmtree(folder, ignore_errors=True)
        case, prior = committed_case(data, name, ahead={"gap": GAP}), prior_without(record.group, data, work)
        fire = bp.read_fire(data_file(data, record.file), case, COMMITTED[name][1])
        planner = bp.Planner(case, forecast=Reach(case.areas, case.layout.loads(), 60 * HOURS, prior=prior))
        bp.run(planner, fire, compare=["all-on", "hindsight"], out=folder)
    return bp.load_results(folder).summary["physical"]


def row(name, totals):
    cost = {plan: totals[plan]["cost"] / 1e6 for plan in PLANS}
    gain = cost["blind"] - cost["hindsight"]
    cells = [f"{cost[plan]:,.1f}; {totals[plan]['shed_mwh']:,.0f}" for plan in PLANS]
    return [COMMITTED[name][0], *cells, f"{(cost['blind'] - cost['plan']) / gain:.0%} of {gain:.1f}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", required=True, help="the folder of outside networks and fires")
    parser.add_argument("--work", required=True, type=Path, help="as for fit_prior.py")
    parser.add_argument("records", nargs="*", default=list(COMMITTED), help="all by default")
    given = parser.parse_args()
    given.work.mkdir(parents=True, exist_ok=True)
    rows = [row(name, replayed(name, given.data, given.work)) for name in given.records]
    plans = ["`blind`", "`all-on`", "With the forecast", "`hindsight`"]
    print(table(["Record: cost in millions; MWh shed", *plans, "Share of the gain won"], rows))
