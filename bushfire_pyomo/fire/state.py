"""A fire as the planner knows it: the latest map, and what the earlier ones add to it."""

from dataclasses import dataclass
from datetime import datetime
from typing import Protocol

import numpy as np

from bushfire_pyomo.arrays import Bools, Ints
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.fire.areas import UNBURNABLE, Areas
from bushfire_pyomo.fire.counts import CLASSES, Counts
from bushfire_pyomo.fire.maps import FireMap, News
from bushfire_pyomo.fire.raster import Raster

BURNING = -1


class Fire(Protocol):
    """A fire in one period, whether observed or simulated."""

    @property
    def grid(self) -> Raster: ...

    @property
    def period(self) -> int: ...

    @property
    def time(self) -> datetime | None: ...

    @property
    def counts(self) -> Counts | None:
        """Of the step from the period before; None where that period has no map."""

    @property
    def cells(self) -> Ints:
        """The burning cells, sorted."""

    @property
    def spent(self) -> Ints:
        """The cells that cannot ignite, sorted: the burning ones, and any that have burnt their fuel."""

    def has_fuel(self, cells: Ints) -> Bools:
        """Whether each cell could ignite: burnable, not burning, and not spent."""

    def pressure(self, cells: Ints) -> Ints:
        """BURNING for a burning cell, its burning neighbours for one with fuel, else 0."""


@dataclass(frozen=True, eq=False)
class ObservedFire:
    """A fire that is known from maps."""

    grid: Raster
    period: int
    time: datetime | None
    counts: Counts | None
    cells: Ints
    spent: Ints
    areas: Areas
    news: News | None = None

    def has_fuel(self, cells: Ints) -> Bools:
        return ~among(cells, self.spent) & (self.areas.at(cells) != UNBURNABLE)

    def pressure(self, cells: Ints) -> Ints:
        exposed, neighbours = self.exposed()
        pressure = np.where(among(cells, self.cells), BURNING, 0)
        at_risk = among(cells, exposed)
        pressure[at_risk] = neighbours[np.searchsorted(exposed, cells[at_risk])]
        return pressure

    def exposed(self) -> tuple[Ints, Ints]:
        """The cells with fuel that touch the fire, and how many burning neighbours each has."""
        touching = self.grid.neighbours(self.cells)
        cells, neighbours = np.unique(touching[touching >= 0], return_counts=True)
        fuelled = self.has_fuel(cells)
        return cells[fuelled], neighbours[fuelled]


def follow(previous: ObservedFire | None, seen: FireMap, areas: Areas, reignite: bool) -> ObservedFire:
    """The fire after one more map."""
    cells = _checked_cells(seen)
    if previous is None:
        return ObservedFire(seen.grid, seen.period, seen.time, None, cells, cells, areas, seen.news)
    # Growth over a gap is not one period's growth, so it gives no counts.
    counts = _count(previous, cells) if seen.period == previous.period + 1 else None
    fresh = cells[~among(cells, previous.spent)]
    spent = cells if reignite else np.insert(previous.spent, np.searchsorted(previous.spent, fresh), fresh)
    return ObservedFire(seen.grid, seen.period, seen.time, counts, cells, spent, areas, seen.news)


def among(cells: Ints, sorted_cells: Ints) -> Bools:
    if not len(sorted_cells):
        return np.zeros(cells.shape, bool)
    return sorted_cells[np.searchsorted(sorted_cells, cells).clip(max=len(sorted_cells) - 1)] == cells


def _checked_cells(seen: FireMap) -> Ints:
    cells = np.asarray(seen.cells, np.int64)
    if cells.ndim != 1 or ((cells < 0) | (cells >= seen.grid.columns * seen.grid.rows)).any():
        raise InputError(
            f"The map of period {seen.period} has cells off its grid. Number them with `grid.cells(x, y)`, "
            f"x from 1 to {seen.grid.columns} and y from 1 to {seen.grid.rows}."
        )
    return cells if (np.diff(cells) > 0).all() else np.unique(cells)


def _count(before: ObservedFire, burning: Ints) -> Counts:
    exposed, neighbours = before.exposed()
    cells = np.concatenate([before.cells, exposed])
    rows = np.concatenate([np.zeros(len(before.cells), np.int64), neighbours])
    burns_now = among(cells, burning)
    changed = burns_now != (rows == 0)
    area = before.areas.at(cells)
    shape = (len(before.areas.names), CLASSES)

    def tally(chosen: Bools) -> Ints:
        chosen = chosen & (area != UNBURNABLE)
        return np.bincount(area[chosen] * CLASSES + rows[chosen], minlength=shape[0] * CLASSES).reshape(shape)

    return Counts(tally(np.ones(len(cells), bool)), tally(changed), len(burning) - int(burns_now.sum()))
