"""The user's own contingencies: a table of `name,kind,id`, a plan's `contingencies.csv`, or a `.con` file."""

import json
import re
from collections.abc import Iterable
from pathlib import Path

from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.contingencies.con_file import read_con
from bushfire_pyomo.io.risks.by_asset import ASSET_COLUMNS, SAME_KIND
from bushfire_pyomo.io.tables.element_ids import LINE
from bushfire_pyomo.io.tables.table import Columns, Table, read_table
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.contingencies import Contingency, named_contingency

NAME: Columns = {"name": ["contingency", "label"]}
LISTS: Columns = {"lines": ["line", *LINE["line"], "branches"], "buses": ["bus"]}
Assets = list[tuple[str, str]]


def read_contingencies(
    path: str | Path, network: Network, settings: Settings, notes: list[str]
) -> tuple[Contingency, ...]:
    path = Path(path)
    listed: Iterable[tuple[str, Assets]]
    if path.suffix.lower() == ".con":
        listed = read_con(path, network, notes).items()
    else:
        forms = [ASSET_COLUMNS, *({key: names} for key, names in LISTS.items())]
        table = read_table(path, forms, {**NAME, **LISTS}, settings=settings.tables)
        listed = _grouped(table)
        notes += table.notes()
    try:
        found = tuple(named_contingency(network, assets, name) for name, assets in listed)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if not found:
        raise InputError(f"{path}: lists no contingency. Add one, or leave the file out.")
    return found


def _grouped(table: Table) -> list[tuple[str, Assets]]:
    """Rows that share a name are one loss. A row with no name is a loss of its own."""
    rows: list[Assets] = [[] for _ in range(len(table))]
    if "kind" in table and "id" in table:
        for row, kind, id_ in zip(rows, table.text("kind"), table.ids("id"), strict=True):
            row.append((SAME_KIND.get(kind.casefold(), kind.casefold()), id_))
    for column, kind in (("lines", "line"), ("buses", "bus")):
        if column in table:
            for row, cell in zip(rows, table.ids(column, default=""), strict=True):
                row += [(kind, id_) for id_ in _ids(cell)]
    groups: dict[str | int, Assets] = {}
    for index, name in enumerate(table.text("name", default="") if "name" in table else [""] * len(rows)):
        groups.setdefault(name or index, []).extend(rows[index])
    return [(name if isinstance(name, str) else "", assets) for name, assets in groups.items()]


def _ids(cell: str) -> list[str]:
    try:
        return (
            list(map(str, json.loads(cell)))
            if cell.startswith("[")
            else [*filter(None, re.split(r"\s*[;,+]\s*", cell))]
        )
    except ValueError:
        return [cell]
