"""Checks a solution against the Pyomo model's own expressions, whatever a solver was told.

Of a mirror it also checks that each limit is as far from the solution as the model says, because a
stale limit that is too tight breaks no constraint.
"""

import math
from collections.abc import Iterable
from typing import Any

import pyomo.environ as pyo

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.solvers.evaluation import Point, limits_of, size_at, value_at, whole_limits
from bushfire_pyomo.solvers.mirror import Mirror
from bushfire_pyomo.solvers.ownership import added_components, within_own
from bushfire_pyomo.solvers.parts import Column, CostTerm, Row

# As shares of the size of a row's terms: the most that a solver may miss by, and that arithmetic may.
SLACK = 1e-4
ROUND_OFF = 1e-9
NOTHING = 1e-12


class Mismatch(Exception):
    """A solution that does not fit the model as it stands."""


def check_solution(constraints: Iterable[Any], variables: Iterable[Any], point: Point) -> None:
    for variable in variables:
        _check_variable(variable, point(variable))
    rounded = _rounded(point)
    for constraint in constraints:
        _check_constraint(constraint, rounded)


def check_mirrored(mirror: Mirror, values: Floats, point: Point) -> None:
    """Checks each part that holds something of the user's, or that the last update changed."""
    if added := added_components(mirror.model):
        _check_membership(mirror, added)
    for part in mirror.touched | mirror.edited:
        if isinstance(part, Row):
            if part.plain and part not in mirror.edited:
                continue
            room = _check_constraint(part.constraint, point)
            activity = sum([c * point(v) for c, v in zip(part.coefficients, part.variables, strict=True)])
            for held, true in zip((activity - part.limits[0], part.limits[1] - activity), room, strict=True):
                _require_same(held, true, part.constraint, point)
            if mirror.integers:
                _check_constraint(part.constraint, _rounded(point))
        elif isinstance(part, Column):
            if _check_variable(part.variable, point(part.variable)) != (part.limits, part.whole):
                raise Mismatch(f"the limits of {part.variable.name} are out of date")
        elif isinstance(part, CostTerm):
            held, true = part.at(values), value_at(part.expression, point)
            if _differ(held, true, 1.0) and _differ(held, true, 1 + size_at(part.expression, point)):
                raise Mismatch("the objective is out of date")


def _rounded(point: Point) -> Point:
    """The point with integers rounded. A solver takes 10⁻⁷ for 0, which times 10⁹ lets 100 MW through."""
    return lambda v: round(point(v)) if v.is_integer() and not v.fixed else point(v)


def _check_membership(mirror: Mirror, added: list[Any]) -> None:
    """Checks that the mirror has just the user's constraints that Pyomo publicly lists as active."""
    listed: list[Any] = []
    for component in added:
        if component.ctype is pyo.Constraint and component.active:
            listed += [member for member in component.values() if member.active]
        elif component.ctype is pyo.Block and component.active:
            for block in component.values():
                listed += block.component_data_objects(pyo.Constraint, active=True)
    for constraint in listed:
        if id(constraint) not in mirror.row:
            raise Mismatch(f"{constraint.name} is missing")
    active = set(map(id, listed))
    for part in mirror.edited:
        if isinstance(part, Row) and id(part.constraint) not in active and not within_own(part.constraint):
            raise Mismatch(f"{part.constraint.name} is no longer in the model")


def _check_variable(variable: Any, value: float) -> tuple[tuple[float, float], bool]:
    """Checks a variable's value. Returns its limits, and whether it is whole."""
    lower, upper = limits_of(variable)
    whole = not variable.fixed and variable.is_integer()
    if whole:
        lower, upper = whole_limits(lower, upper)
    slack = SLACK * (1 + abs(value))
    if not lower - slack <= value <= upper + slack or (whole and abs(value - round(value)) > SLACK):
        raise Mismatch(f"{variable.name} cannot be {value:g}")
    return (lower, upper), whole


def _check_constraint(constraint: Any, point: Point) -> tuple[float, float]:
    """Checks a row. Returns how far the solution is above its lower limit, and below its upper one."""
    lower, body, upper = constraint.to_bounded_expression()
    value = value_at(body, point)
    above = math.inf if lower is None else value - value_at(lower, point)
    below = math.inf if upper is None else value_at(upper, point) - value
    for room in (above, below):
        if not room >= -NOTHING and not room >= -SLACK * (_unit(constraint) + _size(constraint, point)):
            raise Mismatch(f"{constraint.name} is broken by {-room:g}")
    return above, below


def _require_same(held: float, true: float, constraint: Any, point: Point) -> None:
    if _differ(held, true, 1.0) and _differ(held, true, 1 + _size(constraint, point)):
        raise Mismatch(f"{constraint.name} is out of date")


def _differ(held: float, true: float, size: float) -> bool:
    return held != true and not abs(held - true) <= ROUND_OFF * size


def _size(constraint: Any, point: Point) -> float:
    return sum(size_at(side, point) for side in constraint.expr.args)


def _unit(constraint: Any) -> float:
    """A row's scale: under 1 if its numbers are all so tiny that a solver's tolerance swallows them."""
    try:
        return min(_size(constraint, lambda _: 1.0), 1.0)
    except (ArithmeticError, ValueError):
        return 1.0
