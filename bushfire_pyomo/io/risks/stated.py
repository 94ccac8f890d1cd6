"""Outage risks from the user's own fire model: a table of `kind,id,p_up`."""

from pathlib import Path

from bushfire_pyomo.case.case import Case
from bushfire_pyomo.io.tables.element_ids import unknown_id
from bushfire_pyomo.io.tables.table import Columns, read_table

COLUMNS: Columns = {"kind": ["type"], "id": [], "p_up": []}
KINDS = {"bus": "bus", "line": "line", "branch": "line", "link": "line"}


def read_risk(path: str | Path, case: Case, notes: list[str] | None = None) -> dict[tuple[str, str], float]:
    """The chance of escaping the fire, by ("bus" or "line", id). Adds to `notes` whatever it assumed."""
    table = read_table(path, COLUMNS, settings=case.settings.tables)
    ids = {"bus": case.network.bus_index, "line": case.network.branch_index}
    risks: dict[tuple[str, str], float] = {}
    rows = zip(table.text("kind"), table.ids("id"), table.numbers("p_up", 0, 1).tolist(), strict=True)
    for row, (word, id_, p_up) in enumerate(rows):
        kind = KINDS.get(word.casefold())
        if kind is None:
            table.fail(row, "kind", "is no kind of asset. Write bus or line.")
        if id_ not in ids[kind]:
            table.fail(row, "id", unknown_id(kind, ids[kind]))
        if (kind, id_) in risks:
            table.fail(row, "id", f"is a {kind} that is listed twice. Keep one row.")
        risks[kind, id_] = p_up
    if notes is not None:
        notes += table.notes()
        if not risks:
            notes.append(f"{table.path.name} lists nothing, so nothing is at risk.")
    return risks
