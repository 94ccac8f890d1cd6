"""The places of buses and lines on the raster, and the cells that each depends on."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from bushfire_pyomo import limits
from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.fire.ensemble import CellValues
from bushfire_pyomo.fire.raster import Raster, nearest_cell
from bushfire_pyomo.network.network import Network


@dataclass(frozen=True, eq=False)
class Layout:
    """A network's geography, in the raster's units. What lies off the raster cannot burn."""

    network: Network
    grid: Raster
    positions: Floats  # (x, y) of each bus
    waypoints: Mapping[str, Floats] = field(default_factory=dict)  # by branch id, from its from-bus on
    schematic: bool = False

    def path(self, branch: int) -> Floats:
        """A branch's corners, from its from-bus to its to-bus."""
        start, end = self.positions[self.network.ends[branch]]
        between = self.waypoints.get(self.network.branches[branch].id, np.empty((0, 2)))
        return np.vstack([start, between, end])

    def loads(self) -> CellValues:
        """The MW of load in each cell. Only a layout on the Earth says anything of the land, and has any."""
        cells, mw = self.grid.cells(*nearest_cell(self.positions).T), self.network.load_mw
        kept = (cells >= 0) & (mw > 0) & self.grid.geographic
        loaded, cell = np.unique(cells[kept], return_inverse=True)
        return CellValues(loaded, np.bincount(cell, mw[kept], len(loaded)).astype(float))

    def require_listable(self, clearance: int) -> None:
        """Refuse a network with too many cells under it, before any are listed."""
        lengths = sum(np.abs(np.diff(self.path(i), axis=0)).sum() for i in range(len(self.network.branches)))
        limits.require_within(
            lengths + len(self.network.buses) * (2 * clearance + 1) ** 2,
            limits.LISTED_CELLS,
            "The number of cells under the network",
            "Use larger cells, or lower `clearance` under [grid].",
        )

    def zone(self, bus: int, clearance: int) -> Ints:
        """The cells within `clearance` king moves of a bus, its own included."""
        x, y = nearest_cell(self.positions[bus])
        steps = np.arange(-clearance, clearance + 1)
        cells = self.grid.cells(x + steps[None, :], y + steps[:, None])
        return cells[cells >= 0]

    def route(self, branch: int) -> Ints:
        """The cells of a branch between those of its two buses."""
        path = self.path(branch)
        trace = _cells_touched if self.grid.geographic else _king_moves
        x, y = np.vstack([trace(start, end) for start, end in pairwise(path)]).T
        first, last = self.grid.cells(*nearest_cell(path[[0, -1]]).T)
        cells = np.unique(self.grid.cells(x, y))
        return cells[(cells >= 0) & (cells != first) & (cells != last)]

    def spans(self, branch: int) -> tuple[Ints, Floats]:
        """A branch cut at the cells' borders: each piece's cell, and its two ends."""
        cuts = [
            start + np.outer(_borders(start, end), end - start) for start, end in pairwise(self.path(branch))
        ]
        ends = np.vstack([np.stack([points[:-1], points[1:]], axis=1) for points in cuts])
        cells = self.grid.cells(*nearest_cell(ends.mean(axis=1)).T)
        return cells[cells >= 0], ends[cells >= 0]


def _king_moves(start: Floats, end: Floats) -> Ints:
    """The shortest chain of cells, as the paper draws a line. It is the same from either end."""
    first, last = np.array(sorted(nearest_cell([start, end]).tolist()))
    moves = int(np.abs(last - first).max())
    return nearest_cell(first + np.outer(np.arange(moves + 1), last - first) / max(moves, 1))


def _cells_touched(start: Floats, end: Floats) -> Ints:
    """Every cell under a real conductor, so that no fire can cross it unseen at a corner."""
    crossings = _borders(start, end)
    return nearest_cell(start + np.outer((crossings[1:] + crossings[:-1]) / 2, end - start))


def _borders(start: Floats, end: Floats) -> Floats:
    """The shares of the way, from 0 to 1, at which a straight line enters and leaves cells."""
    shares = [np.array([0.0, 1.0])]
    for a, b in zip(start, end, strict=True):
        borders = np.arange(*nearest_cell(sorted((a, b))).tolist()) + 0.5
        if len(borders):
            shares.append((borders - a) / (b - a))
    return np.unique(np.concatenate(shares))
