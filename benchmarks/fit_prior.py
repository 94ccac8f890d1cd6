"""Fits the prior of `reach` to the seasons, and writes bushfire_pyomo/fire/fitted.py.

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

from bushfire_pyomo import fire
from bushfire_pyomo.fire.patches import SIDES_KM, doses_by_size
from bushfire_pyomo.fire.prior import Prior
from bushfire_pyomo.fire.surroundings import UNWATCHED_HOURS
from bushfire_pyomo.fire.transects import likeliest_shares
from bushfire_pyomo.fire.weather import TERMS, epoch_hours
from bushfire_pyomo.io.fires.weather import read_weather

NETWORKS, UNITS = 3, 12
STEPS, BATCH, RATE, DECAY = 3000, 1024, 0.01, 0.03
WARNING_WEIGHT = 0.3  # of an early warning, against a forecast of the next map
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
        prior = _fit_hazards(
            *(np.concatenate(part) for part in zip(*(_rows(name, data, work) for name in names), strict=True))
        )
        prior = replace(
            prior,
            shares=_fit_shares(prior, names, data, work),
            weather=_fit_weather(prior, names, data, work),
        )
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
def _rows(name, data, work):
    """Features, outcomes and weights. Each record's flares weigh the same in all, so that none rules."""
    features, outcomes, weights = [], [], []
    for hours in PERIOD_HOURS:
        first = len(weights)
        for example in _examples(name, hours, data, work):
            sampled = example.line < 0
            for window, timing, flared in zip(example.windows, example.timings, example.flared, strict=True):
                if timing[0] and window.silent > UNWATCHED_HOURS:
                    continue
                own = example.standing.features[sampled]
                features.append(np.hstack([own, np.tile(timing, (len(own), 1))]))
                outcomes.append(flared[sampled])
                weights.append(
                    example.km2[sampled] * example.worth * (1 if window.mapped else WARNING_WEIGHT)
                )
        total = np.concatenate(weights[first:]) @ np.concatenate(outcomes[first:])
        weights[first:] = [weight / total for weight in weights[first:]]
    return np.vstack(features), np.concatenate(outcomes), np.concatenate(weights)


def _slope(log_hazards, flared):
    """Of minus the log likelihood, with respect to the log hazard."""
    dose = np.exp(log_hazards.clip(-30, 3))
    return np.where(flared, -dose / np.expm1(dose), dose)


def _fit_hazards(features, flared, weights):
    """The mean of several small networks is one wider network."""
    mean, spread = features[::20].mean(axis=0), features[::20].std(axis=0) + 1e-3
    # A row is drawn about as often as it matters: by its weight, times its rough chance of flaring.
    km = np.exp(features[:, 2])
    chances = (weights * np.where(flared, 1, 0.5 / (1 + km**2))) ** 0.75
    chances /= chances.sum()
    weights = (weights / np.maximum(chances, 1e-300) / (weights @ flared)).astype(np.float32)
    fits = []
    for seed in range(NETWORKS):
        random = np.random.default_rng(seed)
        rows = random.permutation(
            np.repeat(np.arange(len(chances)), random.multinomial(STEPS * BATCH, chances))
        )
        batches = (
            ((features[part] - mean) / spread, flared[part], weights[part])
            for part in rows.reshape(STEPS, -1)
        )
        fits.append(_train(batches, features.shape[1], random))
    linear = np.mean([inputs[:, :1] for inputs, _ in fits], axis=0)
    inputs = np.hstack([linear, *(inputs[:, 1:] for inputs, _ in fits)]).astype(float)
    inputs[:-1] /= spread[:, None]
    inputs[-1] -= mean @ inputs[:-1]
    outputs = np.concatenate([outputs for _, outputs in fits]).astype(float) / NETWORKS
    return Prior(inputs, outputs, np.empty(0), np.zeros(len(TERMS)))


def _train(batches, width, random):
    """Adam with weight decay, at a rate that falls to 0."""
    inputs = random.normal(0, 0.1, (width + 1, UNITS + 1)).astype(np.float32)
    inputs[:, 0], inputs[-1, 0] = 0, -4
    outputs = random.normal(0, 0.1, UNITS).astype(np.float32)
    moments = [[np.zeros_like(part), np.zeros_like(part)] for part in (inputs, outputs)]
    for step, (features, flared, weights) in enumerate(batches, 1):
        sums = features @ inputs[:-1] + inputs[-1]
        units = np.tanh(sums[:, 1:])
        slope = _slope(sums[:, 0] + units @ outputs, flared) * weights / BATCH
        back = slope[:, None] * np.hstack([np.ones((BATCH, 1), np.float32), (1 - units**2) * outputs])
        gradients = np.vstack([features.T @ back, back.sum(axis=0)]), slope @ units
        rate = RATE * (1 - step / STEPS)
        for part, gradient, (first, second) in zip((inputs, outputs), gradients, moments, strict=True):
            first += 0.1 * (gradient - first)
            second += 0.01 * (gradient**2 - second)
            part -= rate * (first / (1 - 0.9**step)) / (np.sqrt(second / (1 - 0.99**step)) + 1e-8)
        inputs[:-1] *= 1 - rate * DECAY
        outputs *= 1 - rate * DECAY
    return inputs, outputs


def _fit_shares(prior, names, data, work):
    """From the test lines. Each record's hazards are first scaled to its flares, as adaptation would."""
    lines = {False: [], True: []}
    for name in names:
        for hours in PERIOD_HOURS[1::2]:
            examples = _watched(name, hours, data, work)
            hazards = [
                np.exp(prior.log_hazards(e.standing.features, e.timings[0]).clip(max=1.6)) for e in examples
            ]
            happened = sum(e.km2 @ e.flared[0] for e in examples)
            scale = happened / sum(e.km2 @ -np.expm1(-own) for e, own in zip(examples, hazards, strict=True))
            for e, own in zip(examples, hazards, strict=True):
                on, count = e.line >= 0, e.line.max(initial=0) + 1
                doses = doses_by_size(e.grid, e.cells[on], scale * own[on], e.line[on], count)
                lines[bool(e.timings[0, 0])].append(
                    (doses, np.bincount(e.line[on], e.flared[0][on], count) > 0)
                )
    even = np.full(len(SIDES_KM), 1 / len(SIDES_KM))
    return np.array(
        [
            likeliest_shares(*map(np.concatenate, zip(*lines[kind], strict=True)), even, 30)
            for kind in (False, True)
        ]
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
            base = np.concatenate([prior.log_hazards(e.standing.features, e.timings[0]) for e in examples])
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
        return misfit + ridge @ terms**2 / 2, rows.T @ (weights * _slope(log_hazards, flared)) + ridge * terms

    bounds = [(0, None)] * len(TERMS) + [(None, None)] * len(names)
    return minimize(loss, np.zeros(rows.shape[1]), jac=True, bounds=bounds).x[: len(TERMS)]


def as_module(prior):
    text = HEADER
    for name in ("shares", "weather", "outputs", "inputs"):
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
    target = Path(fire.__file__).with_name("fitted.py")
    target.write_text(as_module(prior_without(None, given.data, given.work)), encoding="utf-8")
    print(f"Wrote {target}.")
