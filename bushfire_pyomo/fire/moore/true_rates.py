"""Piecewise-constant spread and containment probabilities, drawn as the paper draws them."""

import numpy as np

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.errors import InputError

# The paper's real fires changed two to five times in a day of 96 periods.
DEFAULT_PERIODS_PER_CHANGE = 24


def draw_rates(
    ranges: tuple[tuple[float, float], tuple[float, float]],
    areas: int,
    periods: int,
    changes: int | None,
    seed: np.random.SeedSequence,
) -> Floats:
    """`rates[t − 1]` is (spread, containment) by area for the step from period t to the next.

    Each probability of each area changes in `changes` periods of its own, to a uniform draw from its range.
    """
    if changes is not None and changes >= periods:
        raise InputError(
            f"{changes} changes do not fit in {periods} periods. Lower `changes` or raise `periods`."
        )
    rates = np.empty((periods, 2, areas))
    streams = iter(seed.spawn(4 * areas))
    for parameter, (low, high) in enumerate(ranges):
        for area in range(areas):
            timing, values = np.random.default_rng(next(streams)), np.random.default_rng(next(streams))
            if changes is None:
                changed = timing.random(periods) < 1 / DEFAULT_PERIODS_PER_CHANGE
            else:
                changed = np.isin(np.arange(periods), 1 + timing.choice(periods - 1, changes, replace=False))
            episode = np.cumsum(changed)
            rates[:, parameter, area] = values.uniform(low, high, episode[-1] + 1)[episode]
    return rates
