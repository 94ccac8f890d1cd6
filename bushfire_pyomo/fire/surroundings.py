"""Where a cell stands towards the fire, sorted into the classes that `reach` learns a hazard for."""

from datetime import datetime

import numpy as np
from scipy.spatial import cKDTree

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.fire.grid import Grid

# In king moves. Past it, the chance of ignition is taken to be 0.
REACH = 20
# Upper edges, in cells, that grow by about √2.
DISTANCES = np.array([1.2, 1.7, 2.5, 3.5, 5, 7, 10, 14, 20, REACH * 1.42])
SECTORS = 8
# How much further than the nearest fire the nearest new fire is, and likewise the body of a large one.
EXCESS = np.array([1.5, 4.5, 13.5])
BODY_CELLS = 16
QUARTERS_OF_DAY = 4
SHAPE = (len(DISTANCES), SECTORS, len(EXCESS) + 1, len(EXCESS) + 1, QUARTERS_OF_DAY)


class Surroundings:
    def __init__(self, grid: Grid, burning: Ints, new: Ints) -> None:
        self._grid = grid
        self._burning, self._new = (cKDTree(np.column_stack(grid.xy(cells))) for cells in (burning, new))

    def classes(self, cells: Ints, area: Ints, time: datetime | None) -> Ints:
        """Each cell's class, or −1 where it is out of reach."""
        points = np.column_stack(self._grid.xy(cells))
        near = np.isfinite(self._burning.query(points, p=np.inf, distance_upper_bound=REACH + 0.5)[0])
        points = points[near]
        furthest = DISTANCES[-1] + EXCESS[-1]
        distances, nearest = self._burning.query(points, k=[1, BODY_CELLS], distance_upper_bound=furthest)
        distance, body = distances.T
        dx, dy = (points - self._burning.data[nearest[:, 0]]).T
        parts = (
            area[near],
            np.searchsorted(DISTANCES, distance),
            np.round(np.arctan2(dy, dx) / (2 * np.pi) * SECTORS).astype(np.int64) % SECTORS,
            np.searchsorted(EXCESS, self._new.query(points, distance_upper_bound=furthest)[0] - distance),
            np.searchsorted(EXCESS, body - distance),
            np.full(len(points), time.hour * QUARTERS_OF_DAY // 24 if time else 0),
        )
        classes = np.full(len(cells), -1)
        classes[near] = np.ravel_multi_index(parts, (area.max(initial=0) + 1, *SHAPE))
        return classes


def features(classes: Ints, areas: int) -> Floats:
    """A row for each class. The log of its hazard is linear in these, and `priors` go with them."""
    area, distance, sector, newness, body, quarter = np.unravel_index(classes, (areas, *SHAPE))
    log_distance = np.log(DISTANCES / DISTANCES[0])[distance, None]
    angle = 2 * np.pi * sector / SECTORS
    heading = np.column_stack([np.cos(angle), np.sin(angle)])
    levels = zip((distance, newness, body, quarter, area), (SHAPE[0], *SHAPE[2:], areas), strict=True)
    indicators = [np.eye(count)[level] for level, count in levels]
    return np.hstack([np.ones_like(log_distance), log_distance, heading, heading * log_distance, *indicators])


def priors(areas: int) -> tuple[Floats, Floats]:
    """The mean: a hazard of 0.05 beside the fire, falling as distance to the power 1.5.

    Then two rows of standard deviations. The first leaves only distance free, the second everything.
    """
    detailed = np.array([1.0, 0.5, 0.5, 0.5, 0.25, 0.25] + [0.5] * (SHAPE[0] + sum(SHAPE[2:]) + areas))
    plain = np.where(np.arange(len(detailed)) < 2, detailed, 1e-3)
    mean = np.zeros(len(detailed))
    mean[:2] = np.log(0.05), -1.5
    return mean, np.array([plain, detailed])
