"""What a model asks of a solver. A component that no solver would obey is refused."""

from typing import Any, NamedTuple

import pyomo.environ as pyo

from bushfire_pyomo.dispatch.solvers.changes import active_components
from bushfire_pyomo.errors import SolveError, listing

TRANSFORMATIONS = {
    "Disjunct": "gdp.bigm",
    "Disjunction": "gdp.bigm",
    "LogicalConstraint": "core.logical_to_linear",
    "Complementarity": "mpec.simple_disjunction",
    "Arc": "network.expand_arcs",
}
# Passive too, but known by name, to spare the import of their packages.
HARMLESS = ("Port", "Connector", "ContinuousSet")


class Demands(NamedTuple):
    objective: Any
    constraints: list[Any]  # one that is also reached through a Reference comes twice
    special_sets: list[Any]


def demands(model: Any) -> Demands:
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
    return Demands(objectives[0], constraints, special_sets)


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
