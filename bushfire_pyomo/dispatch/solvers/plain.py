"""The plain path: any solver, through Pyomo's own interfaces."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common.base import LegacySolverWrapper, SolverBase
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.dispatch.solvers.changes import require_numbers
from bushfire_pyomo.dispatch.solvers.solution import NoOptimum

Marginals = Callable[[], tuple[Mapping[Any, float], Mapping[Any, float]]]


class PyomoSolver:
    def __init__(self, model: Any, solver: Any, name: str, options: Mapping[str, object]) -> None:
        self._model, self._solver, self._name, self._options = model, solver, name, dict(options)
        self._seconds_spent = 0.0

    def solve(self) -> "LoadedSolution":
        require_numbers(self._model.component_data_objects(pyo.Param))
        if isinstance(self._solver, SolverBase) and not isinstance(self._solver, LegacySolverWrapper):
            return self._solve_by_current_interface()
        return self._solve_by_legacy_interface()

    def _solve_by_current_interface(self) -> "LoadedSolution":
        options = dict(self._options)
        if self._name == "highs" and "time_limit" in options:
            options["time_limit"] = self._seconds_spent + float(str(options["time_limit"]))
        results = self._solver.solve(
            self._model,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            solver_options=options,
        )
        self._seconds_spent = getattr(results.timing_info, "highs_time", 0.0)
        ending = results.termination_condition
        if ending != TerminationCondition.convergenceCriteriaSatisfied:
            raise NoOptimum(f"{self._name} ended with '{ending.name}'", "infeasible" in ending.name.lower())
        loader = results.solution_loader
        loader.load_vars()
        extra = results.extra_info
        iterations = getattr(extra, "IterCount", getattr(extra, "simplex_iteration_count", None))
        return LoadedSolution(
            self._model, iterations, lambda: (loader.get_duals(), loader.get_reduced_costs())
        )

    def _solve_by_legacy_interface(self) -> "LoadedSolution":
        model = self._model
        borrowed = [
            name for name in ("dual", "rc") if _is_continuous(model) and model.component(name) is None
        ]
        for name in borrowed:
            model.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
        try:
            if isinstance(self._solver, PersistentSolver):
                # These interfaces would go on solving the old numbers after a Param changes.
                self._solver.set_instance(model)
            results = self._solver.solve(model, load_solutions=False, options=self._options)
            ending = str(results.solver.termination_condition)
            if ending != "optimal":
                # GLPK's presolver reports an infeasible problem as "other".
                raise NoOptimum(
                    f"{self._name} ended with '{ending}'", "infeasible" in ending or ending == "other"
                )
            model.solutions.load_from(results)
            marginals = (
                ComponentMap(getattr(model, "dual", {}).items()),
                ComponentMap(getattr(model, "rc", {}).items()),
            )
        finally:
            for name in borrowed:
                model.del_component(name)
        return LoadedSolution(model, None, lambda: marginals)


def _is_continuous(model: Any) -> bool:
    return all(variable.is_continuous() for variable in model.component_data_objects(pyo.Var))


class LoadedSolution:
    """A solution that Pyomo has written into the model's variables."""

    def __init__(self, model: Any, iterations: float | None, marginals: Marginals) -> None:
        self._model, self._marginals = model, marginals
        self.iterations = None if iterations is None else int(iterations)
        self._values = [(variable, variable.value) for variable in model.component_data_objects(pyo.Var)]
        for variable, value in self._values:
            if value is None:  # nothing in the model uses it
                variable.set_value(0.0, skip_validation=True)
        self.objective = pyo.value(next(model.component_data_objects(pyo.Objective, active=True)))

    def values(self, variables: Sequence[Any]) -> Floats:
        return np.array([variable.value for variable in variables], float)

    def evaluate(self, expression: Any) -> float:
        return pyo.value(expression)

    def marginals(self, constraints: Sequence[Any], variables: Sequence[Any]) -> tuple[Floats, Floats] | None:
        if not _is_continuous(self._model):
            return None
        duals, reduced_costs = self._marginals()
        if not duals or not reduced_costs:
            return None
        return (
            np.array([duals.get(constraint, 0.0) for constraint in constraints], float),
            np.array([reduced_costs.get(variable, 0.0) for variable in variables], float),
        )

    def load(self) -> None:
        for variable, value in self._values:
            if value is not None:
                variable.set_value(value, skip_validation=True)
