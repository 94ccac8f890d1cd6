"""A day-ahead plan's window, labelled with the user's ids."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.dispatch.ahead.results import WindowPlan
from bushfire_pyomo.network.commitment import Commitment
from bushfire_pyomo.online.record import PlanRecord, tidy

if TYPE_CHECKING:
    import pandas as pd

SWITCHING = ("generator", "action", "period", "begins", "order_by", "order_in_hours")


class Ahead:
    """All the periods of a day-ahead plan. Its tables hold the schedule if nothing more is lost.

    Attributes:
        hours: The window's length.
        cost: What the whole window is expected to cost, with its starts and stops and with new outages.
        bound: No commitment costs less.
        gap: By what share of `cost` the two differ.
        expected_shed_mwh: The energy expected to go unserved at buses that stay up.
    """

    def __init__(self, record: PlanRecord, window: WindowPlan) -> None:
        self._record, self._window, self._network = record, window, record.case.network
        self._variables, self._period_hours = (
            window.periods.variables,
            record.case.settings.period_minutes / 60,
        )
        self._numbers = record.period + np.arange(len(window.on))
        self.hours = len(self._numbers) * self._period_hours
        self.cost, self.bound, self.gap = window.value.cost, window.bound, window.gap
        self.expected_shed_mwh = float(window.value.shed_mwh.sum())

    @cached_property
    def periods(self) -> "pd.DataFrame":
        """By period: its end as `time`, `load_mw`, `generation_cost` an hour, `switching_cost` for its starts
        and stops, the `outage_cost` that it expects, `planned_shed_mw`, `expected_shed_mw`, `spinning_mw` and
        `reserve_short_mw`.
        """
        import pandas as pd

        periods, value, live = self._window.periods, self._window.value, ~self._record.schedule.now.buses
        none = np.zeros((len(self._numbers), 0))
        figures = {
            "load_mw": periods.demand_mw.sum(axis=1),
            "generation_cost": periods.generation_cost,
            "switching_cost": periods.switching_cost,
            "outage_cost": value.outage_cost,
            "planned_shed_mw": self._variables["shed"] @ live,
            "expected_shed_mw": value.shed_mwh / self._period_hours,
            "spinning_mw": self._variables.get("spinning", none).sum(axis=1),
            "reserve_short_mw": self._variables.get("reserve_short", none).sum(axis=1),
        }
        columns = {"time": [self._clock((k + 1) * self._period_hours) for k in range(len(self._numbers))]}
        return pd.DataFrame(
            columns | {name: tidy(each) for name, each in figures.items()},
            pd.Index(self._numbers, name="period"),
        )

    @cached_property
    def generators(self) -> "pd.DataFrame":
        """By period and id: `on`, `p_mw`, and the `spinning_mw` that it holds as reserve."""
        output = self._variables["output"]
        spinning = self._variables.get("spinning", 0 * output)
        return self._table(
            self._network.generators, on=self._window.on, p_mw=tidy(output), spinning_mw=tidy(spinning)
        )

    @cached_property
    def storage(self) -> "pd.DataFrame":
        """By period and id: `p_mw` (positive when discharging), `stored_mwh` and `stored_after_mwh`."""
        stored, net = (
            tidy(self._window.periods.stored_mwh),
            self._variables["discharge"] - self._variables["charge"],
        )
        units = self._record.case.settings.storage
        return self._table(units, p_mw=tidy(net), stored_mwh=stored[:-1], stored_after_mwh=stored[1:])

    @cached_property
    def lines(self) -> "pd.DataFrame":
        """By period and id, with the DC links: `flow_mw`. With a shutoff, also `switched_off`."""
        shutoff = self._record.shutoff
        opened = {"switched_off": shutoff.chosen.opened} if shutoff else {}
        return self._table(self._network.branches, flow_mw=tidy(self._variables["flow"]), **opened)

    @cached_property
    def buses(self) -> "pd.DataFrame":
        """By period and id: `load_mw`, `planned_shed_mw`, and the LMP as `price`, with the statuses held."""
        periods, declared = self._window.periods, [bus.inside is None for bus in self._network.buses]
        figures = {
            "load_mw": periods.demand_mw,
            "planned_shed_mw": self._variables["shed"],
            "price": periods.prices,
        }
        buses = [bus for bus in self._network.buses if bus.inside is None]
        return self._table(buses, **{name: tidy(each[:, declared]) for name, each in figures.items()})

    @cached_property
    def switching(self) -> "pd.DataFrame":
        """Each start and stop: `generator`, `action`, `period`, when it `begins`, and the time to `order_by`.

        `order_in_hours` counts from the window's start, and is negative for a start that was ordered before.
        """
        import pandas as pd

        changes = np.diff(np.vstack([self._window.present.on, self._window.on]).astype(int), axis=0)
        rows = [
            self.order(unit, k, "start" if changes[k, unit] > 0 else "stop")
            for k, unit in np.argwhere(changes).tolist()
        ]
        return pd.DataFrame(rows, columns=SWITCHING)

    def order(self, unit: int, k: int, action: str) -> dict[str, Any]:
        """For the package's own writers: a row of `switching`."""
        generator, begins = self._network.generators[unit], k * self._period_hours
        due = begins - (generator.commitment or Commitment()).notice_hours * (action == "start")
        cells = generator.id, action, int(self._numbers[k]), self._clock(begins), self._clock(due), due
        return dict(zip(SWITCHING, cells, strict=True))

    def _clock(self, hours: float) -> datetime | None:
        end = self._record.time
        return end and end + timedelta(hours=hours - self._period_hours)

    def _table(self, elements: Sequence[Any], **columns: Floats | Any) -> "pd.DataFrame":
        import pandas as pd

        index = pd.MultiIndex.from_product(
            [self._numbers, [each.id for each in elements]], names=["period", "id"]
        )
        return pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index)

    def __repr__(self) -> str:
        return f"Ahead(hours={self.hours:g}, cost={self.cost:,.2f}, gap={self.gap:.3%})"
