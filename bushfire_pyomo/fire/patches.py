"""The joint distribution of cells that burn in patches of several sizes, each with its own chance.

The map is tiled several times over, in squares of several sizes and offsets. Each square draws one unit
exponential number E, and lights those of its cells whose hazard λ, times its share w in that tiling, is above
E. A cell's shares sum to 1, so it escapes with chance exp(−λ). Any set of cells does with chance

    exp(−Σ over squares of the largest wλ that the set has in the square),

so a line's risk is exact however small it is, and a run of fire along it counts once.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array, eye_array

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.compiled import kernel
from bushfire_pyomo.fire.raster import Raster
from bushfire_pyomo.fire.streams import stream_starts, uniform

SIDES_KM = np.array([1.0, 3.0, 9.0, 27.0, 81.0])
# Each size but the smallest is laid at these offsets, in sides, so that no border parts two cells for good.
OFFSETS = ((0.0, 0.0), (1 / 3, 2 / 3), (2 / 3, 1 / 3))
SIZE_OF_TILING = np.array([0, *np.repeat(np.arange(1, len(SIDES_KM)), len(OFFSETS))])
# The hazard of a cell that is sure to burn. Even a tiling with a tiny share then lights it.
CERTAIN = 1e6
# Past this, the chance of escaping is too small for any number of draws to show.
SURE_DOSE = 25
# For chances that come with no shares of their own: about those that mapped perimeters show.
USUAL_SHARES = np.array([0.06, 0.14, 0.22, 0.28, 0.3])
_TILING_BITS = 4
SPARE_SQUARE = 2**_TILING_BITS - 1  # a number that no tiling has


def hazard_of(p_clear: Floats) -> Floats:
    return np.where(p_clear > 0, -np.log(np.maximum(p_clear, 1e-300)), CERTAIN)


@dataclass(frozen=True, eq=False)
class Patches:
    """The distribution of the next fire in some cells."""

    grid: Raster
    cells: Ints
    hazards: Floats
    shares: Floats | None  # of each of SIDES_KM, for all cells or for each; None where each cell burns alone

    def p_clear(self) -> Floats:
        return np.exp(-self.hazards)

    def doses(self, owned: csc_array) -> tuple[Ints, csr_array]:
        """The squares that matter, and the largest wλ that each owner has in each.

        `owned` marks, for each owner (rows), its `cells` (columns).
        """
        live = np.flatnonzero(self.hazards)
        pairs, owners = owned[:, live].tocoo(), owned.shape[0]
        if self.shares is None:
            squares, parts = self.cells[None, live] << _TILING_BITS, self.hazards[None, live]
        else:
            squares = squares_of(self.grid, self.cells[live])
            shares = self.shares if self.shares.ndim == 1 else self.shares[live]
            parts = (self.hazards[live, None] * shares / np.bincount(SIZE_OF_TILING)).T[SIZE_OF_TILING]
        distinct, square = np.unique(squares.ravel(), return_inverse=True)
        keys = pairs.row.astype(np.int64) * len(distinct) + square.reshape(squares.shape)[:, pairs.col]
        keys, largest = _largest_by_key(keys.ravel(), parts[:, pairs.col].ravel())
        return distinct, csr_array((largest, np.divmod(keys, max(len(distinct), 1))), (owners, len(distinct)))

    def draw(self, count: int, seed: int) -> Bools:
        """Which cells burn, in each of so many draws."""
        return struck(*self.doses(eye_array(len(self.cells), format="csc")), count, seed).toarray()


def struck(squares: Ints, doses: csr_array, count: int, seed: int) -> csr_array:
    """Which owners are struck in each draw. A square's random numbers are the same in every period."""
    totals = doses.sum(axis=1)
    exposed = np.flatnonzero(totals)
    sure = totals[exposed] > SURE_DOSE
    by_square = (diags_array(1.0 - sure) @ doses[exposed]).tocsc()
    hit = np.tile(sure, (count, 1))
    _strike(hit, stream_starts(squares, seed), by_square.indptr, by_square.indices, by_square.data)
    marks = csr_array(hit)
    return csr_array((marks.data, exposed[marks.indices], marks.indptr), (count, doses.shape[0]))


@kernel()
def _strike(hit: Bools, streams: np.ndarray, starts: Ints, owners: Ints, doses: Floats) -> None:
    """A square's numbers are dealt to the draws from the smallest up, so only those that matter are made.

    They form a Poisson process, and so the first that each draw is dealt is a unit exponential.
    """
    count = len(hit)
    for square, stream in enumerate(streams):
        entries = range(starts[square], starts[square + 1])
        largest, level, dealt = 0.0, 0.0, 0
        for entry in entries:
            largest = max(largest, doses[entry])
        while (level := level - np.log1p(-uniform(stream, dealt)) / count) < largest:
            draw = int(uniform(stream, dealt + 1) * count)
            dealt += 2
            for entry in entries:
                if level < doses[entry]:
                    hit[draw, owners[entry]] = True


def _largest_by_key(keys: Ints, values: Floats) -> tuple[Ints, Floats]:
    order = np.argsort(keys, kind="stable")
    firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    return keys[order[firsts]], np.maximum.reduceat(values[order], firsts)


def squares_of(grid: Raster, cells: Ints) -> Ints:
    """A row for each tiling. A square's number is its own among all tilings, and the same in every period."""
    x, y = grid.xy(cells)
    sides = np.maximum(SIDES_KM / grid.cell_km, 1)[SIZE_OF_TILING, None]
    east, north = np.array([(0.0, 0.0), *OFFSETS * (len(SIDES_KM) - 1)]).T[:, :, None]
    column, row = ((along - 0.5) / sides + offset for along, offset in ((x, east), (y, north)))
    number = row.astype(np.int64) * (grid.columns + 2) + column.astype(np.int64)
    return number << _TILING_BITS | np.arange(len(sides))[:, None]


def doses_by_size(grid: Raster, cells: Ints, hazards: Floats, owner: Ints, owners: int) -> Floats:
    """The hazard to each owner's set of cells from each size of patch, given that to each cell."""
    doses = np.zeros((owners, len(SIDES_KM)))
    for squares, size in zip(squares_of(grid, cells), SIZE_OF_TILING, strict=True):
        keys, largest = _largest_by_key((squares >> _TILING_BITS) * owners + owner, hazards[:, size])
        doses[:, size] += np.bincount(keys % owners, largest, owners)
    return doses / np.bincount(SIZE_OF_TILING)
