"""The plain path: any solver, through Pyomo's own interfaces, given the whole model every time."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common.base import LegacySolverWrapper, SolverBase
from pyomo.contrib.solver.common.results import TerminationCondition

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.errors import SolveError
from bushfire_pyomo.solvers import suffixes
from bushfire_pyomo.solvers.changes import require_numbers
from bushfire_pyomo.solvers.components import Survey, is_whole
from bushfire_pyomo.solvers.evaluation import limits_of, resting_value, value_at, whole_limits
from bushfire_pyomo.solvers.guard import check_solution
from bushfire_pyomo.solvers.highs import quadratic_limit, require_convex, usable_threads
from bushfire_pyomo.solvers.solution import LimitReached, MipLimits, NoOptimum, open_gap

# Each solver's names for the relative gap and the seconds of an integer solve.
STOPPING = {
    "glpk": ("mipgap", "tmlim"),
    "cbc": ("ratio", "sec"),
    "highs": ("mip_rel_gap", "time_limit"),
    "gurobi": ("MIPGap", "TimeLimit"),
    "cplex": ("mipgap", "timelimit"),
}
# How Pyomo's interfaces say that a limit ended a solve.
STOPPED = ("feasible", "maxTimeLimit")


class Report(NamedTuple):
    """The iterations, duals and reduced costs that a solver gives. A map is empty if it gives none."""

    iterations: float | None
    duals: Mapping[Any, float]
    reduced_costs: Mapping[Any, float]
    gap: float = 0.0


class PyomoSolver:
    """A solver behind one of Pyomo's own interfaces, given the whole model at each solve."""

    def __init__(self, model: Any, solver: Any, name: str, options: Mapping[str, object]) -> None:
        self._model, self._solver, self._name, self._options = model, solver, name, dict(options)
        self._is_highs = any("highs" in kind.__name__.lower() for kind in type(solver).__mro__)

    def solve(self, limits: MipLimits | None = None) -> "LoadedSolution":
        # Some interfaces would drop the options that the object already has, in favour of those passed.
        survey, options = Survey(self._model), solver_options(self._solver) | self._options
        require_numbers(survey.params)
        integers = list(filter(is_whole, survey.variables))
        if limits is not None and (names := STOPPING.get(self._name)):
            stopping = max(limits.gap / max(limits.size, 1e-9), limits.share), math.ceil(limits.seconds)
            options = dict(zip(names, stopping, strict=True)) | options
        if survey.special_sets and (self._is_highs or self._name == "glpk"):
            raise SolveError(
                f"{self._name} cannot take an SOS constraint ({survey.special_sets[0].name}). "
                'Use --solver gurobi, or binary variables: for a Piecewise, pw_repn="INC".'
            )
        if self._is_highs:
            if "threads" in options:
                options["threads"] = usable_threads(options)
            if (curvature := survey.curvature()) is not None:
                require_convex(curvature, survey.objective.sense == pyo.maximize)
                options = quadratic_limit(len(survey.constraints) + len(survey.variables)) | options
        for variable in survey.variables:
            if not variable.fixed:  # a solver leaves alone one whose coefficients are all 0
                variable.set_value(resting_value(variable, variable.value or 0.0), skip_validation=True)
        is_current = _is_current(self._solver)
        solve = self._solve_by_current_interface if is_current else self._solve_by_legacy_interface
        with _whole_bounds(integers), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "ModelChangeDetector")  # it is given nothing to detect
            report = solve(options, not integers and not survey.special_sets, bool(integers))
        solution = LoadedSolution(survey, report)
        check_solution(survey.constraints, survey.variables, solution.value)
        return solution

    def _start_afresh(self) -> None:
        """Resets a persistent interface, which misses some edits and keeps half of a refused model."""
        if hasattr(self._solver, "set_instance"):
            self._solver.set_instance(self._model)

    def _solve_by_current_interface(
        self, options: dict[str, object], continuous: bool, may_stop: bool
    ) -> Report:
        self._start_afresh()
        results = self._solver.solve(
            self._model,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            solver_options=options,
        )
        ending = results.termination_condition
        stopped = may_stop and ending.name in STOPPED
        if stopped and results.incumbent_objective is None:
            raise LimitReached(f"{self._name} ended with '{ending.name}'")
        if ending != TerminationCondition.convergenceCriteriaSatisfied and not stopped:
            raise NoOptimum(f"{self._name} ended with '{ending.name}'", "infeasible" in ending.name.lower())
        loader, extra = results.solution_loader, results.extra_info
        loader.load_vars()
        duals, reduced_costs = ComponentMap(), ComponentMap()
        if continuous:
            with suppress(Exception):  # each interface has its own way to say that there are none
                duals = loader.get_duals()
                reduced_costs = loader.get_reduced_costs()
        iterations = getattr(extra, "IterCount", getattr(extra, "simplex_iteration_count", None))
        gap = _gap(results.incumbent_objective, results.objective_bound, stopped) if may_stop else 0.0
        return Report(iterations, duals, reduced_costs, gap)

    def _solve_by_legacy_interface(
        self, options: dict[str, object], continuous: bool, may_stop: bool
    ) -> Report:
        model = self._model
        with _importing(model, continuous) as marginals:
            self._start_afresh()
            try:
                results = self._solver.solve(model, load_solutions=False, options=options)
            except Exception:
                if not continuous:
                    raise
                results = None  # some interfaces fail when asked for duals that do not exist
            if results is not None:
                ending = str(results.solver.termination_condition)
                stopped = may_stop and ending in STOPPED
                if stopped and not len(results.solution):
                    raise LimitReached(f"{self._name} ended with '{ending}'")
                if ending != "optimal" and not stopped:
                    # GLPK's presolver reports an infeasible problem as "other".
                    infeasible = "infeasible" in ending or ending == "other"
                    raise NoOptimum(f"{self._name} ended with '{ending}'", infeasible)
                model.solutions.load_from(results)
                duals, reduced_costs = (ComponentMap(suffix.items()) for suffix in marginals)
                gap = (
                    _gap(results.problem.lower_bound, results.problem.upper_bound, stopped)
                    if may_stop
                    else 0.0
                )
                if stopped and "GAP TOLERANCE REACHED" in (getattr(self._solver, "_log", None) or ""):
                    # GLPK gives no bound, and says only that it is within the gap.
                    gap = float(str(options["mipgap"])) * abs(
                        results.solution(0).objective.popitem()[1]["Value"]
                    )
                return Report(None, duals, reduced_costs, gap)
        return self._solve_by_legacy_interface(options, False, may_stop)


