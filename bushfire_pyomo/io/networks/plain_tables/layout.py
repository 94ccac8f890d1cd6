"""The plain tables of a network: their columns, and where each is found in a folder or a workbook."""

from collections.abc import Collection
from dataclasses import dataclass
from difflib import get_close_matches
from functools import partial
from pathlib import Path

from bushfire_pyomo.case.settings import TableSettings
from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.io.networks.commitment_table import COMMITMENT_COLUMNS
from bushfire_pyomo.io.networks.notes import Notes
from bushfire_pyomo.io.networks.plain_tables.unread import refuse_unread_columns, refuse_unread_table
from bushfire_pyomo.io.tables.sheets import read_sheets
from bushfire_pyomo.io.tables.table import Columns, Table, column_key, read_table, sheet_names

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
# How like a missing column's name a heading must be to count as its misspelling.
_LIKENESS = 0.8


@dataclass(frozen=True)
class TableLayout:
    """The titles and columns by which one kind of network table is recognised."""

    titles: tuple[str, ...]  # of its file or sheet
    required: Columns
    optional: Columns


_ENDS = {"from_bus": ["from", "fbus", "bus0", "bus_from"], "to_bus": ["to", "tbus", "bus1", "bus_to"]}
_COMMON = {
    "name": [],
    "in_service": [
        "status",
        "active",
        "br_status",
        "branch_status",
        "line_status",
        "gen_status",
        "bus_status",
        "online",
    ],
}
_MAXIMUM = {"max_mw": ["pmax", "pmax_mw", "max_p_mw", "capacity_mw"]}
_MINIMUM = {"min_mw": ["pmin", "pmin_mw", "min_p_mw"]}
LOCATION_COLUMNS = {"x": [], "y": [], "lon": ["lng", "long", "longitude"], "lat": ["latitude"]}

LAYOUTS = {
    "buses": TableLayout(
        ("buses", "bus", "nodes"),
        {"bus": ["bus_id", "bus_i", "bus_number", "id"], "load_mw": ["pd", "pd_mw", "demand_mw", "mw_load"]},
        {
            **_COMMON,
            **LOCATION_COLUMNS,
            "name": ["bus_name"],
            "kv": ["base_kv", "vn_kv", "voltage_kv"],
            "shunt_mw": ["gs"],
            "fixed_generation_mw": [],
            "area": ["bus_area", "region", "zone"],
            "bus_type": ["type"],
            "reference": ["slack"],
        },
    ),
    "lines": TableLayout(
        ("lines", "line", "branches", "branch"),
        _ENDS,
        {
            **_COMMON,
            "line": ["line_id", "branch", "branch_id", "id", "uid"],
            "reactance_pu": ["x_pu", "br_x"],
            "reactance_ohm": ["reactance_ohms", "x_ohm", "x_ohms", "reactance_Ω", "x_Ω"],
            "rating_mw": ["rating_mva", "rate_a", "limit_mw", "capacity_mw", "max_mw", "rating"],
            "emergency_rating_mw": ["emergency_rating_mva", "emergency_rating", "rate_b"],
            "kv": ["base_kv", "voltage_kv"],
            "base_mva": [],
            "tap_ratio": ["tap", "ratio"],
            "shift_degrees": ["shift_degree", "shift"],
        },
    ),
    "generators": TableLayout(
        ("generators", "generator", "gens", "gen"),
        {"bus": ["bus_id", "gen_bus"], **_MAXIMUM},
        {
            **_COMMON,
            **_MINIMUM,
            "generator": ["generator_id", "gen", "gen_id", "unit", "id"],
            "cost_per_mwh": ["cost", "marginal_cost", "linear_cost"],
            "quadratic_cost": [],
            "cost_per_hour": ["no_load_cost"],
            "ramp_mw": ["ramp_10"],
            **COMMITMENT_COLUMNS,
        },
    ),
    "links": TableLayout(
        ("links", "link", "dc_lines", "dc_line"),
        {**_ENDS, **_MAXIMUM},
        {
            **_COMMON,
            **_MINIMUM,
            "link": ["link_id", "id"],
            "loss": ["loss1"],
            "cost_per_mwh": ["cost", "marginal_cost"],
        },
    ),
}


def find_tables(
    path: Path, settings: TableSettings, notes: Notes, companions: Collection[Path]
) -> dict[str, Table]:
    """The folder's or workbook's tables, by kind. Only `links` may be absent."""
    folder = path.is_dir()
    present = _table_files(path) if folder else {name: name for name in sheet_names(path)}
    tables = {}
    for kind, layout in LAYOUTS.items():
        titles = set(map(column_key, layout.titles))
        found = [name for name, title in present.items() if column_key(title) in titles]
        if len(found) > 1:
            raise InputError(f"{path}: {listing(found)} could each be the {kind}. Keep one.")
        if found:
            file, sheet = (path / found[0], None) if folder else (path, found[0])
            tables[kind] = read_table(file, layout.required, layout.optional, settings, sheet)
            refuse_misspelling(tables[kind], layout.optional)
            refuse_unread_columns(tables[kind], kind)
            del present[found[0]]
        elif kind != "links":
            wanted = f"{kind}.csv" if folder else f"sheet '{kind}'"
            raise InputError(
                f"{path}: there is no {wanted}. Add it; `bushfire cases tables` gives a template."
            )
    for name, title in present.items():
        file, sheet = (path / name, None) if folder else (path, name)
        if not folder or file.resolve() not in companions:
            place = str(file) if folder else f"{path}, sheet {name}"
            refuse_unread_table(place, title, partial(_headings, file, sheet, settings))
    notes.about(present, f"{'Files' if folder else 'Sheets'} that are not read as part of the network")
    return tables


def _headings(file: Path, sheet: str | None, settings: TableSettings) -> list[str] | None:
    """All the words at the top of a table whose columns are unknown, or None if it has no rows."""
    sheets = read_sheets(file, settings.encoding, sheet)
    rows = [cells for _, cells in sheets[0].top() if "".join(cells).strip()] if sheets else []
    return [cell for cells in rows[:5] for cell in cells] if len(rows) > 1 else None


def _table_files(folder: Path) -> dict[str, str]:
    try:
        files = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}). Check access.") from None
    return {
        file.name: file.stem
        for file in files
        if file.suffix.lower() in _SUFFIXES and file.name[0] not in ".~"
    }


def refuse_misspelling(table: Table, optional: Columns) -> None:
    """Refuses a misspelt optional column, which would otherwise give its default to every row."""
    defaulted = (name for name in optional if "_" in name and not name.startswith(("reactance", "bus_type")))
    absent = {column_key(name): name for name in defaulted if name not in table}
    for position, heading in enumerate(table.headings):
        known = position in table.positions.values()
        if not known and (like := get_close_matches(column_key(heading), absent, 1, _LIKENESS)):
            raise InputError(
                f"{table.source}: column '{heading}' is not known, but is much like '{absent[like[0]]}'. "
                "Give it that name and unit, or remove it."
            )
