"""Forecasts made by the user's own simulator."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, vstack

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.fire.state import among

# Arrival times are often stored in single precision, so one this near a period's end is taken to be at it.
ROUND_OFF_HOURS = 1e-5


@dataclass(frozen=True, eq=False)
class CellValues:
    """A sparse raster: a value for each of some cells."""

    cells: Ints  # sorted
    values: Floats

    def at(self, cells: Ints, elsewhere: float) -> Floats:
        listed, values = among(cells, self.cells), np.full(len(cells), elsewhere)
        values[listed] = self.values[np.searchsorted(self.cells, cells[listed])]
        return values


@dataclass(frozen=True, eq=False)
class Ensemble:
    """A simulator's runs, each as the time at which fire arrives in each cell."""

    arrivals: tuple[CellValues, ...]  # of each member, in hours after the start
    start: datetime | None  # None where it starts when the plan is made

    @cached_property
    def last_hour(self) -> float:
        return max(float(member.values.max(initial=0)) for member in self.arrivals)

    def reached(self, cells: Ints, after: float, until: float, anyway: Bools) -> csr_array:
        """For each member, the cells that the fire arrives at between those hours, and those of `anyway`."""
        hours = (member.at(cells, np.inf) - ROUND_OFF_HOURS for member in self.arrivals)
        return csr_array(vstack([csr_array((anyway | (after < at) & (at <= until))[None]) for at in hours]))
