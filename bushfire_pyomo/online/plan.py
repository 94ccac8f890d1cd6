"""One period's plan, labelled with the user's ids."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING

from bushfire_pyomo.online.record import Columns, PlanRecord

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """One period's dispatch, as `Planner.plan` gives it. Power is in MW, and costs are per hour.

    Attributes:
        period: The period planned, counted from 1.
        time: The end of that period in UTC, or None where the fire has no clock times.
        objective: The expected cost that the model minimised, without the tie-break.
        generation_cost: The cost of the scheduled output.
        expected_shed_mw: The load expected to go unserved at buses that stay up.
        sampling_error: The standard error of `objective`; 0 unless outage states were sampled.
        bound_gap: By how much `objective` may lie above the optimum; 0 unless `recourse` used cuts.
        record: For the package's own writers. It may change in any release.
    """

    period: int
    time: datetime | None
    objective: float
    generation_cost: float
    expected_shed_mw: float
    sampling_error: float
    bound_gap: float
    record: PlanRecord

    @cached_property
    def generators(self) -> "pd.DataFrame":
        """By id: `bus`, `p_mw`, `below_minimum_mw`, and `reserve_mw`: how far it can rise after an outage."""
        return _frame(self.record.generators())

    @cached_property
    def lines(self) -> "pd.DataFrame":
        """By id: `from`, `to`, `flow_mw` (positive from the from-bus), `p_up` and `up_now`."""
        return _frame(self.record.branches()).iloc[: len(self.record.case.network.lines)]

    @cached_property
    def links(self) -> "pd.DataFrame":
        """The DC links, with the columns of `lines`."""
        return _frame(self.record.branches()).iloc[len(self.record.case.network.lines) :]

    @cached_property
    def buses(self) -> "pd.DataFrame":
        """By id: `p_up`, `planned_shed_mw`, `price`, `load_mw`, `spilled_mw` and `up_now`.

        A price is the rise in `objective` for one more MW of load, per MWh.
        """
        return _frame(self.record.buses())

    @cached_property
    def storage(self) -> "pd.DataFrame":
        """By id: `bus`, `p_mw` (positive when discharging) and `stored_mwh` at the period's start."""
        return _frame(self.record.storage())

    @cached_property
    def binding(self) -> "pd.DataFrame":
        """Under a security rule: each `line` that binds, its `outage`, `flow_mw` then, and `rating_mw`."""
        import pandas as pd

        return pd.DataFrame(self.record.binding())

    @property
    def unseen_cost(self) -> float | None:
        """Under `recourse`, `objective` as measured on draws that the plan has not seen. Otherwise None."""
        return self.record.unseen["unseen_cost"]

    @property
    def unseen_error(self) -> float | None:
        """The standard error of `unseen_cost`."""
        return self.record.unseen["unseen_error"]

    @property
    def expected_disconnected_mw(self) -> float:
        """Load at buses that are themselves out. It is in no cost, and no part of `expected_shed_mw`."""
        return self.record.expected_disconnected_mw

    @property
    def restore_minutes(self) -> float:
        """The time that load is taken to stay off after an outage, where slower units could serve it."""
        return self.record.case.restore_minutes

    @property
    def notes(self) -> list[str]:
        """What was assumed, approximated or broken, in sentences. Nothing prints them for you."""
        return self.record.all_notes()

    def __repr__(self) -> str:
        return (
            f"Plan(period={self.period}, objective={self.objective:,.2f}, "
            f"generation_cost={self.generation_cost:,.2f}, expected_shed_mw={self.expected_shed_mw:,.3f})"
        )


def _frame(columns: Columns) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(columns).set_index("id")
