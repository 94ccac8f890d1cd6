"""Tells what the user has added to the model from what the planner built."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.expr.numvalue import native_types
from pyomo.core.expr.visitor import replace_expressions
from pyomo.repn import generate_standard_repn

from bushfire_pyomo.dispatch.edits.built_parts import BuiltParts
from bushfire_pyomo.model.switching import Switchgear
from bushfire_pyomo.solvers.ownership import is_own

# These change with the outage probabilities.
RISK_PARTS = (
    *("planned_shed_cost", "shortfall_cost", "intact", "weight", "shortfall", "inflow_at_risk", "backup"),
    *("probability", "bus_survival", "value_at_risk"),
)


class Weights(NamedTuple):
    """The objective's weights on two of its named expressions; NaN where it is not linear in one."""

    risk_cost: float = 1.0
    tie_break: float = 1.0
    sense: float = 1.0  # −1 where the objective is maximised

    def or_one(self, name: str) -> float:
        """For a small correction, which is better made roughly than not at all."""
        weight = getattr(self, name)
        return self.sense if math.isnan(weight) else weight

    @property
    def of_security(self) -> float:
        """The weight on a security rule's penalty, while that is charged."""
        return self.or_one("risk_cost") or self.sense


UNEDITED = Weights()


class Edits:
    """The user's additions and changes to the model, found by comparing it with what was built."""

    def __init__(self, m: Any, switchgear: Switchgear) -> None:
        self._m, self._objective, self._as_built = m, m.objective, m.objective.expr
        self.built = BuiltParts(m, switchgear)
        self._held: Weights | None = None
        self._later = {*map(id, [*m.later_period.values(), m.between])} if hasattr(m, "between") else set()

    def objective(self) -> Any:
        if self._objective.active and self._objective.parent_block() is self._m:
            return self._objective
        return next(self._m.component_data_objects(pyo.Objective, active=True), self._objective)

    def added(self, kind: Any) -> list[Any]:
        """The user's components of one type that are in force."""
        return [found for found in self._m.component_objects(kind, active=True) if not is_own(found)]

    def constraints(self) -> list[Any]:
        """The user's rows that are in force, with those of the planner's that the user has rewritten."""
        rows = [row for component in self.added(pyo.Constraint) for row in component.values()]
        rows += [row for row in self.built.rewritten if row.ctype is pyo.Constraint]
        # A Reference lists a row a second time.
        return list({id(row): row for row in rows if row.active}.values())

    def leaves(self, expression: Any) -> Iterator[Any]:
        """The variables and Params in it, and the planner's named expressions, which are not opened."""
        pending = [expression]
        while pending:
            node = pending.pop()
            if node.__class__ in native_types:
                continue
            if node.is_expression_type() and not (
                node.is_named_expression_type() and node.is_component_type() and is_own(node)
            ):
                pending += node.args
            elif node.is_component_type():
                yield node

    def objective_is_edited(self) -> bool:
        return self.objective().expr is not self._as_built or self.objective().sense != pyo.minimize

    def touch(self, variable: Any) -> bool:
        """Whether any edit uses a member of this indexed variable."""
        holders = [*self.constraints(), *[self.objective()] * self.objective_is_edited()]
        members = [*self.built.variables, *(leaf for each in holders for leaf in self.leaves(each.expr))]
        return any(member.parent_component() is variable for member in members)

    def looks_ahead(self, expression: Any) -> bool:
        """Whether it uses a later period of a window."""
        return bool(self._later) and any(
            id(leaf.parent_block()) in self._later for leaf in self.leaves(expression)
        )

    def weights(self) -> Weights:
        if self._held is not None or not self.objective_is_edited():
            return self._held or UNEDITED
        objective = self.objective()
        form, stand_ins = self._linear_in_parts(objective.expr)
        factors = dict(zip(map(id, form.linear_vars), form.linear_coefs, strict=True))
        curved = set(map(id, form.nonlinear_vars))
        risk, tie = (
            math.nan if id(stand_in) in curved else float(factors.get(id(stand_in), 0.0))
            for stand_in in stand_ins
        )
        return Weights(risk, tie, float(objective.sense))

    @contextmanager
    def charging(self, penalty: Any, *others: Any) -> Iterator[None]:
        """Adds a window's `others` to the objective, and a rule's penalty if that lacks `risk_cost`."""
        objective, weights = self.objective(), self.weights()
        costs = [*others] if penalty is None or weights.risk_cost else [penalty, *others]
        if not costs:
            yield
            return
        written, held, self._held = objective.expr, self._held, weights
        objective.expr = sum((cost if weights.sense > 0 else -cost for cost in costs), written)
        try:
            yield
        finally:
            objective.expr, self._held = written, held

    def use_scenarios(self) -> bool:
        """Whether any edit needs the blocks `state[k]`."""
        m = self._m
        if not len(m.state):
            return False
        rows = self.constraints()
        return any(map(self.in_scenario, rows)) or any(
            self.in_scenario(leaf) or leaf.parent_component() is m.probability
            for holder in (self.objective(), *rows)
            for leaf in self.leaves(holder.expr)
        )

    def risk_stands_apart(self) -> bool:
        """Whether probabilities act only through a weight on `risk_cost`, as costing a schedule needs."""
        m = self._m
        parts = {id(m.component(name)) for name in RISK_PARTS}
        in_objective = [*self.leaves(self.objective().expr)]
        in_rows = [leaf for row in self.constraints() for leaf in self.leaves(row.expr)]
        return not (
            math.isnan(self.weights().risk_cost)
            or any(leaf is m.risk_cost for leaf in in_rows)
            or any(
                id(leaf.parent_component()) in parts or self.in_scenario(leaf)
                for leaf in in_objective + in_rows
            )
        )

    def in_scenario(self, member: Any) -> bool:
        block = member.parent_block()
        while block is not None and block is not self._m:
            if block.parent_component() is self._m.component("state") and is_own(block):
                return True
            block = block.parent_block()
        return False

    def _linear_in_parts(self, expression: Any) -> tuple[Any, list[Any]]:
        m = self._m
        named = [m.risk_cost, m.tie_break, m.generation_cost, m.penalty_cost]
        stand_ins = [pyo.Var() for _ in named]
        for stand_in in stand_ins:
            stand_in.construct()
        replaced = replace_expressions(expression, dict(zip(map(id, named), stand_ins, strict=True)))
        return generate_standard_repn(replaced, quadratic=False), stand_ins[:2]
