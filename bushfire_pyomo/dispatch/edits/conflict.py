"""Finds rows and bounds that cannot hold together in an infeasible model, whichever solver found it so."""

from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.solvers.highs import HighsBackend
from bushfire_pyomo.solvers.linear import NotLinear
from bushfire_pyomo.solvers.mirror import Mirror
from bushfire_pyomo.solvers.parts import Row

# Of the terms that it is the sum of: a smaller weight is round-off.
LEAST_SHARE = 1e-9


class Conflict(NamedTuple):
    """Constraints, and variables with the limits of theirs that take part."""

    rows: list[Any]
    bounds: list[tuple[Any, str]]


def linear_conflict(model: Any, suspects: Collection[int]) -> Conflict | None:
    """From a Farkas certificate of the LP relaxation. None where that is feasible, or is no LP.

    `suspects` are the ids of some rows. The conflict needs each of those that it has, and does without the
    other equations if it can.
    """
    backend = HighsBackend({"presolve": "off", "solver": "simplex"})
    mirror = Mirror(model, backend)
    try:
        mirror.update()
    except NotLinear:
        return None
    rows, columns = list(mirror.row.values()), mirror.columns
    for column in columns:
        if column.limits[0] > column.limits[1]:
            return Conflict([], [(column.variable, "has a lower bound above its upper one")])
    for row in rows:
        lower, upper = row.limits
        if lower > upper or not (any(row.coefficients) or lower <= 0 <= upper):
            return Conflict([row.constraint], [])

    def ray_without(spared: list[Row]) -> Floats | None:
        """They stay out if the rest is still infeasible."""
        for row in spared:
            backend.set_row(row.index, -np.inf, np.inf)
        if (found := backend.farkas_ray()) is None:
            for row in spared:
                backend.set_row(row.index, *row.limits)
        return found

    laws = [row for row in rows if row.constraint.equality and id(row.constraint) not in suspects]
    if (ray := ray_without(laws)) is None and (ray := ray_without([])) is None:
        return None
    untried = [row for row in rows if id(row.constraint) in suspects]
    while doubted := [row for row in untried if ray[row.index]]:
        untried.remove(doubted[0])
        ray = ray if (smaller := ray_without(doubted[:1])) is None else smaller
    weights, sizes = np.zeros((2, len(columns)))
    used = [rows[index] for index in np.flatnonzero(np.abs(ray) > LEAST_SHARE * np.abs(ray).max()).tolist()]
    for row in used:
        places, terms = (
            [mirror.column[id(v)] for v in row.variables],
            ray[row.index] * np.array(row.coefficients),
        )
        weights[places] += terms
        sizes[places] += np.abs(terms)
    bounds = []
    for index in np.flatnonzero(np.abs(weights) > 1e3 * LEAST_SHARE * sizes).tolist():
        variable, (lower, upper) = columns[index].variable, columns[index].limits
        relation = (
            f"= {lower:g}" if lower == upper else f"≤ {upper:g}" if weights[index] > 0 else f"≥ {lower:g}"
        )
        if "inf" not in relation:
            bounds.append((variable, relation))
    return Conflict([row.constraint for row in used], bounds)


def conflicting_rows(rows: Sequence[Any], is_infeasible: Callable[[], bool]) -> list[Any]:
    """A subset of these rows that is infeasible, and would not be with any one less. They all stay active."""

    def needed(some: Sequence[Any]) -> list[Any]:
        for row in some:
            row.deactivate()
        if not some or is_infeasible():
            return []
        for row in some:
            row.activate()
        return (
            list(some) if len(some) == 1 else needed(some[: len(some) // 2]) + needed(some[len(some) // 2 :])
        )

    try:
        return needed(rows)
    finally:
        for row in rows:
            row.activate()
