"""Fingerprints of what a user's code does, which notice a change in any file or value that it reads."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import NumericExpression, SumExpression
from pyomo.core.expr.numvalue import native_types

from bushfire_pyomo.case.case import Case
from bushfire_pyomo.fire.counts import Counts
from bushfire_pyomo.forecast.tracker import learner_bank
from bushfire_pyomo.learning.bank import step_evidence
from bushfire_pyomo.learning.learner import LearnerFactory
from bushfire_pyomo.studies.code_print import digest

LESSONS = 40


def edits_print(model: Any, customise: Callable[[Any], object]) -> str:
    """Applies `customise`, and fingerprints only what it alters, so a later release's rows do not count."""
    before = Counter(_statements(model))
    customise(model)
    after = Counter(_statements(model))
    return digest(repr([sorted((after - before).items()), sorted((before - after).items())]))


def _statements(model: Any) -> Iterator[str]:
    for row in model.component_data_objects(pyo.Constraint, active=True):
        yield _text(row.expr)
    for group in model.component_data_objects(pyo.SOSConstraint, active=True):
        yield repr([group.level, [(variable.name, _text(weight)) for variable, weight in group.get_items()]])
    for objective in model.component_data_objects(pyo.Objective, active=True):
        yield from (f"{objective.sense} {term}" for term in _terms(objective.expr))
    for named in model.component_data_objects(pyo.Expression):
        yield from (f"{named.name} {term}" for term in _terms(named.expr))
    for variable in model.component_data_objects(pyo.Var):
        limits = (variable.value,) if variable.fixed else (variable.lower, variable.upper)
        yield repr([variable.name, variable.is_continuous(), *map(_text, limits)])
    for param in model.component_objects(pyo.Param):
        if param.mutable:  # the others' numbers stand in the expressions
            for member in list(param.sparse_values()):
                yield f"{member.name} {_text(member(exception=False))}"


def _terms(node: Any) -> list[str]:
    """The terms of a sum as text, in an order that does not depend on that of a Python set."""
    return sorted(map(_text, node.args)) if isinstance(node, SumExpression) else [_text(node)]


def _text(node: Any) -> str:
    if isinstance(node, float | int | np.number):
        return f"{node:.12g}"
    if node.__class__ in native_types or not hasattr(node, "is_expression_type"):
        return str(node)
    if node.is_named_expression_type() or not node.is_expression_type():
        return _text(node()) if node.is_constant() else str(node)
    parts = _terms(node) if isinstance(node, SumExpression) else map(_text, node.args)
    operation = node.getname() if isinstance(node, NumericExpression) else type(node).__name__
    return f"{operation}({', '.join(parts)})"


def learning_print(case: Case, learner: LearnerFactory) -> str | None:
    """A fingerprint of a learner's estimates over fixed counts. None if it draws random numbers."""
    first, second = (_estimates(case, learner) for _ in range(2))
    return digest(first) if first == second else None


def _estimates(case: Case, learner: LearnerFactory) -> str:
    bank, seen = learner_bank(case, learner), []
    for period in range(1, LESSONS + 1):
        cells = np.tile((1 + period % 7) ** 2 * np.arange(9, 0, -1), (len(case.areas.names), 1))
        rate = (0.25, 0.55, 0.1)[3 * (period - 1) // LESSONS] + 0.01 * (period % 5)
        changed = (cells * (1 - (1 - rate) ** np.arange(9).clip(min=1))).astype(np.int64)
        seen += bank.estimates()
        bank.update(step_evidence(Counts(cells, changed), period))
    return " ".join(f"{estimate:.6f}" for estimate in seen)
