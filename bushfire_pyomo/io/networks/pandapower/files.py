"""Reads the tables of a pandapower JSON or Excel file as plain data.

pandapower's own readers import the modules and open the paths that a file names. These do neither.
"""

import ast
import json
import re
import warnings
from pathlib import Path
from typing import Any

import pandapower as pp
import pandas as pd
from pandapower.convert_format import convert_format

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.networks.notes import Notes, at
from bushfire_pyomo.io.networks.pandapower.malformed import malformed_net_refused
from bushfire_pyomo.io.networks.pandapower.private import empty_net

_PARAMETERS = ("name", "f_hz", "sn_mva", "sn_kva", "version", "format_version")
# Older versions name their column of objects otherwise.
_OBJECT_TABLES = (
    "controller",
    "characteristic",
    "q_capability_characteristic",
    "output_writer",
    "protection",
)
_NUMBER_TYPES = ("float64", "float32", "int64", "int32", "uint32", "uint64", "Int64")


def net_from_json(text: str, notes: Notes) -> pp.pandapowerNet:
    document = _decoded(text)
    # Early versions wrote the tables with nothing round them.
    bare = (
        isinstance(document, dict) and isinstance(document.get("bus"), dict) and "_class" in document["bus"]
    )
    if not bare and not (isinstance(document, dict) and document.get("_class") == "pandapowerNet"):
        raise InputError("it is not a pandapower net. Give a file written by pandapower.to_json.")
    with malformed_net_refused():
        content = document if bare else _decoded(document["_object"])
        tables = {}
        for name, entry in content.items():
            is_table = isinstance(entry, dict) and entry.get("_class") in ("DataFrame", "GeoDataFrame")
            if is_table and _is_input(name):
                with at(f"the {name} table"):
                    if (table := _json_table(entry)) is not None:
                        tables[name] = table
                    elif name in empty_net() and name not in _OBJECT_TABLES:
                        raise InputError("it is not laid out in rows. Save it again with pandapower.to_json.")
        parameters = {key: _scalar(content[key]) for key in _PARAMETERS if key in content}
        return _net(tables, parameters, notes)


def _decoded(content: Any) -> Any:
    try:
        return json.loads(content) if isinstance(content, str) else content
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid JSON ({error}). Save it again with pandapower.to_json.") from None


def _scalar(entry: Any) -> Any:
    """A net's parameter, unwrapped where it is a NumPy number saved with its type."""
    return float(entry["_object"]) if isinstance(entry, dict) else entry


def _json_table(entry: dict[str, Any]) -> pd.DataFrame | None:
    orient = entry.get("orient", "split")
    if entry["_class"] != "DataFrame" or orient not in ("split", "columns"):
        return None
    parts = _decoded(entry["_object"])
    if orient == "split":
        table = pd.DataFrame(parts["data"], index=parts["index"], columns=parts["columns"], dtype=object)
    else:
        table = pd.DataFrame(parts, dtype=object)
        if table.index.astype(str).str.isdigit().all():
            table = table.set_axis(table.index.astype("int64")).sort_index()
    return _typed(table, entry.get("dtype") or {})


def net_from_excel(path: Path, notes: Notes) -> pp.pandapowerNet:
    with malformed_net_refused():
        sheets = pd.read_excel(path, sheet_name=None, index_col=0, engine="openpyxl", dtype=object)
        parameters = sheets.pop("parameters").iloc[0].dropna()
        types: dict[str, dict[str, str]] = {}
        for element, column, dtype in sheets.pop("dtypes")[["element", "column", "dtype"]].to_numpy():
            types.setdefault(element, {})[column] = dtype
        tables = {}
        for name, sheet in sheets.items():
            if _is_input(name):
                with at(f"sheet {name}"):
                    tables[name] = _typed(_with_nested_cells(sheet.dropna(how="all")), types.get(name, {}))
        return _net(tables, {key: parameters[key] for key in _PARAMETERS if key in parameters}, notes)


def _with_nested_cells(sheet: pd.DataFrame) -> pd.DataFrame:
    """The sheet with its cost points and coordinates parsed, since a workbook holds them as text."""
    for column, parse in (("points", ast.literal_eval), ("geo", json.loads)):
        if column in sheet:
            try:
                sheet = sheet.assign(
                    **{column: [parse(c) if isinstance(c, str) else None for c in sheet[column]]}
                )
            except (ValueError, SyntaxError):
                raise InputError(f"column {column} holds more than plain numbers. Correct it.") from None
    return sheet


def _is_input(name: str) -> bool:
    return not name.startswith(("res_", "_")) and not name.endswith(("_std_types", "_profiles", "_options"))


def _typed(table: pd.DataFrame, types: dict[str, str]) -> pd.DataFrame:
    columns = {}
    for column, cells in table.items():
        dtype = types.get(column)
        if dtype in _NUMBER_TYPES:
            numbers = pd.to_numeric(cells, errors="coerce")
            if len(wrong := cells[numbers.isna() & cells.notna()]):
                raise InputError(f"row {wrong.index[0]}: {column} is {wrong.iloc[0]!r}. Give a number.")
            whole = "int" in dtype.lower() and (dtype == "Int64" or (numbers % 1 == 0).all())
            cells = numbers.astype(("Int64" if dtype == "Int64" else "int64") if whole else "float64")
        elif dtype == "bool" and cells.isin([True, False]).all():
            cells = cells.astype(bool)
        elif dtype is None:
            cells = cells.infer_objects()
        columns[column] = cells
    typed = pd.DataFrame(columns, index=table.index)
    numbered = typed.index.inferred_type in ("integer", "floating", "empty")
    return typed.set_axis(typed.index.astype("int64")) if numbered else typed


def _net(tables: dict[str, pd.DataFrame], parameters: dict[str, Any], notes: Notes) -> pp.pandapowerNet:
    if "bus" not in tables or "version" not in parameters or not {"sn_mva", "sn_kva"} & parameters.keys():
        raise InputError("it lacks its bus table, its version or its sn_mva. Save it again with pandapower.")
    net = empty_net(**{"format_version": parameters["version"], **parameters})
    for name, table in tables.items():
        if "object" in table or name in _OBJECT_TABLES:
            notes.about([name] if len(table) else [], "Tables of Python objects are not loaded")
        elif name not in net or isinstance(net[name], pd.DataFrame):
            net[name] = table
    for name in ("trafo", "trafo3w"):
        if "tap_dependent_impedance" in net[name] and net[name].tap_dependent_impedance.eq(True).any():
            raise InputError(
                f"a {name} takes its impedance from a Python object, and none is loaded from a file. "
                "If you trust the file, open it with pandapower and pass the net."
            )
    if _major_minor(net.format_version) > _major_minor(pp.__format_version__) < _major_minor(net.version):
        raise InputError(
            f"it was saved by pandapower {net.version}, and {pp.__version__} is installed. "
            "Save it with that version, or give the network in another format."
        )
    with warnings.catch_warnings(action="ignore"), malformed_net_refused(net):
        return convert_format(net)


def _major_minor(version: object) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", str(version))[:2]]
