"""Notices edits to a Pyomo model, some hundred times faster than Pyomo's own scan.

This file reads Pyomo's private attributes, which is why Pyomo is held to one minor version.
"""

from collections.abc import Callable, Iterable, Sequence
from operator import is_
from typing import Any

import numpy as np
import pyomo.environ as pyo

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.errors import InputError


class Watch:
    """Tells which of many objects have had one attribute rebound since the last look."""

    def __init__(self, read: Callable[[list[Any]], list[Any]]) -> None:
        self._read = read
        self.items: list[Any] = []
        self._seen: list[Any] = []

    def add(self, items: list[Any]) -> None:
        self.items += items
        self._seen += self._read(items)

    def changed(self) -> list[Any]:
        now, seen = self._read(self.items), self._seen
        if all(map(is_, now, seen)):
            return []
        self._seen = now
        return [item for item, new, old in zip(self.items, now, seen, strict=True) if new is not old]


def watch_values() -> Watch:
    return Watch(lambda items: [item._value for item in items])


def watch_named_expressions() -> Watch:
    return Watch(lambda items: [item.arg(0) for item in items])


def watch_constraints() -> Watch:
    return Watch(lambda items: [item._expr for item in items])


def watch_variables() -> list[Watch]:
    return [
        Watch(lambda items: [item._lb for item in items]),
        Watch(lambda items: [item._ub for item in items]),
        Watch(lambda items: [item._domain for item in items]),
        Watch(lambda items: [item._value if item._fixed else False for item in items]),
    ]


def same(these: Sequence[Any], those: Sequence[Any]) -> bool:
    return len(these) == len(those) and all(map(is_, these, those))


PASSIVE = {pyo.Var, pyo.Param, pyo.Set, pyo.RangeSet, pyo.Expression, pyo.Suffix}


def active_components(block: Any, found: dict[type, list[Any]]) -> dict[type, list[Any]]:
    """Add what a solver must obey (constraints, objectives, anything unusual) to `found`, by type."""
    for component, _ in block._decl_order:
        if component is not None and component._ctype not in PASSIVE and component.active:
            members = [member for member in component._data.values() if member._active]
            if component._ctype is pyo.Block:
                for member in members:
                    active_components(member, found)
            elif members:
                found.setdefault(component._ctype, []).extend(members)
    return found


class ParamVector:
    """Mutable Params that are set together. Only those whose number changes are touched."""

    def __init__(self, params: Any) -> None:
        self._params = list(params.values())
        self._last = self.get()

    def get(self) -> Floats:
        return np.array([param._value for param in self._params], float)

    def set(self, values: Floats) -> None:
        changed = (values != self._last).nonzero()[0]
        if len(changed):
            self._last = np.array(values, float)
            for index, value in zip(changed.tolist(), self._last[changed].tolist(), strict=True):
                self._params[index]._value = value


def set_param(param: Any, value: float) -> None:
    """Without Pyomo's checks, for numbers that are known to be probabilities."""
    if param._value != value:
        param._value = value


def require_numbers(params: Iterable[Any]) -> None:
    """Given NaN, HiGHS keeps the old value and reports that problem's optimum."""
    for param in params:
        value = getattr(param, "_value", param)
        if value != value:
            raise InputError(f"The Param {getattr(param, 'name', '')} is not a number. Set it to one.")
