"""All that is known of one period's plan, as plain data for the writers."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.dispatch.schedule import Assessment, Conditions, Driver, Limit, Schedule
from bushfire_pyomo.fire.state import Fire
from bushfire_pyomo.online.plan_warnings import plan_warnings
from bushfire_pyomo.risk.distribution import OutageDistribution

Columns = dict[str, Any]


class Benefit(NamedTuple):
    """The fire-blind schedule's expected cost, and the contingencies that account for the plan's saving."""

    blind: Assessment
    drivers: list[Driver]


@dataclass(frozen=True, eq=False)
class PlanRecord:
    """A schedule, with the inputs that it was made from and its assessment."""

    period: int
    time: datetime | None
    case: Case
    schedule: Schedule
    distribution: OutageDistribution
    conditions: Conditions
    assessment: Assessment
    assess_unseen: Callable[[], Assessment] | None  # for a `recourse` plan
    demand_mw: Floats
    spill_mw: Floats  # by bus
    fire: Fire | None
    notes: tuple[str, ...]

    def headline(self) -> dict[str, Any]:
        return {
            "period": self.period,
            "time": self.time,
            "objective": self.schedule.objective,
            "generation_cost": self.schedule.generation_cost,
            "expected_shed_mw": self.assessment.shed_mw,
            "sampling_error": self.assessment.sampling_error,
            "bound_gap": self.schedule.bound_gap,
        }

    @cached_property
    def unseen(self) -> dict[str, float | None]:
        """On draws that the plan has not seen. That takes a pass over them, so it waits to be asked."""
        if self.assess_unseen is None:
            return {"unseen_cost": None, "unseen_error": None}
        found = self.assess_unseen()
        return {"unseen_cost": found.objective, "unseen_error": found.sampling_error}

    @property
    def expected_disconnected_mw(self) -> float:
        return float(self.demand_mw @ (1 - self.distribution.bus_up))

    def all_notes(self) -> list[str]:
        return [*self.notes, *self.warnings().values()]

    def generators(self) -> Columns:
        units = self.case.network.generators
        return {
            "id": [unit.id for unit in units],
            "bus": [unit.bus for unit in units],
            "p_mw": tidy(self.schedule.output),
            "below_minimum_mw": tidy(self.schedule.below_minimum),
            "reserve_mw": tidy(self.schedule.reserve),
        }

    def branches(self) -> Columns:
        branches = self.case.network.branches
        return {
            "id": [branch.id for branch in branches],
            "from": [branch.from_bus for branch in branches],
            "to": [branch.to_bus for branch in branches],
            "flow_mw": tidy(self.schedule.flow),
            "p_up": self.distribution.branch_up,
            "up_now": ~self.distribution.now.branches,
        }

    def buses(self) -> Columns:
        buses, prices = self.case.network.buses, self.schedule.prices
        columns = {
            "id": np.array([bus.id for bus in buses], object),
            "p_up": self.distribution.bus_up,
            "planned_shed_mw": tidy(self.schedule.shed),
            "price": np.full(len(buses), np.nan) if prices is None else tidy(prices),
            "load_mw": tidy(self.demand_mw),
            "spilled_mw": tidy(self.spill_mw),
            "up_now": ~self.distribution.now.buses,
        }
        declared = [bus.inside is None for bus in buses]
        return {name: column[declared] for name, column in columns.items()}

    def storage(self) -> Columns:
        units = self.case.settings.storage
        return {
            "id": [unit.id for unit in units],
            "bus": [unit.bus for unit in units],
            "p_mw": tidy(self.schedule.discharge - self.schedule.charge),
            "stored_mwh": self.conditions.stored_mwh,
        }

    def binding(self) -> Columns:
        return {name: [limit[k] for limit in self.schedule.binding] for k, name in enumerate(Limit._fields)}

    def warnings(self) -> dict[str, str]:
        return plan_warnings(self.case, self.schedule, self.distribution, self.assessment, self.spill_mw)


def tidy(values: Floats) -> Floats:
    """Without round-off such as −0.0 and 1e-13."""
    return values.round(9) + 0.0
