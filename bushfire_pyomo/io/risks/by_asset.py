"""Tables of `kind,id` and a chance for each asset: `p_up` from the user's own model, or `trip_chance`."""

import os
from collections.abc import Mapping
from pathlib import Path

from bushfire_pyomo.case.case import Case
from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.tables.element_ids import unknown_id
from bushfire_pyomo.io.tables.table import Columns, Table, read_table
from bushfire_pyomo.network.network import Network

ASSET_COLUMNS: Columns = {"kind": ["type"], "id": []}
SAME_KIND = {
    "branch": "line",
    "link": "line",
    "transformer": "line",
    "gen": "generator",
    "unit": "generator",
    "battery": "storage",
}


def read_by_asset(
    path: str | Path, column: str, network: Network, settings: Settings, notes: list[str]
) -> dict[tuple[str, str], float]:
    """Probabilities by ("bus" or "line", id). Adds to `notes` whatever it assumed."""
    table = read_table(path, {**ASSET_COLUMNS, column: []}, settings=settings.tables)
    assets = listed_assets(table, {"bus": network.bus_index, "line": network.branch_index})
    chances = dict(zip(assets, table.numbers(column, 0, 1).tolist(), strict=True))
    notes += table.notes()
    return chances


def listed_assets(
    table: Table, ids: Mapping[str, Mapping[str, int]], kinds: list[str] | None = None
) -> list[tuple[str, str]]:
    """Each row's kind and id. `ids` has those that there are of each kind. `kinds` stands for that column."""
    assets: dict[tuple[str, str], None] = {}
    for row, (word, id_) in enumerate(
        zip(table.text("kind") if kinds is None else kinds, table.ids("id"), strict=True)
    ):
        kind = SAME_KIND.get(word.casefold(), word.casefold())
        if kind not in ids:
            table.fail(row, "kind", f"is no kind of asset. Write {' or '.join(ids)}.")
        if id_ not in ids[kind]:
            table.fail(row, "id", unknown_id(kind, ids[kind]))
        if (kind, id_) in assets:
            table.fail(row, "id", f"is a {kind} that is listed twice. Keep one row.")
        assets[kind, id_] = None
    return list(assets)


def read_risk(path: str | Path, case: Case, notes: list[str] | None = None) -> dict[tuple[str, str], float]:
    """The chance of escaping the fire, by ("bus" or "line", id). Adds to `notes` whatever it assumed."""
    if not isinstance(path, str | os.PathLike):
        raise InputError("Give `risk` as a dict from ('bus' or 'line', id) to p_up, or as a table's path.")
    notes = [] if notes is None else notes
    risks = read_by_asset(path, "p_up", case.network, case.settings, notes)
    if not risks:
        notes.append(f"{Path(path).name} lists nothing, so nothing is at risk.")
    return risks


def read_trip_chances(
    path: str | Path, network: Network, settings: Settings, notes: list[str]
) -> dict[tuple[str, str], float]:
    chances = read_by_asset(path, "trip_chance", network, settings, notes)
    notes.append(
        f"{Path(path).name} gives the trip chances of {len(chances):,} assets. "
        f"Any other has {settings.trip_chance:g}."
    )
    return chances
