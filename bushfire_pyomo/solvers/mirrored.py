"""The fast path: a solver on a mirror of the model, keeping its basis from solve to solve."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.solvers import suffixes
from bushfire_pyomo.solvers.backend import NOWHERE, Backend, Optimum
from bushfire_pyomo.solvers.changes import load_values
from bushfire_pyomo.solvers.condensed.condenser import Condenser
from bushfire_pyomo.solvers.evaluation import resting_value, value_at
from bushfire_pyomo.solvers.guard import Mismatch, check_mirrored
from bushfire_pyomo.solvers.linear import terms
from bushfire_pyomo.solvers.mirror import Mirror
from bushfire_pyomo.solvers.parts import Column
from bushfire_pyomo.solvers.solution import LimitReached, MipLimits, NoOptimum

# For each sequence of variables that is asked for: itself, the mirror's columns then, and its positions.
Positions = dict[int, tuple[Sequence[Any], list[Column], Ints]]
MOST_POSITIONS = 32


class MirroredSolver:
    """A solver that keeps a mirror of the model between solves, and checks each solution."""

    def __init__(
        self, model: Any, make_backend: Callable[[], Backend], condenser: Condenser | None = None
    ) -> None:
        self._model, self._make_backend, self._condenser = model, make_backend, condenser
        self.mirror: Mirror | None = None
        self.mismatches = 0  # how often the guard has refused a solution
        self._positions: Positions = {}

    def solve(self, cold: bool = False, limits: MipLimits | None = None) -> "MirroredSolution":
        # Dropped until the solve succeeds, so that nothing is ever built on a failure.
        mirror, self.mirror = self.mirror, None
        if mirror is not None:
            try:
                return self._solve_on(mirror, cold, limits)
            except LimitReached:
                raise
            except (Mismatch, NoOptimum):
                pass  # only a new mirror can show that the model itself has no optimum
        return self._solve_on(Mirror(self._model, None), cold, limits)

    def _solve_on(self, mirror: Mirror, cold: bool, limits: MipLimits | None) -> "MirroredSolution":
        mirror.update()
        if cold:
            mirror.start_afresh()
        condensed = None if self._condenser is None else self._condenser.solve(mirror, cold)
        if condensed is None and mirror.backend is NOWHERE:
            mirror.attach(self._make_backend())
        if condensed is not None:
            optimum, mirror.backend = condensed, NOWHERE
        elif limits is not None and mirror.integers:
            start = [(mirror.column[id(variable)], value) for variable, value in limits.start]
            optimum = mirror.backend.search(limits._replace(start=start))
        else:
            optimum = mirror.backend.solve(bool(mirror.integers))
        solution = MirroredSolution(mirror, optimum, self._positions)
        try:
            check_mirrored(mirror, solution.by_column, solution.value)
        except Mismatch:
            self.mismatches += 1
            raise
        self.mirror = mirror
        return solution


class MirroredSolution:
    """A solution read from a mirror's backend, and not yet written into the model."""

    def __init__(self, mirror: Mirror, optimum: Optimum, positions: Positions) -> None:
        self._mirror, self._optimum, self._positions = mirror, optimum, positions
        self._columns = mirror.columns
        self.by_column = np.fromiter(optimum.values, float, len(optimum.values))
        self.objective = optimum.objective + sum([term.constant for term in mirror.cost_terms])
        self.iterations, self.gap = optimum.iterations, optimum.gap

    def value(self, variable: Any) -> float:
        column = self._mirror.column.get(id(variable))
        return resting_value(variable) if column is None else self._optimum.values[column]

    def values(self, variables: Sequence[Any]) -> Floats:
        _, columns, positions = self._positions.get(id(variables), (None, None, None))
        if columns is not self._columns or positions is None or len(positions) != len(variables):
            positions = self._positions_of(variables)
            if (positions < 0).any():
                return np.array(list(map(self.value, variables)), float)
            if len(self._positions) >= MOST_POSITIONS:
                self._positions.clear()
            self._positions[id(variables)] = variables, self._columns, positions
        return self.by_column[positions]

    def evaluate(self, expression: Any) -> float:
        whole = self._mirror.term_of.get(id(getattr(expression, "expr", None)))
        if whole is not None:
            return whole.at(self.by_column)
        total = 0.0
        for part in terms(expression, []):
            term = self._mirror.term_of.get(id(part))
            total += value_at(part, self.value) if term is None else term.at(self.by_column)
        return total

    def marginals(self, constraints: Sequence[Any], variables: Sequence[Any]) -> tuple[Floats, Floats] | None:
        if (found := self._optimum.marginals()) is None:
            return None
        # The last entry answers for what the solver does not hold.
        duals, reduced_costs = (np.array([*numbers, 0.0]) for numbers in found)
        rows = [self._mirror.row.get(id(constraint)) for constraint in constraints]
        return duals[[row.index if row else -1 for row in rows]], reduced_costs[self._positions_of(variables)]

    def fill(self, wanted: dict[str, Any]) -> None:
        if found := self._optimum.marginals():
            suffixes.fill(
                wanted,
                zip((row.constraint for row in self._mirror.row.values()), found[0], strict=True),
                zip((column.variable for column in self._columns), found[1], strict=True),
            )

    def load(self) -> None:
        load_values([column.variable for column in self._columns], self._optimum.values)

    def _positions_of(self, variables: Sequence[Any]) -> Ints:
        return np.array([self._mirror.column.get(id(variable), -1) for variable in variables], np.int64)
