"""The results of a contingency analysis, as plain data."""

from typing import NamedTuple

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.risk.contingencies import Contingency

# A loading this little above 1 is a solver's round-off.
OVERLOADED = 1 + 1e-6


class Island(NamedTuple):
    """A part of the network that a loss cuts off from the rest."""

    buses: Ints
    surplus_mw: float  # its generation less its load, at the moment of the loss


class ContingencyResult(NamedTuple):
    """What one loss would do to a schedule."""

    contingency: Contingency
    flows: Floats  # on each line, before any redispatch
    loadings: Floats  # over the emergency ratings
    islands: list[Island]
    pickup_mw: float  # that the rest of the network is short of, before any redispatch
    shed_mw: float  # after the redispatch, beyond what the schedule sheds
    disconnected_mw: float  # at the buses that are lost


class FlowLimit(NamedTuple):
    """A constraint on the flows before a loss that keeps one line within its emergency rating after it."""

    contingency: Contingency
    line: int
    factors: dict[int, float]  # by branch, the line's own first. Σ factor · flow ≤ limit
    limit_mw: float


class Securing(NamedTuple):
    """The cheapest fire-blind schedule that is secure against some losses, beside the one that is not."""

    cost: float  # an hour more
    shed_mw: float  # more, by plan
    flows: Floats
    limits: list[FlowLimit]  # those that bind it
    insecure: list[Contingency]  # those that no schedule is secure against
