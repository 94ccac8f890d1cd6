"""Test lines, laid at random around a fire, since real lines are lost too seldom to learn from."""

from typing import NamedTuple

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats, Ints, consecutive
from bushfire_pyomo.fire.history import History
from bushfire_pyomo.fire.raster import Raster, nearest_cell
from bushfire_pyomo.fire.state import among

SHORTEST_KM, LONGEST_KM = 3, 60
# Middles lie evenly over the squares of this side that are within so many of a square with fire.
SQUARE_KM, SQUARES_AWAY = 4, 5
LAID = 1500


class Transects(NamedTuple):
    """Straight test lines, as the cells that they cross."""

    cells: Ints  # in order along each line
    line: Ints  # of each cell
    km2: Floats  # the ground that each line stands for


def transects(history: History, flared: Ints, count: int, random: np.random.Generator) -> Transects:
    """Straight lines that are clear of fire now.

    Up to `count` come from each of: those that `flared` crosses, others close to the fire, and the rest.
    """
    grid, km = history.grid, history.grid.cell_km
    if not len(history.burning):
        return Transects(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
    side = max(round(SQUARE_KM / km), 1)
    coarse = Raster(grid.columns // side + 1, grid.rows // side + 1)

    def square_of(cells: Ints) -> Ints:
        return coarse.cells(*((np.array(grid.xy(cells)) - 1) // side + 1))

    alight = np.unique(square_of(history.burning))
    ground = coarse.within(alight, SQUARES_AWAY)
    middles = (np.array(coarse.xy(random.choice(ground, LAID))) - random.random((2, LAID))) * side + 0.5
    angle, step = random.uniform(0, np.pi, LAID), 0.7 * max(1 / km, 1)
    lengths = SHORTEST_KM * (LONGEST_KM / SHORTEST_KM) ** random.random(LAID)
    steps = np.ceil(lengths / km / step).astype(np.int64)
    line = np.repeat(np.arange(LAID), steps)
    along = consecutive(-(steps // 2), steps) * step * np.array([np.cos(angle), np.sin(angle)])[:, line]
    cells = grid.cells(*nearest_cell(middles[:, line] + along))
    distinct = (cells >= 0) & (np.diff(cells, prepend=-1) != 0)
    cells, line = cells[distinct], line[distinct]

    def meets(marked: Bools) -> Bools:
        return np.bincount(line, marked, LAID) > 0

    sort = np.where(
        meets(among(cells, flared)),
        0,
        np.where(meets(among(square_of(cells), coarse.within(alight, 1))), 1, 2),
    )
    clear, km2 = ~meets(among(cells, history.burning)), np.zeros(LAID)
    for members in (np.flatnonzero(clear & (sort == each)) for each in range(3)):
        km2[members[:count]] = len(ground) * (side * km) ** 2 / LAID * max(len(members) / count, 1)
    kept = km2[line] > 0
    return Transects(cells[kept], (np.cumsum(km2 > 0) - 1)[line[kept]], km2[km2 > 0])
