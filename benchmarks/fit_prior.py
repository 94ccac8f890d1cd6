"""Fits the prior of `reach` to the seasons, and writes bushfire_pyomo/fire/reach/fitted.py.

python benchmarks/fit_prior.py --data DIR --work DIR
"""

import argparse
import pickle
import textwrap
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from common import data_file
from examples import PERIOD_HOURS, examples_of
from scipy.optimize import minimize
from seasons import RECORDS, case_of
from training import Cases, fit_network, slope_of

from bushfire_pyomo.fire import reach
from bushfire_pyomo.fire.patches import SIDES_KM, SIZE_OF_TILING, squares_of
from bushfire_pyomo.fire.reach.prior import Prior
from bushfire_pyomo.fire.reach.surroundings import UNWATCHED_HOURS
from bushfire_pyomo.fire.reach.weather import TERMS, epoch_hours
from bushfire_pyomo.io.weather.read import read_weather

WARNING_WEIGHT = 0.3  # of an early warning, against a forecast of the next map
# The network's own lines weigh this much against the test lines, and less where a record loses few of them.
NETWORK_WEIGHT, FEW_LOSSES = 1.0, 30
HEADER = '''"""The prior of `reach`, as benchmarks/fit_prior.py wrote it. `Prior` says what the numbers are.

Fitted to hotspots of NASA FIRMS and NOAA HMS, perimeters of USGS GeoMAC and the NSW Rural Fire Service
(© State of New South Wales, CC BY 4.0), and weather of NOAA ISD-Lite and GHCN-Daily.
"""
'''


def prior_without(group, data, work):
    """Fitted to every record outside that group, and kept in `work`."""
    kept = Path(work) / f"without-{group}.prior"
    if not kept.exists():
        names = [name for name, record in RECORDS.items() if record.fitted and record.group != group]
        cells, tests, real = zip(*(_cases(name, data, work) for name in names), strict=True)
        prior = Prior(*fit_network(Cases.joined(cells), Cases.joined(tests + real)), np.zeros(len(TERMS)))
        prior = replace(prior, weather=_fit_weather(prior, names, data, work))
        kept.write_bytes(pickle.dumps(prior))
    return pickle.loads(kept.read_bytes())


@cache
def _examples(name, hours, data, work):
    return examples_of(name, hours, data, work)


@cache
def _watched(name, hours, data, work):
    """The examples whose next map came after no long silence of hotspots."""
    examples = _examples(name, hours, data, work)
    return [e for e in examples if not e.timings[0, 0] or e.windows[0].silent <= UNWATCHED_HOURS]


@cache
def _cases(name, data, work):
    """Of cells, test lines and the network's. Each record's hits weigh the same, so that none rules."""
    by_period = []
    for hours in PERIOD_HOURS:
        each = [_cases_of(example) for example in _examples(name, hours, data, work)]
        joined = [Cases.joined(part) for part in zip(*each, strict=True)]
        totals = [part.weight @ part.hit for part in joined]
        totals[2] = (totals[2] + FEW_LOSSES) / NETWORK_WEIGHT
        by_period.append(
            [part._replace(weight=part.weight / t) for part, t in zip(joined, totals, strict=True)]
        )
    return [Cases.joined(part) for part in zip(*by_period, strict=True)]


def _cases_of(e):
    worth = e.worth * np.array([1 if window.mapped else WARNING_WEIGHT for window in e.windows])
    worth *= [not e.timings[0, 0] or window.silent <= UNWATCHED_HOURS for window in e.windows]
    squares = squares_of(e.grid, e.cells)[np.searchsorted(SIZE_OF_TILING, np.arange(len(SIDES_KM)))].T
    for chosen in (e.line < 0, (e.line >= 0) & (e.line < e.test_lines), e.line >= e.test_lines):
        line = e.line[chosen]
        first = np.flatnonzero((line < 0) | (np.diff(line, prepend=-1) != 0))
        km2 = e.km2[chosen] if (line < 0).any() else e.line_km2[line[first]]
        yield Cases(
            e.standing.features[chosen],
            squares[chosen],
            e.timings,
            np.tile(first, len(worth)),
            np.tile(np.diff(first, append=len(line)), len(worth)),
            np.arange(len(worth)).repeat(len(first)),
            np.logical_or.reduceat(e.flared[:, chosen], first, axis=1).ravel(),
            np.outer(worth, km2).ravel(),
        )


@cache
def weather_of(name, data, work):
    case = case_of(name, 3, data, work)
    return read_weather(data_file(data, RECORDS[name].weather), case.grid, case.settings, [])


@cache
def _weather_terms(name, hours, data, work):
    weather, terms = weather_of(name, data, work), []
    for example in _watched(name, hours, data, work):
        start = epoch_hours(example.time)
        terms.append(
            weather.terms(example.cells, example.standing, start, start + example.windows[0].end, np.inf)
        )
    return np.vstack(terms)


def _fit_weather(prior, names, data, work):
    """On hotspots, by the weather that came. Each record has its own level, and no term may be negative."""
    names = [name for name in names if RECORDS[name].weather]
    parts = []
    for index, name in enumerate(names):
        for hours in PERIOD_HOURS[1:3]:
            examples = _watched(name, hours, data, work)
            terms = _weather_terms(name, hours, data, work)
            base = np.concatenate([prior.predict(e.standing.features, e.timings[0])[0] for e in examples])
            flared = np.concatenate([e.flared[0] for e in examples])
            weights = np.concatenate([e.km2 * e.worth for e in examples])
            levels = np.tile(np.eye(len(names))[index], (len(terms), 1))
            parts.append((np.hstack([terms, levels]), base, flared, weights / (weights @ flared)))
    rows, base, flared, weights = map(np.concatenate, zip(*parts, strict=True))
    ridge = np.array([0.02, 0.02, 0.1, 0.1, 0.1] + [0.001] * len(names)) * len(parts)

    def loss(terms):
        log_hazards = base + rows @ terms
        dose = np.exp(log_hazards.clip(-30, 3))
        misfit = weights @ np.where(flared, -np.log(-np.expm1(-dose)), dose)
        return misfit + ridge @ terms**2 / 2, rows.T @ (weights * slope_of(dose, flared)) + ridge * terms

    bounds = [(0, None)] * len(TERMS) + [(None, None)] * len(names)
    return minimize(loss, np.zeros(rows.shape[1]), jac=True, bounds=bounds).x[: len(TERMS)]


def as_module(prior):
    text = HEADER
    for name in ("weather", "outputs", "inputs"):
        numbers = " ".join(f"{number:.5g}" for number in getattr(prior, name).ravel())
        text += f'\n{name.upper()} = """\n{textwrap.fill(numbers, 110, break_on_hyphens=False)}\n"""\n'
    return text


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", required=True, help="the folder of outside networks and fires")
    parser.add_argument(
        "--work", required=True, help="an empty folder, or the one used before with this same code"
    )
    given = parser.parse_args()
    Path(given.work).mkdir(parents=True, exist_ok=True)
    target = Path(reach.__file__).with_name("fitted.py")
    target.write_text(as_module(prior_without(None, given.data, given.work)), encoding="utf-8")
    print(f"Wrote {target}.")
