"""Which branches run near a fire."""

import numpy as np
import shapely

from bushfire_pyomo.arrays import Bools, Ints
from bushfire_pyomo.risk.layout import Layout

# For a grid that gives its cells no size.
ASSUMED_CELL_METRES = 1000.0


class Nearness:
    def __init__(self, layout: Layout, km: float) -> None:
        self._grid, self._cells = layout.grid, 1000 * km / (layout.grid.cell_metres or ASSUMED_CELL_METRES)
        self._paths = [
            shapely.LineString(layout.path(branch)) for branch in range(len(layout.network.branches))
        ]

    def of(self, burning: Ints) -> Bools:
        """Measured from each route to the centres of the burning cells."""
        near = np.zeros(len(self._paths), bool)
        if len(burning) and self._paths:
            fire = shapely.STRtree(shapely.points(*self._grid.xy(burning)))
            near[fire.query_nearest(self._paths, max_distance=self._cells, all_matches=False)[0]] = True
        return near
