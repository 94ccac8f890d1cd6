"""The columns of a generators table that give commitment data."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.networks.units import Unit
from bushfire_pyomo.io.tables.table import Columns, Table, column_key
from bushfire_pyomo.network.commitment import Commitment

COMMITMENT_COLUMNS: Columns = {
    "min_up_hours": ["min_up_time_hours", "min_up_time_hr", "min_up_h"],
    "min_down_hours": ["min_down_time_hours", "min_down_time_hr", "min_down_h"],
    "notice_hours": [],
    "start_cost": ["startup_cost"],
    "stop_cost": ["shutdown_cost"],
    "start_mw": [],
    "stop_mw": [],
    "must_run": [],
    "initial_on": ["initial_status"],
    "initial_hours": [],
    "initial_mw": [],
}
_FLAGS = ("must_run", "initial_on")


def is_no_load(table: Table) -> bool:
    return "cost_per_hour" in table and column_key(table.heading("cost_per_hour")) == "noloadcost"


def with_commitment(table: Table, units: Sequence[Unit]) -> list[Unit]:
    """The units of the table's rows. A cell in any of these columns but `initial_mw` makes one switchable."""
    given = {name: ~table.missing(name) for name in COMMITMENT_COLUMNS}
    values = {
        name: (
            table.booleans(name, False) if name in _FLAGS else table.numbers(name, default=math.nan)
        ).tolist()
        for name in COMMITMENT_COLUMNS
    }
    priced = ~table.missing("cost_per_hour") & is_no_load(table)
    changed = []
    for row, unit in enumerate(units):
        cells: dict[str, Any] = {name: values[name][row] for name in COMMITMENT_COLUMNS if given[name][row]}
        initial_mw = cells.pop("initial_mw", unit.initial_mw)
        if initial_mw is not None and not min(unit.min_mw, 0) <= initial_mw <= unit.max_mw:
            table.fail(row, "initial_mw", f"is more than generator {unit.id} can give or take. Correct it.")
        data = unit.commitment
        if cells or (priced[row] and unit.min_mw >= 0):
            if "start_cost" in cells:
                cells["start_costs"] = ((0.0, cells.pop("start_cost")),)
            data = replace(data or Commitment(), **cells)
            try:
                data.check(unit.id, unit.min_mw, initial_mw)
            except InputError as error:
                raise InputError(f"{table.where(row)}: {error}") from None
        changed.append(replace(unit, initial_mw=initial_mw, commitment=data))
    return changed
