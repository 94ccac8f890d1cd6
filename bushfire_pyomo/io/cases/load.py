"""`load_case`, which makes a case from a name, a file or a network in memory."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bushfire_pyomo.case.case import Case
from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.errors import InputError, suggestion
from bushfire_pyomo.io.cases.build import build_case
from bushfire_pyomo.io.cases.builtin import CASE_FILE, builtin_case_files
from bushfire_pyomo.io.cases.case_file import (
    Values,
    absolute_path,
    exists,
    merged_settings,
    read_case_file,
    with_absolute_paths,
)
from bushfire_pyomo.io.networks.pypsa.files import is_pypsa_object
from bushfire_pyomo.io.networks.read import builtin_networks, is_builtin_network

if TYPE_CHECKING:
    from pandapower import pandapowerNet
    from pypsa import Network as PypsaNetwork

NET_OBJECT = "<pandapower net>"
PYPSA_OBJECT = "<PyPSA network>"
# What stands for a network in memory, and how to save it.
_SAVERS = {NET_OBJECT: "pandapower.to_json", PYPSA_OBJECT: "its export_to_netcdf"}
# Before these were built in, they meant the user's own file or folder, and they still do where there is one.
_YIELD_TO_FILES = ("demo",)
DEMO_IS_INVENTED = (
    "The demo is invented: its places, fire, load, start-up data and battery. Its savings are what the "
    "forecast expects, and no record of what happened."
)


def load_case(source: "str | Path | pandapowerNet | PypsaNetwork", **overrides: Any) -> Case:
    """Read a network, place it on a grid, and settle every setting.

    Args:
        source: A built-in case, a pandapower name or net, a PyPSA network, a network file or folder, or a
            case file.
        **overrides: The case file's keys in its units, with sections as dicts:
            `shed_cost=1000, simulation={"seed": 3}`. None leaves a key as it is. Paths are relative to
            the working directory.

    Returns:
        The `Case`. Its `notes` say what was assumed or left out.
    """
    return _load(source, overrides, False)


def load_to_watch(source: str | Path, overrides: Values) -> Case:
    """The case, without any weather, ensemble or profile that cannot be read: a watch reads those itself."""
    return _load(source, overrides, True)


def _load(source: Any, overrides: Values, watched: bool) -> Case:
    notes: list[str] = []
    given = with_absolute_paths(overrides, Path())
    _resolve_network(given, Path(), notes)
    if isinstance(source, str | os.PathLike):
        name, origin, values = _read_source(source, notes)
    else:
        origin = PYPSA_OBJECT if is_pypsa_object(source) else NET_OBJECT
        name, values = str(getattr(source, "name", "") or "net"), {"network": origin}
    settings = _with_changes_scaled(merged_settings(values, given, origin), values, given, origin)
    in_memory = settings.network in _SAVERS
    if in_memory and settings.network != origin:
        raise InputError(
            f"{origin}: its network was a {settings.network.strip('<>')} in memory. "
            f"Save the net with {_SAVERS[settings.network]}, and set `network` to that file."
        )
    return build_case(name, source if in_memory else settings.network, settings, origin, notes, watched)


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
        notes += [DEMO_IS_INVENTED] * (text == "demo")
    if not exists(path):
        raise _not_found(text, path)
    if exists(path / CASE_FILE):
        path /= CASE_FILE
    if path.suffix.lower() != ".toml":
        return path.stem, str(path), {"network": str(path)}
    values, file_notes = read_case_file(path)
    notes += file_notes
    _resolve_network(values, path.parent, notes, f"{path}, network: ")
    name = path.parent.name if path.name == CASE_FILE else path.stem
    return "invented-demo" if DEMO_IS_INVENTED in notes else name, str(path), values


def _resolve_network(values: Values, folder: Path, notes: list[str], prefix: str = "") -> None:
    """Makes `network` an absolute path or a pandapower name."""
    text = values.get("network")
    if not isinstance(text, str) or text in _SAVERS:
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
    if text in _YIELD_TO_FILES and exists(folder / text):
        return False
    builtin = text in builtin_case_files() or is_builtin_network(text)
    if builtin and exists(folder / text):
        notes.append(f"{text} is the built-in one. For the file or folder of that name, write ./{text}.")
    return builtin


def _not_found(text: str, path: Path, prefix: str = "") -> InputError:
    if not text.isidentifier():
        return InputError(f"{prefix}there is no file {path}. Check the path.")
    names = [*builtin_case_files(), *builtin_networks()]
    return InputError(f"{prefix}'{text}' is neither a file nor a built-in name. {suggestion(text, names)}")
