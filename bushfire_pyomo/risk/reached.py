"""The assets that the next fire reaches, where cells do not burn independently.

Assets are the buses and then the branches. Here a branch is reached only on its own route.
"""

from functools import reduce

import numpy as np
from scipy.sparse import csc_array, csr_array, hstack

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.fire.members import Members
from bushfire_pyomo.fire.patches import CERTAIN, SPARE_SQUARE, Patches, struck
from bushfire_pyomo.risk.distribution import Draws


class ReachedByPatches:
    """The assets reached by a fire that burns in patches."""

    def __init__(self, under: csc_array, patches: Patches) -> None:
        self._squares, self._doses = patches.doses(under)

    def make_certain(self, assets: Bools) -> None:
        self._squares = np.append(self._squares, SPARE_SQUARE)
        self._doses = hstack([self._doses, csr_array(CERTAIN * assets[:, None])], format="csr")

    def doses(self, *assets: Ints) -> csr_array:
        """By square, for each set of assets: the first of each array, then the second of each, and so on."""
        return reduce(csr_array.maximum, (self._doses[each] for each in assets))

    def escapes(self, *assets: Ints) -> Floats:
        """The chance that none of a set is reached, for each such set."""
        return np.exp(-self.doses(*assets).sum(axis=1))

    def draws(self, count: int, seed: int) -> Draws:
        return Draws(struck(self._squares, self._doses, count, seed), np.full(count, 1 / count))


class ReachedByMembers:
    """The assets reached in each member of an ensemble."""

    def __init__(self, under: csc_array, members: Members) -> None:
        self._under, self._redraw = under, members.redraw
        self._certain = np.zeros(under.shape[0], bool)
        self._reached = self._assets(members.burning)

    def make_certain(self, assets: Bools) -> None:
        self._certain = assets
        self._reached = self._with_certain(self._reached)

    def escapes(self, *assets: Ints) -> Floats:
        by_asset = csr_array(self._reached.T)
        reached = reduce(csr_array.maximum, (by_asset[each] for each in assets))
        return 1 - np.diff(reached.indptr) / by_asset.shape[1]

    def draws(self, count: int, seed: int) -> Draws:
        reached = self._reached if self._redraw is None else self._assets(self._redraw(count, seed))
        return self._equally_likely(reached)

    def members(self) -> Draws:
        return self._equally_likely(self._reached)

    def _equally_likely(self, reached: csr_array) -> Draws:
        return Draws(reached, np.full(reached.shape[0], 1 / reached.shape[0]), exact=self._redraw is None)

    def _assets(self, burning: csr_array) -> csr_array:
        return self._with_certain(csr_array(burning.astype(float) @ self._under.T > 0))

    def _with_certain(self, reached: csr_array) -> csr_array:
        if not self._certain.any():
            return reached
        return csr_array(reached + csr_array(self._certain[None])[np.zeros(reached.shape[0], np.int64)])


Reached = ReachedByPatches | ReachedByMembers


def reached_by(under: csc_array, burning: Patches | Members) -> Reached:
    """`under` marks, for each asset (rows), the cells of `burning` that it lies on."""
    return (
        ReachedByPatches(under, burning) if isinstance(burning, Patches) else ReachedByMembers(under, burning)
    )
