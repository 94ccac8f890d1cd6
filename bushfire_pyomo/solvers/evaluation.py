"""A Pyomo expression's value at a solution, which need not be loaded into the model."""

import math
from collections.abc import Callable
from typing import Any

from pyomo.core.base.param import ParamData
from pyomo.core.base.var import VarData
from pyomo.core.expr.numeric_expr import MonomialTermExpression, NPV_ProductExpression, SumExpression
from pyomo.core.expr.numvalue import native_types

Point = Callable[[Any], float]  # gives each variable's value


def value_at(node: Any, point: Point) -> float:
    kind = node.__class__
    if kind in native_types:
        return node
    if kind is VarData:
        return point(node)
    if kind is ParamData:
        return value_at(node(), point)
    if kind is MonomialTermExpression:
        coefficient, variable = node.args
        return value_at(coefficient, point) * point(variable)
    if kind is NPV_ProductExpression:
        left, right = node.args
        return value_at(left, point) * value_at(right, point)
    if isinstance(node, SumExpression):
        return sum([value_at(part, point) for part in node.args])
    if node.is_variable_type():
        return point(node)
    if node.is_expression_type():
        return node._apply_operation([value_at(part, point) for part in node.args])
    return value_at(node(), point) if node.is_parameter_type() else node()


def size_at(node: Any, point: Point) -> float:
    """The sum of the magnitudes of an expression's finite terms, which round-off grows with."""
    if node.__class__ not in native_types and (
        isinstance(node, SumExpression) or node.is_named_expression_type()
    ):
        return sum(size_at(part, point) for part in node.args)
    size = abs(value_at(node, point))
    return size if size < math.inf else 0.0


def limits_of(variable: Any) -> tuple[float, float]:
    lower, upper = (variable.value,) * 2 if variable.fixed else variable.bounds
    return -math.inf if lower is None else lower, math.inf if upper is None else upper


def resting_value(variable: Any, near: float = 0.0) -> float:
    """What a variable is taken to be where no row or cost decides it."""
    lower, upper = limits_of(variable)
    if not variable.fixed and variable.is_integer():
        (lower, upper), near = whole_limits(lower, upper), round(near)
    return float(min(max(near, lower), upper))


def whole_limits(lower: float, upper: float) -> tuple[float, float]:
    """An integer variable's limits, rounded inwards, but not for the sake of round-off."""
    return (
        math.ceil(lower - 1e-9) if math.isfinite(lower) else lower,
        math.floor(upper + 1e-9) if math.isfinite(upper) else upper,
    )
