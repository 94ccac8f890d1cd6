"""The one solver adapter: picks a path for a name or an object, and turns failures into remedies."""

import shutil
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory

from bushfire_pyomo.dispatch.solvers.highs import DEFAULTS, MirroredHighs, configured
from bushfire_pyomo.dispatch.solvers.linear import NotLinear
from bushfire_pyomo.dispatch.solvers.plain import PyomoSolver
from bushfire_pyomo.dispatch.solvers.solution import Solution
from bushfire_pyomo.errors import BushfireError, InputError, SolveError, suggestion

HOW_TO_INSTALL = {
    "gurobi": "Install it with `pip install gurobipy`",
    "glpk": "Install glpsol (Debian and Ubuntu: `apt install glpk-utils`; conda: `conda install glpk`)",
    "cbc": "Install it (Debian and Ubuntu: `apt install coinor-cbc`)",
}
# Tight enough for the tie-break to decide between plans of equal cost.
GUROBI_DEFAULTS = {"OptimalityTol": 1e-9, "MIPGap": 1e-9, "Threads": 1}


class Solver:
    """Solves one model again and again. Every edit to the model reaches the next solve."""

    def __init__(
        self, model: Any, solver: Any = "highs", options: Mapping[str, object] | None = None
    ) -> None:
        self._model = model
        self.mirrored: MirroredHighs | None = None
        options = dict(options or {})
        name = solver.lower() if isinstance(solver, str) else getattr(solver, "name", type(solver).__name__)
        self.name = name
        if not isinstance(solver, str):
            interface = solver
        elif name == "highs":
            configured(options)
            self.mirrored = MirroredHighs(model, options)
            interface, options = SolverFactory("highs"), DEFAULTS | options
        elif name == "gurobi":
            interface, options = SolverFactory("gurobi_persistent"), GUROBI_DEFAULTS | options
        elif name in pyo.SolverFactory or shutil.which(solver):
            interface = pyo.SolverFactory(name if name in pyo.SolverFactory else solver)
        else:
            known = ["highs", "glpk", "gurobi", "cbc", *sorted(pyo.SolverFactory)]
            raise InputError(f"Pyomo knows no solver '{solver}'. {suggestion(name, dict.fromkeys(known))}")
        if self.mirrored is None and not _is_available(interface):
            remedy = HOW_TO_INSTALL.get(name, "Install it and put it on the PATH")
            raise InputError(
                f"The solver {name} is missing or has no licence. {remedy}, or use --solver highs."
            )
        self._plain = PyomoSolver(model, interface, name, options)

    def solve(self) -> Solution:
        try:
            if self.mirrored is not None:
                with suppress(NotLinear):
                    return self.mirrored.solve()
                self.mirrored = None
            return self._plain.solve()
        except BushfireError:
            raise
        except Exception as error:
            raise SolveError(self._explain(error)) from error

    def _explain(self, error: Exception) -> str:
        if "size-limited license" in str(error):
            return (
                "The model is too large for Gurobi's size-limited licence (2,000 variables and 2,000 rows). "
                "Use --solver highs, or a full Gurobi licence."
            )
        return (
            f"{self.name} could not solve the model: {str(error).strip()} "
            "Check the solver's options, and that it can take what you added to the model."
        )


def _is_available(interface: Any) -> bool:
    if not callable(getattr(interface, "solve", None)):
        raise InputError(f"{interface!r} is no solver. Pass a name, or an object from Pyomo's SolverFactory.")
    try:
        return bool(interface.available()) if hasattr(interface, "available") else True
    except Exception:  # each legacy interface has its own way to say no
        return False
