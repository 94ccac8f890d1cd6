"""A study's replications, reduced to mean regret with confidence intervals."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from scipy.special import stdtrit

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.errors import listing
from bushfire_pyomo.studies.theorems import regret_bound, sensitivities

CURVE_POINTS = 100
FEW_SEQUENCES = 10
LATE_TRUTH = "truth one period late"


@dataclass(frozen=True)
class Replication:
    """The regret of each learner on one simulated fire, and what the paper's bound needs of it."""

    sequence: int
    replication: int
    regret: dict[str, list[float]]  # each learner's total at `curve_periods`
    late_truth: list[float]  # the same for one who is told the true probabilities a period late
    changes: list[list[int]]  # spread, then containment, by area
    largest_variances: list[list[float]]


def curve_periods(periods: int) -> Ints:
    return np.unique(np.ceil(np.linspace(0, periods, CURVE_POINTS + 1)[1:]).astype(np.int64))


def mean_and_interval(samples: Floats) -> tuple[Floats, Floats, Floats]:
    """Over the first axis: the mean, and Student's 95% interval, which is NaN for a single sample."""
    mean, count = samples.mean(axis=0), len(samples)
    if count < 2:
        return mean, mean * np.nan, mean * np.nan
    reach = stdtrit(count - 1, 0.975) * samples.std(axis=0, ddof=1) / math.sqrt(count)
    return mean, mean - reach, mean + reach


class StudyTable:
    """A study's mean regrets. A sequence's replications share probabilities, so it is the sampling unit."""

    def __init__(
        self, case: Case, learners: list[str], replications: Iterable[Replication], shape: tuple[int, int]
    ) -> None:
        settings = case.settings
        self._names = [*learners, LATE_TRUTH]
        self._periods = curve_periods(settings.simulation.periods)
        self._k = sensitivities(case)
        self._means = np.zeros((shape[0], len(self._names), len(self._periods)))
        self._bound = 0.0
        for one in replications:
            self._means[one.sequence] += (
                np.array([*(one.regret[name] for name in learners), one.late_truth]) / shape[1]
            )
            bound = regret_bound(
                self._k, np.array(one.changes), np.array(one.largest_variances), settings.simulation.periods
            )
            self._bound += bound * settings.period_minutes / 60 / math.prod(shape)

    def summary(self) -> dict[str, Any]:
        final = {name: _estimate(self._means[:, index, -1]) for index, name in enumerate(self._names)}
        return {
            "late_truth": final.pop(LATE_TRUTH),
            "regret": final,
            "bound": {"k_plus": self._k[0], "k_minus": self._k[1], "regret": self._bound},
        }

    def notes(self) -> list[str]:
        regretful = np.count_nonzero(self._means[:, :-1, -1], axis=0)
        rare = [name for name, count in zip(self._names, regretful, strict=False) if count < FEW_SEQUENCES]
        if not rare:
            return []
        return [
            f"Fewer than {FEW_SEQUENCES} sequences gave any regret to {listing(rare)}. Regret comes in rare "
            "large amounts, so such intervals are too narrow. Run more fires."
        ]

    def tables(self) -> dict[str, dict[str, Any]]:
        final = self._means[:, :, -1]
        pairs = list(combinations(range(len(self._names) - 1), 2))
        first, second = np.array(pairs, int).reshape(-1, 2).T
        gaps = final[:, first] - final[:, second]
        names = np.array(self._names)
        return {
            "regret": {
                "learner": names.repeat(len(self._periods)),
                "period": np.tile(self._periods, len(names)),
                **_interval_columns(self._means),
            },
            "differences": {"learner": names[first], "less": names[second], **_interval_columns(gaps)},
            "sequences": {
                "sequence": np.arange(len(final)).repeat(len(names)),
                "learner": np.tile(names, len(final)),
                "regret": final.ravel(),
            },
        }


def _interval_columns(samples: Floats) -> dict[str, Floats]:
    mean, low, high = mean_and_interval(samples)
    return {"mean": mean.ravel(), "low": low.ravel(), "high": high.ravel()}


def _estimate(samples: Floats) -> dict[str, Any]:
    mean, low, high = map(float, mean_and_interval(samples))
    return {"mean": mean, "ci95": None if math.isnan(low) else [low, high]}
