"""A fire in cells: a table of `period,x,y`, the cells that burn in each period."""

import numpy as np

from bushfire_pyomo import limits
from bushfire_pyomo.fire.raster import Raster
from bushfire_pyomo.io.fires.rasterising.cover import union
from bushfire_pyomo.io.fires.reports import Footprint, Reading, Reports, counted
from bushfire_pyomo.io.tables.table import Columns, Table

CELL_COLUMNS: Columns = {"period": ["step"], "x": ["cell_x"], "y": ["cell_y"]}


def read_cells(table: Table, grid: Raster) -> Reading:
    periods = table.whole_numbers("period")
    table.require(periods >= 1, "period", "is before period 1. Count periods and cells from 1.")
    too_late = f"is above the limit of {limits.PERIODS:,}. Count periods from 1."
    table.require(periods <= limits.PERIODS, "period", too_late)
    # Empty x and y say that nothing burns; only one of them empty is a mistake.
    burning = ~(table.missing("x") & table.missing("y"))
    rows = table.select(burning)
    x, y = rows.whole_numbers("x"), rows.whole_numbers("y")
    for name, values, side in (("x", x, grid.columns), ("y", y, grid.rows)):
        problem = f"is off the grid, where {name} runs from 1 to {side:,}. Correct it, or enlarge the grid."
        rows.require((values >= 1) & (values <= side), name, problem)
    cells = np.full(len(table), -1)
    cells[burning] = grid.cells(x, y)
    notes = [f"{table.path.name}: read {counted(len(table), 'row')} of burning cells.", *table.notes()]
    if grid.geographic:
        notes.append("Its x and y were taken as cells of the case's grid, counted from the south-west.")
    reports = Reports(
        "state", periods, lambda chosen: Footprint.of(union([cells[chosen[burning[chosen]]]])), "periods"
    )
    return Reading([reports], notes, taken_for=[(table.path.name, "a table of cells")])
