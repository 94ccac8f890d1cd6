"""Scores the risks that `reach` gives to lines on each record, with a prior that was fitted without it.

python benchmarks/line_risks.py --data DIR --work DIR [RECORD ...]
"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

from common import table
from fit_prior import prior_without, weather_of
from seasons import LAND, RECORDS, case_of, fire_of

from bushfire_pyomo.fire.reach.forecast import Reach
from bushfire_pyomo.forecast.outage_forecaster import WARNING_HOURS, OutageForecaster
from bushfire_pyomo.online.timeline import Timeline
from bushfire_pyomo.scoring.backtest import Backtest


def backtest(name, given):
    data, work, record = given.data, given.work, RECORDS[name]
    case = case_of(name, given.hours, data, work, given.land)
    weather = weather_of(name, data, work) if given.weather else None
    if given.weather == "foreseen":
        weather = replace(weather, known=weather.known - 48)
    prior = prior_without(record.group if record.fitted else None, data, work)
    timeline = Timeline(case, fire_of(name, given.hours, data, work))
    forecaster = OutageForecaster(
        case, forecast=Reach(case.areas, case.layout.loads(), 60 * given.hours, weather, prior)
    )
    scores = Backtest(timeline, forecaster, WARNING_HOURS if given.warnings else (), given.cells)
    for step in timeline:
        scores.observe(step)
    return scores


def pooled(summaries):
    """Each record keeps its own rate as the baseline, which is harder to beat than one rate for all."""
    total = {key: sum(each[key] for each in summaries) for key in ("losses", "expected")}
    for kind in ("log", "brier"):
        ours, same = (sum(each[f"{kind}_{part}"] for each in summaries) for part in ("score", "baseline"))
        total[kind] = 1 - ours / same if total["losses"] else None
    return total | {"ratio": total["expected"] / total["losses"] if total["losses"] else None}


def row(title, lines, cells=None):
    scores = (lines["ratio"], lines["log"], lines["brier"], cells)
    return [title, f"{lines['losses']:,}", *("" if score is None else f"{score:.2f}" for score in scores)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "records", nargs="*", help=f"of {', '.join(RECORDS)}; by default all but the one set aside"
    )
    parser.add_argument("--data", required=True, help="the folder of outside networks and fires")
    parser.add_argument("--work", required=True, help="as for fit_prior.py")
    parser.add_argument("--hours", type=int, default=3, help="of a period")
    parser.add_argument(
        "--weather",
        nargs="?",
        const="observed",
        choices=("observed", "foreseen"),
        help="`foreseen` gives the observations as perfect forecasts",
    )
    parser.add_argument(
        "--land", action="store_true", help="with land cover, in which water and towns cannot burn"
    )
    parser.add_argument("--warnings", action="store_true", help="score the early warnings too")
    parser.add_argument("--cells", action="store_true", help="score the cells' chances too")
    given = parser.parse_args()
    Path(given.work).mkdir(parents=True, exist_ok=True)
    names = given.records or [
        name
        for name, record in RECORDS.items()
        if record.fitted
        and (record.weather or not given.weather)
        and (record.network in LAND or not given.land)
    ]
    results = {}
    for name in names:
        results[name] = backtest(name, given)
        print(*row(name, results[name].lines["next"].summary()), file=sys.stderr, flush=True)
    for horizon in results[names[0]].lines:
        summaries = {name: scores.lines[horizon].summary() for name, scores in results.items()}
        rows = [
            row(RECORDS[name].title, lines, results[name].cells.skill()["log"])
            for name, lines in summaries.items()
        ]
        rows.append(row("Pooled", pooled(summaries.values())))
        print(f"{horizon}\n\n{table(['Record', 'losses', 'ratio', 'log', 'Brier', 'cells, log'], rows)}\n")
