"""A table of `kind,id` and a probability."""

from pathlib import Path

from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.io.tables.element_ids import unknown_id
from bushfire_pyomo.io.tables.table import read_table
from bushfire_pyomo.network.network import Network

KINDS = {"bus": "bus", "line": "line", "branch": "line", "link": "line"}


def read_by_asset(
    path: str | Path, column: str, network: Network, settings: Settings, notes: list[str]
) -> dict[tuple[str, str], float]:
    """By ("bus" or "line", id). Adds to `notes` whatever it assumed."""
    table = read_table(path, {"kind": ["type"], "id": [], column: []}, settings=settings.tables)
    ids = {"bus": network.bus_index, "line": network.branch_index}
    chances: dict[tuple[str, str], float] = {}
    rows = zip(table.text("kind"), table.ids("id"), table.numbers(column, 0, 1).tolist(), strict=True)
    for row, (word, id_, chance) in enumerate(rows):
        kind = KINDS.get(word.casefold())
        if kind is None:
            table.fail(row, "kind", "is no kind of asset. Write bus or line.")
        if id_ not in ids[kind]:
            table.fail(row, "id", unknown_id(kind, ids[kind]))
        if (kind, id_) in chances:
            table.fail(row, "id", f"is a {kind} that is listed twice. Keep one row.")
        chances[kind, id_] = chance
    notes += table.notes()
    return chances
