"""The condensed LP, with its lazy rows and the duals of the whole.

A grid's angles and flows follow from the injections, and few of their limits ever bind. So those variables,
the *states*, are eliminated by one sparse factorisation. A limit on them becomes a dense row in the other
variables, and only once a solution breaks it. The answer is that of the whole LP, with all its duals.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.solvers.backend import Optimum
from bushfire_pyomo.solvers.highs import HighsBackend

# A row is broken by more than the first. The whole LP must hold to within the second.
TOLERANCE, CHECKED_TOLERANCE = 1e-7, 1e-4
ROWS_AT_A_TIME = 40
# The whole LP is the quicker if it has more inequalities on states than the first, or comes to need more
# dense rows than the second, or keeps more sparse ones than the third.
MOST_ROWS_ON_STATES, MOST_DENSE_ROWS, MOST_PLAIN_ROWS = 150, 600, 15_000
# A row of so many entries waits to be broken too, even if it has no state.
LONG_ROW = 200
# A dense row goes again once it has been slack in so many solves running.
IDLE_SOLVES = 2
ROUND_OFF = 1e-11


class Unsuited(Exception):
    """A sign that this LP must be solved whole."""


class SparseRows(NamedTuple):
    """lower ≤ matrix · x ≤ upper."""

    matrix: sparse.csr_array
    lower: Floats
    upper: Floats

    def pick(self, rows: Ints | Bools) -> "SparseRows":
        return SparseRows(self.matrix[rows], self.lower[rows], self.upper[rows])

    def excess(self, values: Floats) -> Floats:
        activity = self.matrix @ values
        return np.maximum(self.lower - activity, activity - self.upper)

    def followed_by(self, more: "SparseRows") -> "SparseRows":
        matrix = sparse.vstack([self.matrix, more.matrix], format="csr")
        return SparseRows(matrix, np.append(self.lower, more.lower), np.append(self.upper, more.upper))


class CondensedLp:
    """The LP in a backend of its own. It stays warm while costs change, and rows and columns come and go."""

    def __init__(
        self,
        backend: HighsBackend,
        rows: SparseRows,
        bounds: Floats,
        equations: Ints,
        states: Ints,
        maximise: bool,
    ) -> None:
        """The rows `equations` must decide the columns `states`. `bounds` are lower, then upper."""
        self._backend, self._rows, self._sense = backend, rows, -1.0 if maximise else 1.0
        self._equations, self._states = equations, states
        is_state, others = np.zeros(bounds.shape[1], bool), np.ones(len(rows.lower), bool)
        is_state[states], others[equations] = True, False
        lengths = np.diff(rows.matrix.indptr)
        has_state = abs(rows.matrix) @ is_state > 0
        if np.count_nonzero(others & has_state & (rows.lower < rows.upper)) > MOST_ROWS_ON_STATES:
            raise Unsuited
        try:
            # With no supernodes, which would only pad factors as sparse as these.
            self._factors = splu(sparse.csc_array(rows.matrix[equations][:, states]), relax=1, panel_size=1)
        except RuntimeError:
            raise Unsuited from None
        self._defining = rows.pick(equations)

        self._bounding = np.full(bounds.shape, -1)
        self._singles = np.flatnonzero(others & ~has_state & (lengths == 1))
        lower, upper = self._bounds = self._tightened(bounds)
        self._kept = np.flatnonzero(~is_state & (lower < upper))
        self._fixed = np.where(~is_state & (lower >= upper), lower, 0.0)
        self._origin = self._with_states(self._fixed.copy())
        # The kept columns that the states depend on, and their entries in the equations.
        drive = sparse.csr_array(self._defining.matrix[:, self._kept].T)
        self._driving = np.flatnonzero(np.diff(drive.indptr))
        self._drive, self._costs = drive[self._driving], np.zeros(len(self._kept))
        backend.add_columns(len(self._kept))
        backend.set_columns(list(range(len(self._kept))), self._bounds[:, self._kept].T.tolist())
        backend.set_sense(maximise)

        waits = has_state | ((lengths > LONG_ROW) & (rows.lower < rows.upper))
        others[self._singles] = False
        self._plain = np.flatnonzero(others & ~waits & self._may_bind(rows))
        if len(self._plain) > MOST_PLAIN_ROWS:
            raise Unsuited
        plain = rows.pick(self._plain)
        self._send(plain.matrix[:, self._kept], plain)
        # The rows that wait: the states' bounds, which are no rows of the whole LP, and then those that are.
        self._bounded = states[np.isfinite(bounds[:, states]).any(axis=0)]
        self._waiting_rows = np.flatnonzero(others & waits)
        unit = sparse.eye_array(len(is_state), format="csr")[self._bounded]
        self._waiting = SparseRows(unit, *bounds[:, self._bounded]).followed_by(rows.pick(self._waiting_rows))
        self._held, self._idle = np.empty((2, 0), np.int64)
        self._values, self._is_warm = self._origin, False
        self._hold(np.flatnonzero(self._waiting.lower == self._waiting.upper))

    def add_rows(self, rows: SparseRows) -> None:
        if not len(rows.lower):
            return
        new = len(self._rows.lower) + np.arange(len(rows.lower))
        self._rows, self._waiting = self._rows.followed_by(rows), self._waiting.followed_by(rows)
        self._waiting_rows = np.append(self._waiting_rows, new)

    def replace_columns(self, first: int, bounds: Floats) -> None:
        """Gives it new columns, in place of those added from `first` on. No row may hold any of them."""
        stays, new, size = self._kept < first, bounds.shape[1], first + bounds.shape[1]
        if stays.all() and not new:
            return
        self._backend.delete_columns(np.flatnonzero(~stays).tolist())
        self._kept, self._costs = np.append(self._kept[stays], np.arange(first, size)), self._costs[stays]
        self._backend.add_columns(new)
        self._backend.set_columns(list(range(len(self._costs), len(self._kept))), bounds.T.tolist())
        self._costs = np.pad(self._costs, (0, new))
        self._fixed, self._origin, self._values = (
            np.pad(each[:first], (0, new)) for each in (self._fixed, self._origin, self._values)
        )
        self._bounding = np.pad(self._bounding[:, :first], ((0, 0), (0, new)), constant_values=-1)
        for rows in (self._rows, self._waiting, self._defining):
            rows.matrix.resize((len(rows.lower), size))

    def keep_rows(self, count: int) -> None:
        """Takes back the later ones of those that were added."""
        if gone := len(self._rows.lower) - count:
            waiting = len(self._waiting.lower) - gone
            self._release(self._held >= waiting)
            self._rows, self._waiting = (
                self._rows.pick(np.arange(count)),
                self._waiting.pick(np.arange(waiting)),
            )
            self._waiting_rows = self._waiting_rows[:-gone]

    def solve(self, costs: Floats) -> Optimum:
        own = self._condensed(sparse.csr_array(costs[None])).toarray()[0]
        if len(changed := np.flatnonzero(own != self._costs)):
            self._backend.set_costs(changed, own[changed])
        self._costs, iterations, refactorised = own, 0, False
        if self._is_warm and len(broken := self._broken(self._waiting.excess(self._values))):
            self._release(self._idle >= IDLE_SOLVES)
            self._hold(broken)
        while True:
            found, values = self._backend.solve(False), self._fixed.copy()
            values[self._kept], iterations = found.values, iterations + found.iterations
            self._values = self._with_states(values)
            slack = self._waiting.excess(values)
            if len(broken := self._broken(slack)):
                self._hold(broken)
            elif max(slack.max(initial=0), self._rows.excess(values).max()) <= CHECKED_TOLERANCE:
                break
            elif refactorised:
                raise Unsuited
            else:
                refactorised = True
                self._backend.refactorise()
        self._idle = (self._idle + 1) * (slack[self._held] < -10 * TOLERANCE)
        held, self._is_warm = self._held, True
        return Optimum(
            values.tolist(), float(costs @ values), iterations, lambda: self._marginals(costs, found, held)
        )

    def _tightened(self, bounds: Floats) -> Floats:
        """By the rows with one entry. It notes which row, if any, gives each bound."""
        single, bounds = self._rows.pick(self._singles), bounds.copy()
        columns, factors = single.matrix.indices, single.matrix.data
        limits = np.sort(np.array([single.lower, single.upper]) / factors, axis=0)
        for side, tightest in enumerate((np.maximum, np.minimum)):
            tightest.at(bounds[side], columns, limits[side])
            gives = np.flatnonzero((limits[side] == bounds[side, columns]) & np.isfinite(limits[side]))
            self._bounding[side, columns[gives]] = gives
        if (bounds[0] > bounds[1]).any():
            raise Unsuited
        return bounds

    def _may_bind(self, rows: SparseRows) -> Bools:
        """Within the columns' bounds."""
        rising, falling, (lower, upper) = rows.matrix.maximum(0), rows.matrix.minimum(0), self._bounds
        least, most = rising @ lower + falling @ upper, rising @ upper + falling @ lower
        return ~((least >= rows.lower) & (most <= rows.upper))

    def _with_states(self, values: Floats) -> Floats:
        """Fills them in, where they are 0."""
        values[self._states] = self._factors.solve(self._defining.lower - self._defining.matrix @ values)
        return values

    def _condensed(self, rows: sparse.csr_array) -> sparse.csr_array:
        """On the kept columns, with the effect that each has through the states."""
        on_states, effects = rows[:, self._states], np.zeros((rows.shape[0], len(self._driving)))
        for row in np.flatnonzero(np.diff(on_states.indptr)).tolist():
            effects[row] = self._drive @ self._factors.solve(on_states[[row]].toarray()[0], trans="T")
        found = sparse.csr_array(effects * (np.abs(effects) > ROUND_OFF))
        entries = found.data, self._driving[found.indices], found.indptr
        return rows[:, self._kept] - sparse.csr_array(entries, shape=(len(effects), len(self._kept)))

    def _broken(self, excess: Floats) -> Ints:
        """The worst of the waiting rows that the backend does not hold."""
        broken = np.setdiff1d(np.flatnonzero(excess > TOLERANCE), self._held)
        # Lines in series are broken by the same amount, and one row does for them all.
        distinct = np.unique(-excess[broken].round(9), return_index=True)[1]
        return broken[distinct[:ROWS_AT_A_TIME]]

    def _hold(self, waiting: Ints) -> None:
        held, (matrix, lower, upper) = np.append(self._held, waiting), self._waiting
        # A long row is as long in the whole LP. An equation is mostly the balance of a small island.
        if (
            np.count_nonzero((np.diff(matrix.indptr) <= LONG_ROW)[held] & (lower < upper)[held])
            > MOST_DENSE_ROWS
        ):
            raise Unsuited
        rows = self._waiting.pick(waiting)
        self._send(self._condensed(rows.matrix), rows)
        self._held, self._idle = held, np.append(self._idle, 0 * waiting)

    def _release(self, gone: Bools) -> None:
        self._backend.delete_rows((len(self._plain) + np.flatnonzero(gone)).tolist())
        self._held, self._idle = self._held[~gone], self._idle[~gone]

    def _send(self, on_kept: sparse.csr_array, rows: SparseRows) -> None:
        constant = rows.matrix @ self._origin
        limits = np.column_stack([rows.lower - constant, rows.upper - constant])
        if len(limits):
            self._backend.add_rows(limits.tolist(), on_kept.indptr[:-1], on_kept.indices, on_kept.data)

    def _marginals(self, costs: Floats, found: Optimum, held: Ints) -> tuple[list[float], list[float]] | None:
        if (own := found.marginals()) is None:
            return None
        duals, of_waiting, matrix = (
            np.zeros(len(self._rows.lower)),
            np.zeros(len(self._waiting.lower)),
            self._rows.matrix,
        )
        duals[self._plain], of_waiting[held] = np.split(np.array(own[0]), [len(self._plain)])
        duals[self._waiting_rows] = of_waiting[len(self._bounded) :]
        left = (costs - of_waiting @ self._waiting.matrix)[self._states]
        duals[self._equations] = self._factors.solve(left, trans="T")
        # The solver's own zeros are exact, where a difference of sums would leave round-off.
        reduced = costs - duals @ matrix
        reduced[self._states], reduced[self._kept] = 0.0, own[1]
        reduced[self._bounded] = of_waiting[: len(self._bounded)]
        row = np.where(self._sense * reduced > 0, *self._bounding)
        by_row = np.flatnonzero(row >= 0)
        rows = self._singles[row[by_row]]
        duals[rows], reduced[by_row] = reduced[by_row] / matrix.data[matrix.indptr[rows]], 0.0
        return duals.tolist(), reduced.tolist()
