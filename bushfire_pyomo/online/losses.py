"""The assets that the fire took out, and the warning that each had."""

from datetime import datetime
from typing import NamedTuple

import numpy as np

from bushfire_pyomo.network.network import Network
from bushfire_pyomo.online.timeline import Step
from bushfire_pyomo.risk.distribution import Chances, OutageDistribution, Outages

# A risk of at least this counts as a warning.
WARNING_RISK = 0.05


class Loss(NamedTuple):
    """One bus or line going out."""

    kind: str
    id: str
    period: int
    time: datetime | None
    risk: float  # the chance of being out that it was given for that period
    periods_warned: int  # in a row, up to that one


class Losses:
    """The tally of assets as they go out, with the periods for which each was warned."""

    def __init__(self, network: Network) -> None:
        self._assets = network.assets
        self._declared = np.array(
            [bus.inside is None for bus in network.buses] + [True] * len(network.branches)
        )
        self._down = np.zeros(len(self._assets), bool)
        self._warned = np.zeros(len(self._assets), int)

    def update(self, step: Step, outages: Outages, beforehand: OutageDistribution | Chances) -> list[Loss]:
        risk = 1 - np.concatenate([beforehand.bus_up, beforehand.branch_up])
        self._warned = np.where((risk >= WARNING_RISK) & ~self._down, self._warned + 1, 0)
        down = np.concatenate(outages)
        lost = np.flatnonzero(down & ~self._down & self._declared)
        self._down = down
        return [
            Loss(*self._assets[k], step.period, step.time, float(risk[k]), int(self._warned[k])) for k in lost
        ]
