"""Features' fields as a table, so that they are parsed just as the columns of a CSV are."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bushfire_pyomo.arrays import Ints
from bushfire_pyomo.case.settings import TableSettings
from bushfire_pyomo.io.tables.records import find_column, with_column
from bushfire_pyomo.io.tables.table import Table, column_key
from bushfire_pyomo.io.vector.feature import Feature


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


def part_of(table: Table, rows: Ints, features: Sequence[Feature]) -> Table:
    """Some rows of a table of fields, as the table of these features. It lacks the fields that they lack."""
    assert isinstance(table, _FieldTable)
    cells = table.cells[rows]
    own = {column_key(name) for feature in features for name in feature.fields}
    kept = [
        k
        for k, heading in enumerate(table.headings)
        if column_key(heading) in own or (cells[:, k] != "").any()
    ]
    positions = {name: kept.index(k) for name, k in table.positions.items() if k in kept}
    return replace(
        table,
        headings=[table.headings[k] for k in kept],
        positions=positions,
        cells=cells[:, kept],
        lines=np.arange(len(rows)),
        features=features,
    )


def with_described(table: Table, wanted: Callable[[str], object]) -> Table:
    """The table with a column for each wanted line of `Name: value` in its descriptions."""
    if (column := find_column(table, "description")) is None:
        return table
    rows = [*map(_described, table.cells[:, column].tolist())]
    for name in dict.fromkeys(name for row in rows for name in row):
        if wanted(name) and find_column(table, name) is None:
            table = with_column(table, name, [row.get(name, "") for row in rows])
    return table


def _described(text: str) -> dict[str, str]:
    text = re.sub(r"(?i):?\s*</t[dh]>\s*<td[^>]*>", ": ", text)
    lines = re.sub(r"<[^>]*>", "", re.sub(r"(?i)<br[^>]*>|</(tr|p|li)>", "\n", text))
    return {name: value.strip() for name, value in re.findall(r"(?m)^\s*([^:\n]*[^:\s]) *:(.*)", lines)}
