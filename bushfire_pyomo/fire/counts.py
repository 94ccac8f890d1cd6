"""What one period's transition says about the fire, reduced to counts."""

from dataclasses import dataclass

from bushfire_pyomo.arrays import Ints

# Row 0 of a tally is the burning cells. Row k is the cells with fuel and k burning neighbours.
CLASSES = 9


@dataclass(frozen=True, eq=False)
class Counts:
    """`cells[area, row]` cells were in each class, and `changed[area, row]` went out or ignited."""

    cells: Ints
    changed: Ints
    spot_fires: int = 0  # ignitions that the neighbour rule cannot explain; in no row
