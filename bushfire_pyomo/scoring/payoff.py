"""The payoff of planning: a run's plans set against each other, with intervals from resampling days."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.dispatch.schedule import Redispatch

PARTS = ("cost", "fuel_cost", "premium_cost", "shed_cost", "scheduled_cost", "shed_mwh")
RESAMPLES = 2000
# With fewer days a bootstrap interval is far too narrow.
FEWEST_DAYS = 5
# Of the cost: a smaller difference is a solver's round-off.
NO_DIFFERENCE = 1e-7


class DailyCosts:
    """Each plan's PARTS, day by day. Days are counted from the run's first period."""

    def __init__(self, plans: list[str], period_minutes: float) -> None:
        self.plans, self._minutes, self._periods = plans, period_minutes, 0
        self._days: dict[int, Floats] = {}

    def add(self, outcomes: Mapping[str, Redispatch]) -> None:
        day = self._days.setdefault(
            int(self._periods * self._minutes // 1440), np.zeros((len(self.plans), len(PARTS)))
        )
        for totals, name in zip(day, self.plans, strict=True):
            after = outcomes[name]
            money = after.physical_cost, after.fuel_cost, after.premium_cost, after.shed_cost
            totals += np.multiply([*money, after.scheduled_cost, after.shed_mw], self._minutes / 60)
        self._periods += 1

    def days(self) -> Floats:
        return np.reshape(list(self._days.values()), (-1, len(self.plans), len(PARTS)))

    def totals(self) -> dict[str, dict[str, float]]:
        sums = self.days().sum(axis=0).tolist()
        return {
            name: dict(zip(PARTS, parts, strict=True)) for name, parts in zip(self.plans, sums, strict=True)
        }


def payoff(plans: list[str], days: Floats) -> dict[str, Any]:
    """`days` has each day's PARTS for each of `plans`, the first two of which are "plan" and "blind"."""
    # The first row is the record as it happened.
    counts = np.ones((1, len(days)))
    if len(days) >= FEWEST_DAYS:
        resampled = np.random.default_rng(0).multinomial(
            len(days), np.full(len(days), 1 / len(days)), RESAMPLES
        )
        counts = np.vstack([counts, resampled])
    cost, *_, scheduled, shed = np.einsum("rd,dpq->qpr", counts, days)
    round_off = NO_DIFFERENCE * abs(cost[1, 0])
    savings = {name: _estimate(cost[k] - cost[0]) for k, name in enumerate(plans) if k}
    for saving in savings.values():
        low, high = saving["ci95"] or (0.0, 0.0)
        saving["clear"] = low > round_off or high < -round_off
    share = None
    if "hindsight" in plans and (gain := cost[1] - cost[plans.index("hindsight")])[0] > round_off:
        # Days with nothing to win give no share. They count as the worst where the plan paid for insurance.
        won, known = cost[1] - cost[0], gain > round_off
        share = _estimate(
            np.where(known, won / np.where(known, gain, 1.0), np.where(won < -round_off, -np.inf, np.nan))
        )
    return {
        "days": len(days),
        "insurance": _estimate(scheduled[0] - scheduled[1]),
        "energy_saved_mwh": _estimate(shed[1] - shed[0]),
        "share_of_hindsight": share,
        "saving": savings,
    }


def _estimate(values: Floats) -> dict[str, Any]:
    resampled = values[1:][~np.isnan(values[1:])]
    interval = (
        np.quantile(resampled, (0.025, 0.975), method="inverted_cdf").tolist() if len(resampled) else None
    )
    return {"value": float(values[0]), "ci95": interval}
