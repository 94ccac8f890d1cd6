"""The user's `dual` and `rc` suffixes, which every solve fills, on every solver."""

from collections.abc import Iterable
from typing import Any

import pyomo.environ as pyo

NAMES = ("dual", "rc")
Pairs = Iterable[tuple[Any, float]]


def importing(model: Any) -> dict[str, Any]:
    found = {}
    for name in NAMES:
        if name in model.__dict__:
            suffix = model.__dict__[name]
            if isinstance(suffix, pyo.Suffix) and suffix.active and suffix.import_enabled():
                found[name] = suffix
    return found


def fill(suffixes: dict[str, Any], duals: Pairs, reduced_costs: Pairs) -> None:
    """Fills the suffixes. A fixed variable has no reduced cost: most solvers never see it."""
    if "dual" in suffixes:
        suffixes["dual"].update(duals)
    if "rc" in suffixes:
        suffixes["rc"].update((variable, cost) for variable, cost in reduced_costs if not variable.fixed)
