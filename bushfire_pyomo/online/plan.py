"""One period's plan, labelled with the user's ids."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.dispatch.schedule import Assessment, Conditions, Schedule
from bushfire_pyomo.errors import listing
from bushfire_pyomo.fire.state import Fire
from bushfire_pyomo.online.case import Case
from bushfire_pyomo.risk.outlook import Outlook

if TYPE_CHECKING:
    import pandas as pd

# Less than this is a solver's round-off.
VISIBLE_MW = 1e-6

Columns = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Details:
    """What a plan is made from. Not part of the public interface."""

    case: Case
    schedule: Schedule
    outlook: Outlook
    conditions: Conditions
    assessment: Assessment
    demand_mw: Floats
    spill_mw: Floats  # by bus
    fire: Fire | None
    notes: tuple[str, ...]

    def generators(self) -> Columns:
        units = self.case.network.generators
        return {
            "id": [unit.id for unit in units],
            "bus": [unit.bus for unit in units],
            "p_mw": tidy(self.schedule.output),
            "below_minimum_mw": tidy(self.schedule.below_minimum),
        }

    def branches(self) -> Columns:
        branches = self.case.network.branches
        return {
            "id": [branch.id for branch in branches],
            "from": [branch.from_bus for branch in branches],
            "to": [branch.to_bus for branch in branches],
            "flow_mw": tidy(self.schedule.flow),
            "p_up": self.outlook.branch_up,
            "up_now": ~self.outlook.now.branches,
        }

    def buses(self) -> Columns:
        buses, prices = self.case.network.buses, self.schedule.prices
        columns = {
            "id": np.array([bus.id for bus in buses], object),
            "p_up": self.outlook.bus_up,
            "planned_shed_mw": tidy(self.schedule.shed),
            "price": np.full(len(buses), np.nan) if prices is None else tidy(prices),
            "load_mw": tidy(self.demand_mw),
            "spilled_mw": tidy(self.spill_mw),
            "up_now": ~self.outlook.now.buses,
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

    def warnings(self) -> dict[str, str]:
        """What the plan had to break or approximate, by kind."""
        network, schedule, live = self.case.network, self.schedule, ~self.outlook.now.buses
        broken = np.flatnonzero((schedule.below_minimum > VISIBLE_MW) & live[network.generator_buses])
        spilled, imbalance = self.spill_mw[live].sum(), (schedule.deficit - schedule.surplus).sum()
        held_back = [
            link.id
            for link, flow, down in zip(
                network.links,
                schedule.flow[len(network.lines) :],
                self.outlook.now.branches[len(network.lines) :],
                strict=True,
            )
            if not down and not link.min_mw - VISIBLE_MW <= flow <= link.max_mw + VISIBLE_MW
        ]
        found = {}
        if len(broken):
            found["minimum"] = (
                f"Generator {listing(network.generators[g].id for g in broken)} runs below its minimum "
                "output or "
                f"ramp floor, by {schedule.below_minimum[broken].sum():,.3f} MW in all, at a penalty."
            )
        if held_back:
            found["link"] = f"Link {listing(held_back)} carries less than its minimum, at a penalty."
        if spilled > VISIBLE_MW:
            found["spill"] = f"{spilled:,.3f} MW of fixed generation is spilled, at a penalty."
        if abs(imbalance) > VISIBLE_MW:
            found["balance"] = f"The paper's LP has no balance: load less generation is {imbalance:,.3f} MW."
        left = schedule.shed[live].sum()
        if self.case.settings.model == "recourse" and left > VISIBLE_MW:
            found["left"] = (
                f"The schedule leaves {left:,.3f} MW of load to the redispatch, "
                "which sheds it only if it must. "
                "It is listed as planned shed."
            )
        if schedule.prices is None:
            found["prices"] = "There are no prices: the solver gave no duals, as with any integer variable."
        if self.outlook.merged_mass and self.case.settings.model in ("nodal", "paper"):
            found["merged"] = (
                "A bus has more outcomes than `outcomes_per_bus`. "
                f"Up to {self.outlook.merged_mass:.2g} of its "
                "probability is merged into one pessimistic outcome."
            )
        if self.assessment.sampled_mass or self.assessment.sampling_error:
            found["sampled"] = (
                "Outage states are sampled. Those that stand for others hold "
                f"{self.assessment.sampled_mass:.2g} of "
                "the probability, and the expected cost has a standard error of "
                f"{self.assessment.sampling_error:,.2f}."
            )
        return found


def tidy(values: Floats) -> Floats:
    """Without round-off such as −0.0 and 1e-13."""
    return values.round(9) + 0.0


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """Costs are per hour. A price is the rise in `objective` for one more MW of load, per MWh."""

    period: int
    time: datetime | None
    objective: float
    generation_cost: float
    expected_shed_mw: float
    sampling_error: float  # standard error of `objective`; 0 unless outage states were sampled
    _details: Details

    @cached_property
    def generators(self) -> "pd.DataFrame":
        return _frame(self._details.generators())

    @cached_property
    def lines(self) -> "pd.DataFrame":
        return _frame(self._details.branches()).iloc[: len(self._details.case.network.lines)]

    @cached_property
    def links(self) -> "pd.DataFrame":
        return _frame(self._details.branches()).iloc[len(self._details.case.network.lines) :]

    @cached_property
    def buses(self) -> "pd.DataFrame":
        return _frame(self._details.buses())

    @cached_property
    def storage(self) -> "pd.DataFrame":
        return _frame(self._details.storage())

    @property
    def expected_disconnected_mw(self) -> float:
        """Load at buses that are themselves out. It is in no cost, and no part of `expected_shed_mw`."""
        return float(self._details.demand_mw @ (1 - self._details.outlook.bus_up))

    @property
    def notes(self) -> list[str]:
        return [*self._details.notes, *self._details.warnings().values()]

    def __repr__(self) -> str:
        return (
            f"Plan(period={self.period}, objective={self.objective:,.2f}, "
            f"generation_cost={self.generation_cost:,.2f}, expected_shed_mw={self.expected_shed_mw:,.3f})"
        )


def _frame(columns: Columns) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(columns).set_index("id")
