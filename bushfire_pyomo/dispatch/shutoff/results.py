"""A shutoff, and what it is compared with."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats
from bushfire_pyomo.risk.distribution import Outages


class Switching(NamedTuple):
    """One choice of lines, valued by a dispatch that expects no more outages than the search did."""

    opened: Bools  # by period and branch
    objective: float  # with the price of risk and the charges for opening
    cost: float  # without those, an hour
    shed_mw: float  # on average over the periods
    flow_mw: Floats  # by period and branch


class CurvePoint(NamedTuple):
    """The best choice found within one budget, beside the usual rule's."""

    budget: float
    best: Switching | None
    riskiest_first: Switching | None


@dataclass(frozen=True, eq=False)
class Shutoff:
    """The lines that are held open in each period of a plan."""

    chosen: Switching
    risks: Floats  # by period and branch; NaN for one that is never opened
    before: Outages  # what is out whatever is switched
    riskiest_first: Switching | None  # None where the model has no solution with it
    gap: float  # as a share of the objective
    notes: dict[str, str] = field(default_factory=dict)
    curve: tuple[CurvePoint, ...] = ()

    def applied(self, outages: Outages, later: int = 0) -> Outages:
        return Outages(outages.buses, outages.branches | self.chosen.opened[later])

    def share_left(self, switching: Switching) -> float:
        """Of the risk of all the periods."""
        left = np.nansum(self.risks * ~switching.opened * ~self.before.branches)
        return float(left / (np.nansum(self.risks) or 1.0))
