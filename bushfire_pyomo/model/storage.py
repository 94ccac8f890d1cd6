"""Storage, in the schedule and in each redispatch."""

from typing import Any

import pyomo.environ as pyo

from bushfire_pyomo.model.options import Options
from bushfire_pyomo.model.params import mutable
from bushfire_pyomo.network.elements import Storage


def add_storage_data(block: Any, options: Options, later: bool) -> None:
    """`storage_value` prices the energy held, since a one-period plan would otherwise spend it at once.

    By default it is just worth charging at the dearest redispatch, so storage fills and stays in reserve.
    In a `later` period of a window, what is `stored` at its start is a variable.
    """
    dearest = max((price.value for price in block.redispatch_price.values()), default=0.0)

    def value(unit: Storage) -> float:
        reserve = min(1.01 * max(dearest, 1e-3 * options.shed_cost) / unit.efficiency, options.shed_cost / 2)
        return reserve if unit.value is None else unit.value

    block.storage = pyo.Set(initialize=[unit.id for unit in options.storage])
    block.storage_value = mutable(block.storage, {u.id: value(u) for u in options.storage}, pyo.Any)
    initial = {unit.id: unit.initial_mwh for unit in options.storage}
    block.stored = (
        pyo.Var(block.storage, initialize=initial) if later else mutable(block.storage, initial, pyo.Any)
    )


def add_storage(block: Any, data: Any, options: Options, is_up: Any) -> None:
    """discharge · hours ≤ stored, and stored + efficiency · charge · hours ≤ energy, within the power limit.

    Each limit stands alone, so that no unit can take in power by charging and discharging at once.
    """
    units = {unit.id: unit for unit in options.storage}
    block.charge = pyo.Var(data.storage, bounds=lambda _, u: (0, is_up[units[u].bus] * units[u].power_mw))
    block.discharge = pyo.Var(data.storage, bounds=lambda _, u: (0, is_up[units[u].bus] * units[u].power_mw))
    hours = options.period_hours
    block.not_below_empty = pyo.Constraint(
        data.storage, rule=lambda _, u: block.discharge[u] * hours <= data.stored[u]
    )
    block.not_above_full = pyo.Constraint(
        data.storage,
        rule=lambda _, u: (
            data.stored[u] + units[u].efficiency * block.charge[u] * hours <= units[u].energy_mwh
        ),
    )


def add_storage_cost(block: Any, options: Options) -> None:
    """The value of the energy drawn. It steers the schedule, and is no money. A window has its own rule."""
    block.storage_cost = pyo.Expression(
        expr=sum(
            block.storage_value[unit.id]
            * (block.discharge[unit.id] - unit.efficiency * block.charge[unit.id])
            for unit in options.storage
            if not options.window
        )
    )
