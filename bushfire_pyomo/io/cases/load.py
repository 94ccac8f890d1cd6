"""From a name, a file or a pandapower net to a whole case."""

import os
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bushfire_pyomo.case.case import Case
from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.errors import InputError, listing, suggestion
from bushfire_pyomo.io.cases.assemble import assemble_case
from bushfire_pyomo.io.cases.builtin import CASE_FILE, builtin_case_files
from bushfire_pyomo.io.cases.case_file import (
    Values,
    absolute_path,
    exists,
    merged_settings,
    read_case_file,
    with_absolute_paths,
)
from bushfire_pyomo.io.geography.layout import read_layout
from bushfire_pyomo.io.networks.draft import Draft
from bushfire_pyomo.io.networks.generator_table import with_generator_table
from bushfire_pyomo.io.networks.read import builtin_networks, is_builtin_network, read_draft
from bushfire_pyomo.io.networks.units import Swing
from bushfire_pyomo.io.profiles.read import read_load_profile
from bushfire_pyomo.network.network import Network

if TYPE_CHECKING:
    from pandapower import pandapowerNet

NET_OBJECT = "<pandapower net>"


def load_case(source: "str | Path | pandapowerNet", **overrides: Any) -> Case:
    """Read a network, place it on a grid, and settle every setting.

    Args:
        source: A built-in case, a pandapower name or net, a network file or folder, or a case file.
        **overrides: The case file's keys in its units, with sections as dicts:
            `shed_cost=1000, simulation={"seed": 3}`. None leaves a key as it is. Paths are relative to
            the working directory.

    Returns:
        The `Case`. Its `notes` say what was assumed or left out.
    """
    notes: list[str] = []
    given = with_absolute_paths(overrides, Path())
    _resolve_network(given, Path(), notes)
    if isinstance(source, str | os.PathLike):
        name, origin, values = _read_source(source, notes)
    else:
        name, origin, values = str(getattr(source, "name", "") or "net"), NET_OBJECT, {"network": NET_OBJECT}
    settings = _with_changes_scaled(merged_settings(values, given, origin), values, given, origin)
    if settings.network == NET_OBJECT != origin:
        raise InputError(
            f"{origin}: its network was a pandapower net in memory. "
            "Save the net with pandapower.to_json, and set `network` to that file."
        )
    draft = _read_draft(source, settings)
    network = draft.network()
    _check_storage(settings, network, origin)
    placing: list[str] = []
    layout = read_layout(network, settings, placing)
    if draft.has_open_limits and (settings.profiles.load or settings.storage):
        network = draft.network(_swing(layout.network, settings))
        layout = replace(layout, network=replace(network, buses=layout.network.buses))
    return assemble_case(name, settings, layout, [*notes, *network.notes, *placing])


def _read_draft(source: "str | Path | pandapowerNet", settings: Settings) -> Draft:
    named = settings.generators, settings.shed_costs, settings.profiles.load, settings.profiles.availability
    companions = [Path(path) for path in named if path]
    draft = read_draft(
        source if settings.network == NET_OBJECT else settings.network, settings.tables, companions
    )
    return (
        with_generator_table(draft, Path(settings.generators), settings.tables)
        if settings.generators
        else draft
    )


def _swing(network: Network, settings: Settings) -> Swing:
    """A unit with no limit must also cover the profile's extremes, and storage at full power."""
    stored = sum(unit.power_mw for unit in settings.storage)
    if not settings.profiles.load:
        return Swing(stored, stored)
    low, high = read_load_profile(settings.profiles.load, network, settings, []).extremes()
    more_demand = high.clip(min=0).sum() - network.load_mw.clip(min=0).sum()
    more_infeed = network.load_mw.clip(max=0).sum() - low.clip(max=0).sum()
    return Swing(stored + max(more_demand, 0.0), stored + max(more_infeed, 0.0))


def _with_changes_scaled(settings: Settings, values: Values, given: Values, origin: str) -> Settings:
    """Asking only for another number of periods keeps the case's rate of changes."""
    if not settings.simulation.changes or {"periods", "changes"} & set(given.get("simulation", ())) != {
        "periods"
    }:
        return settings
    stated = merged_settings(values, {}, origin).simulation.lasting(settings.simulation.periods)
    return settings.model_copy(
        update={"simulation": settings.simulation.model_copy(update={"changes": stated.changes})}
    )


def _read_source(source: str | os.PathLike[str], notes: list[str]) -> tuple[str, str, Values]:
    """The case's name, where its keys come from, and the keys."""
    text = os.fspath(source)
    if not text.strip():
        raise InputError("No case was named. Give a file, or a built-in name such as case57.")
    path = absolute_path(text, Path())
    if (isinstance(source, str) or not exists(path)) and _is_builtin(text, Path(), notes):
        if text not in builtin_case_files():
            return text, text, {"network": text}
        path = builtin_case_files()[text]
    if not exists(path):
        raise _not_found(text, path)
    if exists(path / CASE_FILE):
        path /= CASE_FILE
    if path.suffix.lower() != ".toml":
        return path.stem, str(path), {"network": str(path)}
    values, file_notes = read_case_file(path)
    notes += file_notes
    _resolve_network(values, path.parent, notes, f"{path}, network: ")
    return path.parent.name if path.name == CASE_FILE else path.stem, str(path), values


def _resolve_network(values: Values, folder: Path, notes: list[str], prefix: str = "") -> None:
    """Makes `network` an absolute path or a pandapower name."""
    text = values.get("network")
    if not isinstance(text, str) or text == NET_OBJECT:
        return
    if _is_builtin(text, folder, notes):
        if case_file := builtin_case_files().get(text):
            values["network"] = _read_source(case_file, notes)[2]["network"]
            notes.append(f"Only the network of {text} is used, not its locations or settings.")
        return
    path = absolute_path(text, folder)
    if not exists(path):
        raise _not_found(text, path, prefix)
    values["network"] = str(path)


def _is_builtin(text: str, folder: Path, notes: list[str]) -> bool:
    builtin = text in builtin_case_files() or is_builtin_network(text)
    if builtin and exists(folder / text):
        notes.append(f"{text} is the built-in one. For the file or folder of that name, write ./{text}.")
    return builtin


def _not_found(text: str, path: Path, prefix: str = "") -> InputError:
    if not text.isidentifier():
        return InputError(f"{prefix}there is no file {path}. Check the path.")
    names = [*builtin_case_files(), *builtin_networks()]
    return InputError(f"{prefix}'{text}' is neither a file nor a built-in name. {suggestion(text, names)}")


def _check_storage(settings: Settings, network: Network, origin: str) -> None:
    repeated = [id_ for id_, count in Counter(unit.id for unit in settings.storage).items() if count > 1]
    if repeated:
        raise InputError(f"{origin}: storage {listing(repeated)} is listed twice. Give each its own id.")
    for unit in settings.storage:
        if unit.bus not in network.bus_index:
            raise InputError(
                f"{origin}: storage {unit.id} is at bus {unit.bus}, which is not in service in the network. "
                f"{suggestion(unit.bus, network.bus_index)}"
            )
