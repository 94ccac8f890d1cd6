"""Tables of reports, whose rows stand alone: one that is bad is counted, and the others are read."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.errors import Ambiguous, InputError
from bushfire_pyomo.io.tables.columns import BadRows
from bushfire_pyomo.io.tables.table import Columns, Table, column_key
from bushfire_pyomo.io.tables.zones import fixed_zone, time_zone

Found = TypeVar("Found")

PLACE_COLUMNS: Columns = {
    "lon": ["longitude", "long", "lng", "lon_deg", "longitude_deg"],
    "lat": ["latitude", "lat_deg", "latitude_deg"],
}


def from_good_rows(table: Table, parse: Callable[[Table], Found]) -> tuple[Table, Found, list[str]]:
    """The rows that `parse` finds no fault with, what it makes of them, and a message for each sort of fault.

    If no row is good, the fault is the file's, and the first is raised.
    """
    errors: list[BadRows] = []
    while True:
        try:
            return table, parse(table), [*map(str, errors)]
        except BadRows as error:
            errors.append(error)
            table = table.select(~np.isin(table.lines, error.lines))
            if not len(table):
                raise errors[0] from None


def find_column(table: Table, *names: str) -> int | None:
    """The position of the first of these columns that the table has, by its given name or its heading."""
    keys = [column_key(heading) for heading in table.headings]
    for name in names:
        if name in table:
            return table.positions[name]
        if keys.count(key := column_key(name)) > 1:
            raise InputError(f"{table.source}: two columns are headed '{key}'. Remove or rename one.")
        if key in keys:
            return keys.index(key)
    return None


def with_column(table: Table, heading: str, values: ArrayLike) -> Table:
    """The table with these values in the column of that heading, which is added last if it is new."""
    added = heading not in table.headings
    headings = table.headings + [heading] * added
    cells = np.hstack([table.cells, np.full((len(table), int(added)), "", table.cells.dtype)])
    cells[:, headings.index(heading)] = values
    return replace(table, headings=headings, cells=cells)


def lon_lat_of(table: Table) -> tuple[Floats, Floats]:
    lon, lat = _degrees(table, "lon"), _degrees(table, "lat")
    swapped = (np.abs(lon) <= 90).all() and (np.abs(lat) <= 180).all()
    remedy = "Latitude and longitude look swapped: exchange the headings." if swapped else "Give degrees."
    table.require(np.abs(lat) <= 90, "lat", f"is not a latitude. {remedy}")
    table.require(np.abs(lon) <= 360, "lon", "is not a longitude. Give degrees.")
    return lon, lat


def zones_in_column(table: Table, setting: str | None) -> np.ndarray | None:
    """Each row's zone by a column `time_zone`, or the setting where that is empty. None without one."""
    if (column := find_column(table, "time_zone", "tz")) is None:
        return None
    local = time_zone(setting)

    def fixed(name: str) -> str:
        try:
            time_zone(name, local)
        except Ambiguous as error:
            raise Ambiguous(f"has an unknown zone: {error}") from None
        except InputError:
            raise ValueError("is not a time zone. Give one like Australia/Sydney or +10:00.") from None
        return fixed_zone(name, setting, table.source)

    zones, given = np.full(len(table), setting or "UTC", object), ~table.missing(column)
    zones[given] = table.select(given).converted(column, fixed, object)
    return zones


def times_by_zone(
    table: Table, date: int, clock: int | None, zones: np.ndarray, late: bool = False
) -> np.ndarray:
    """Microseconds since 1970, where each row has its own zone."""
    times = np.empty(len(table), np.int64)
    for zone in sorted(set(zones)):
        rows = zones == zone
        times[rows] = (
            (table if rows.all() else table.select(rows)).times(date, clock, zone, late).astype(np.int64)
        )
    return times


def _degrees(table: Table, column: str) -> Floats:
    """Degrees never reach a thousand, so the mark in 36,011 or 36.011 is a decimal one."""
    mark = "," if (np.strings.find(table.cells[:, table.positions[column]], ",") >= 0).any() else "."
    return replace(table, settings=table.settings.model_copy(update={"decimal": mark})).numbers(column)
