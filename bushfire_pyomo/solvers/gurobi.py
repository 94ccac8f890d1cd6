"""The Gurobi backend of a mirror."""

import math
from collections.abc import Mapping
from functools import cache
from itertools import pairwise
from typing import Any

from scipy.sparse import csc_array

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.solvers.backend import Limits, Optimum
from bushfire_pyomo.solvers.solution import LimitReached, MipLimits, NoOptimum, open_gap

# Tight enough for the tie-break to decide between plans of equal cost.
DEFAULTS: dict[str, Any] = {
    "OptimalityTol": 1e-9,
    "MIPGap": 1e-9,
    "IntFeasTol": 1e-9,
    "Threads": 1,
    "QCPDual": 1,
}


@cache
def environment() -> Any:
    """The process's one Gurobi environment, since each takes a seat of a floating licence."""
    import gurobipy

    return gurobipy.Env(params={"OutputFlag": 0})


def is_available() -> bool:
    try:
        import gurobipy
    except ImportError:
        return False
    try:
        environment()
    except gurobipy.GurobiError:
        return False
    return True


class GurobiBackend:
    """The backend that holds a mirror's problem in Gurobi."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        import gurobipy

        self._gurobi, self._options = gurobipy, {name.lower() for name in options}
        self._model: Any = gurobipy.Model(env=environment())
        # Pyomo's interface lets a log file through and keeps the console quiet. So does this.
        self._model.setParam("LogToConsole", 0)
        self._model.setParam("OutputFlag", 1)
        for name, value in (DEFAULTS | dict(options)).items():
            self._model.setParam(name, value)
        self._columns: list[Any] = []
        self._rows: list[Any] = []
        # A row that has ever had two different limits is set equal to a variable that carries them.
        self._carriers: list[Any] = []

    def add_columns(self, count: int) -> None:
        self._columns += self._model.addVars(count).values()

    def set_columns(self, columns: list[int], limits: Limits) -> None:
        variables = [self._columns[column] for column in columns]
        for name, ends in zip(("LB", "UB"), zip(*limits, strict=True), strict=True):
            self._model.setAttr(name, variables, list(map(float, ends)))

    def set_whole(self, column: int, whole: bool) -> None:
        self._columns[column].VType = "I" if whole else "C"

    def delete_columns(self, columns: list[int]) -> None:
        self._model.remove([self._columns.pop(column) for column in reversed(columns)])
        self._model.update()

    def add_rows(self, limits: Limits, starts: Ints, columns: Ints, values: Floats) -> None:
        variables, first = [self._columns[column] for column in columns.tolist()], len(self._rows)
        for start, end in pairwise([*starts.tolist(), len(values)]):
            body = self._gurobi.LinExpr(values[start:end].tolist(), variables[start:end])
            self._rows.append(self._model.addLConstr(body, "=", 0.0))
            self._carriers.append(None)
        self._model.update()
        for row, ends in enumerate(limits, first):
            self.set_row(row, *ends)

    def set_row(self, row: int, lower: float, upper: float) -> None:
        held = self._rows[row]
        if self._carriers[row] is None and lower != upper and math.isfinite(upper - lower):
            self._carriers[row] = self._model.addVar(column=self._gurobi.Column([-1.0], [held]))
            held.Sense, held.RHS = "=", 0.0
        if (carrier := self._carriers[row]) is not None:
            carrier.LB, carrier.UB = lower, upper
        elif lower == upper:
            held.Sense, held.RHS = "=", upper
        else:
            held.Sense, held.RHS = ("<", upper) if lower == -math.inf else (">", lower)

    def set_coefficient(self, row: int, column: int, value: float) -> None:
        self._model.chgCoeff(self._rows[row], self._columns[column], value)

    def delete_rows(self, rows: list[int]) -> None:
        gone = [held.pop(row) for row in reversed(rows) for held in (self._rows, self._carriers)]
        self._model.remove([item for item in gone if item is not None])
        self._model.update()

    def set_costs(self, columns: Ints, costs: Floats) -> None:
        self._model.setAttr("Obj", [self._columns[column] for column in columns], costs.tolist())

    def set_curvature(self, matrix: csc_array | None) -> None:
        self._model.update()
        columns = self._columns
        objective = self._gurobi.QuadExpr(self._gurobi.LinExpr(self._model.getAttr("Obj", columns), columns))
        if matrix is not None:
            entries = matrix.tocoo()
            objective.addTerms(
                entries.data.tolist(), *([columns[k] for k in side] for side in entries.coords)
            )
        self._model.setObjective(objective)
        self._model.update()

    def set_sense(self, maximise: bool) -> None:
        self._model.ModelSense = -1 if maximise else 1

    def solve(self, has_integers: bool) -> Optimum:
        self._model.optimize()
        return self._optimum(self._model, self._columns, has_integers)

    def search(self, limits: MipLimits) -> Optimum:
        """On a copy, so that the LP keeps its basis and its options."""
        self._model.update()
        model, asked = self._model.copy(), self._gurobi.GRB.Callback
        variables = model.getVars()
        columns = [variables[column.index] for column in self._columns]
        stopping = {"MIPGapAbs": limits.gap, "TimeLimit": limits.seconds}
        for name, value in (stopping | ({"MIPGap": limits.share} if limits.share else {})).items():
            if name.lower() not in self._options:
                model.setParam(name, value)
        for column, value in limits.start:
            columns[column].Start = value

        def tell(solving: Any, where: int) -> None:
            if where == asked.MIP:
                gap = abs(solving.cbGet(asked.MIP_OBJBST) - solving.cbGet(asked.MIP_OBJBND))
                limits.progress(gap if gap < self._gurobi.GRB.INFINITY / 2 else math.inf)

        model.optimize(tell)
        return self._optimum(model, columns, has_integers=True)

    def _optimum(self, model: Any, columns: list[Any], has_integers: bool) -> Optimum:
        codes = self._gurobi.GRB.Status
        if model.Status == codes.INTERRUPTED:  # Gurobi catches Ctrl-C
            raise KeyboardInterrupt
        if model.Status != codes.OPTIMAL:
            ending = next(name for name in dir(codes) if getattr(codes, name) == model.Status)
            if not (has_integers and ending.endswith("LIMIT") and model.SolCount):
                failure = LimitReached if ending.endswith("LIMIT") else NoOptimum
                raise failure(f"gurobi ended with '{ending.lower()}'", ending.startswith("INF"))
        found = model.getAttr("X", columns), model.ObjVal, int(model.IterCount)
        if has_integers:
            return Optimum(*found, lambda: None, open_gap(model.ObjVal, model.ObjBound))
        return Optimum(*found, self._marginals)

    def _marginals(self) -> tuple[list[float], list[float]] | None:
        try:
            return self._model.getAttr("Pi", self._rows), self._model.getAttr("RC", self._columns)
        except self._gurobi.GurobiError:  # integer variables, or an objective that is not convex
            return None
