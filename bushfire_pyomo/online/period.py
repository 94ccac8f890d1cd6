"""One period of a run, and its regret."""

from dataclasses import dataclass
from typing import Any

from bushfire_pyomo.arrays import Bools
from bushfire_pyomo.dispatch.schedule import Redispatch, Schedule
from bushfire_pyomo.errors import listing
from bushfire_pyomo.fire.state import Fire
from bushfire_pyomo.model.options import TIE_BREAK_SIZE
from bushfire_pyomo.online.losses import Loss
from bushfire_pyomo.online.plan_warnings import overloaded
from bushfire_pyomo.online.record import PlanRecord
from bushfire_pyomo.risk.distribution import Outages


@dataclass(frozen=True, eq=False)
class Period:
    """A period's plan and what then happened to it. Costs are per hour."""

    plan: PlanRecord
    blind: Schedule
    outcomes: dict[str, Redispatch]  # of "plan", "blind", and each plan that they are compared with
    regret: float | None
    fire: Fire | None  # None in a period with no report, which is scored under the outages last seen
    outages: Outages
    losses: list[Loss]
    estimates: list[dict[str, Any]]
    change_points: list[dict[str, Any]]  # those found in this period
    statuses: dict[str, Bools]  # of each plan's generators, where units are committed

    def warnings(self) -> dict[str, str]:
        """What the plan, or its redispatch, had to break or approximate, by kind."""
        found, after = self.plan.warnings(), self.outcomes["plan"]
        if after.overloads:
            found["overloaded"] = f"Every redispatch overloads {overloaded(after.overloads)}."
        if after.breaches:
            broken = listing(f"{name} by {amount:,.3f}" for name, amount in after.breaches.items())
            found["breached"] = f"Every redispatch breaks {broken}."
        return found


def regret(expected_cost: float, clairvoyant_cost: float) -> float:
    """The tie-break can leave the clairvoyant a hair above the optimum. A larger deficit is left to show."""
    difference = expected_cost - clairvoyant_cost
    return 0.0 if -TIE_BREAK_SIZE * (1 + abs(clairvoyant_cost)) < difference < 0 else difference
