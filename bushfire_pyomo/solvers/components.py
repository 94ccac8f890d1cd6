"""What a model asks of a solver. A component that no solver would obey is refused."""

from typing import Any

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy.sparse import csc_array

from bushfire_pyomo.errors import SolveError, listing
from bushfire_pyomo.solvers.changes import active_components
from bushfire_pyomo.solvers.linear import Leaves

TRANSFORMATIONS = {
    "Disjunct": "gdp.bigm",
    "Disjunction": "gdp.bigm",
    "LogicalConstraint": "core.logical_to_linear",
    "Complementarity": "mpec.simple_disjunction",
    "Arc": "network.expand_arcs",
}
# Passive too, but known by name, to spare the import of their packages.
HARMLESS = ("Port", "Connector", "ContinuousSet")


def demands(model: Any) -> tuple[Any, list[Any], list[Any]]:
    """The active objective, constraints and SOS constraints. One also under a Reference comes twice."""
    active = active_components(model, {})
    constraints, special_sets = active.pop(pyo.Constraint, []), active.pop(pyo.SOSConstraint, [])
    objectives = active.pop(pyo.Objective, [])
    for kind, members in active.items():
        if kind.__name__ not in HARMLESS:
            raise _not_understood(kind.__name__, members)
    if len(objectives) != 1 and len(distinct := {id(one): one.name for one in objectives}) != 1:
        raise SolveError(
            f"The model has {len(distinct)} active objectives ({listing(distinct.values()) or 'none'}). "
            "Leave exactly one active."
        )
    return objectives[0], constraints, special_sets


def _not_understood(kind: str, members: list[Any]) -> SolveError:
    how = (
        f'Apply pyo.TransformationFactory("{TRANSFORMATIONS[kind]}") to the model'
        if kind in TRANSFORMATIONS
        else "Write it as plain constraints"
    )
    names = listing(member.name for member in members)
    return SolveError(f"No solver takes a {kind} as it stands ({names}). {how}, or remove it.")


def is_whole(variable: Any) -> bool:
    """Whether it must be an integer. Pyomo's writers would relax any other domain with gaps."""
    if variable.fixed or variable.is_continuous():
        return False
    if variable.is_integer() and not any(end % 1 for end in variable.domain.bounds() if end is not None):
        return True
    raise SolveError(
        f"The domain of {variable.name} is neither an interval nor a range of whole numbers. "
        "Choose among its values with binary variables."
    )


class Survey:
    """A model's objective and active constraints, and the variables and Params that they reach."""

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
