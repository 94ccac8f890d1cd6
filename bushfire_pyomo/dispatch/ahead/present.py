"""The present state of the units and of storage, from which a window is planned."""

from dataclasses import dataclass, replace

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats
from bushfire_pyomo.model.options import Options
from bushfire_pyomo.network.commitment import ROUND_OFF, Commitment
from bushfire_pyomo.network.network import Network


@dataclass(frozen=True, eq=False)
class Present:
    """The state at a period's start, by generator and by storage unit."""

    on: Bools
    hours: Floats  # for which each has been on or off
    output: Floats  # NaN where it is not known
    stored_mwh: Floats
    ordered: tuple[tuple[int, float], ...] = ()  # generators, each with the hours to a start that stands

    @classmethod
    def initial(cls, network: Network, options: Options) -> "Present":
        """The network's own. A unit that has none has long been on."""
        data = [(options.commit and unit.commitment) or Commitment() for unit in network.generators]
        return cls(
            np.array([each.initial_on is not False for each in data], bool),
            np.array([each.initial_hours for each in data], float),
            np.array([unit.initial_mw for unit in network.generators], float),
            np.array([unit.initial_mwh for unit in options.storage], float),
        )

    def without(self, out: Bools) -> "Present":
        """Units that are out have tripped: they are off whatever their least time, and their orders lapse."""
        return replace(
            self,
            on=self.on & ~out,
            hours=np.where(self.on & out, 0.0, self.hours),
            ordered=tuple(order for order in self.ordered if not out[order[0]]),
        )

    def following(self, statuses: Bools, periods: int, network: Network, period_hours: float) -> "Present":
        """After so many periods of these statuses. A start whose notice has begun by then is ordered."""
        on, hours = self.on, self.hours
        for row in statuses[:periods]:
            on, hours = row, np.where(row == on, hours, 0.0) + period_hours
        hours = hours + max(periods - len(statuses), 0) * period_hours
        notice = [(unit.commitment or Commitment()).notice_hours for unit in network.generators]
        later = statuses[periods:]
        starts = np.argwhere(later & ~np.vstack([on, later])[:-1]).tolist()
        ordered = {(g, k * period_hours) for k, g in starts if (k + ROUND_OFF) * period_hours < notice[g]}
        elapsed, planned = periods * period_hours, len(statuses) * period_hours
        ordered |= {(g, wait - elapsed) for g, wait in self.ordered if wait >= max(planned, elapsed)}
        return replace(self, on=on, hours=hours, ordered=tuple(sorted(ordered)))


@dataclass(frozen=True, eq=False)
class Course:
    """A state, and what was planned from it: by period, the statuses, outputs and energy left."""

    present: Present
    on: Bools
    output: Floats
    stored_mwh: Floats

    def after(self, periods: int, network: Network, period_hours: float) -> Present:
        """The state once so many periods have gone as planned. Past the window, outputs are not known."""
        if not periods:
            return self.present
        last = min(periods, len(self.output)) - 1
        output = self.output[last] + (0.0 if last == periods - 1 else np.nan)
        present = self.present.following(self.on, periods, network, period_hours)
        return replace(present, output=output, stored_mwh=self.stored_mwh[last].clip(min=0))
