"""The parts of the network that lie in a perimeter itself, and not only in a cell that it touches."""

import numpy as np
import shapely

from bushfire_pyomo.arrays import Ints
from bushfire_pyomo.fire.raster import nearest_cell
from bushfire_pyomo.io.fires.rasterising.cover import union
from bushfire_pyomo.io.vector.feature import simple_parts
from bushfire_pyomo.risk.layout import Layout


class Spans:
    """An index of the network's spans, each a bus or the part of a branch in one cell.

    A span's number is asset · cells in the raster + cell.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout, self._size = layout, layout.grid.columns * layout.grid.rows
        paths = [shapely.LineString(layout.path(branch)) for branch in range(len(layout.network.branches))]
        self._assets = shapely.STRtree([*shapely.points(layout.positions), *paths])
        self._cut: dict[int, tuple[Ints, np.ndarray]] = {}

    def within(self, shape: shapely.Geometry) -> Ints:
        parts, found = np.array(simple_parts(shape), object), []
        shapely.prepare(parts)
        for part, asset in self._assets.query(parts, "intersects").T.tolist():
            cells, pieces = self._pieces(asset)
            found.append(asset * self._size + cells[shapely.intersects(parts[part], pieces) & (cells >= 0)])
        return union(found)

    def _pieces(self, asset: int) -> tuple[Ints, np.ndarray]:
        layout, buses = self._layout, len(self._layout.positions)
        if asset < buses:
            position = layout.positions[[asset]]
            return layout.grid.cells(*nearest_cell(position).T), shapely.points(position)
        if asset not in self._cut:
            cells, ends = layout.spans(asset - buses)
            self._cut[asset] = cells, shapely.linestrings(ends)
        return self._cut[asset]
