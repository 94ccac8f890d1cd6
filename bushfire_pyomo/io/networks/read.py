"""Reads a network from a file, a folder of tables, a built-in name, pandapower or PyPSA."""

import json
import os
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from bushfire_pyomo.case.settings import TableSettings
from bushfire_pyomo.errors import InputError, suggestion
from bushfire_pyomo.io.networks.draft import Draft
from bushfire_pyomo.io.networks.matpower.convert import draft_from_case
from bushfire_pyomo.io.networks.matpower.mat_file import parse_mat
from bushfire_pyomo.io.networks.matpower.power_models import is_power_models, parse_power_models
from bushfire_pyomo.io.networks.matpower.script import parse_script
from bushfire_pyomo.io.networks.notes import Notes, at
from bushfire_pyomo.io.networks.pandapower import builtin as pandapower_builtin
from bushfire_pyomo.io.networks.pglib_uc import draft_from_pglib_uc, is_pglib_uc
from bushfire_pyomo.io.networks.plain_tables.convert import draft_from_tables
from bushfire_pyomo.io.networks.pypsa.components import PypsaModel
from bushfire_pyomo.io.networks.pypsa.files import (
    is_pypsa_folder,
    is_pypsa_object,
    is_pypsa_workbook,
    open_pypsa,
)
from bushfire_pyomo.io.networks.unread_formats import refusal_by_keys, refusal_by_suffix
from bushfire_pyomo.io.tables.sheets import sheet_names
from bushfire_pyomo.io.text import read_bytes, read_text, require_file, unzipped_name

if TYPE_CHECKING:
    from pandapower import pandapowerNet


def builtin_networks() -> list[str]:
    """The commonly used names of built-in networks. `is_builtin_network` knows the rest."""
    return list(pandapower_builtin.COMMON)


def is_builtin_network(name: str) -> bool:
    return name in pandapower_builtin.NAMES


def read_draft(
    source: "str | Path | pandapowerNet", tables: TableSettings, companions: Collection[Path] = ()
) -> Draft:
    """A network's draft. `companions` are the case's other files, which may lie among its tables."""
    if isinstance(source, str) and is_builtin_network(source):
        with at(source):
            return replace(_from_net(pandapower_builtin.build(source), Notes()), origin=source)
    if isinstance(source, str | Path):
        return replace(_from_path(Path(source), tables, companions), origin=source)
    return _from_pypsa(PypsaModel(source), Notes()) if is_pypsa_object(source) else _from_net(source, Notes())


def _from_pypsa(model: PypsaModel, notes: Notes) -> Draft:
    from bushfire_pyomo.io.networks.pypsa.convert import draft_from_pypsa

    return draft_from_pypsa(model, notes)


def _from_net(net: object, notes: Notes) -> Draft:
    from pandapower import pandapowerNet

    from bushfire_pyomo.io.networks.pandapower.convert import draft_from_net

    if not isinstance(net, pandapowerNet):
        raise InputError(
            f"a {type(net).__name__} is no network. Give a path, a built-in name, a pandapower net "
            "or a PyPSA network."
        )
    return draft_from_net(net, notes)


def _from_path(path: Path, tables: TableSettings, companions: Collection[Path]) -> Draft:
    suffix, notes = unzipped_name(path).suffix.lower(), Notes()
    folder = os.path.isdir(path)  # noqa: PTH112 (Path.is_dir raises for a name too long or forbidden)
    if is_pypsa_folder(path) if folder else suffix == ".nc":
        with at(path):
            return _from_pypsa(open_pypsa(path, notes), notes)
    if folder:
        return draft_from_tables(path, tables, companions)
    try:
        require_file(path)
    except InputError:
        if suffix or len(path.parts) > 1:
            raise
        hint = suggestion(str(path), pandapower_builtin.NAMES)
        raise InputError(f"'{path}' is neither a file nor a built-in network. {hint}") from None
    if suffix in (".m", ".raw", ".rawx", ".aux", ".epc", ".json"):
        text, assumed = read_text(path, tables.encoding)
        notes.say(*assumed)
        with at(path):
            return _from_text(suffix, text, notes)
    if suffix == ".pwb":
        from bushfire_pyomo.io.networks.through_powerio import draft_from_pwb

        content = read_bytes(path)
        with at(path):
            return draft_from_pwb(content, notes)
    if suffix == ".mat":
        content = read_bytes(path)
        with at(path):
            return draft_from_case(parse_mat(content), notes)
    if suffix in (".xlsx", ".xlsm"):
        if is_pypsa_workbook(sheets := sheet_names(path)):
            with at(path):
                return _from_pypsa(open_pypsa(path, notes), notes)
        if not {"bus", "parameters"} <= set(sheets):
            return draft_from_tables(path, tables, companions)
        from bushfire_pyomo.io.networks.pandapower.files import net_from_excel

        with at(path):
            return _from_net(net_from_excel(path, notes), notes)
    raise InputError(f"{path}: {refusal_by_suffix(suffix)}")


def _from_text(suffix: str, text: str, notes: Notes) -> Draft:
    if suffix == ".m":
        return draft_from_case(parse_script(text, notes), notes)
    from bushfire_pyomo.io.networks.powerworld.convert import draft_from_aux
    from bushfire_pyomo.io.networks.psse.convert import draft_from_raw, draft_from_records
    from bushfire_pyomo.io.networks.psse.rawx import split_rawx
    from bushfire_pyomo.io.networks.through_powerio import draft_from_epc

    if suffix == ".raw":
        return draft_from_raw(text, notes)
    if suffix == ".aux":
        return draft_from_aux(text, notes)
    if suffix == ".epc":
        return draft_from_epc(text, notes)
    if suffix == ".json" and is_pglib_uc(text):
        return draft_from_pglib_uc(text, notes)
    data = {}
    with suppress(ValueError, RecursionError, TypeError):
        data = dict(json.loads(text, strict=False))
    if suffix == ".rawx" or (isinstance(data.get("network"), dict) and "caseid" in data["network"]):
        return draft_from_records(split_rawx(text, notes), notes)
    if is_power_models(data):
        return draft_from_case(parse_power_models(data, notes), notes)
    if refusal := refusal_by_keys(data):
        raise InputError(refusal)
    from bushfire_pyomo.io.networks.pandapower.files import net_from_json

    return _from_net(net_from_json(text, notes), notes)
