"""The branches that run within some distance of a fire."""

import numpy as np
import shapely

from bushfire_pyomo.arrays import Bools
from bushfire_pyomo.fire.raster import nearest_cell
from bushfire_pyomo.fire.state import Fire
from bushfire_pyomo.risk.layout import Layout


class Nearness:
    """A search from burning cells' centres to each branch's route, or `by_cells` to the cells under it."""

    def __init__(self, layout: Layout, km: float, by_cells: bool = False) -> None:
        self._reach = km / layout.grid.cell_km + 1e-9
        corners = [layout.path(branch) for branch in range(len(layout.network.branches))]
        if by_cells:
            corners = [
                np.vstack(
                    [nearest_cell(path[[0, -1]]), np.column_stack(layout.grid.xy(layout.route(branch)))]
                )
                for branch, path in enumerate(corners)
            ]
        self._shapes = list(map(shapely.multipoints if by_cells else shapely.linestrings, corners))

    def of(self, fire: Fire | None) -> Bools:
        near = np.zeros(len(self._shapes), bool)
        if fire is not None and len(fire.cells) and self._shapes:
            burning = shapely.STRtree(shapely.points(*fire.grid.xy(fire.cells)))
            near[burning.query_nearest(self._shapes, max_distance=self._reach, all_matches=False)[0]] = True
        return near
