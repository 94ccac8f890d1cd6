"""Areas: the parts of the grid that share a spread and a containment probability."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from bushfire_pyomo.arrays import Ints

UNBURNABLE = -1


class Areas(Protocol):
    """Asked cell by cell, so that a continent needs no array. Must pickle, to reach a study's workers."""

    @property
    def names(self) -> tuple[str, ...]:
        """The burnable areas."""

    def at(self, cells: Ints) -> Ints:
        """Each cell's position in `names`, or UNBURNABLE."""


@dataclass(frozen=True)
class OneArea:
    names: tuple[str, ...] = ("1",)

    def at(self, cells: Ints) -> Ints:
        return np.zeros(cells.shape, np.int64)
