"""The settings that reproduce a result."""

import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bushfire_pyomo.case.case import Case
from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.io.cases.case_file import write_case_file
from bushfire_pyomo.io.cases.customise import Customisation
from bushfire_pyomo.io.results.folder import write_atomically

SETTINGS = "settings.toml"
CUSTOMISE = "customise.py"


def describe(value: Any) -> Any:
    """A user's own object by its name. Plain values stay as they are."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {key: describe(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(describe, value))
    if isinstance(value, Customisation):
        return CUSTOMISE
    return f"<{getattr(value, '__qualname__', type(value).__qualname__)}>"


def provenance(kind: str, case: Case, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """`command` repeats the work from inside the folder. It is None where Python objects took part."""
    given = {key: describe(value) for key, value in arguments.items() if value is not None and value != {}}
    words = ["bushfire", kind, SETTINGS]
    for key, value in given.items():
        if key == "solver_options":
            key, value = "solver_option", [f"{name}={setting}" for name, setting in value.items()]
        for item in value if isinstance(value, list) else [value]:
            words += ["--" + key.replace("_", "-"), str(item)]
    in_memory = case.settings.network.startswith("<") or any(word.startswith("<") for word in words)
    return {
        "settings": _as_used(case).model_dump(),
        "arguments": given,
        "command": None if in_memory else shlex.join(words),
    }


def write_provenance(folder: Path, case: Case, arguments: Mapping[str, Any]) -> None:
    write_case_file(_as_used(case), folder / SETTINGS)
    if isinstance(customise := arguments.get("customise"), Customisation):
        write_atomically(folder / CUSTOMISE, customise.source)


def _as_used(case: Case) -> Settings:
    return case.settings.model_copy(update={"restore_minutes": case.restore_minutes})
