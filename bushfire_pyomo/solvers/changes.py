"""Notices edits to a Pyomo model, some hundred times faster than Pyomo's own scan.

This file reads Pyomo's private attributes, which is why Pyomo is held to one minor version.
"""

from collections.abc import Callable, Iterable, Sequence
from operator import is_
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.staleflag import StaleFlagManager

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.errors import InputError

Record = tuple[Any, ...]


class Watch:
    """A record of many objects, which tells whose attributes were rebound since the last look.

    `read` gives an object with its attributes. `differing` picks, from such records, the objects that no
    longer match: it runs over the whole model before every solve, so it is one comprehension.
    """

    def __init__(self, read: Callable[[Any], Record], differing: Callable[[Iterable[Record]], list[Any]]):
        self._read, self._differing = read, differing
        self._seen: dict[int, Record] = {}

    def add(self, items: Iterable[Any]) -> None:
        for item in items:
            if id(item) not in self._seen:
                self._seen[id(item)] = self._read(item)

    def discard(self, item: Any) -> None:
        self._seen.pop(id(item), None)

    def since_added(self) -> list[Record]:
        """The first records of the objects that now differ, for a watch that never asks what `changed`."""
        return [self._seen[id(item)] for item in self._differing(self._seen.values())]

    def changed(self) -> list[Any]:
        seen, read = self._seen, self._read
        items = self._differing(seen.values())
        for item in items:
            seen[id(item)] = read(item)
        return items


def watch_values() -> Watch:
    return Watch(lambda p: (p, p._value), lambda seen: [p for p, value in seen if p._value is not value])


def watch_named_expressions() -> Watch:
    return Watch(lambda e: (e, e.arg(0)), lambda seen: [e for e, body in seen if e.arg(0) is not body])


def watch_constraints() -> Watch:
    return Watch(lambda c: (c, c._expr), lambda seen: [c for c, relation in seen if c._expr is not relation])


def watch_rows_in_force() -> Watch:
    """For rows that are rewritten, switched off or deleted."""
    return Watch(
        lambda c: (c, c._expr),
        lambda seen: [
            c for c, relation in seen if c._expr is not relation or not c._active or not c._component
        ],
    )


def watch_variables() -> list[Watch]:
    return [
        Watch(
            lambda v: (v, v._lb, v._ub, v._domain, v._fixed, v._value),
            lambda seen: [
                v
                for v, lower, upper, domain, fixed, value in seen
                if v._lb is not lower
                or v._ub is not upper
                or v._domain is not domain
                or v._fixed is not fixed
                or (fixed and v._value is not value)
            ],
        )
    ]


def stated_bounds(variable: Any) -> tuple[Any, Any]:
    """As they were set, whatever its domain."""
    return variable._lb, variable._ub


def same(these: Sequence[Any], those: Sequence[Any]) -> bool:
    return len(these) == len(those) and all(map(is_, these, those))


# These hold data, or are gone once the model is built. By themselves they ask nothing of a solver.
PASSIVE = {
    *(pyo.Var, pyo.BooleanVar, pyo.Param, pyo.Set, pyo.SetOf, pyo.RangeSet, pyo.Expression, pyo.Suffix),
    *(pyo.BuildAction, pyo.BuildCheck, pyo.ExternalFunction),
}


def active_components(block: Any, found: dict[type, list[Any]]) -> dict[type, list[Any]]:
    """Add what a solver must obey (constraints, objectives, anything unusual) to `found`, by type.

    What is also reached through a Reference comes twice.
    """
    for kind, (position, _, _) in block._ctypes.items():
        if kind in PASSIVE:
            continue
        members: list[Any] = []
        while position is not None:  # Pyomo links the components of one kind
            component, position = block._decl_order[position]
            try:
                if component is not None and component._active and component._data:
                    members += [member for member in component._data.values() if member._active]
            except AttributeError:  # a kind that keeps its members in a way of its own
                every = component.values() if component.is_indexed() else [component]
                members += [member for member in every if component.active and member.active]
        if kind is pyo.Block:
            for member in members:
                active_components(member, found)
        elif members:
            found.setdefault(kind, []).extend(members)
    return found


class ParamVector:
    """Mutable Params that are set together. Only those whose number changes are touched."""

    def __init__(self, params: Any) -> None:
        self._params = list(params.values())
        self._last = self.get()

    def get(self) -> Floats:
        return np.array([param._value for param in self._params], float)

    def set_by_others(self) -> list[Any]:
        """Those that no longer hold what this last gave them."""
        return [self._params[index] for index in (self.get() != self._last).nonzero()[0].tolist()]

    def set(self, values: Floats) -> None:
        changed = (values != self._last).nonzero()[0]
        if len(changed):
            self._last = np.array(values, float)
            for index, value in zip(changed.tolist(), self._last[changed].tolist(), strict=True):
                self._params[index]._value = value


def set_param(param: Any, value: float) -> None:
    """Sets a Param without Pyomo's checks, for numbers that are known to be probabilities."""
    if param._value != value:
        param._value = value


def load_values(variables: Iterable[Any], values: Iterable[float]) -> None:
    """As `set_value` does for a number, in a third of the time. A fixed variable keeps its own."""
    fresh = StaleFlagManager.get_flag(0)
    for variable, value in zip(variables, values, strict=False):
        if not variable._fixed:
            variable._value, variable._stale = value, fresh


def require_numbers(params: Iterable[Any]) -> None:
    """Refuses a Param that is NaN, for which HiGHS would keep the old value and solve that problem."""
    for param in params:
        value = getattr(param, "_value", None)
        if isinstance(value, float | np.floating) and value != value:
            raise InputError(f"The Param {param.name} is not a number. Set it to one.")
