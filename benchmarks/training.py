"""Fits the prior's network to cells and to test lines at once, by their likelihood."""

from typing import NamedTuple

import numpy as np

from bushfire_pyomo.arrays import consecutive
from bushfire_pyomo.fire.reach.prior import OUTPUTS
from bushfire_pyomo.fire.reach.surroundings import echoes

NETWORKS, UNITS = 3, 12
STEPS, CELLS, LINES = 1200, 512, 96
RATE, DECAY = 0.015, 0.05
CELL_WEIGHT = 0.5  # of all cells, against all lines


class Cases(NamedTuple):
    """Sets of cells, each in one window, and whether fire came to them. A single cell is a set too."""

    features: np.ndarray  # of each cell
    squares: np.ndarray  # of each cell, for one tiling of each size
    timings: np.ndarray  # of each window
    first: np.ndarray  # the rest are of each set: its first cell
    size: np.ndarray
    window: np.ndarray
    hit: np.ndarray
    weight: np.ndarray

    @classmethod
    def joined(cls, parts):
        cells, windows = (
            np.cumsum([0, *(len(getattr(p, name)) for p in parts)]) for name in ("features", "timings")
        )
        moved = [
            p._replace(first=p.first + c, window=p.window + w)
            for p, c, w in zip(parts, cells, windows, strict=False)
        ]
        return cls(*map(np.concatenate, zip(*moved, strict=True)))

    def rows(self, sets):
        cells = consecutive(self.first[sets], self.size[sets])
        features, timings = self.features[cells], self.timings[self.window[sets]].repeat(self.size[sets], 0)
        return cells, np.hstack([features, echoes(features, timings), timings], dtype=np.float32)


def fit_network(cells, lines):
    """`Prior`'s inputs and outputs. The mean of several small networks is one wider network."""
    sample = cells.rows(np.arange(0, len(cells.hit), 20))[1]
    mean, spread = sample.mean(axis=0), sample.std(axis=0) + 1e-3
    fits = []
    for seed in range(NETWORKS):
        random = np.random.default_rng(seed)
        batches = zip(
            _batches(cells, CELLS, CELL_WEIGHT, random), _batches(lines, LINES, 1, random), strict=True
        )
        fits.append(_train(cells, lines, batches, mean, spread, random))
    linear = np.mean([inputs[:, :OUTPUTS] for inputs, _ in fits], axis=0)
    inputs = np.hstack([linear, *(inputs[:, OUTPUTS:] for inputs, _ in fits)]).astype(float)
    inputs[:-1] /= spread[:, None]
    inputs[-1] -= mean @ inputs[:-1]
    return inputs, np.vstack([outputs for _, outputs in fits]).astype(float) / NETWORKS


def _batches(cases, count, worth, random):
    """A set is drawn about as often as it matters: by its weight, times its rough chance of being hit."""
    km = np.exp(cases.features[cases.first + cases.size // 2, 2])
    rough = np.where(cases.hit, 1, 0.3 * np.sqrt(cases.size) / (3 + km**1.5))
    chances = cases.weight * rough
    chances /= chances.sum()
    drawn = random.permutation(np.repeat(np.arange(len(chances)), random.multinomial(STEPS * count, chances)))
    weights = worth * cases.weight[drawn] / chances[drawn] / (cases.weight @ cases.hit) / count
    return zip(drawn.reshape(STEPS, count), weights.reshape(STEPS, count), strict=True)


def slope_of(doses, hit):
    """Of minus the log likelihood, with respect to the log of the dose."""
    doses = doses.clip(1e-12, 20)
    return np.where(hit, -doses / np.expm1(doses), doses)


def _line_slopes(outputs, squares, sizes, hit, weights):
    """With respect to each output. Along a straight line, the cells of a square are consecutive."""
    shares = np.exp(outputs[:, 1:].clip(-4, 4))
    shares /= shares.sum(axis=1, keepdims=True)
    hazards = (np.exp(outputs[:, :1].clip(-25, 3)) * shares).T
    line = np.repeat(np.arange(len(sizes)), sizes)
    begins = ((np.diff(squares.T, prepend=-1) != 0) | (np.diff(line, prepend=-1) != 0)).ravel()
    largest = np.maximum.reduceat(hazards.ravel(), np.flatnonzero(begins))[np.cumsum(begins) - 1]
    counted = (hazards * (hazards == largest.reshape(hazards.shape))).T
    doses = np.bincount(line, counted.sum(axis=1))
    counted *= (weights * slope_of(doses, hit) / doses)[line, None]
    total = counted.sum(axis=1, keepdims=True)
    # The small pull on the logits keeps them inside the range that they are clipped to.
    return np.hstack([total, counted - shares * total + 0.003 * outputs[:, 1:] / len(outputs)])


def _train(cells, lines, batches, mean, spread, random):
    """Adam with weight decay, at a rate that falls to 0."""
    inputs = random.normal(0, 0.1, (len(mean) + 1, OUTPUTS + UNITS)).astype(np.float32)
    inputs[:, :OUTPUTS], inputs[-1, 0] = 0, -5
    outputs = random.normal(0, 0.1, (UNITS, OUTPUTS)).astype(np.float32)
    moments = [[np.zeros_like(part), np.zeros_like(part)] for part in (inputs, outputs)]
    for step, ((singles, cell_weights), (sets, line_weights)) in enumerate(batches, 1):
        along, rows = lines.rows(sets)
        features = (np.vstack([cells.rows(singles)[1], rows]) - mean) / spread
        sums = features @ inputs[:-1] + inputs[-1]
        units = np.tanh(sums[:, OUTPUTS:])
        predicted = sums[:, :OUTPUTS] + units @ outputs
        slopes = np.zeros_like(predicted)
        slopes[:CELLS, 0] = cell_weights * slope_of(
            np.exp(predicted[:CELLS, 0].clip(max=3)), cells.hit[singles]
        )
        slopes[CELLS:] = _line_slopes(
            predicted[CELLS:], lines.squares[along], lines.size[sets], lines.hit[sets], line_weights
        )
        back = np.hstack([slopes, (1 - units**2) * (slopes @ outputs.T)])
        gradients = np.vstack([features.T @ back, back.sum(axis=0)]), units.T @ slopes
        rate = RATE * (1 - step / STEPS)
        for part, gradient, (first, second) in zip((inputs, outputs), gradients, moments, strict=True):
            first += 0.1 * (gradient - first)
            second += 0.01 * (gradient**2 - second)
            part -= rate * (first / (1 - 0.9**step)) / (np.sqrt(second / (1 - 0.99**step)) + 1e-8)
        inputs[:-1] *= 1 - rate * DECAY
        outputs *= 1 - rate * DECAY
    return inputs, outputs
