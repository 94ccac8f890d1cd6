"""Tables that place the network and the fire, so that a folder of results can be drawn without the case."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise

import numpy as np
import pandas as pd

from bushfire_pyomo import limits
from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.fire.raster import Raster, merged_runs
from bushfire_pyomo.fire.state import Fire
from bushfire_pyomo.risk.layout import Layout

Runs = tuple[Ints, Ints, Ints]

FIRE_COLUMNS = ("period", "state", "x", "y", "width", "height")
# A picture of the fire is drawn in blocks of cells, as small as keeps it within this many rectangles.
MOST_RECTANGLES = 1500


def network_tables(case: Case) -> dict[str, pd.DataFrame]:
    return {name: table.copy() for name, table in _tables_of(case.layout).items()}


def drawn_assets(table: pd.DataFrame, *axes: str) -> Iterator[tuple[str, str, Floats]]:
    """Of `map_buses` or `map_lines`: each asset's id, its name, and its points."""
    ids, names, points = (
        table.id.to_numpy(object),
        table.name.fillna("").to_numpy(object),
        table[list(axes)].to_numpy(float),
    )
    starts = np.flatnonzero(np.append(True, ids[1:] != ids[:-1]))[: len(ids)].tolist()
    return ((ids[first], names[first], points[first:end]) for first, end in pairwise([*starts, len(ids)]))


@lru_cache(maxsize=1)
def _tables_of(layout: Layout) -> dict[str, pd.DataFrame]:
    network = layout.network
    buses = pd.DataFrame(
        {"id": [bus.id for bus in network.buses], "name": [bus.name for bus in network.buses]}
        | _coordinates(layout.grid, layout.positions)
    )
    paths = [layout.path(branch) for branch in range(len(network.branches))]
    corners = [len(path) for path in paths]
    lines = pd.DataFrame(
        {
            "id": np.repeat([branch.id for branch in network.branches], corners),
            "name": np.repeat([b.name or f"{b.from_bus} to {b.to_bus}" for b in network.branches], corners),
        }
        | _coordinates(layout.grid, np.vstack([np.empty((0, 2)), *paths]))
    )
    return {"map_buses": buses[[bus.inside is None for bus in network.buses]], "map_lines": lines}


def map_summary(case: Case) -> dict[str, object]:
    grid = case.grid
    return {
        "columns": grid.columns,
        "rows": grid.rows,
        "cell_metres": grid.cell_metres,
        "schematic": case.layout.schematic,
        "geographic": grid.geographic,
        "projection": grid.crs and {"crs": grid.crs, "west": grid.west, "south": grid.south},
    }


def _coordinates(grid: Raster, positions: Floats) -> dict[str, Floats]:
    x, y = positions.T
    columns = {"x": x.round(2), "y": y.round(2)}
    if grid.geographic:
        lon, lat = grid.to_lon_lat(x, y)
        columns |= {"lon": np.round(lon, 6), "lat": np.round(lat, 6)}
    return columns


def fire_picture(fire: Fire) -> list[tuple[int, str, int, int, int, int]]:
    """Rows of FIRE_COLUMNS: rectangles of cells, by their south-west cell. They are for display only."""
    burning, spent = fire.cells, fire.spent
    layers = {"burning": burning} if len(spent) == len(burning) else {"burnt": spent, "burning": burning}
    runs, block = {state: _runs(fire.grid, cells) for state, cells in layers.items()}, 1
    while sum(len(rows) for rows, _, _ in runs.values()) > MOST_RECTANGLES:
        block *= 2
        runs = {
            state: _joined(rows // 2, first // 2, last // 2) for state, (rows, first, last) in runs.items()
        }
    return [
        (fire.period, state, first * block + 1, row * block + 1, (last - first + 1) * block, block)
        for state in runs
        for row, first, last in np.column_stack(runs[state]).tolist()
    ]


def _runs(grid: Raster, cells: Ints) -> Runs:
    """Each stretch of cells along a row: the row, and its first and last column, counted from 0."""
    starts = (np.diff(cells, prepend=-2) > 1) | (cells % grid.columns == 0)
    rows, first = np.divmod(cells[starts], grid.columns)
    return rows, first, cells[np.roll(starts, -1)] % grid.columns


def _joined(rows: Ints, first: Ints, last: Ints) -> Runs:
    # Longer than any row, so that no run reaches into the next.
    stride = 2 * limits.GRID_SIDE
    start, end = merged_runs(rows * stride + first, rows * stride + last + 1)
    return start // stride, start % stride, end % stride - 1
