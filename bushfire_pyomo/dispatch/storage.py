"""Storage, in the schedule and in each redispatch."""

from typing import Any

import pyomo.environ as pyo

from bushfire_pyomo.dispatch.options import Options
from bushfire_pyomo.network.elements import Storage


def add_storage_data(m: Any, options: Options) -> None:
    """`storage_value` prices the energy held, since a one-period plan would otherwise spend it at once.

    By default it is just worth charging at the dearest redispatch, so storage fills and stays in reserve.
    """
    dearest = max((price.value for price in m.redispatch_price.values()), default=0.0)

    def value(unit: Storage) -> float:
        reserve = min(1.01 * max(dearest, 1e-3 * options.shed_cost) / unit.efficiency, options.shed_cost / 2)
        return reserve if unit.value is None else unit.value

    m.storage = pyo.Set(initialize=[unit.id for unit in options.storage])
    m.storage_value = pyo.Param(
        m.storage, initialize={unit.id: value(unit) for unit in options.storage}, mutable=True
    )
    m.stored = pyo.Param(
        m.storage, initialize={unit.id: unit.initial_mwh for unit in options.storage}, mutable=True
    )


def add_storage(block: Any, m: Any, options: Options, is_up: Any) -> None:
    """discharge · hours ≤ stored, and stored + efficiency · charge · hours ≤ energy, within the power limit.

    Each limit stands alone, so that no unit can take in power by charging and discharging at once.
    """
    units = {unit.id: unit for unit in options.storage}
    block.charge = pyo.Var(m.storage, bounds=lambda _, u: (0, is_up[units[u].bus] * units[u].power_mw))
    block.discharge = pyo.Var(m.storage, bounds=lambda _, u: (0, is_up[units[u].bus] * units[u].power_mw))
    hours = options.period_hours
    block.not_below_empty = pyo.Constraint(
        m.storage, rule=lambda _, u: block.discharge[u] * hours <= m.stored[u]
    )
    block.not_above_full = pyo.Constraint(
        m.storage,
        rule=lambda _, u: m.stored[u] + units[u].efficiency * block.charge[u] * hours <= units[u].energy_mwh,
    )


def add_storage_cost(m: Any, options: Options) -> None:
    """The value of the energy drawn. It steers the schedule, and is no money."""
    m.storage_cost = pyo.Expression(
        expr=sum(
            m.storage_value[unit.id] * (m.discharge[unit.id] - unit.efficiency * m.charge[unit.id])
            for unit in options.storage
        )
    )
