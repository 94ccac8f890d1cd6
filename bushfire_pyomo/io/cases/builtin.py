"""The built-in cases: listing them, and copying one out to edit."""

import shutil
from importlib.resources import files
from pathlib import Path

from bushfire_pyomo.case.settings import CASE_FORMAT, Settings
from bushfire_pyomo.errors import InputError, suggestion
from bushfire_pyomo.io.networks.read import builtin_networks, is_builtin_network

CASE_FILE = "case.toml"

_TEMPLATE = """\
# pandapower's {name}. Paths are relative to this file.
format = {format}
network = "{name}"
# locations = "buses.csv"  # bus,lon,lat, or bus,x,y in cells
shed_cost = {defaults.shed_cost:g}  # per MWh
period_minutes = {defaults.period_minutes:g}

[grid]
clearance = {defaults.grid.clearance}  # cells

[simulation]
periods = {defaults.simulation.periods}
seed = {defaults.simulation.seed}
"""


def builtin_case_files() -> dict[str, Path]:
    folder = Path(str(files("bushfire_pyomo.cases")))
    return {path.parent.name: path for path in sorted(folder.glob(f"*/{CASE_FILE}"))}


def builtin_cases() -> dict[str, str]:
    """List the cases that come with the package.

    Returns:
        Each name, with a line that describes it.
    """
    descriptions = {}
    for name, path in builtin_case_files().items():
        comments = (line for line in path.read_text(encoding="utf-8").splitlines() if line.startswith("#"))
        descriptions[name] = next(comments, "").lstrip("# ")
    return descriptions


def copy_case(name: str, folder: str | Path) -> Path:
    """Copy a built-in case to edit, or start one for a pandapower network.

    Args:
        name: A name from `builtin_cases`, or of a pandapower network.
        folder: Where to put the files. Nothing in it is overwritten.

    Returns:
        The path of the new case file.
    """
    folder = Path(folder)
    original = builtin_case_files().get(name)
    if original is None and not is_builtin_network(name):
        names = [*builtin_case_files(), *builtin_networks()]
        raise InputError(f"'{name}' is not a built-in case. {suggestion(name, names)}")
    for file_name in [path.name for path in original.parent.iterdir()] if original else [CASE_FILE]:
        if (folder / file_name).exists():
            raise InputError(f"{folder / file_name} already exists. Choose another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if original:
            # Contents only: an installed package's files may be read-only.
            for path in original.parent.iterdir():
                (shutil.copytree if path.is_dir() else shutil.copyfile)(path, folder / path.name)
        else:
            text = _TEMPLATE.format(name=name, format=CASE_FORMAT, defaults=Settings(network=name))
            (folder / CASE_FILE).write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Choose another folder.") from None
    return folder / CASE_FILE
