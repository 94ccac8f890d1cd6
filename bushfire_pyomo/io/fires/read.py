"""Reading an observed fire, whichever format it is in."""

import re
from datetime import datetime
from numbers import Integral
from pathlib import Path

from bushfire_pyomo import limits
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.fire.maps import Observations
from bushfire_pyomo.io.fires.cell_table import CELL_COLUMNS, cell_reports
from bushfire_pyomo.io.fires.fields import field_table
from bushfire_pyomo.io.fires.hotspots import (
    HOTSPOT_COLUMNS,
    holds_hotspots,
    hotspot_reports,
    hotspot_table_reports,
)
from bushfire_pyomo.io.fires.periods import observations
from bushfire_pyomo.io.fires.placing import require_geographic
from bushfire_pyomo.io.fires.rasters import raster_reports
from bushfire_pyomo.io.fires.reports import Reports
from bushfire_pyomo.io.raster import RASTER_SUFFIXES
from bushfire_pyomo.io.tables.table import read_table
from bushfire_pyomo.io.tables.times import parse_time
from bushfire_pyomo.io.vector.read import SHAPEFILE_COMPANIONS, is_vector, read_vector

_COMPANIONS = (*SHAPEFILE_COMPANIONS, ".xml", ".tfw", ".hdr", ".ovr", ".msk", ".qmd", ".sbn", ".sbx", ".qix")


def read_fire(path: str | Path | None, case: Case, until: datetime | str | int | None = None) -> Observations:
    """Read an observed fire on to a case's grid.

    Args:
        path: A file or folder, or None for the one that the case names.
        case: From `load_case`. It gives the grid, the period's length and the observation settings.
        until: A time (UTC unless it says) or a period number. Later reports are not used, and for a
            time the last map is of the period that holds it.

    Returns:
        The maps in order, to iterate over, with `periods` and with `notes` on what was left out.
    """
    path = case.settings.observations.file if path is None else path
    if path is None:
        raise InputError(f"{case.name} names no observed fire. Give --fire, or `file` under [observations].")
    cutoff = _cutoff(until, case.settings)
    return observations(_reports(Path(path), case), case, cutoff, str(path))


def _cutoff(until: datetime | str | int | None, settings: Settings) -> datetime | int | None:
    if until is None:
        return None
    text = str(until).strip()
    # Eight digits or more are a date, like 20200104.
    if isinstance(until, Integral) or re.fullmatch(r"[+-]?[0-9]{1,7}", text):
        if not 1 <= int(text) <= limits.PERIODS:
            raise InputError(f"--at: {text} is no period. Give one from 1 to {limits.PERIODS:,}, or a time.")
        return int(text)
    return parse_time(text, "--at", settings.observations.time_zone, settings.tables.date_order)


def _reports(path: Path, case: Case) -> Reports:
    files, skipped = files_of(path)
    if files[0].suffix.lower() in RASTER_SUFFIXES:
        reports = raster_reports(path, files, case)
    elif is_vector(files[0]):
        reports = _vector_reports(path, files, case)
    else:
        table = read_table(path, [CELL_COLUMNS, HOTSPOT_COLUMNS], settings=case.settings.tables)
        reports = hotspot_table_reports(table, case) if "lon" in table else cell_reports(table, case.grid)
    if skipped:
        reports.notes.append(f"Not read in {path.name}: {listing(skipped)}.")
    if case.settings.observations.min_confidence and reports.meaning != "hotspot":
        reports.notes.append("min_confidence applies to hotspots only, and left nothing out.")
    return reports


def files_of(path: Path) -> tuple[list[Path], list[str]]:
    """The files to read, and the names of a folder's other entries."""
    try:
        if not path.is_dir():
            return [path], []
        entries = sorted(entry for entry in path.iterdir() if not entry.name.startswith("."))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    rasters = [entry for entry in entries if entry.suffix.lower() in RASTER_SUFFIXES]
    vectors = [entry for entry in entries if is_vector(entry)]
    if bool(rasters) == bool(vectors):
        raise InputError(
            f"{path}: a folder must hold either rasters or vector files, and this has "
            f"{'both' if rasters else 'neither'}. Name one file, or keep one kind in the folder."
        )
    files = rasters or vectors
    return files, [e.name for e in entries if e not in files and e.suffix.lower() not in _COMPANIONS]


def _vector_reports(path: Path, files: list[Path], case: Case) -> Reports:
    import shapely

    from bushfire_pyomo.io.fires.perimeters import perimeter_reports

    by_file = {file: read_vector(file, case.settings.tables.encoding) for file in files}
    require_geographic(case, str(path))
    features = [feature for each in by_file.values() for feature in each]
    if all(feature.geometry.geom_type == "Point" or feature.geometry.is_empty for feature in features):
        table = field_table(path, features, case.settings.tables)
        if holds_hotspots(table):
            for feature in features:
                if feature.geometry.is_empty:
                    raise InputError(
                        f"{feature.where}: this hotspot has no point. Give it one, or remove it."
                    )
            lon, lat = shapely.get_coordinates([feature.geometry for feature in features]).T
            return hotspot_reports(table, lon, lat, case)
    return perimeter_reports(path, by_file, case)
