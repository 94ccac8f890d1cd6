"""The one solver adapter: picks a path for a name or an object, and turns failures into remedies."""

import shutil
from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory

from bushfire_pyomo.errors import BushfireError, InputError, SolveError, suggestion
from bushfire_pyomo.solvers import gurobi, highs, suffixes
from bushfire_pyomo.solvers.components import Survey
from bushfire_pyomo.solvers.condensed.condenser import Condenser, StateEquations
from bushfire_pyomo.solvers.guard import Mismatch
from bushfire_pyomo.solvers.linear import NotLinear
from bushfire_pyomo.solvers.mirrored import MirroredSolution, MirroredSolver
from bushfire_pyomo.solvers.plain import LoadedSolution, PyomoSolver
from bushfire_pyomo.solvers.solution import MipLimits, Solution

HOW_TO_INSTALL = {
    "gurobi": "Install it with `pip install gurobipy`",
    "glpk": "Install glpsol (Debian and Ubuntu: `apt install glpk-utils`; conda: `conda install glpk`)",
    "cbc": "Install it (Debian and Ubuntu: `apt install coinor-cbc`)",
}


class Solver:
    """A solver for one model, used again and again. Every edit to the model reaches the next solve."""

    def __init__(
        self,
        model: Any,
        solver: Any = "highs",
        options: Mapping[str, object] | None = None,
        stages: int = 1,
        state_equations: StateEquations | None = None,
    ) -> None:
        """`stages` and `state_equations` tell HiGHS of the model's shape. They change no answer."""
        self._model, self._options, self._interface = model, dict(options or {}), solver
        self.mirrored: MirroredSolver | None = None
        name = solver.lower() if isinstance(solver, str) else getattr(solver, "name", type(solver).__name__)
        self.name = name
        if not isinstance(solver, str):
            available = _is_available(solver)
        elif name == "highs":
            highs.configured(self._options)
            dense = partial(highs.HighsBackend, highs.DENSE | self._options)
            condenser = None if state_equations is None or stages > 1 else Condenser(state_equations, dense)
            self.mirrored = MirroredSolver(
                model, partial(highs.HighsBackend, self._options, stages), condenser
            )
            available = True
        elif name == "gurobi":
            self.mirrored = MirroredSolver(model, partial(gurobi.GurobiBackend, self._options))
            available = gurobi.is_available()
        elif name in pyo.SolverFactory or shutil.which(solver):
            self._interface = pyo.SolverFactory(name if name in pyo.SolverFactory else solver)
            available = _is_available(self._interface)
        else:
            known = ["highs", "glpk", "gurobi", "cbc", *sorted(pyo.SolverFactory)]
            raise InputError(f"Pyomo knows no solver '{solver}'. {suggestion(name, dict.fromkeys(known))}")
        if not available:
            remedy = HOW_TO_INSTALL.get(name, "Install it and put it on the PATH")
            raise InputError(
                f"The solver {name} is missing or has no licence. {remedy}, or use --solver highs."
            )

    def solve(self, cold: bool = False, limits: MipLimits | None = None) -> Solution:
        """Solves, and fills the model's `dual` and `rc` suffixes, or empties them if it has no duals.

        A `cold` solution is the same to the last digit, whatever was solved before.
        """
        wanted = suffixes.importing(self._model)
        for suffix in wanted.values():
            suffix.clear()
        try:
            solution = self._solve(cold, limits)
        except BushfireError:
            raise
        except Exception as error:
            raise SolveError(self._explain(error)) from error
        if wanted:
            solution.fill(wanted)
        return solution

    def _solve(self, cold: bool, limits: MipLimits | None) -> MirroredSolution | LoadedSolution:
        if "sosno" in self._model.__dict__ and self.name in ("highs", "gurobi", "glpk"):
            raise SolveError(f"{self.name} would ignore the suffix sosno. Use a pyo.SOSConstraint.")
        if self.mirrored is not None:
            try:
                return self.mirrored.solve(cold, limits)
            except (NotLinear, Mismatch):
                pass  # Pyomo's interface is the second opinion, and its solution is checked in full
        return self._plain.solve(limits)

    @cached_property
    def _plain(self) -> PyomoSolver:
        interface, options = self._interface, self._options
        if self.mirrored is not None and self.name == "highs":
            interface, options = SolverFactory("highs"), highs.DEFAULTS | options
        elif self.mirrored is not None:
            interface, options = SolverFactory("gurobi_persistent"), gurobi.DEFAULTS | options
        return PyomoSolver(self._model, interface, self.name, options)

    def _explain(self, error: Exception) -> str:
        if isinstance(error, Mismatch):
            return (
                f"The solution from {self.name} does not fit the model: {error}. Tighten any tolerances "
                "that you set, avoid very large or very small coefficients, or use another solver."
            )
        if "size-limited license" in str(error):
            return _licence_message(Survey(self._model))
        return (
            f"{self.name} could not solve the model: {str(error).strip()} "
            "Check the solver's options, and that it can take what you added to the model."
        )


def _licence_message(survey: Survey) -> str:
    variables, rows = len(survey.variables) + survey.two_sided_rows(), len(survey.constraints)
    if not survey.is_linear():
        limit = f"200 variables where a term is quadratic, and the model has {variables:,}"
    elif rows > 2000:
        limit = f"2,000 rows, and the model has {rows:,}"
    else:
        limit = f"2,000 variables, and the model has {variables:,}, counting one for each two-sided row"
    return f"Gurobi's size-limited licence allows {limit}. Use --solver highs, or a full Gurobi licence."


def _is_available(interface: Any) -> bool:
    if not callable(getattr(interface, "solve", None)):
        raise InputError(f"{interface!r} is no solver. Pass a name, or an object from Pyomo's SolverFactory.")
    try:
        return bool(interface.available()) if hasattr(interface, "available") else True
    except Exception:  # each legacy interface has its own way to say no
        return False
