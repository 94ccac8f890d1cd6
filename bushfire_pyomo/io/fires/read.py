"""Reading an observed fire from files and folders of any formats."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from numbers import Integral
from pathlib import Path

from bushfire_pyomo import limits
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.errors import InputError, Unusable, listing
from bushfire_pyomo.fire.maps import Observations
from bushfire_pyomo.io.cases.case_file import named_files
from bushfire_pyomo.io.fires.files import FileReader, folder_entries
from bushfire_pyomo.io.fires.formats.cell2fire import is_cell2fire_grid, is_landscape, read_cell2fire
from bushfire_pyomo.io.fires.formats.rasters import read_rasters
from bushfire_pyomo.io.fires.periods import observations
from bushfire_pyomo.io.fires.reports import Reading
from bushfire_pyomo.io.fires.times.timing import no_such_field
from bushfire_pyomo.io.raster import is_raster
from bushfire_pyomo.io.tables.times import parse_time
from bushfire_pyomo.io.tables.values import column_key

NO_FORMAT = "It is hidden, or its name is of no format of fire."

Paths = str | Path | Sequence[str | Path]


def read_fire(path: Paths | None, case: Case, until: datetime | str | int | None = None) -> Observations:
    """Read an observed fire on to a case's grid.

    Args:
        path: A file or folder, a list of them, or None for those that the case names.
        case: From `load_case`. It gives the grid, the period's length and the observation settings.
        until: A time (UTC unless it says), "now", or a period number. Later reports are not used, and for
            a time the last map is of the period that holds it.

    Returns:
        The maps in order, to iterate over, with `periods` and with `notes` on what was left out.
    """
    paths, reader = fire_paths(path, case), FileReader(case)
    cutoff, whole, notes = cutoff_of(until, case.settings), Reading(files=0), []
    for source in paths:
        if os.path.isdir(source):  # noqa: PTH112 (Path.is_dir raises on an overlong name)
            reading = _read_folder(source, case, reader)
        else:
            reading = reader.read(source, alone=len(paths) == 1)
        notes += reading.account(source.name)
        whole.add(reading)
    field = case.settings.observations.time_field
    if path is None and field and whole.fields and column_key(field) not in map(column_key, whole.fields):
        raise no_such_field(field, list(whole.fields), listing(paths))
    meanings = {reports.meaning for reports in whole.reports if len(reports.times)}
    if case.settings.observations.min_confidence and meanings and not meanings & {"hotspot", "incident"}:
        notes.append("min_confidence applies to hotspots only, and left nothing out.")
    if whole.distant and (meanings <= {"quiet"} or meanings == {"state"}):
        notes.append(min(whole.distant)[1])
    found = observations(whole.reports, list(dict.fromkeys(notes)), case, cutoff, listing(paths))
    return replace(found, files=(*whole.taken_for, *whole.not_read))


def fire_paths(path: Paths | None, case: Case) -> list[Path]:
    given = case.settings.observations.files if path is None else path
    paths = [Path(given)] if isinstance(given, str | os.PathLike) else list(dict.fromkeys(map(Path, given)))
    if not paths:
        raise InputError(f"{case.name} names no observed fire. Give --fire, or `file` under [observations].")
    return paths


def clock() -> datetime:
    return datetime.now(UTC).replace(microsecond=0)


def is_now(until: object) -> bool:
    return str(until).strip().lower() == "now"


def cutoff_of(until: datetime | str | int | None, settings: Settings) -> datetime | int | None:
    if until is None:
        return None
    text = str(until).strip()
    if is_now(text):
        return clock()
    # Eight digits or more are a date, like 20200104.
    if isinstance(until, Integral) or re.fullmatch(r"[+-]?[0-9]{1,7}", text):
        if not 1 <= int(text) <= limits.PERIODS:
            raise InputError(f"--at: {text} is no period. Give one from 1 to {limits.PERIODS:,}, or a time.")
        return int(text)
    return parse_time(text, "--at", settings.observations.time_zone, settings.tables.date_order)


def _read_folder(folder: Path, case: Case, reader: FileReader) -> Reading:
    """A damaged file does not stop the others. One that could be read in several ways does."""
    files, others = folder_entries(folder)
    whole, unusable, named = Reading(files=0), dict[Path, str](), named_files(case.settings)
    inputs = {file: named[file.resolve()] for file in files if file.resolve() in named}
    unusable |= {file: f"{file}: it is the case's `{key}`." for file, key in inputs.items()}
    files = [file for file in files if file not in inputs]
    if grids := list(filter(is_cell2fire_grid, files)):
        whole.add(read_cell2fire(folder, grids, case))
        files = [file for file in files if not (is_cell2fire_grid(file) or is_landscape(file))]
    whole.add(read_rasters(folder, list(filter(is_raster, files)), case, unusable))
    for file in files:
        try:
            whole.add(Reading(files=0) if is_raster(file) else reader.read(file, alone=False))
        except Unusable as error:
            unusable[file] = str(error)
    if not whole.files:
        raise InputError(
            next(
                iter(unusable.values()),
                f"{folder}: holds neither tables, vector files nor rasters. Put the fire's files in it.",
            )
        )
    if skipped := sorted([*others, *unusable]):
        whole.not_read = [(file.name, f"not read. {unusable.get(file, NO_FORMAT)}") for file in skipped]
        whole.notes.append(f"Not read in {folder.name}: {listing(file.name for file in skipped)}.")
    whole.notes += [f"Not read: {reason}" for reason in list(unusable.values())[-3:]]
    return whole
