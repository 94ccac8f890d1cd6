"""The places of buses and lines on the raster, and the cells that each depends on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bushfire_pyomo import limits
from bushfire_pyomo.arrays import Floats, Ints, consecutive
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
        _, starts, ends = self._legs(range(len(self.network.branches)))
        limits.require_within(
            np.abs(ends - starts).sum() + len(self.network.buses) * (2 * clearance + 1) ** 2,
            limits.LISTED_CELLS,
            "The number of cells under the network",
            "Use larger cells, or lower `clearance` under [grid].",
        )

    def zones(self, buses: Sequence[int], clearance: int) -> tuple[Ints, Ints]:
        """Pairs of a bus and a cell within `clearance` king moves of it, its own included."""
        x, y = nearest_cell(self.positions[buses]).T[:, :, None, None]
        steps = np.arange(-clearance, clearance + 1)
        cells = self.grid.cells(x + steps[None, :], y + steps[:, None])
        return np.array(buses, np.int64)[(cells >= 0).nonzero()[0]], cells[cells >= 0]

    def zone(self, bus: int, clearance: int) -> Ints:
        return self.zones([bus], clearance)[1]

    def routes(self, branches: Sequence[int]) -> tuple[Ints, Ints]:
        """Pairs of a branch and a cell of it between those of its two buses, in rising order."""
        branch, starts, ends = self._legs(branches)
        leg, xy = (_cells_touched if self.grid.geographic else _king_moves)(starts, ends)
        branch, cells = branch[leg], self.grid.cells(*xy.T)
        of_buses = self.grid.cells(*nearest_cell(self.positions[self.network.ends[branch]]).T)
        kept = np.flatnonzero((cells >= 0) & (cells != of_buses).all(axis=0))
        return _distinct_pairs(branch[kept], cells[kept])

    def route(self, branch: int) -> Ints:
        return self.routes([branch])[1]

    def spans(self, branch: int) -> tuple[Ints, Floats]:
        """A branch cut at the cells' borders: each piece's cell, and its two ends."""
        _, starts, ends = self._legs([branch])
        leg, shares = _pieces(starts, ends)
        points = starts[leg, None] + shares[:, :, None] * (ends - starts)[leg, None]
        cells = self.grid.cells(*nearest_cell(points.mean(axis=1)).T)
        return cells[cells >= 0], points[cells >= 0]

    def _legs(self, branches: Sequence[int]) -> tuple[Ints, Floats, Floats]:
        """The straight parts of their paths: each one's branch, start and end."""
        every = self.network.branches
        bent = {k: self.path(k) for k in branches if every[k].id in self.waypoints}
        straight = np.array([k for k in branches if k not in bent], np.int64)
        starts, ends = self.positions[self.network.ends[straight].T]
        return (
            np.concatenate([straight, *(np.full(len(path) - 1, k) for k, path in bent.items())]),
            np.concatenate([starts, *(path[:-1] for path in bent.values())]),
            np.concatenate([ends, *(path[1:] for path in bent.values())]),
        )


def _king_moves(starts: Floats, ends: Floats) -> tuple[Ints, Ints]:
    """Pairs of a leg and an (x, y): the shortest chain, as the paper draws it, the same from either end."""
    first, last = nearest_cell(starts), nearest_cell(ends)
    backwards = (last[:, 0] < first[:, 0]) | ((last[:, 0] == first[:, 0]) & (last[:, 1] < first[:, 1]))
    first[backwards], last[backwards] = last[backwards], first[backwards]
    moves = np.abs(last - first).max(axis=1)
    leg, step = np.arange(len(moves)).repeat(moves + 1), consecutive(0 * moves, moves + 1)
    return leg, nearest_cell(first[leg] + step[:, None] * (last - first)[leg] / moves[leg, None].clip(min=1))


def _cells_touched(starts: Floats, ends: Floats) -> tuple[Ints, Ints]:
    """Likewise, every cell under a real conductor, so that no fire can cross it unseen at a corner."""
    leg, shares = _pieces(starts, ends)
    return leg, nearest_cell(starts[leg] + shares.mean(axis=1)[:, None] * (ends - starts)[leg])


def _pieces(starts: Floats, ends: Floats) -> tuple[Ints, Floats]:
    """Pairs of a leg and the shares of its way, from 0 to 1, at which it enters and leaves a cell."""
    every = np.arange(len(starts))
    legs, shares = [every, every], [np.zeros(len(every)), np.ones(len(every))]
    for a, b in zip(starts.T, ends.T, strict=True):
        first, last = nearest_cell([np.minimum(a, b), np.maximum(a, b)])
        legs.append(leg := every.repeat(last - first))
        shares.append((consecutive(first, last - first) + 0.5 - a[leg]) / (b - a)[leg])
    leg, share = _distinct_pairs(np.concatenate(legs), np.concatenate(shares))
    goes_on = np.flatnonzero(leg[:-1] == leg[1:])
    return leg[goes_on], np.column_stack([share[goes_on], share[goes_on + 1]])


def _distinct_pairs(first: Ints, second: Any) -> tuple[Ints, Any]:
    order = np.lexsort((second, first))
    first, second, new = first[order], second[order], np.ones(len(order), bool)
    new[1:] = (first[1:] != first[:-1]) | (second[1:] != second[:-1])
    return first[new], second[new]
