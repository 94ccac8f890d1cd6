"""The user's post-contingency constraints, which hold in each redispatch too, as numbers."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.risk.distribution import Outages


@dataclass(frozen=True, eq=False)
class PostContingencyRow:
    """One post-contingency constraint.

    lower ≤ Σ `moving` + Σ `own` ≤ upper. The user's own variables keep their scheduled values.
    """

    constraint: Any
    as_written: Any  # its expression
    moving: list[tuple[Any, float]]
    own: list[tuple[Any, float]]
    lower: float
    upper: float
    # Among the buses and then the branches: its units' buses, if it is on units alone, and its gaps' lines.
    assets: list[int]
    gap_assets: list[int]

    def signature(self) -> tuple[object, ...]:
        terms = tuple((id(variable), factor) for variable, factor in self.moving + self.own)
        return id(self.as_written), terms, self.lower, self.upper


@dataclass(frozen=True, eq=False)
class PostContingencyConstraints:
    """All the constraints that the user has marked in `after_outages`."""

    rows: tuple[PostContingencyRow, ...] = ()
    gaps: tuple[Any, ...] = ()  # those that the rows use: a redispatch may move them within their bounds
    gap_lines: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    gap_bounds: Floats = field(default_factory=lambda: np.empty((0, 2)))
    own: tuple[Any, ...] = ()

    def in_force(self, outages: Outages) -> Bools:
        """A row on units is void once they are all out, and one on a gap once that line is."""
        down = np.concatenate(outages) if self.rows else np.empty(0, bool)
        return np.array(
            [
                not (row.assets and down[row.assets].all()) and not down[row.gap_assets].any()
                for row in self.rows
            ],
            bool,
        )

    def signature(self) -> tuple[object, ...]:
        """Equal for two readings between which no marked constraint has changed."""
        return (*(row.signature() for row in self.rows), self.gap_bounds.tobytes())


NONE_MARKED = PostContingencyConstraints()
