"""Fixed hot spots, such as refineries and gas flares, which satellites report as they report a fire."""

import numpy as np

from bushfire_pyomo.arrays import Bools, Ints
from bushfire_pyomo.fire.raster import Raster
from bushfire_pyomo.fire.state import among

# A hot spot is fixed from its third day of flaring, while little ground around it has flared.
FEWEST_DAYS, AROUND_KM, MOST_KM2 = 3, 4.0, 15.0
# Satellites pass at about the same hours each day, so a flare this long after another is on another day.
DAY_HOURS = 20.0
# A place is forgotten after so long with no flare.
MEMORY_HOURS = 60 * 24.0


class FixedSpots:
    """The past of each place that has flared, in blocks of about a kilometre. It never looks ahead."""

    def __init__(self, grid: Raster) -> None:
        self._grid, self._pool = grid, max(round(1 / grid.cell_km), 1)
        self._blocks = np.empty(0, np.int64)
        # For each block: on how many days it has flared, the hour of the last of those, and of any flare.
        self._past = np.empty((3, 0))

    def among(self, cells: Ints, hour: float) -> Bools:
        """Takes the cells with a hotspot in the period that ends at `hour`, and marks the fixed ones."""
        from scipy.spatial import cKDTree

        flared, block = np.unique(self._block_of(cells), return_inverse=True)
        kept = self._past[2] > hour - MEMORY_HOURS
        blocks, past = self._blocks[kept], self._past[:, kept]
        new = flared[~among(flared, blocks)]
        places = np.searchsorted(blocks, new)
        self._blocks = np.insert(blocks, places, new)
        self._past = np.insert(past, places, np.tile([[0.0], [-np.inf], [hour]], len(new)), axis=1)
        rows = np.searchsorted(self._blocks, flared)
        days, counted, last = self._past
        another_day = rows[counted[rows] <= hour - DAY_HOURS]
        days[another_day] += 1
        counted[another_day], last[rows] = hour, hour

        fixed, km = days[rows] >= FEWEST_DAYS, self._grid.cell_km * self._pool
        if fixed.any():
            points = np.column_stack(self._grid.xy(self._blocks))
            around = cKDTree(points).query_ball_point(
                points[rows[fixed]], AROUND_KM / km + 1e-9, return_length=True
            )
            fixed[fixed] = around * km**2 <= MOST_KM2
        return fixed[block]

    def _block_of(self, cells: Ints) -> Ints:
        return self._grid.cells(*((np.array(self._grid.xy(cells)) - 1) // self._pool + 1))
