"""One period of a run."""

from dataclasses import dataclass
from typing import Any

from bushfire_pyomo.dispatch.schedule import Redispatch, Schedule
from bushfire_pyomo.fire.state import Fire
from bushfire_pyomo.online.losses import Loss
from bushfire_pyomo.online.record import PlanRecord
from bushfire_pyomo.risk.outlook import Outages


@dataclass(frozen=True, eq=False)
class Period:
    """Costs are per hour."""

    plan: PlanRecord
    blind: Schedule
    outcome: Redispatch
    blind_outcome: Redispatch
    regret: float | None
    fire: Fire | None  # None in a period with no report, which is judged by the outages last seen
    outages: Outages
    losses: list[Loss]
    estimates: list[dict[str, Any]]
    change_points: list[dict[str, Any]]  # those found in this period