def _gap(objective: float | None, bound: float | None, stopped: bool) -> float:
    """A solver that ends at its optimum need give no bound."""
    one, other = (math.nan if end is None else float(end) for end in (objective, bound))
    return open_gap(one, other) if math.isfinite(one - other) else math.inf if stopped else 0.0


def solver_options(solver: Any) -> dict[str, object]:
    """The options that are set on one of Pyomo's solver objects."""
    return dict(solver.config.solver_options if _is_current(solver) else getattr(solver, "options", {}))


def _is_current(solver: Any) -> bool:
    return isinstance(solver, SolverBase) and not isinstance(solver, LegacySolverWrapper)


@contextmanager
def _whole_bounds(integers: list[Any]) -> Iterator[None]:
    """Rounds integer variables' bounds for a while, since GLPK refuses a fraction there."""
    given = [(variable._lb, variable._ub) for variable in integers]
    try:
        for variable in integers:
            variable.bounds = whole_limits(*limits_of(variable))
        yield
    finally:
        for variable, bounds in zip(integers, given, strict=True):
            variable._lb, variable._ub = bounds


@contextmanager
def _importing(model: Any, wanted: bool) -> Iterator[list[Any]]:
    """Provides suffixes only if duals are `wanted`: a legacy interface gives duals when it finds them."""
    own = suffixes.importing(model)
    with ExitStack() as undo:
        for name in suffixes.NAMES:
            if wanted and model.component(name) is None:
                own[name] = pyo.Suffix(direction=pyo.Suffix.IMPORT)
                model.add_component(name, own[name])
                undo.callback(model.del_component, name)
            elif not wanted and name in own:
                undo.callback(setattr, own[name], "direction", own[name].direction)
                own.pop(name).direction = pyo.Suffix.LOCAL
            if name in own:
                undo.callback(own[name].clear)
        yield [own.get(name, {}) for name in suffixes.NAMES]


class LoadedSolution:
    """A solution that Pyomo has written into the model's variables."""

    def __init__(self, survey: Survey, report: Report) -> None:
        self._survey, self._report = survey, report
        self._values = {id(variable): variable.value for variable in survey.variables}
        self.iterations = None if report.iterations is None else int(report.iterations)
        self.objective, self.gap = self.evaluate(survey.objective), report.gap

    def value(self, variable: Any) -> float:
        return self._values[id(variable)] if id(variable) in self._values else resting_value(variable)

    def values(self, variables: Sequence[Any]) -> Floats:
        return np.array(list(map(self.value, variables)), float)

    def evaluate(self, expression: Any) -> float:
        return float(value_at(expression, self.value))

    def marginals(self, constraints: Sequence[Any], variables: Sequence[Any]) -> tuple[Floats, Floats] | None:
        _, duals, reduced_costs, _ = self._report
        if not duals or not reduced_costs:
            return None
        return (
            np.array([duals.get(constraint, 0.0) for constraint in constraints], float),
            np.array([reduced_costs.get(variable, 0.0) for variable in variables], float),
        )

    def fill(self, wanted: dict[str, Any]) -> None:
        """Fills the suffixes, with 0 for a row or variable that the writer left out as idle."""
        _, duals, costs, _ = self._report
        suffixes.fill(
            wanted,
            [(row, duals.get(row, 0.0)) for row in self._survey.constraints if duals],
            [(variable, costs.get(variable, 0.0)) for variable in self._survey.variables if costs],
        )

    def load(self) -> None:
        for variable in self._survey.variables:
            if not variable.fixed:
                variable.set_value(self._values[id(variable)], skip_validation=True)
