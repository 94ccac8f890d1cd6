"""Reads a whole model, with no memory of earlier solves."""

from typing import Any

from pyomo.repn import generate_standard_repn
from scipy.sparse import csc_array

from bushfire_pyomo.dispatch.solvers.components import demands
from bushfire_pyomo.dispatch.solvers.linear import Leaves


class Survey:
    """`variables` and `params` are those that the objective and the active constraints reach."""

    def __init__(self, model: Any) -> None:
        self.objective, constraints, self.special_sets = demands(model)
        self.constraints = _distinct(constraints)
        leaves = Leaves(self.objective, *(constraint.expr for constraint in self.constraints))
        in_sets = [variable for group in self.special_sets for variable in group.get_variables()]
        self.variables = _distinct(leaves.variables + in_sets)
        bounds = Leaves(*(bound for variable in self.variables for bound in (variable._lb, variable._ub)))
        self.params = _distinct(leaves.params + bounds.params)

    def is_linear(self) -> bool:
        bodies = [self.objective.expr, *(constraint.body for constraint in self.constraints)]
        return all(generate_standard_repn(body, quadratic=False).is_linear() for body in bodies)

    def two_sided_rows(self) -> int:
        return sum(row.has_lb() and row.has_ub() and row.lb != row.ub for row in self.constraints)

    def curvature(self) -> csc_array | None:
        """The symmetric matrix of the objective's quadratic part, if it has one."""
        form = generate_standard_repn(self.objective.expr)
        if not form.quadratic_vars:
            return None
        column = {id(variable): index for index, variable in enumerate(self.variables)}
        sides = tuple([column[id(v)] for v in side] for side in zip(*form.quadratic_vars, strict=True))
        twice = csc_array((form.quadratic_coefs, sides), shape=(len(column),) * 2, dtype=float)
        return csc_array(twice + twice.T) / 2


def _distinct(items: list[Any]) -> list[Any]:
    return list({id(item): item for item in items}.values())
