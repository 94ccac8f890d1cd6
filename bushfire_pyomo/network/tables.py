"""A network's elements as the columns of tables."""

from collections.abc import Sequence
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from bushfire_pyomo.network.elements import Bus, Generator

if TYPE_CHECKING:
    import pandas as pd


def _place(bus: Bus, axis: int) -> float | None:
    return bus.lon_lat and bus.lon_lat[axis]


def _average_cost(unit: Generator) -> float | None:
    span = unit.max_mw - unit.min_mw
    return (unit.cost.at(unit.max_mw) - unit.cost.at(unit.min_mw)) / span if span else None


def _fields(names: str) -> dict[str, Any]:
    return {name: attrgetter(name) for name in names.split()}


COLUMNS = {
    "bus": _fields("name area load_mw shunt_mw fixed_generation_mw")
    | {"lon": lambda bus: _place(bus, 0), "lat": lambda bus: _place(bus, 1)},
    "line": _fields("name from_bus to_bus reactance_pu shift_degrees rating_mw emergency_rating_mw"),
    "link": _fields("name from_bus to_bus min_mw max_mw loss cost_per_mwh"),
    "generator": _fields("name bus min_mw max_mw ramp_mw")
    | {"average_cost_per_mwh": _average_cost, "switchable": lambda unit: unit.commitment is not None},
}


def element_table(kind: str, elements: Sequence[Any]) -> "pd.DataFrame":
    import pandas as pd

    columns = {name: [value(each) for each in elements] for name, value in COLUMNS[kind].items()}
    table = pd.DataFrame(columns, pd.Index([each.id for each in elements], name="id"))
    return table.astype({name: float for name in table if name.endswith(("_mw", "_mwh", "lon", "lat"))})
