"""Areas: the parts of the raster that share a spread and a containment probability."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from bushfire_pyomo.arrays import Ints

UNBURNABLE = -1


class Areas(Protocol):
    """A map of areas, asked cell by cell so that a continent needs no array. It must pickle, for studies."""

    @property
    def names(self) -> tuple[str, ...]:
        """The burnable areas."""

    def at(self, cells: Ints) -> Ints:
        """Each cell's position in `names`, or UNBURNABLE."""


@dataclass(frozen=True)
class OneArea:
    """The map in which all ground is alike."""

    names: tuple[str, ...] = ("1",)

    def at(self, cells: Ints) -> Ints:
        return np.zeros(cells.shape, np.int64)
