"""Tells the package's own components from those that a user has added."""

from collections.abc import Iterable
from typing import Any

MARK = "_is_of_bushfire_pyomo"
DECLARED = "_components_of_bushfire_pyomo"


def mark_own(model: Any, components: Iterable[Any]) -> None:
    """Marks these components as the package's, even where the user has added others before them."""
    for component in components:
        setattr(component, MARK, True)
    if not added_components(model):
        model.__dict__[DECLARED] = len(model._decl_order)


def is_own(member: Any) -> bool:
    return hasattr(member.parent_component(), MARK)


def within_own(member: Any) -> bool:
    """Whether a member is ours or in a block of ours. The guard checks those only if new or changed."""
    while member is not None:
        component = member.parent_component()
        if hasattr(component, MARK):
            return True
        member = component.parent_block() if component is not None else None
    return False


def added_components(model: Any) -> list[Any]:
    later = model._decl_order[model.__dict__.get(DECLARED, 0) :]
    return [component for component, _ in later if component is not None and not within_own(component)]
