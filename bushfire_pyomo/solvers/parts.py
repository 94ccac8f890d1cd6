"""The columns, rows and cost terms of a mirror: each a piece of the model, and the numbers last sent."""

import math
from collections import defaultdict
from functools import cached_property
from typing import Any

import numpy as np
from pyomo.core.base.param import ParamData
from pyomo.core.expr.numeric_expr import NPV_ProductExpression, ProductExpression

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.solvers.components import is_whole
from bushfire_pyomo.solvers.evaluation import limits_of, whole_limits
from bushfire_pyomo.solvers.linear import Leaves, LinearForm, NotLinear, number


class Part:
    """A piece of a mirror. It is sent again if one of `params` changes, and remade if one of `named` does."""

    def __init__(self, params: list[Any], named: list[Any]) -> None:
        self.params, self.named = params, named


class Column(Part):
    """A variable as the solver holds it: its index, its bounds and whether it is an integer."""

    def __init__(self, variable: Any, index: int) -> None:
        super().__init__([], [])
        self.variable, self.index = variable, index
        self.uses = 0
        self.limits = (0.0, 0.0)
        self.whole = False

    def find_params(self) -> None:
        leaves = Leaves(self.variable._lb, self.variable._ub)
        if leaves.named or leaves.variables:
            raise NotLinear
        self.params = leaves.params

    def read(self) -> None:
        variable = self.variable
        if variable.fixed and (variable.value is None or not math.isfinite(variable.value)):
            raise InputError(f"{variable.name} is fixed at {variable.value}. Fix it at a number, or free it.")
        self.whole = is_whole(variable)
        self.limits = whole_limits(*limits_of(variable)) if self.whole else limits_of(variable)


class Row(Part):
    """A linear constraint as the solver holds it: its index, coefficients and limits."""

    def __init__(self, constraint: Any) -> None:
        self.constraint, self.index = constraint, -1
        self._lower, body, self._upper = constraint.to_bounded_expression()
        form, ends = LinearForm(body), Leaves(self._lower, self._upper)
        if ends.variables:
            raise NotLinear
        super().__init__(form.leaves.params + ends.params, form.leaves.named + ends.named)
        self.variables, self._formulas, self._constant = form.variables, form.coefficients, form.constant
        # Numbers alone cannot go out of date.
        self.plain = form.plain and not self.params and not self.named
        self.coefficients: list[float] = []
        self.limits = (-math.inf, math.inf)

    @cached_property
    def index_name(self) -> str:
        return repr(self.constraint.index())

    def read(self) -> None:
        constant = number(self._constant)
        lower = -math.inf if self._lower is None else number(self._lower) - constant
        upper = math.inf if self._upper is None else number(self._upper) - constant
        self.coefficients = list(self._formulas if self.plain else map(number, self._formulas))
        self.limits = lower, upper
        if not (lower < math.inf and upper > -math.inf and math.isfinite(sum(self.coefficients))):
            raise not_a_number(f"The constraint {self.constraint.name}")


class CostTerm(Part):
    """One term of the objective, with its linear and quadratic coefficients."""

    def __init__(self, expression: Any) -> None:
        self.expression = expression
        # A Param that scales a whole sum, as the tie-break's does, is changed in every period.
        scaled = expression.__class__ is ProductExpression and isinstance(expression.arg(0), ParamData)
        self._scale: Any = expression.arg(0) if scaled else 1.0
        self.form = form = LinearForm(expression.arg(1) if scaled else expression, quadratic=True)
        super().__init__(form.leaves.params + [self._scale] * scaled, form.leaves.named)
        self.variables = [*form.variables, *(variable for pair in form.pairs for variable in pair)]
        self.columns: Ints = np.empty(0, np.int64)
        self.pairs: Ints = np.empty((0, 2), np.int64)
        self._users: dict[int, list[tuple[int, Any, Any]]] = defaultdict(list)
        for position, formula in enumerate(form.coefficients):
            # The costs that change in every period are a price times a probability.
            is_product = formula.__class__ is NPV_ProductExpression
            plain = is_product and all(factor.__class__ is ParamData for factor in formula.args)
            first, second = formula.args if plain else (formula, None)
            for param in formula.args if plain else Leaves(formula).params:
                self._users[id(param)].append((position, first, second))
        self._beyond_costs = set(map(id, Leaves(form.constant, *form.curvature).params))

    def place(self, column: dict[int, int]) -> None:
        columns = np.array([column[id(variable)] for variable in self.variables], np.int64)
        self.columns, pairs = np.split(columns, [len(self.form.variables)])
        self.pairs = pairs.reshape(-1, 2)

    def read(self) -> None:
        self._costs = np.array(list(map(number, self.form.coefficients)), float)
        self._curvature = np.array(list(map(number, self.form.curvature)), float)
        self._constant = number(self.form.constant)
        self._apply_scale()

    def _apply_scale(self) -> None:
        scale = number(self._scale)
        self.costs, self.curvature, self.constant = (
            scale * self._costs,
            scale * self._curvature,
            scale * self._constant,
        )

    def refresh(self, params: list[int]) -> None:
        """As `read`, when only the Params with these ids have changed."""
        if not self._beyond_costs.isdisjoint(params):
            return self.read()
        costs, users = self._costs, self._users
        for param in params:
            for position, formula, factor in users.get(param, ()):
                costs[position] = number(formula) if factor is None else formula._value * factor._value
        self._apply_scale()

    def at(self, values: Floats) -> float:
        total = self.constant + float(self.costs.dot(values[self.columns]))
        if self.form.pairs:
            total += float(self.curvature.dot(values[self.pairs].prod(axis=1)))
        return total


def not_a_number(where: str) -> InputError:
    return InputError(f"{where} holds a value that is not a finite number. Check the Params that you set.")
