"""Reads the constraints that the user has marked in the Suffix `after_outages`."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.constraint import ConstraintData

from bushfire_pyomo.dispatch.edits.post_contingency import (
    NONE_MARKED,
    PostContingencyConstraints,
    PostContingencyRow,
)
from bushfire_pyomo.dispatch.edits.user_edits import Edits
from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.model.options import Options
from bushfire_pyomo.model.switching import Switchgear
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.solvers.linear import LinearForm, NotLinear, number
from bushfire_pyomo.solvers.ownership import is_own

# The schedule's variables that a redispatch has too.
REDISPATCHED = ("output", "flow", "gap", "shed", "spill", "charge", "discharge")
OF_UNITS = ("output", "charge", "discharge")
# In place of no bound on a gap, in degrees or MW.
WIDEST_GAP = 1e6


def marked_constraints(m: Any) -> Iterator[Any]:
    """Each once, and only those that are in force."""
    seen: set[int] = set()
    for component, holds in m.after_outages.items():
        if isinstance(component, ConstraintData) and component.parent_component() is None:
            continue  # it has been deleted
        if getattr(component, "ctype", None) is not pyo.Constraint:
            raise InputError(
                f"`after_outages` marks {component}, which is no constraint. Mark only constraints."
            )
        for member in component.values() if component.is_indexed() else [component]:
            if (
                holds
                and id(member) not in seen
                and m.after_outages.get(member, True)
                and _in_force(member, m)
            ):
                seen.add(id(member))
                yield member


def read_marked(
    m: Any, network: Network, options: Options, switchgear: Switchgear, edits: Edits
) -> PostContingencyConstraints:
    if not m.after_outages:
        return NONE_MARKED
    place = partial(_asset, network, {unit.id: unit.bus for unit in options.storage})
    rows = tuple(
        _row(constraint, m, place)
        for constraint in marked_constraints(m)
        if not edits.looks_ahead(constraint.expr)
    )
    gaps = {id(v): v for row in rows for v, _ in row.moving if v.parent_component() is m.gap}.values()
    bounds = [switchgear.gap_bounds(gap.index()) for gap in gaps]
    return PostContingencyConstraints(
        rows,
        tuple(gaps),
        np.array([network.branch_index[gap.index()] for gap in gaps], np.int64),
        np.reshape(bounds, (-1, 2)).astype(float).clip(-WIDEST_GAP, WIDEST_GAP),
        tuple({id(variable): variable for row in rows for variable, _ in row.own}.values()),
    )


def _in_force(constraint: Any, m: Any) -> bool:
    member = constraint
    while member is not m:
        if member is None or member.parent_component() is None or not member.active:
            return False
        member = member.parent_block()
    return True


def _asset(network: Network, stores: dict[str, str], variable: Any) -> int:
    """The line of a gap, or the bus of a unit."""
    name, id_ = variable.parent_component().local_name, variable.index()
    if name == "gap":
        return len(network.buses) + network.branch_index[id_]
    if name == "output":
        return int(network.generator_buses[variable.parent_component().index_set().ord(id_) - 1])
    return network.bus_index[stores[id_]]


def _row(constraint: Any, m: Any, place: Callable[[Any], int]) -> PostContingencyRow:
    if is_own(constraint):
        raise InputError(
            f"{constraint.name} is the planner's own, so it cannot be marked. Mark one of yours."
        )
    try:
        form = LinearForm(constraint.body)
    except NotLinear:
        raise InputError(
            f"{constraint.name} is not linear, so it cannot hold after outages. Unmark it."
        ) from None
    moving, own = [], []
    for variable, formula in zip(form.variables, form.coefficients, strict=True):
        component = variable.parent_component()
        if component.parent_block() is m and component.local_name in REDISPATCHED:
            moving.append((variable, number(formula)))
        elif is_own(variable) or component.parent_block().parent_component() is m.component("state"):
            raise InputError(
                f"{constraint.name} is marked to hold after outages, "
                f"but a redispatch has no {component.name}. "
                f"Write it in {listing(REDISPATCHED, 7)} and your own variables, or unmark it."
            )
        else:
            own.append((variable, number(formula)))
    constant = number(form.constant)
    lower = -np.inf if constraint.lb is None else constraint.lb - constant
    upper = np.inf if constraint.ub is None else constraint.ub - constant
    of_units = all(variable.parent_component().local_name in OF_UNITS for variable, _ in moving)
    assets = [place(variable) for variable, _ in moving if of_units]
    of_gaps = [place(variable) for variable, _ in moving if variable.parent_component() is m.gap]
    return PostContingencyRow(constraint, constraint.expr, moving, own, lower, upper, assets, of_gaps)
