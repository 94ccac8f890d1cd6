"""The fast path: HiGHS on a mirror of a linear model, keeping its basis from solve to solve."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.dispatch.solvers.linear import terms
from bushfire_pyomo.dispatch.solvers.mirror import Mirror, Stale
from bushfire_pyomo.dispatch.solvers.solution import NoOptimum
from bushfire_pyomo.errors import InputError

Status = highspy.HighsModelStatus

DEFAULTS = {
    "output_flag": False,
    "threads": 1,  # HiGHS fixes the count at its first solve in a process
    "simplex_strategy": 0,  # primal simplex after a change of costs, dual after a change of bounds
    "mip_rel_gap": 1e-9,
}
# From this many rows an interior-point solve is the quicker cold start. It also beats a warm start that
# takes more than so many iterations, as it does when a fire moves the price everywhere.
LARGE_ROWS = 10_000
WARM_ITERATIONS = 800


def configured(options: Mapping[str, object]) -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in (DEFAULTS | dict(options)).items():
        if highs.setOptionValue(name, str(value)) != highspy.HighsStatus.kOk:
            raise InputError(f"HiGHS does not accept the option {name}={value}. Check its name and value.")
    return highs


class MirroredHighs:
    def __init__(self, model: Any, options: Mapping[str, object]) -> None:
        self._model, self._options = model, options
        self.mirror: Mirror | None = None
        self._positions: dict[int, tuple[Sequence[Any], Ints]] = {}

    def solve(self) -> "MirroredSolution":
        mirror = self._updated()
        highs = mirror.highs
        if "time_limit" in self._options:
            # HiGHS counts its time over all solves.
            highs.setOptionValue("time_limit", highs.getRunTime() + float(str(self._options["time_limit"])))
        for attempt, options in enumerate(self._attempts(mirror)):
            if attempt:
                highs.clearSolver()
            for name, value in options.items():
                if name not in self._options:
                    highs.setOptionValue(name, value)
            highs.run()
            if highs.getModelStatus() in (Status.kOptimal, Status.kTimeLimit):
                break
        status = highs.getModelStatus()
        if status != Status.kOptimal:
            infeasible = status in (Status.kInfeasible, Status.kUnboundedOrInfeasible)
            raise NoOptimum(f"HiGHS ended with '{highs.modelStatusToString(status)}'", infeasible)
        return MirroredSolution(mirror, self._positions)

    def _attempts(self, mirror: Mirror) -> list[dict[str, Any]]:
        """A warm start now and then fails on a problem that solves from cold, so cold comes last."""
        if mirror.highs.getNumRow() < LARGE_ROWS or mirror.integers:
            return [{}, {}]
        # Devex pricing, because steepest edge takes seconds to set up whenever rows have been added.
        warm = {"solver": "simplex", "simplex_dual_edge_weight_strategy": 1}
        cold = [
            {"solver": solver, "simplex_iteration_limit": highspy.kHighsIInf} for solver in ("ipx", "simplex")
        ]
        if not mirror.highs.getBasis().valid:
            return cold
        return [warm | {"simplex_iteration_limit": WARM_ITERATIONS}, *cold]

    def _updated(self) -> Mirror:
        # Dropped first, so that an update which fails halfway is never built upon.
        mirror, self.mirror = self.mirror, None
        if mirror is not None:
            with suppress(Stale):
                mirror.update()
                self.mirror = mirror
                return mirror
        mirror = Mirror(self._model, configured(self._options))
        mirror.update()
        self.mirror, self._positions = mirror, {}
        return mirror


class MirroredSolution:
    def __init__(self, mirror: Mirror, positions: dict[int, tuple[Sequence[Any], Ints]]) -> None:
        self._mirror, self._positions = mirror, positions
        self._solution = mirror.highs.getSolution()
        # The last entry answers for a variable that nothing in the model uses.
        self._values = np.array([*self._solution.col_value, 0.0])

    @property
    def objective(self) -> float:
        return self._mirror.highs.getObjectiveValue() + sum(
            term.constant for term in self._mirror.cost_terms.values()
        )

    @property
    def iterations(self) -> int:
        return self._mirror.highs.getInfoValue("simplex_iteration_count")[1]

    def values(self, variables: Sequence[Any]) -> Floats:
        return self._values[self._columns(variables)]

    def evaluate(self, expression: Any) -> float:
        total = 0.0
        for part in terms(expression, []):
            term = self._mirror.cost_terms.get(id(part))
            if term is None:
                self.load()
                return pyo.value(expression)
            total += term.at(self._values)
        return total

    def marginals(self, constraints: Sequence[Any], variables: Sequence[Any]) -> tuple[Floats, Floats] | None:
        if self._mirror.integers:
            return None
        rows = [self._mirror.row.get(id(constraint)) for constraint in constraints]
        duals = np.array([*self._solution.row_dual, 0.0])[[row.index if row else -1 for row in rows]]
        return duals, np.array([*self._solution.col_dual, 0.0])[self._columns(variables, remember=False)]

    def load(self) -> None:
        for variable, value in zip(self._mirror.variables, self._values[:-1].tolist(), strict=False):
            if not variable.fixed:
                variable.set_value(value, skip_validation=True)

    def _columns(self, variables: Sequence[Any], remember: bool = True) -> Ints:
        if id(variables) in self._positions:
            return self._positions[id(variables)][1]
        columns = np.array([self._mirror.column.get(id(variable), -1) for variable in variables], np.int64)
        if remember and (columns >= 0).all():
            self._positions[id(variables)] = variables, columns
        return columns
