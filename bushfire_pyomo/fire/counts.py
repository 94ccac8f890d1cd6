"""The counts of cells that ignited and went out in one period, which the learners go by."""

from dataclasses import dataclass

from bushfire_pyomo.arrays import Ints

# Row 0 of a tally is the burning cells. Row k is the cells with fuel and k burning neighbours.
CLASSES = 9


@dataclass(frozen=True, eq=False)
class Counts:
    """One period's counts: `cells[area, row]` were in each class, and `changed[area, row]` changed."""

    cells: Ints
    changed: Ints
    spot_fires: int = 0  # ignitions that the neighbour rule cannot explain; in no row
