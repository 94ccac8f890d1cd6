"""Rows that hold a window's storage to a given course, or keep it from charging and discharging at once."""

from typing import Any

import numpy as np

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.dispatch.ahead.inputs import Stacked
from bushfire_pyomo.dispatch.schedule import Schedule
from bushfire_pyomo.solvers.solution import Solution

VISIBLE_MW = 1e-6


class StorageLimits:
    """Lazy constraints: a unit that does both in a period, to be rid of energy, keeps only the greater."""

    def __init__(self, m: Any) -> None:
        self._rows = m.between.storage_limit
        self.charge, self.discharge = Stacked(m, "charge"), Stacked(m, "discharge")
        self.unlimited: Schedule | None = None  # the last before the first such row

    def clear(self) -> None:
        self._rows.clear()
        self.unlimited = None

    def hold(self, charge: Floats, discharge: Floats) -> None:
        self.clear()
        for variables, values in ((self.charge, charge), (self.discharge, discharge)):
            for variable, mw in zip(variables.members, values.clip(min=0).ravel().tolist(), strict=True):
                self._rows[len(self._rows)] = variable == mw

    def refine(self, schedule: Schedule, solution: Solution) -> bool:
        charge, discharge = (each.read(solution).ravel() for each in (self.charge, self.discharge))
        both = np.flatnonzero(np.minimum(charge, discharge) > VISIBLE_MW).tolist()
        if both and self.unlimited is None:
            self.unlimited = schedule
        for place in both:
            lesser = self.charge if charge[place] < discharge[place] else self.discharge
            self._rows[len(self._rows)] = lesser.members[place] <= 0
        return bool(both)
