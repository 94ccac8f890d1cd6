"""Keeps a solver's problem equal to a Pyomo model, sending it only what has changed.

It takes linear rows, and an objective that is linear or quadratic. It holds just the active rows and the
variables that they or the objective use, so it is always the problem that a new mirror would be.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import chain
from operator import attrgetter
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.set import GlobalSetBase
from scipy.sparse import csc_array

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.solvers import changes
from bushfire_pyomo.solvers.backend import NOWHERE, Backend
from bushfire_pyomo.solvers.components import demands
from bushfire_pyomo.solvers.dependents import Dependents, require_plain_number
from bushfire_pyomo.solvers.linear import NotLinear, terms
from bushfire_pyomo.solvers.ownership import within_own
from bushfire_pyomo.solvers.parts import Column, CostTerm, Part, Row, not_a_number


class Mirror:
    """A Pyomo model's copy inside a solver. After an update that raises, it is of no further use."""

    def __init__(self, model: Any, backend: Backend | None) -> None:
        """With no `backend` it only keeps its own record of the problem, until one is attached."""
        self.model, self.backend = model, backend or NOWHERE
        self.columns: list[Column] = []  # replaced when columns go, since solutions keep the old list
        self.column: dict[int, int] = {}
        self.row: dict[int, Row] = {}  # by the constraint's id, in the order of the solver's rows
        self.cost_terms: list[CostTerm] = []
        self.term_of: dict[int, CostTerm] = {}
        self.integers: set[Column] = set()
        self.objective: Any = None
        self.sense: Any = None
        # For the guard: the parts with anything of the user's in them, and those that the update changed.
        self.edited: dict[Part, None] = {}
        self.touched: dict[Part, None] = {}
        self._constraints: list[Any] = []
        self._outline = Part([], [])  # the named sums that hold the cost terms together
        self._unused: list[Column] = []
        self.costs: Floats = np.empty(0)
        self._cost_columns: Ints = np.empty(0, np.int64)
        self._curved = False
        self._params = Dependents(changes.watch_values(), require_plain_number)
        self._named = Dependents(changes.watch_named_expressions())
        self._relations, (self._bounds,) = changes.watch_constraints(), changes.watch_variables()

    @property
    def is_lp(self) -> bool:
        return not (self.integers or self._curved)

    @property
    def maximises(self) -> bool:
        return bool(self.sense == pyo.maximize)

    def update(self) -> None:
        objective, constraints, special_sets = demands(self.model)
        if special_sets:
            raise NotLinear
        self.touched = {}
        reset, rebound = self._params.watch.changed(), self._bounds.changed()
        rewritten = dict.fromkeys(self._named.reached_by(self._named.watch.changed()))
        for constraint in self._relations.changed():
            rewritten[self.row[id(constraint)]] = None

        # What has gone goes first, so that nothing wrong with it is held against the model.
        reshaped = False
        if rewritten or objective is not self.objective or not changes.same(constraints, self._constraints):
            reshaped = self._reshape(objective, constraints, rewritten)
        for variable in rebound:
            if id(variable) in self.column:
                column = self.columns[self.column[id(variable)]]
                self._unwatch(column)
                self._watch_column(column)
                self.touched[column] = None
        repriced = self._follow(reset) or reshaped
        if self.touched:
            self._send_columns([part for part in self.touched if isinstance(part, Column)])
        if objective.sense is not self.sense:
            self.sense = objective.sense
            self.backend.set_sense(self.maximises)
        if repriced or self._curved:
            self._send_costs()

    def start_afresh(self) -> None:
        """Leaves its backend, and puts the problem in an order that owes nothing to earlier updates."""
        self.backend, by_component = NOWHERE, defaultdict(list)
        for row in self.row.values():
            by_component[row.constraint.parent_component()].append(row)
        components = sorted(by_component, key=attrgetter("name"))
        rows = [
            row for each in components for row in sorted(by_component[each], key=attrgetter("index_name"))
        ]
        lists = [term.variables for term in self.cost_terms] + [list(row.variables) for row in rows]
        used = dict.fromkeys(map(id, chain.from_iterable(lists)))
        self.columns = [self.columns[self.column[key]] for key in used]
        self.row = {id(row.constraint): row for row in rows}
        for index, column in enumerate(self.columns):
            self.column[id(column.variable)] = column.index = index
        for index, row in enumerate(rows):
            row.index = index
        for term in self.cost_terms:
            term.place(self.column)
        self._cost_columns = np.concatenate([term.columns for term in self.cost_terms])
        self._send_costs()

    def attach(self, backend: Backend) -> None:
        """Sends the whole problem to an empty backend."""
        self.backend, self.costs = backend, np.empty(0)
        backend.add_columns(len(self.columns))
        backend.set_columns(list(range(len(self.columns))), [column.limits for column in self.columns])
        for column in self.integers:
            backend.set_whole(column.index, True)
        self._send_new_rows(list(self.row.values()))
        backend.set_sense(self.maximises)
        self._send_costs()

    def _follow(self, params: list[Any]) -> bool:
        """Bring what these Params reach up to date. Returns whether that includes the objective."""
        repriced = False
        for part, changed in self._params.reached_by(params).items():
            if isinstance(part, CostTerm):
                part.refresh(changed)
                repriced = True
            elif isinstance(part, Row):
                self._send_row(part)
            else:
                self.touched[part] = None
        return repriced

    def _reshape(self, objective: Any, constraints: list[Any], rewritten: dict[Part, None]) -> bool:
        """Adds and removes rows, columns and cost terms. Returns whether costs must be sent again."""
        held = len(self.columns)
        new_objective = objective is not self.objective or not all(isinstance(p, Row) for p in rewritten)
        if new_objective:
            self._match_objective(objective, rewritten)
        self._match_rows(constraints, rewritten)
        renumbered = self._delete_unused_columns()
        if new_objective or renumbered:
            for term in self.cost_terms:
                if renumbered or term in self.touched:
                    term.place(self.column)
            self._cost_columns = np.concatenate([term.columns for term in self.cost_terms])
        return new_objective or renumbered or held != len(self.columns)

    def _match_objective(self, objective: Any, rewritten: dict[Part, None]) -> None:
        outline = Part([], [])
        before, self.cost_terms = self.cost_terms, []
        known = {id(term.expression): term for term in before if term not in rewritten}
        for expression in terms(objective, outline.named):
            # Popped, because a part that is added twice counts twice.
            term = known.pop(id(expression), None)
            if term is None:
                term = CostTerm(expression)
                self._add_columns(term.variables)
                self._take(term)
                term.read()
            self.cost_terms.append(term)
        kept = set(self.cost_terms)
        for term in before:
            if term not in kept:
                self._release(term)
        self._named.add(outline, outline.named)
        self._unwatch(self._outline)
        self.objective, self._outline = objective, outline
        self.term_of = {id(term.expression): term for term in self.cost_terms}

    def _match_rows(self, constraints: list[Any], rewritten: dict[Part, None]) -> None:
        active = dict(zip(map(id, constraints), constraints, strict=True))
        self._constraints = constraints
        gone = [row for key, row in self.row.items() if key not in active or row in rewritten]
        for row in gone:
            del self.row[id(row.constraint)]
            self._relations.discard(row.constraint)
            self._release(row)
        if gone:
            self.backend.delete_rows([row.index for row in gone])
            for index, row in enumerate(self.row.values()):
                row.index = index
        if len(self.row) < len(active):
            new = [constraint for key, constraint in active.items() if key not in self.row]
            # From the last, so that a user's nonlinear row is met before the whole network is read.
            self._add_rows([Row(constraint) for constraint in reversed(new)][::-1])

    def _add_rows(self, rows: list[Row]) -> None:
        known = self.column.__contains__
        self._add_columns(
            v for row in rows if not all(map(known, map(id, row.variables))) for v in row.variables
        )
        for row in rows:
            row.index = len(self.row)
            self.row[id(row.constraint)] = row
            self._take(row)
            if not within_own(row.constraint):
                self.edited[row] = None
            row.read()
        self._relations.add(row.constraint for row in rows)
        self._send_new_rows(rows)

    def entries(self, rows: list[Row]) -> tuple[Ints, Ints, Floats]:
        """Where each row starts and the last ends, and the entries' columns and values."""
        starts = np.cumsum([0, *(len(row.variables) for row in rows)])
        variables = chain.from_iterable([row.variables for row in rows])
        columns = np.fromiter(map(self.column.__getitem__, map(id, variables)), np.int64, starts[-1])
        return (
            starts,
            columns,
            np.fromiter(chain.from_iterable([row.coefficients for row in rows]), float, starts[-1]),
        )

    def _send_new_rows(self, rows: list[Row]) -> None:
        if self.backend is not NOWHERE:
            starts, columns, values = self.entries(rows)
            self.backend.add_rows([row.limits for row in rows], starts[:-1], columns, values)

    def _add_columns(self, variables: Iterable[Any]) -> None:
        held = len(self.columns)
        for variable in variables:
            if id(variable) not in self.column:
                column = Column(variable, len(self.columns))
                self.column[id(variable)] = column.index
                self.columns.append(column)
                self._watch_column(column)
                self.touched[column] = None
        if len(self.columns) > held:
            self._bounds.add(column.variable for column in self.columns[held:])
            self.backend.add_columns(len(self.columns) - held)

    def _delete_unused_columns(self) -> bool:
        gone = sorted({column.index for column in self._unused if not column.uses})
        self._unused = []
        if not gone:
            return False
        self.backend.delete_columns(gone)
        self.costs = np.delete(self.costs, gone)
        for column in map(self.columns.__getitem__, gone):
            del self.column[id(column.variable)]
            self._bounds.discard(column.variable)
            self.integers.discard(column)
            self._unwatch(column)
        self.columns = [column for column in self.columns if column.uses]
        for index, column in enumerate(self.columns[gone[0] :], gone[0]):
            self.column[id(column.variable)] = column.index = index
        return True

    def _columns_of(self, part: Row | CostTerm) -> Iterable[Column]:
        return map(self.columns.__getitem__, map(self.column.__getitem__, map(id, part.variables)))

    def _take(self, part: Row | CostTerm) -> None:
        for column in self._columns_of(part):
            column.uses += 1
        self.touched[part] = None
        if self._params.add(part, part.params) | self._named.add(part, part.named):
            self.edited[part] = None

    def _release(self, part: Row | CostTerm) -> None:
        for column in self._columns_of(part):
            column.uses -= 1
            if not column.uses:
                self._unused.append(column)
        self._unwatch(part)

    def _watch_column(self, column: Column) -> None:
        column.find_params()
        variable = column.variable
        # A domain of the user's own may change where no watch sees it. The guard does see it.
        usual = within_own(variable) and isinstance(variable.domain, GlobalSetBase)
        if self._params.add(column, column.params) or not usual:
            self.edited[column] = None

    def _unwatch(self, part: Part) -> None:
        self._params.remove(part, part.params)
        self._named.remove(part, part.named)
        self.edited.pop(part, None)

    def _send_columns(self, columns: list[Column]) -> None:
        columns.sort(key=lambda column: column.index)
        for column in columns:
            column.read()
            if column.whole != (column in self.integers):
                self.integers ^= {column}
                self.backend.set_whole(column.index, column.whole)
        if columns:
            self.backend.set_columns([column.index for column in columns], [c.limits for c in columns])

    def _send_row(self, row: Row) -> None:
        limits, coefficients = row.limits, row.coefficients
        row.read()
        self.touched[row] = None
        if row.limits != limits:
            self.backend.set_row(row.index, *row.limits)
        if row.coefficients != coefficients:
            for variable, new, old in zip(row.variables, row.coefficients, coefficients, strict=True):
                if new != old:
                    self.backend.set_coefficient(row.index, self.column[id(variable)], new)

    def _send_costs(self) -> None:
        size = len(self.columns)
        by_term = np.concatenate([term.costs for term in self.cost_terms])
        costs = np.bincount(self._cost_columns, by_term, size).astype(float, copy=False)
        curved = [term for term in self.cost_terms if term.form.pairs]
        if curved or self._curved:
            self._curved = bool(curved)
            self.backend.set_curvature(self._curvature(curved, costs) if curved else None)
        if len(self.costs) < size:
            self.costs = np.concatenate([self.costs, np.zeros(size - len(self.costs))])
        changed = (costs != self.costs).nonzero()[0]
        self.costs = costs
        if len(changed):
            self.backend.set_costs(changed, _finite(costs[changed]))

    def _curvature(self, curved: list[CostTerm], costs: Floats) -> csc_array | None:
        """The quadratic matrix. A product with a fixed variable goes to `costs`, to keep it convex."""
        weights = _finite(np.concatenate([term.curvature for term in curved])).copy()
        pairs = np.concatenate([term.pairs for term in curved])
        for position, pair in enumerate(pairs.tolist()):
            for one, other in (pair, pair[::-1]):
                if (variable := self.columns[one].variable).fixed:
                    costs[other] += weights[position] * variable.value
                    weights[position] = 0
        half = csc_array((weights / 2, tuple(pairs.T)), shape=(len(costs),) * 2)
        matrix = half + half.T
        return csc_array(matrix) if matrix.count_nonzero() else None


def _finite(costs: Floats) -> Floats:
    if not math.isfinite(costs.dot(costs)):
        raise not_a_number("The objective")
    return costs
