"""What a forecast must do, and the paper's own: the neighbour rule."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.fire.areas import Areas
from bushfire_pyomo.fire.state import BURNING, Fire, among

# How far past a stale map the neighbour rule is carried. It bounds the work after a long gap.
MOST_STEPS = 20


@dataclass(frozen=True, eq=False)
class Rates:
    """Spread (p⁺) and containment (p⁻) for each area."""

    areas: Areas
    spread: Floats
    containment: Floats

    def at(self, cells: Ints) -> tuple[Floats, Floats]:
        """Both for each cell. Unburnable ground never ignites, and fire seen on it goes out as usual."""
        area = self.areas.at(cells)
        return np.append(self.spread, 0.0)[area], np.append(self.containment, self.containment.mean())[area]


class Forecast(Protocol):
    def observe(self, fire: Fire) -> None:
        """Learn from the next map. Maps come in order, and `fire.period` shows any gap."""

    def p_clear(self, fire: Fire, cells: Ints, rates: Rates, ahead: int) -> Floats:
        """The chance that each cell is not burning `ahead` periods after `fire`, the latest map."""


class DrawingForecast(Forecast, Protocol):
    """A forecast may also say which cells burn together. Plans then go by its draws."""

    def draws(self, fire: Fire, cells: Ints, rates: Rates, ahead: int, count: int, seed: int) -> Bools:
        """A row for each of `count` equally likely fires, True in the cells that burn in it."""


class Moore:
    """A cell ignites from its eight neighbours alone. Exact one period ahead."""

    def observe(self, fire: Fire) -> None:
        """The learners do this forecast's learning."""

    def p_clear(self, fire: Fire, cells: Ints, rates: Rates, ahead: int) -> Floats:
        if ahead > 1:
            return _carried_forward(fire, cells, rates, min(ahead, MOST_STEPS))
        pressure = fire.pressure(cells)
        near = np.flatnonzero(pressure)
        spread, containment = rates.at(cells[near])
        clear = np.ones(len(cells))
        clear[near] = np.where(
            pressure[near] == BURNING, containment, (1 - spread) ** pressure[near].clip(min=0)
        )
        return clear


def _carried_forward(fire: Fire, cells: Ints, rates: Rates, steps: int) -> Floats:
    """The rule applied to chances in place of states, as if neighbours burned independently, each once."""
    burning = fire.cells
    region = front = burning
    for _ in range(steps):
        front = np.setdiff1d(fire.grid.neighbours(front), np.append(region, -1))
        front = front[fire.has_fuel(front)]
        region = np.union1d(region, front)
    neighbours = fire.grid.neighbours(region)
    slots = np.where(among(neighbours, region), np.searchsorted(region, neighbours), -1)
    spread, containment = rates.at(region)
    alight = among(region, burning).astype(float)
    fuel = 1 - alight
    for _ in range(steps):
        ignites = fuel * (1 - np.prod(1 - spread[:, None] * np.append(alight, 0.0)[slots], axis=1))
        alight, fuel = alight * (1 - containment) + ignites, fuel - ignites
    clear = np.ones(len(cells))
    reached = among(cells, region)
    clear[reached] = (1 - alight[np.searchsorted(region, cells[reached])]).clip(0, 1)
    return clear
