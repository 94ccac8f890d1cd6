"""Features' fields as a table, so that they are parsed just as the columns of a CSV are."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from bushfire_pyomo.case.settings import TableSettings
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.fires.reports import Reading
from bushfire_pyomo.io.tables.columns import BadRows
from bushfire_pyomo.io.tables.table import Table, column_key
from bushfire_pyomo.io.vector.feature import Feature

Found = TypeVar("Found")


@dataclass(eq=False)
class _FieldTable(Table):
    """A table of features' fields, whose errors name the feature in place of a line."""

    features: Sequence[Feature] = ()

    def where(self, row: int) -> str:
        return self.features[self.lines[row]].where


def field_table(path: Path, features: Sequence[Feature], settings: TableSettings) -> Table:
    """The features' fields, a row for each. `lines` holds each row's position in `features`."""
    headings = {column_key(name): name for feature in features for name in feature.fields}
    positions = {key: position for position, key in enumerate(headings)}
    cells = np.full((len(features), len(headings)), "", np.dtypes.StringDType())
    for row, feature in enumerate(features):
        for name, value in feature.fields.items():
            if value is not None:
                # JSON can escape half a surrogate pair, which NumPy's strings cannot hold.
                cells[row, positions[column_key(name)]] = str(value).strip().encode(errors="replace").decode()
    rows = np.arange(len(features))
    return _FieldTable(
        path, str(path), [*headings.values()], {}, cells, rows, ",", settings, features=features
    )


def find_column(table: Table, *names: str) -> int | None:
    """The position of the first of these columns that the table has."""
    keys = [column_key(heading) for heading in table.headings]
    for key in map(column_key, names):
        if keys.count(key) > 1:
            raise InputError(f"{table.source}: two columns are headed '{key}'. Remove or rename one.")
        if key in keys:
            return keys.index(key)
    return None


def from_good_rows(table: Table, parse: Callable[[Table], Found], reading: Reading) -> tuple[Table, Found]:
    """The rows that `parse` finds no fault with, and what it makes of them. The others are counted.

    If no row is good, the fault is the file's, and the first is raised.
    """
    errors: list[BadRows] = []
    good = table
    while True:
        try:
            found = parse(good)
        except BadRows as error:
            errors.append(error)
            good = good.select(~np.isin(good.lines, error.lines))
            if not len(good):
                raise errors[0] from None
        else:
            reading.faults += map(str, errors)
            reading.bad += len(table) - len(good)
            return good, found


def described_fields(table: Table) -> list[dict[str, str]]:
    """For each row, the lines of `Name: value` in its description, where KML and RSS keep their fields."""
    column = find_column(table, "description")
    texts = [""] * len(table) if column is None else table.cells[:, column].tolist()
    found = []
    for text in texts:
        text = re.sub(r"(?i):?\s*</t[dh]>\s*<td[^>]*>", ": ", text)
        lines = re.sub(r"<[^>]*>", "", re.sub(r"(?i)<br[^>]*>|</(tr|p|li)>", "\n", text))
        found.append(
            {name: value.strip() for name, value in re.findall(r"(?m)^\s*([^:\n]*[^:\s]) *:(.*)", lines)}
        )
    return found


def with_column(table: Table, heading: str, values: ArrayLike) -> Table:
    """The table with these values in the column of that heading, which is added last if it is new."""
    added = heading not in table.headings
    headings = table.headings + [heading] * added
    cells = np.hstack([table.cells, np.full((len(table), int(added)), "", table.cells.dtype)])
    cells[:, headings.index(heading)] = values
    return replace(table, headings=headings, cells=cells)
