"""Opens PyPSA's files, with PyPSA itself."""

import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.networks.notes import Notes
from bushfire_pyomo.io.tables.values import column_key
from bushfire_pyomo.io.text import read_bytes

_NETCDF_MARKS = (b"\x89HDF", b"CDF")
_OTHER_FILES = ("network", "snapshots", "investment_periods", "scenarios")
_SAVE_AGAIN = "Check that PyPSA opens it, and export it again."


def is_pypsa_object(source: object) -> bool:
    return any(
        kind.__module__.startswith("pypsa.") and kind.__name__ == "Network" for kind in type(source).__mro__
    )


def is_pypsa_folder(folder: Path) -> bool:
    """Whether a folder is PyPSA's, which has loads in a table apart. Ours give them with the buses."""
    if not (
        (folder / "buses.csv").is_file()
        and any((folder / f"{name}.csv").is_file() for name in ("network", "loads"))
    ):
        return False
    first_line = read_bytes(folder / "buses.csv", 2000).decode(errors="ignore").partition("\n")[0]
    keys = [column_key(heading) for heading in first_line.split(",")]
    return not {"loadmw", "pd", "pdmw", "demandmw", "mwload"} & set(keys) and (
        keys[0] == "name" or "vnom" in keys or (folder / "snapshots.csv").is_file()
    )


@contextmanager
def quiet_pypsa() -> Iterator[Any]:
    """The `pypsa` module, kept from logging and from asking the internet for its latest version."""
    root = logging.getLogger()
    root_level, handlers = root.level, root.handlers[:]
    try:
        import pypsa
    except ImportError:
        raise InputError(
            'it is a PyPSA network, which needs PyPSA: pip install "bushfire_pyomo[pypsa]".'
        ) from None
    logger = logging.getLogger("pypsa")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with (
            pypsa.option_context("general.allow_network_requests", False),
            warnings.catch_warnings(action="ignore"),
        ):
            yield pypsa
    finally:
        logger.setLevel(level)
        # PyPSA turns on every library's logging when it makes a network.
        root.setLevel(root_level)
        root.handlers[:] = handlers


def open_pypsa(path: Path, notes: Notes) -> Any:
    folder = path.is_dir()
    if not folder and not read_bytes(path, 4).startswith(_NETCDF_MARKS):
        raise InputError(f"it is not a netCDF file. {_SAVE_AGAIN}")
    with quiet_pypsa() as pypsa:
        network = pypsa.Network()
        if folder:
            _check_folder(path, network, notes)
        try:
            (network.import_from_csv_folder if folder else network.import_from_netcdf)(path.resolve())
        except Exception as error:  # PyPSA lets through whatever pandas and xarray raise
            raise InputError(
                f"PyPSA cannot open it ({' '.join(str(error).split())[:200]}). {_SAVE_AGAIN}"
            ) from error
    times = path / "snapshots.csv"
    dated = folder and times.is_file() and re.search(rb"\d{4}-\d\d-\d\d", read_bytes(times))
    if dated and network.snapshots.inferred_type != "datetime64" and not network.has_periods:
        raise InputError("PyPSA finds no times in snapshots.csv. Head their column exactly: snapshot.")
    return network


def _check_folder(folder: Path, blank: Any, notes: Notes) -> None:
    """Refuses files that PyPSA would misread: it skips a misnamed one, and finds a re-saved one empty."""
    stems = list(_OTHER_FILES)
    for component in blank.components.values():
        stem = component.list_name
        stems += [stem, *(f"{stem}-{name}" for name in component.defaults.index)]
    meant = {column_key(stem): f"{stem}.csv" for stem in stems}
    for file in sorted(file for file in folder.iterdir() if file.suffix.lower() == ".csv"):
        name = meant.get(column_key(file.stem))
        if name is None:
            notes.about([file.name], "Files that are not read as part of the network")
            continue
        if not (folder / name).exists():
            raise InputError(f"PyPSA does not read {file.name}. Name it {name}.")
        content = read_bytes(file)
        heading = content.partition(b"\n")[0]
        if (
            b"\0" in heading
            or heading.startswith(b"sep=")
            or (b"," not in heading and re.search(rb"[;\t|]", heading))
        ):
            raise InputError(
                f"PyPSA cannot read {name}. Save it as UTF-8, with commas between values and decimal points."
            )
        if name == "snapshots.csv" and re.search(rb"\b\d{1,2}[/.-]\d{1,2}[/.-]\d{2,4}\b", content):
            raise InputError(
                f"PyPSA may swap the days and months in {name}. Write its times like 2020-01-31 18:00."
            )
