"""Tells the package's own components from those that a user has added."""

from collections.abc import Iterable
from typing import Any

MARK = "_is_of_bushfire_pyomo"
DECLARED = "_components_of_bushfire_pyomo"


def mark_own(model: Any) -> None:
    """Everything now on the model is the package's, and so is whatever is later put inside any of it.

    The guard checks these parts when they are new or have changed, and all others in every solve.
    """
    for component in model.component_objects(descend_into=False):
        setattr(component, MARK, True)
    model.__dict__[DECLARED] = len(model._decl_order)


def mark_also(model: Any, components: Iterable[Any]) -> None:
    """For what the package adds later, perhaps after the user has."""
    for component in components:
        setattr(component, MARK, True)
    if not added_components(model):
        model.__dict__[DECLARED] = len(model._decl_order)


def is_own(member: Any) -> bool:
    while member is not None:
        component = member.parent_component()
        if hasattr(component, MARK):
            return True
        member = component.parent_block() if component is not None else None
    return False


def added_components(model: Any) -> list[Any]:
    later = model._decl_order[model.__dict__.get(DECLARED, 0) :]
    return [component for component, _ in later if component is not None and not is_own(component)]
