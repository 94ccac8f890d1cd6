"""Opens PyPSA's files, with PyPSA itself."""

import logging
import re
import shutil
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.networks.notes import Notes
from bushfire_pyomo.io.networks.pypsa.attributes import KNOWN_VERSION, USED
from bushfire_pyomo.io.networks.pypsa.components import PypsaModel
from bushfire_pyomo.io.tables.values import column_key
from bushfire_pyomo.io.text import read_bytes

_NETCDF_MARKS = (b"\x89HDF", b"CDF")
_OTHER_FILES = ("network", "snapshots", "investment_periods", "scenarios")
_SAVE_AGAIN = "Check that PyPSA opens it, and export it again."
# A sheet's name has at most 31 characters.
_SHORTENED = {
    "storage_units-soc_set": "storage_units-state_of_charge_set",
    "storage_units-eff_dispatch": "storage_units-efficiency_dispatch",
}
_Tables = dict[tuple[str, str], pd.DataFrame]


def is_pypsa_object(source: object) -> bool:
    return any(
        kind.__module__.startswith("pypsa.") and kind.__name__ == "Network" for kind in type(source).__mro__
    )


def is_pypsa_workbook(sheets: Collection[str]) -> bool:
    return "buses" in sheets and len({"network", "snapshots", "loads"} & set(sheets)) > 1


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


def open_pypsa(path: Path, notes: Notes) -> PypsaModel:
    """From a CSV folder, a workbook or a netCDF file."""
    workbook = path.suffix.lower() in (".xlsx", ".xlsm") and not path.is_dir()
    if not (path.is_dir() or workbook or read_bytes(path, 4).startswith(_NETCDF_MARKS)):
        raise InputError(f"it is not a netCDF file. {_SAVE_AGAIN}")
    with quiet_pypsa() as pypsa, TemporaryDirectory() as scratch:
        try:
            if workbook:
                path = _as_folder(path, Path(scratch, "sheets"))
            network = pypsa.Network()
            if path.is_dir():
                return _open_folder(path, Path(scratch), network, notes)
            return _open_netcdf(path, network)
        except InputError:
            raise
        except Exception as error:  # PyPSA lets through whatever pandas and xarray raise
            raise InputError(
                f"PyPSA cannot open it ({' '.join(str(error).split())[:200]}). {_SAVE_AGAIN}"
            ) from error


def _as_folder(workbook: Path, folder: Path) -> Path:
    folder.mkdir()
    for name, sheet in pd.read_excel(workbook, sheet_name=None, header=None, na_filter=False).items():
        if name.endswith("-pw"):
            curves = sheet[1:].set_axis(sheet.iloc[0], axis=1).set_index(["breakpoint", "attribute"])
            curves.unstack("attribute").to_csv(folder / f"{name}.csv")
        elif name not in ("meta", "crs"):
            file = folder / f"{Path(_SHORTENED.get(name, name)).name}.csv"
            sheet.to_csv(file, header=False, index=False)
    return folder


def _open_folder(folder: Path, scratch: Path, network: Any, notes: Notes) -> PypsaModel:
    """PyPSA is shown only the tables that it knows, since it drops the others or fails on them."""
    series, curves, own = {}, {}, []
    for file in sorted(folder.iterdir()):
        kind, _, attribute = file.stem.partition("-")
        if file.suffix != ".csv" or not attribute or kind not in USED:
            own.append(file)
        elif attribute.endswith("-pw"):
            curves[kind, attribute[:-3]] = pd.read_csv(file, index_col=0, header=[0, 1])
        elif _varies_only_later(network, kind, attribute):
            series[kind, attribute] = pd.read_csv(file, index_col=0)
        else:
            own.append(file)
    strays = _check_folder(own, network)
    notes.about((file.name for file in strays), "Files that are not read as part of the network")
    if series or curves or strays:
        folder = scratch / "known"
        folder.mkdir()
        for file in (file for file in own if file.is_file() and file not in strays):
            shutil.copyfile(file, folder / file.name)
    network.import_from_csv_folder(folder.resolve())
    times, about = folder / "snapshots.csv", folder / "network.csv"
    dated = times.is_file() and re.search(rb"\d{4}-\d\d-\d\d", read_bytes(times))
    if dated and network.snapshots.inferred_type != "datetime64" and not network.has_periods:
        raise InputError("PyPSA finds no times in snapshots.csv. Head their column exactly: snapshot.")
    version = pd.read_csv(about, dtype=str).get("pypsa_version", [""])[0] if about.is_file() else ""
    return _model(network, series, curves, version)


def _open_netcdf(path: Path, network: Any) -> PypsaModel:
    import xarray

    series, curves, hidden = {}, {}, []
    with xarray.open_dataset(path) as data:
        for name in map(str, data.data_vars):
            found = re.fullmatch(rf"({'|'.join(USED)})_(t|pw)_(.+)", name)
            if found and found[2] == "pw":
                curves[found[1], found[3]] = (
                    data[name].stack(both=(f"{name}_i", f"{name}_attr_i")).to_pandas()
                )
            elif found and not network.components[found[1]].defaults.varying.get(found[3]):
                series[found[1], found[3]] = data[name].to_pandas()
            else:
                continue
            hidden += [name, f"{name}_i", f"{name}_attr_i"]
        network.import_from_netcdf(data.drop_vars(hidden, errors="ignore"))
        return _model(network, series, curves, data.attrs.get("network_pypsa_version", ""))


def _varies_only_later(network: Any, kind: str, attribute: str) -> bool:
    """Whether the installed PyPSA knows it, but not as a series."""
    return not network.components[kind].defaults.varying.get(attribute, True)


def _model(network: Any, series: _Tables, curves: _Tables, version: object) -> PypsaModel:
    numbers = tuple(map(int, re.findall(r"\d+", str(version))[:2]))
    by_snapshot = {key: table.set_axis(network.snapshots) for key, table in series.items()}
    return PypsaModel(network, by_snapshot, curves, numbers > KNOWN_VERSION)


def _check_folder(files: list[Path], blank: Any) -> list[Path]:
    """Refuses files that PyPSA would misread: it skips a misnamed one, and finds a re-saved one empty.

    Returns the tables that are none of its own.
    """
    stems, strays = list(_OTHER_FILES), []
    for component in blank.components.values():
        stem = component.list_name
        stems += [stem, *(f"{stem}-{name}" for name in component.defaults.index)]
    meant = {column_key(stem): f"{stem}.csv" for stem in stems}
    for file in (file for file in files if file.suffix.lower() == ".csv"):
        name = meant.get(column_key(file.stem))
        if name is None:
            strays.append(file)
            continue
        if not file.with_name(name).exists():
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
    return strays
