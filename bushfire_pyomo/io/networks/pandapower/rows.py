"""The rows of a pandapower table that are in service, with their buses checked."""

from collections.abc import Iterator
from typing import Any

import pandapower as pp
import pandas as pd

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.networks.notes import Notes

Row = dict[str, Any]


def value(row: Row, column: str, default: Any) -> Any:
    """An optional column's value: pandapower may lack the column, or leave it blank."""
    found = row.get(column)
    return default if found is None or pd.isna(found) else found


def name_of(row: Row, column: str = "name") -> str:
    found = value(row, column, "")
    return str(int(found) if isinstance(found, float) and found.is_integer() else found)


def flag(row: Row, column: str, id_: str, default: bool | None = None) -> bool:
    found = value(row, column, default)
    if found not in (True, False):
        raise InputError(f"{id_}: {column} is {row.get(column)!r}. Give True or False.")
    return bool(found)


class Rows:
    """A pandapower net's tables, read row by row, with notes on what is left out."""

    def __init__(self, net: pp.pandapowerNet, notes: Notes) -> None:
        self.net = net
        self.notes = notes
        self.buses = dict(self.all("bus"))
        self.live_buses = {
            index: row for index, row in self.buses.items() if flag(row, "in_service", f"bus {index}")
        }

    def all(self, table: str) -> Iterator[tuple[int, Row]]:
        if table in self.net:
            frame = self.net[table]
            if not frame.index.is_unique:
                repeated = frame.index[frame.index.duplicated()][0]
                raise InputError(f"the {table} table has index {repeated} twice. Give each row its own.")
            yield from zip(frame.index.tolist(), frame.to_dict("records"), strict=True)

    def in_service(self, table: str, *bus_columns: str) -> Iterator[tuple[int, Row]]:
        """Rows that are on, and whose buses in the given columns are too."""
        for index, row in self.all(table):
            id_ = f"{table}:{index}"
            if not flag(row, "in_service", id_):
                self.notes.leave_out([id_], "Elements out of service are left out")
            elif self.connects(id_, row, *bus_columns):
                yield index, row

    def connects(self, id_: str, row: Row, *bus_columns: str) -> bool:
        """Whether the row's buses are all in service. Their numbers are made whole on the way."""
        for column in bus_columns:
            if row[column] not in self.buses:
                raise InputError(f"{id_}: {column} is {row[column]}, which the bus table lacks. Correct it.")
            row[column] = int(row[column])
        live = all(row[column] in self.live_buses for column in bus_columns)
        if not live:
            self.notes.leave_out([id_], "Elements at buses that are out of service are left out")
        return live
