"""One period's plan, labelled with the user's ids."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bushfire_pyomo.display import html_table
from bushfire_pyomo.errors import InputError, suggestion
from bushfire_pyomo.online.ahead import Ahead
from bushfire_pyomo.online.record import Columns, PlanRecord, tidy
from bushfire_pyomo.online.shutoff_summary import shutoff_summary
from bushfire_pyomo.risk.contingencies import named_contingency

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


Ids = str | int | Iterable[str | int]


@dataclass(frozen=True, eq=False)
class WhatIf:
    """What one loss would do to a plan.

    Attributes:
        name, lines, buses: What is lost.
        chance: That all of it is lost in the planned period, whatever else is.
        credible: Whether that chance makes it credible.
        worst_line, worst_loading: The highest flow over its emergency rating, before any redispatch.
        overloaded_lines: How many are then over theirs.
        islands: The parts that are cut off, each with its `buses`, `load_mw` and `surplus_mw`.
        pickup_mw: What the rest of the network is then short of. It is negative for a surplus.
        shed_mw: The load that the redispatch sheds, beyond what the plan does.
        disconnected_mw: The load at the buses that are lost.
        flows: By line, `flow_mw` and `loading` before any redispatch.
    """

    name: str
    lines: list[str]
    buses: list[str]
    chance: float
    credible: bool
    worst_line: str | None
    worst_loading: float
    overloaded_lines: int
    islands: list[dict[str, Any]] = field(repr=False)
    pickup_mw: float
    shed_mw: float
    disconnected_mw: float
    flows: "pd.DataFrame" = field(repr=False)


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
        bound_gap: By how much `objective` may lie above the optimum; 0 unless `recourse` used cuts, or an
            integer solve reached a limit.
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
        """By id: `bus`, `p_mw`, `below_minimum_mw`, `up_now`, and `reserve_mw`: how far it can rise after
        an outage.
        """
        return _frame(self.record.generators())

    @cached_property
    def lines(self) -> "pd.DataFrame":
        """By id: `from`, `to`, `flow_mw` (positive from the from-bus), `p_up`, `up_now`, `rating_mw`,
        `emergency_rating_mw`, `loading` (flow over rating), `congestion_price`, and `energised`, which is
        false for a line that is out or that a shutoff opens.
        """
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

    @cached_property
    def constraints(self) -> "pd.DataFrame":
        """Your own that bind, by name: each one's `value`, and the `dual` of its limit."""
        return _frame(self.record.constraints(), "name")

    @cached_property
    def contingencies(self) -> "pd.DataFrame":
        """The likely and the dangerous losses, and your own. The columns are as `what_if` gives them."""
        import pandas as pd

        return pd.DataFrame(self.record.contingencies())

    @cached_property
    def ahead(self) -> Ahead | None:
        """With `ahead_hours`, the whole window: its `cost`, and its tables by period. Otherwise None."""
        window = self.record.schedule.window
        return None if window is None else Ahead(self.record, window)

    @cached_property
    def shutoff(self) -> dict[str, Any] | None:
        """With ignition risks: the `lines` to open, the `risk_left` and the rest, as in the JSON. Or None."""
        return shutoff_summary(self.record)

    def table(self, element: str) -> "pd.DataFrame":
        """A table of this plan under your own index, as for `net.bus.join(plan.table("bus").price)`.

        Args:
            element: "bus", "line", "link", "generator" or "storage", or the name of one of pandapower's
                tables, such as "trafo" or "ext_grid".

        Returns:
            Those rows. Where every id is a whole number, the index is of integers.
        """
        whole = {"bus": self.buses, "line": self.lines, "link": self.links, "generator": self.generators}
        whole["storage"], found = self.storage, {}
        for frame in (self.lines, self.links, self.generators):
            kinds = frame.index.astype(str).str.extract(r"^(\w+):", expand=False)
            for kind in kinds.dropna().unique():
                found[kind] = frame[kinds == kind].rename(index=lambda id_: id_.partition(":")[2])
        if (frame := (whole | found).get(element)) is None:
            raise InputError(f"This plan has no table '{element}'. {suggestion(element, whole | found)}")
        numbered = all(re.fullmatch(r"0|-?[1-9]\d{0,17}", id_) for id_ in frame.index)
        return frame.set_axis(frame.index.astype("int64")) if numbered else frame

    def what_if(self, lines: Ids = (), buses: Ids = ()) -> "WhatIf":
        """Test this plan against a loss, without planning again.

        Args:
            lines: The id of a line or DC link that is lost, or several.
            buses: The same for buses. A bus takes its lines with it.

        Returns:
            A row like those of `contingencies`, as attributes, and `flows` for every line.
        """
        import pandas as pd

        network = self.record.case.network
        assets = [
            (kind, str(id_))
            for kind, ids in (("line", lines), ("bus", buses))
            for id_ in ([ids] if isinstance(ids, str | int | np.integer) else ids)
        ]
        result = self.record.analysis.what_if(named_contingency(network, assets))
        index = pd.Index([line.id for line in network.lines], name="id")
        flows = pd.DataFrame({"flow_mw": tidy(result.flows), "loading": tidy(result.loadings)}, index)
        return WhatIf(**self.record.contingency(result), flows=flows)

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

    def plot(self, figure: str = "map") -> "Figure":
        """Draw this plan.

        Args:
            figure: "map" for the fire and each line's risk, or "dispatch" for the units' outputs.

        Returns:
            A Matplotlib figure, which a notebook shows, and whose `savefig` writes a file.
        """
        from bushfire_pyomo.report.content.plan_figure import plan_figure

        return plan_figure(self.record, figure)

    def _repr_html_(self) -> str:
        rows = {
            "Ends (UTC)": self.time and f"{self.time:%Y-%m-%d %H:%M}",
            "Expected cost an hour": float(self.objective),
            "Generation cost an hour": float(self.generation_cost),
            "Expected shedding (MW)": float(self.expected_shed_mw),
            "Expected cost of the window": self.ahead and float(self.ahead.cost),
            "Lines switched off": self.shutoff and self.shutoff["opened"],
        }
        tables = f"See its generators, lines, buses, contingencies and notes ({len(self.notes)})."
        return html_table(f"Plan for period {self.period}", rows, tables)

    def __repr__(self) -> str:
        return (
            f"Plan(period={self.period}, objective={self.objective:,.2f}, "
            f"generation_cost={self.generation_cost:,.2f}, expected_shed_mw={self.expected_shed_mw:,.3f})"
        )


def _frame(columns: Columns, key: str = "id") -> "pd.DataFrame":
    import pandas as pd

    others = {name: column for name, column in columns.items() if name != key}
    return pd.DataFrame(others, pd.Index(columns[key], name=key))
