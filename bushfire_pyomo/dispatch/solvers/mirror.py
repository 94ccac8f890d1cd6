"""Keeps a HiGHS problem equal to a linear Pyomo model, sending it only what has changed."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.dispatch.solvers import changes
from bushfire_pyomo.dispatch.solvers.linear import Leaves, LinearForm, NotLinear, number, terms
from bushfire_pyomo.errors import InputError

# Rows that the model no longer has are freed, not deleted, so the basis survives. Past this many
# more than it does have, the mirror is made anew.
SPARE_ROWS = 500


class Stale(Exception):
    """The mirror is better made anew than mended."""


class Row:
    def __init__(self, constraint: Any, index: int) -> None:
        self.constraint, self.index = constraint, index
        self.lower, body, self.upper = constraint.to_bounded_expression()
        self.form = LinearForm(body)
        self.limits = Leaves(self.lower, self.upper)
        if self.limits.variables:
            raise NotLinear
        self.enforced = True

    def bounds(self) -> tuple[float, float]:
        if not self.enforced:
            return -math.inf, math.inf
        constant = number(self.form.constant)
        return (
            -math.inf if self.lower is None else number(self.lower) - constant,
            math.inf if self.upper is None else number(self.upper) - constant,
        )


class CostTerm:
    """One part of the objective."""

    def __init__(self, expression: Any, mirror: "Mirror") -> None:
        self.expression = expression
        self.form = LinearForm(expression)
        self.columns = np.array(mirror.columns_of(self.form.variables), np.int64)
        self.costs = np.array([number(formula) for formula in self.form.coefficients], float)
        self.constant = number(self.form.constant)
        self._users: dict[int, list[int]] = defaultdict(list)
        for position, formula in enumerate(self.form.coefficients):
            for param in Leaves(formula).params:
                self._users[id(param)].append(position)
        self._in_constant = set(map(id, Leaves(self.form.constant).params))

    def refresh(self, params: set[int]) -> bool:
        used = params & self._users.keys()
        for param in used:
            for position in self._users[param]:
                self.costs[position] = number(self.form.coefficients[position])
        if not params.isdisjoint(self._in_constant):
            self.constant = number(self.form.constant)
        return bool(used)

    def at(self, values: Floats) -> float:
        return self.constant + float(self.costs.dot(values[self.columns]))


class Mirror:
    def __init__(self, model: Any, highs: highspy.Highs) -> None:
        self.model, self.highs = model, highs
        self.variables: list[Any] = []
        self.column: dict[int, int] = {}
        self.row: dict[int, Row] = {}
        self.cost_terms: dict[int, CostTerm] = {}
        self.integers: set[int] = set()
        self._row_count = 0
        self._enforced: list[Any] = []
        self._objective: Any = None
        self._sense: Any = None
        self._costs: np.ndarray = np.empty(0)
        self._params, self._named = changes.watch_values(), changes.watch_named_expressions()
        self._constraints, self._bounds = changes.watch_constraints(), changes.watch_variables()
        self._watched: set[int] = set()
        # What must be sent again when a Param or a named expression, by id, changes.
        self._rows_using: dict[int, list[Row]] = defaultdict(list)
        self._columns_using: dict[int, set[int]] = defaultdict(set)

    def update(self) -> None:
        active = changes.active_components(self.model, {})
        constraints, objectives = active.pop(pyo.Constraint, []), active.pop(pyo.Objective, [])
        if active or len(objectives) != 1:
            raise NotLinear
        changes.require_numbers(reset := self._params.changed())
        params = set(map(id, reset))
        named = set(map(id, self._named.changed()))
        columns = {self.column[id(variable)] for watch in self._bounds for variable in watch.changed()}

        rewritten = [self.row.get(id(constraint)) for constraint in self._constraints.changed()]
        rewritten += [row for key in named for row in self._rows_using.get(key, ())]
        if rewritten or not changes.same(constraints, self._enforced):
            self._match_rows(constraints, rewritten)
        if named or objectives[0] is not self._objective:
            self._match_objective(objectives[0], named)
        if objectives[0].sense is not self._sense:
            self._sense = objectives[0].sense
            maximise = self._sense == pyo.maximize
            self.highs.changeObjectiveSense(
                highspy.ObjSense.kMaximize if maximise else highspy.ObjSense.kMinimize
            )

        for key in params & self._columns_using.keys():
            columns |= self._columns_using[key]
        self._send_bounds(columns)
        for row in {row for key in params & self._rows_using.keys() for row in self._rows_using[key]}:
            self._send_row(row)
        repriced = [term.refresh(params) for term in self.cost_terms.values()]
        if any(repriced):
            self._send_costs()

    def columns_of(self, variables: Iterable[Any]) -> list[int]:
        """Their columns, which are added where they are new."""
        new = list(
            {id(variable): variable for variable in variables if id(variable) not in self.column}.values()
        )
        if new:
            added = range(len(self.variables), len(self.variables) + len(new))
            self.column.update(zip(map(id, new), added, strict=True))
            self.variables += new
            for watch in self._bounds:
                watch.add(new)
            self.highs.addVars(len(new), np.zeros(len(new)), np.zeros(len(new)))
            self._send_bounds(added)
        return [self.column[id(variable)] for variable in variables]

    def _watch(self, watch: changes.Watch, items: list[Any]) -> None:
        new = list({id(item): item for item in items if id(item) not in self._watched}.values())
        self._watched.update(map(id, new))
        watch.add(new)

    def _send_bounds(self, columns: Iterable[int]) -> None:
        ordered, bounds = sorted(columns), []
        for column in ordered:
            variable = self.variables[column]
            lower, upper = (variable.value,) * 2 if variable.fixed else variable.bounds
            bounds.append((-math.inf if lower is None else lower, math.inf if upper is None else upper))
            leaves = Leaves(variable._lb, variable._ub)
            if leaves.named or (variable.fixed and variable.value is None):
                raise NotLinear
            self._watch(self._params, leaves.params)
            for param in leaves.params:
                self._columns_using[id(param)].add(column)
            whole = not variable.fixed and not variable.is_continuous()
            if whole != (column in self.integers):
                if whole and not variable.is_integer():
                    raise NotLinear
                self.integers ^= {column}
                kind = highspy.HighsVarType.kInteger if whole else highspy.HighsVarType.kContinuous
                self.highs.changeColIntegrality(column, kind)
        if ordered:
            _accept(
                self.highs.changeColsBounds(len(ordered), np.array(ordered, np.int32), *np.transpose(bounds))
            )

    def _match_rows(self, constraints: list[Any], rewritten: list[Row | None]) -> None:
        for row in rewritten:
            if row is not None and self.row.get(id(row.constraint)) is row:
                self._enforce(self.row.pop(id(row.constraint)), False)
        now, before = set(map(id, constraints)), set(map(id, self._enforced))
        for key in (now ^ before) & self.row.keys():
            self._enforce(self.row[key], key in now)
        self._enforced = constraints
        self._add_rows([constraint for constraint in constraints if id(constraint) not in self.row])
        if self._row_count > 2 * len(constraints) + SPARE_ROWS:
            raise Stale

    def _enforce(self, row: Row, enforced: bool) -> None:
        if self.integers and not enforced:
            raise Stale  # an integer column that no row uses any longer would still hide the duals
        row.enforced = enforced
        _accept(self.highs.changeRowBounds(row.index, *row.bounds()))

    def _add_rows(self, constraints: list[Any]) -> None:
        if not constraints:
            return
        rows = [Row(constraint, self._row_count + offset) for offset, constraint in enumerate(constraints)]
        self._row_count += len(rows)
        self._watch(self._constraints, constraints)
        params, named = [], []
        for row in rows:
            self.row[id(row.constraint)] = row
            for leaves in (row.form.leaves, row.limits):
                params += leaves.params
                named += leaves.named
                for item in leaves.params + leaves.named:
                    self._rows_using[id(item)].append(row)
        self._watch(self._params, params)
        self._watch(self._named, named)
        columns = self.columns_of([variable for row in rows for variable in row.form.variables])
        starts = np.cumsum([0] + [len(row.form.variables) for row in rows[:-1]], dtype=np.int32)
        values = _finite(
            np.array([number(formula) for row in rows for formula in row.form.coefficients], float)
        )
        lower, upper = np.transpose([row.bounds() for row in rows])
        _accept(
            self.highs.addRows(
                len(rows), lower, upper, len(values), starts, np.array(columns, np.int32), values
            )
        )

    def _send_row(self, row: Row) -> None:
        _accept(self.highs.changeRowBounds(row.index, *row.bounds()))
        for variable, formula in zip(row.form.variables, row.form.coefficients, strict=True):
            if formula.__class__ not in (int, float):
                self.highs.changeCoeff(row.index, self.column[id(variable)], _finite(number(formula)))

    def _match_objective(self, objective: Any, changed: set[int]) -> None:
        self._objective = objective
        named: list[Any] = []
        known, self.cost_terms = self.cost_terms, {}
        for expression in terms(objective, named):
            term = known.pop(id(expression), None)
            if term is None or not changed.isdisjoint(map(id, term.form.leaves.named)):
                term = CostTerm(expression, self)
                self._watch(self._params, term.form.leaves.params)
                named += term.form.leaves.named
            # A part that is added twice counts twice.
            self.cost_terms[id(term) if id(expression) in self.cost_terms else id(expression)] = term
        self._watch(self._named, named)
        self._send_costs()

    def _send_costs(self) -> None:
        size = len(self.variables)
        parts = self.cost_terms.values()
        costs = np.bincount(
            np.concatenate([term.columns for term in parts]),
            np.concatenate([term.costs for term in parts]),
            size,
        )
        if len(self._costs) < size:
            self._costs = np.concatenate([self._costs, np.zeros(size - len(self._costs))])
        changed = (costs != self._costs).nonzero()[0]
        self._costs = costs
        if len(changed):
            _accept(
                self.highs.changeColsCost(len(changed), changed.astype(np.int32), _finite(costs[changed]))
            )


NOT_A_NUMBER = (
    "The model holds a value that is not a finite number. Check the Params and bounds that you set."
)


def _finite(values: Any) -> Any:
    if not np.isfinite(values).all():
        raise InputError(NOT_A_NUMBER)
    return values


def _accept(status: highspy.HighsStatus) -> None:
    if status == highspy.HighsStatus.kError:
        raise InputError(NOT_A_NUMBER)
