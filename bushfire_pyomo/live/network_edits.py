"""Carries a watch's record over an edit of the network, though the files that it came from may be gone.

The record is in cells, and names the assets that a perimeter crossed by position. An edit can move both.
"""

from dataclasses import asdict
from functools import lru_cache
from typing import Any

import numpy as np

from bushfire_pyomo.arrays import Ints
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.fire.raster import Raster, nearest_cell
from bushfire_pyomo.io.fires.rasterising.cover import cells_under_pixels, union
from bushfire_pyomo.io.fires.rasterising.runs import cells_of, runs_of
from bushfire_pyomo.io.fires.reports import Footprint, Meaning
from bushfire_pyomo.live.fingerprints import fingerprint
from bushfire_pyomo.live.ledger import Ledger
from bushfire_pyomo.risk.layout import Layout

# Just inside a cell's corners, so that a cell that does not move stays one cell.
_CORNERS = 0.499 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])


def follow_edits(layout: Layout, ledger: Ledger) -> None:
    facts: dict[str, Any] = {"grid": asdict(layout.grid), "assets": _identities(layout)}
    grid, assets = ledger.fact("grid") or facts["grid"], ledger.fact("assets")
    if assets is None and grid == facts["grid"]:
        # A new record, or one of format 1, which did not name its assets.
        assets = facts["assets"] if _crossings_fit(layout, ledger) else []
    if (grid, assets) == (facts["grid"], facts["assets"]):
        for name, value in facts.items():
            ledger.set_fact(name, value)
        return
    old = Raster(**grid)
    same_network = assets and 2 * len(set(assets) & set(facts["assets"])) >= len(set(assets))
    if old != layout.grid and not (
        same_network and old.geographic and old.cell_metres == layout.grid.cell_metres
    ):
        raise InputError(
            "The folder's record of the fire is in the cells of another grid: `cell_metres`, or the places "
            "of most buses, differ. Give --out a new folder."
        )
    ledger.rewrite(_Conversion(old, assets, layout, facts["assets"]), facts)


class _Conversion:
    """Turns a footprint on the old raster and network into one on the new."""

    def __init__(self, grid: Raster, assets: list[str], layout: Layout, new_assets: list[str]) -> None:
        self._old, self._new, self._size = grid, layout.grid, layout.grid.columns * layout.grid.rows
        self._spans = _all_spans(layout)
        position = {identity: k for k, identity in enumerate(assets)}
        self._was = np.array([position.get(identity, -1) for identity in new_assets])[
            self._spans // self._size
        ]
        # Snapshots repeat most of what the last one had.
        self._moved = lru_cache(maxsize=64)(self._move)

    def __call__(self, meaning: Meaning, footprint: Footprint) -> Footprint:
        runs = (
            footprint.runs
            if self._old == self._new
            else runs_of(self._moved(cells_of(footprint.runs).tobytes()))
        )
        if meaning != "extent":
            return Footprint(runs)
        cells = self._spans % self._size
        # The perimeter itself is gone, so a new asset counts as crossed in every cell that it covered.
        crossed = (self._was < 0) & (np.searchsorted(runs.ravel(), cells, "right") % 2 == 1)
        assets, old_cells = np.divmod(footprint.spans, self._old.columns * self._old.rows)
        for asset in np.unique(assets):
            own = np.flatnonzero(self._was == asset)
            crossed[own] = np.isin(cells[own], self._moved(old_cells[assets == asset].tobytes()))
        return Footprint(runs, self._spans[crossed])

    def _move(self, packed: bytes) -> Ints:
        """The new cells that the old ones touch."""
        cells = np.frombuffer(packed, np.int64)
        if self._old == self._new or not len(cells):
            return cells
        corners = np.column_stack(self._old.xy(cells))[:, None] + _CORNERS
        placed = self._new.from_lon_lat(*self._old.to_lon_lat(*corners.reshape(-1, 2).T))
        return cells_under_pixels(self._new, np.column_stack(placed).reshape(-1, 4, 2), "The fire's record")


def _identities(layout: Layout) -> list[str]:
    """Each bus and branch by where it lies, which no renaming or reordering changes."""
    paths = [*layout.positions[:, None], *map(layout.path, range(len(layout.network.branches)))]
    points = np.vstack(paths)
    if layout.grid.geographic:
        points = np.column_stack(layout.grid.to_lon_lat(*points.T))
    # The offset keeps places that are written to a few decimals away from the edges of the rounding.
    rounded = np.floor(points * 1e5 + 0.5123).astype(np.int64)
    return [fingerprint(part)[:12] for part in np.split(rounded, np.cumsum([*map(len, paths)])[:-1])]


def _all_spans(layout: Layout) -> Ints:
    grid = layout.grid
    cells = [*grid.cells(*nearest_cell(layout.positions).T)[:, None]]
    cells += [layout.spans(branch)[0] for branch in range(len(layout.network.branches))]
    return union(asset * grid.columns * grid.rows + own[own >= 0] for asset, own in enumerate(cells))


def _crossings_fit(layout: Layout, ledger: Ledger) -> bool:
    spans = union(footprint.spans for footprint in ledger.footprints())
    return not len(spans) or bool(np.isin(spans, _all_spans(layout)).all())
