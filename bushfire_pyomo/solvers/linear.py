"""A Pyomo expression as coefficients on variables, each still a formula in the mutable Params."""

from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.param import ParamData
from pyomo.core.base.var import VarData
from pyomo.core.expr.numeric_expr import (
    LinearExpression,
    MonomialTermExpression,
    NPV_NegationExpression,
    NPV_ProductExpression,
    SumExpression,
)
from pyomo.core.expr.numvalue import native_types
from pyomo.repn import generate_standard_repn


class NotLinear(Exception):
    """A sign that a mirror cannot hold the model, which needs Pyomo's general interface."""


class Leaves:
    """The variables, mutable Params and named expressions inside some expressions."""

    def __init__(self, *expressions: Any) -> None:
        self.variables: list[Any] = []
        self.params: list[Any] = []
        self.named: list[Any] = []
        pending = list(expressions)
        while pending:
            node = pending.pop()
            kind = node.__class__
            if kind in native_types:
                continue
            if kind is ParamData:
                self.params.append(node)
            elif node.is_expression_type():
                pending += node.args
                if node.is_named_expression_type():
                    self.named.append(node)
            elif node.is_variable_type():
                self.variables.append(node)
            elif not node.is_constant() and node.is_parameter_type():
                self.params.append(node)


class LinearForm:
    """An expression as a constant and coefficients on variables.

    With `quadratic`, products of two variables are taken too: `pairs`, each times its `curvature`.
    """

    variables: tuple[Any, ...]
    coefficients: tuple[Any, ...]
    constant: Any
    pairs: tuple[tuple[Any, Any], ...]
    curvature: tuple[Any, ...]

    def __init__(self, expression: Any, quadratic: bool = False) -> None:
        self.plain = self._read_plain(expression)
        if self.plain or self._read_flat(expression):
            return
        self.leaves = Leaves(expression)
        # A fixed variable stays a column, so that fixing and freeing it changes only bounds.
        fixed = [variable for variable in self.leaves.variables if variable.fixed]
        try:
            for variable in fixed:
                variable.fixed = False
            form = generate_standard_repn(expression, compute_values=False, quadratic=quadratic)
        finally:
            for variable in fixed:
                variable.fixed = True
        if form.nonlinear_expr is not None:
            raise NotLinear
        self.variables, self.coefficients, self.constant = form.linear_vars, form.linear_coefs, form.constant
        self.pairs, self.curvature = form.quadratic_vars, form.quadratic_coefs

    def _read_plain(self, expression: Any) -> bool:
        """Reads a sum of numbers times distinct variables, such as a Benders cut, with no walk."""
        if expression.__class__ is not LinearExpression:
            return False
        if {*map(type, expression.args)} != {MonomialTermExpression}:
            return False
        self.coefficients, self.variables = zip(*[term.args for term in expression.args], strict=True)
        self.leaves, self.constant, self.pairs, self.curvature = Leaves(), 0.0, (), ()
        self.leaves.variables += self.variables
        return {*map(type, self.coefficients)} == {float} and _distinct(self.variables)

    def _read_flat(self, expression: Any) -> bool:
        """Reads such a sum with Params in it, as most of the network's rows are, with no walk."""
        if expression.__class__ not in (LinearExpression, VarData):
            return False
        pairs, constants = [], []
        for term in [expression] if expression.__class__ is VarData else expression.args:
            if term.__class__ is MonomialTermExpression:
                pairs.append(term.args)
            elif term.__class__ is VarData:
                pairs.append((1.0, term))
            else:
                constants.append(term)
        if not pairs or len(constants) > 1:
            return False
        self.coefficients, self.variables = zip(*pairs, strict=True)
        self.leaves, self.pairs, self.curvature = Leaves(*self.coefficients, *constants), (), ()
        self.constant = constants[0] if constants else 0.0
        if self.leaves.variables or self.leaves.named:
            return False
        self.leaves.variables += self.variables
        return _distinct(self.variables)


def _distinct(variables: tuple[Any, ...]) -> bool:
    return len({*map(id, variables)}) == len(variables)


def terms(expression: Any, named: list[Any]) -> Iterator[Any]:
    """The parts of a sum of named expressions, so that a change to one leaves the others as they are."""
    if _is_named(expression):
        named.append(expression)
        yield from terms(expression.expr, named)
    elif expression.__class__ is SumExpression and any(map(_is_named, expression.args)):
        for part in expression.args:
            yield from terms(part, named)
    else:
        yield expression


def _is_named(node: Any) -> bool:
    return node.__class__ not in native_types and node.is_named_expression_type()


def number(formula: Any) -> float:
    """`pyo.value`, with short cuts for the formulas that change in every period."""
    kind = formula.__class__
    if kind is float or kind is int:
        return formula
    if kind is ParamData:
        return formula._value if formula._value.__class__ is float else formula()
    if kind is NPV_ProductExpression:
        left, right = formula.args
        return number(left) * number(right)
    if kind is NPV_NegationExpression:
        return -number(formula.args[0])
    return pyo.value(formula)
