"""Decides when a mirror's problem is solved in condensed form, and keeps that form up to date."""

from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import chain
from operator import is_not
from typing import Any

import numpy as np
from scipy import sparse

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.solvers.backend import Optimum
from bushfire_pyomo.solvers.condensed.lp import MOST_ROWS_ON_STATES, CondensedLp, SparseRows, Unsuited
from bushfire_pyomo.solvers.highs import HighsBackend
from bushfire_pyomo.solvers.mirror import Mirror
from bushfire_pyomo.solvers.parts import Column, Part, Row
from bushfire_pyomo.solvers.solution import LimitReached, NoOptimum

# Equations, each with the variables that it may decide. The first of those that is not fixed is a state.
StateEquations = Callable[[], Iterable[tuple[Any, Sequence[Any]]]]
# A smaller LP is quicker whole, where a warm start outlasts any change.
FEWEST_ROWS = 20_000


class Condenser:
    """The keeper of a `CondensedLp`, which it makes anew once any of its first rows or columns changes."""

    def __init__(self, equations: StateEquations, make_backend: Callable[[], HighsBackend]) -> None:
        self._equations, self._make_backend = equations, make_backend
        self._lp: CondensedLp | None = None
        self._rows: list[Row] = []
        self._columns: list[Column] = []
        self._first_sizes, self._sense = (0, 0), None

    def solve(self, mirror: Mirror, cold: bool) -> Optimum | None:
        """None where the whole LP must be solved. That is also what tells why there is no optimum."""
        (lp, self._lp), (sense, self._sense) = (self._lp, None), (self._sense, None)
        if len(mirror.row) < FEWEST_ROWS or not mirror.is_lp:
            return None
        rows, columns = list(mirror.row.values()), list(mirror.columns)
        same_rows, same_columns = (
            _unchanged(rows, self._rows, mirror.touched),
            _unchanged(columns, self._columns, mirror.touched),
        )
        # A row that stays may hold a later column that does not.
        same_rows = same_rows if same_columns == len(self._columns) else min(same_rows, self._first_sizes[0])
        goes_on = same_rows >= self._first_sizes[0] and same_columns >= self._first_sizes[1]
        # Each row that is added is held as a dense one.
        goes_on &= len(rows) - same_rows <= MOST_ROWS_ON_STATES
        self._rows, self._columns = rows, columns
        if goes_on and not cold and mirror.sense is sense:
            if lp is None:
                self._sense = sense
                return None
            lp.keep_rows(same_rows)
            lp.replace_columns(same_columns, _limits(columns[same_columns:]))
            lp.add_rows(_as_arrays(mirror, rows[same_rows:]))
            return self._solved(mirror, lambda: lp)
        self._first_sizes = len(rows), len(columns)
        return self._solved(mirror, lambda: self._condensed(mirror))

    def _solved(self, mirror: Mirror, make: Callable[[], CondensedLp]) -> Optimum | None:
        try:
            lp = make()
            optimum, self._lp = lp.solve(mirror.costs), lp
        except LimitReached:
            raise
        except NoOptimum:
            return None
        except Unsuited:
            optimum = None
        self._sense = mirror.sense
        return optimum

    def _condensed(self, mirror: Mirror) -> CondensedLp:
        limits, pairs = [column.limits for column in mirror.columns], []
        for constraint, variables in self._equations():
            row = mirror.row.get(id(constraint))
            for variable in variables if row is not None and row.limits[0] == row.limits[1] else ():
                column = mirror.column.get(id(variable))
                if column is not None and limits[column][0] < limits[column][1]:
                    pairs.append((row.index, column))  # type: ignore[union-attr]
                    break
        if not pairs:
            raise Unsuited
        equations, states = np.array(pairs).T
        rows, bounds = _as_arrays(mirror, self._rows), _limits(self._columns)
        return CondensedLp(self._make_backend(), rows, bounds, equations, states, mirror.maximises)


def _as_arrays(mirror: Mirror, rows: list[Row]) -> SparseRows:
    starts, columns, values = mirror.entries(rows)
    matrix = sparse.csr_array((values, columns, starts), shape=(len(rows), len(mirror.columns)))
    matrix.eliminate_zeros()
    return SparseRows(matrix, *_limits(rows))


def _limits(parts: Sequence[Row | Column]) -> Floats:
    return np.fromiter(chain.from_iterable([part.limits for part in parts]), float).reshape(-1, 2).T


def _unchanged(now: Sequence[Row | Column], before: Sequence[Row | Column], touched: Collection[Part]) -> int:
    """How many at the start are the same parts, with the same numbers."""
    differs = np.append(np.fromiter(map(is_not, now, before), bool), True)
    return min([int(differs.argmax()), *(part.index for part in touched if isinstance(part, type(now[0])))])
