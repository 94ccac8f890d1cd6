"""Monte Carlo paths of a fire under the neighbour rule, over many periods."""

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.compiled import kernel
from bushfire_pyomo.fire.forecast import Rates
from bushfire_pyomo.fire.state import Fire, among
from bushfire_pyomo.fire.streams import uniform

_STREAM = np.uint64(0)
NEVER = np.iinfo(np.int32).max
# A large fire gets fewer paths: they stop after so many steps of a burning cell in all.
MOST_PATHS, FEWEST_PATHS, WORK = 400, 20, 2_000_000
MOST_CELLS, MOST_STEPS = 4_000_000, 2000


def can_simulate(fire: Fire, steps: int) -> bool:
    """Whether the ground within so many steps of the fire is sure to be small enough to hold."""
    if not len(fire.cells):
        return True
    width, height = (int(np.ptp(along)) + 2 * steps + 1 for along in fire.grid.xy(fire.cells))
    box = min(width, fire.grid.columns) * min(height, fire.grid.rows)
    return min(box, len(fire.cells) * (2 * steps + 1) ** 2) <= MOST_CELLS and steps <= MOST_STEPS


def first_burning(fire: Fire, cells: Ints, rates: Rates, steps: int, reignite: bool) -> np.ndarray:
    """For each path, the first of so many steps in which each cell burns, or NEVER."""
    burning = np.sort(fire.cells)
    region = fire.grid.within(burning, steps)
    asked = among(cells, region)
    first = np.full((1, 0), NEVER, np.int32)
    if asked.any():
        neighbours = fire.grid.neighbours(region)
        slots = np.where(among(neighbours, region), np.searchsorted(region, neighbours), -1)
        start, wanted = np.searchsorted(region, burning), np.searchsorted(region, cells[asked])
        first = _paths(start, fire.has_fuel(region), slots, *rates.at(region), reignite, steps, wanted)
    everywhere = np.full((len(first), len(cells)), NEVER, np.int32)
    everywhere[:, asked] = first
    return everywhere


@kernel()
def _paths(
    start: Ints,
    fuel: Bools,
    neighbours: Ints,
    spread: Floats,
    containment: Floats,
    reignite: bool,
    steps: int,
    wanted: Ints,
) -> np.ndarray:
    found, work, drawn = np.empty((MOST_PATHS, len(wanted)), np.int32), 0, 0
    now, following = np.empty(len(fuel), np.int64), np.empty(len(fuel), np.int64)
    for path in range(MOST_PATHS):
        if path >= FEWEST_PATHS and work > WORK:
            return found[:path]
        first, unlit, alight = np.full(len(fuel), NEVER, np.int32), fuel.copy(), len(start)
        for index in range(alight):
            now[index], first[start[index]] = start[index], 0
        work += len(fuel) // 50
        for step in range(1, steps + 1):
            count = 0
            for index in range(alight):
                for side in range(8):
                    cell = neighbours[now[index], side]
                    if cell >= 0 and unlit[cell]:
                        drawn += 1
                        if uniform(_STREAM, drawn) < spread[cell]:
                            unlit[cell], first[cell], following[count] = False, min(first[cell], step), cell
                            count += 1
            for index in range(alight):
                drawn += 1
                if uniform(_STREAM, drawn) < containment[now[index]]:
                    unlit[now[index]] = reignite
                else:
                    following[count] = now[index]
                    count += 1
            work += alight
            now, following, alight = following, now, count
        for index in range(len(wanted)):
            found[path, index] = first[wanted[index]]
    return found
