"""`moore`: the paper's forecast, which applies the neighbour rule with the learned probabilities."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.fire.forecast import FireDistribution, FireModel, Rates
from bushfire_pyomo.fire.members import Members
from bushfire_pyomo.fire.moore.paths import can_simulate, first_burning
from bushfire_pyomo.fire.patches import Patches
from bushfire_pyomo.fire.state import BURNING, Fire, among

# How far past a stale map the neighbour rule is carried. It bounds the work after a long gap.
MOST_STEPS = 20


class Moore(FireModel):
    """The forecast in which a cell ignites from its eight neighbours alone. It is exact one period ahead."""

    simulates = True

    def __init__(self, period_hours: float = 1.0, reignite: bool = False) -> None:
        self._hours, self._reignite = period_hours, reignite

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

    def within(
        self, fire: Fire, cells: Ints, rates: Rates, ahead: int, horizons: Sequence[float]
    ) -> list[list[FireDistribution]]:
        ends = [ahead + math.ceil(hours / self._hours - 1e-9) for hours in horizons]
        if not can_simulate(fire, max(ends) - 1):
            return [[] for _ in horizons]
        first = first_burning(fire, cells, rates, max(ends) - 1, self._reignite)
        # Members take no new fires, so those go in a distribution of their own.
        calm = Patches(fire.grid, cells, np.zeros(len(cells)), None)
        return [[Members(csr_array(first < end)), calm] for end in ends]

    def warning_notes(self, fire: Fire, ahead: int, hours: float) -> list[str]:
        if can_simulate(fire, ahead - 1 + math.ceil(hours / self._hours - 1e-9)):
            return []
        return ["There is no early warning: `moore` cannot simulate so far. Use longer periods, or `reach`."]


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
