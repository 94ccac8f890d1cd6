"""A window to be planned."""

from collections.abc import Sequence
from dataclasses import dataclass

from bushfire_pyomo.arrays import Bools
from bushfire_pyomo.dispatch.ahead.present import Present
from bushfire_pyomo.dispatch.ahead.results import WindowPlan
from bushfire_pyomo.dispatch.schedule import Conditions
from bushfire_pyomo.risk.distribution import Outages
from bushfire_pyomo.risk.paths import OutagePaths


@dataclass(frozen=True, eq=False)
class WindowRequest:
    """The state now, each period's data, and the outages that may come."""

    present: Present
    conditions: Sequence[Conditions]
    known: Sequence[Outages]  # what each period is scheduled without
    paths: OutagePaths | None
    gap: float
    seconds: float
    standing: Bools | None = None  # the statuses of an earlier plan, from this period on
    commits: bool = True  # if not, those are kept. Otherwise they are only where the search starts
    none_stop: bool = False  # in the first period
    blind: WindowPlan | None = None  # the fire-blind plan of this same window, to be compared with
