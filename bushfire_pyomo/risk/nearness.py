"""The branches that run within some distance of a fire."""

import math

import numpy as np

from bushfire_pyomo.arrays import Bools
from bushfire_pyomo.fire.raster import Raster, nearest_cell
from bushfire_pyomo.fire.state import Fire, among
from bushfire_pyomo.risk.exposure import Exposure
from bushfire_pyomo.risk.layout import Layout

# No point of a route is further than so many cells from the centre of one of its cells, nor the reverse.
STRAY = 2


class Nearness:
    """Distances from the centres of burning cells to a network's branches."""

    def __init__(self, layout: Layout, exposure: Exposure) -> None:
        self._layout, self._cells = layout, exposure.cells
        self._under = exposure.under.tocsr()[len(layout.network.buses) :]

    def by_cells(self, fire: Fire | None, km: float) -> Bools:
        """The branches that have the centre of a cell within so many kilometres."""
        from scipy.spatial import cKDTree

        grid, cells, layout = self._layout.grid, self._cells, self._layout
        burning = np.empty(0, np.int64) if fire is None else fire.cells
        reach = km / grid.cell_km + 1e-9
        # Squares as wide as that distance rule out most of the fire and of the network at little cost.
        side = math.ceil(reach)
        coarse = Raster(grid.columns // side + 1, grid.rows // side + 1)
        alight, under = (coarse.cells(*(np.array(grid.xy(each)) // side + 1)) for each in (burning, cells))
        near = among(under, coarse.within(np.unique(alight), 1))
        tree = cKDTree(np.column_stack(grid.xy(burning)), balanced_tree=False, compact_nodes=False)
        points = np.vstack([np.column_stack(grid.xy(cells[near])), nearest_cell(layout.positions)])
        within = np.isfinite(tree.query(points, distance_upper_bound=reach)[0])
        near[near], ends = np.split(within, [near.sum()])
        return (self._under @ near > 0) | ends[layout.network.ends].any(axis=1)

    def by_route(self, fire: Fire, km: float) -> Bools:
        """Those whose route itself passes within so many kilometres."""
        import shapely

        layout = self._layout
        near = self.by_cells(fire, km + STRAY * layout.grid.cell_km)
        if near.any():
            routes = [shapely.LineString(layout.path(branch)) for branch in np.flatnonzero(near).tolist()]
            burning = shapely.STRtree(shapely.points(*layout.grid.xy(fire.cells)))
            found = burning.query_nearest(routes, max_distance=km / layout.grid.cell_km, all_matches=False)[0]
            near[near] = np.isin(np.arange(len(routes)), found)
        return near
