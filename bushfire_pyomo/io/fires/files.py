"""One file of fire, whichever format it is in, and which of a folder's files are such."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.errors import InputError, Unusable
from bushfire_pyomo.io.fires.fields import field_table, from_good_rows
from bushfire_pyomo.io.fires.formats import incidents
from bushfire_pyomo.io.fires.formats.cell2fire import is_cell2fire_grid, read_cell2fire
from bushfire_pyomo.io.fires.formats.cell_table import CELL_COLUMNS, read_cells
from bushfire_pyomo.io.fires.formats.hotspots import HOTSPOT_COLUMNS, lon_lat_of, read_points
from bushfire_pyomo.io.fires.formats.rasters import read_rasters
from bushfire_pyomo.io.fires.rasterising.placing import require_geographic
from bushfire_pyomo.io.fires.reports import Reading, quiet_reports
from bushfire_pyomo.io.fires.times.timing import name_time, not_before_name, report_times
from bushfire_pyomo.io.raster import is_raster
from bushfire_pyomo.io.tables.table import Table, read_table
from bushfire_pyomo.io.tables.times import as_time, microseconds
from bushfire_pyomo.io.text import unzipped_name
from bushfire_pyomo.io.vector.feature import Feature, simple_parts
from bushfire_pyomo.io.vector.read import SHAPEFILE_COMPANIONS, is_vector, read_vector

if TYPE_CHECKING:
    from bushfire_pyomo.io.fires.formats.perimeters import Perimeters

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
COMPANIONS = (*SHAPEFILE_COMPANIONS, ".xml", ".tfw", ".hdr", ".ovr", ".msk", ".qmd", ".sbn", ".sbx", ".qix")

TimesOf = Callable[[Table, list[str]], Ints]


def may_hold_fire(path: Path) -> bool:
    return is_vector(path) or is_raster(path) or unzipped_name(path).suffix.lower() in TABLE_SUFFIXES


def folder_entries(folder: Path) -> tuple[list[Path], list[Path]]:
    """The files that may hold fire, and the other entries. Hidden files and companions are in neither."""
    try:
        entries = sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}). Check the path.") from None
    others = [
        entry for entry in entries if not may_hold_fire(entry) and entry.suffix.lower() not in COMPANIONS
    ]
    return list(filter(may_hold_fire, entries)), others


class FileReader:
    """The reader of one fire file at a time. What it makes of a file depends on no other."""

    def __init__(self, case: Case) -> None:
        self._case = case

    def read(self, path: Path, alone: bool) -> Reading:
        """The reports in a file. `alone` says that it is all that was given, and so no snapshot."""
        case, reading = self._case, Reading()
        if is_raster(path):
            return read_rasters(path, [path], case)
        if is_cell2fire_grid(path):
            return read_cell2fire(path, [path], case)
        tables = case.settings.tables
        try:
            if is_vector(path):
                features = read_vector(path, tables.encoding, reading.faults)
                table = field_table(path, features, tables)
            else:
                layouts = [CELL_COLUMNS, HOTSPOT_COLUMNS]
                table = read_table(path, layouts, settings=tables, faults=reading.faults)
        except InputError as error:
            raise Unusable(str(error)) from None
        if reading.faults and (not len(table) or "period" in table):
            raise Unusable(reading.faults[0])
        if "period" in table:
            return read_cells(table, case.grid)
        require_geographic(case, table.source)
        reading.bad = len(reading.faults)
        reading.fields.update(table.headings)
        reading.read["feature" if is_vector(path) else "hotspot"] = len(table) + reading.bad
        if is_vector(path):
            self._read_features(table, features, alone, reading)
        elif len(table):
            read_points(table, lon_lat_of, self._timer(table, False, alone), case, reading)
        if not reading.reports:
            self._date_by_name(path, reading)
        return reading

    def _read_features(self, table: Table, features: list[Feature], alone: bool, reading: Reading) -> None:
        import shapely

        dimensions = shapely.get_dimensions([feature.geometry for feature in features])
        dimensions[shapely.is_empty([feature.geometry for feature in features])] = -1
        if blank := int((dimensions < 0).sum()):
            reading.left_out["with no geometry"] = blank
        if len(layers := dict.fromkeys(feature.layer for feature in features)) > 1:
            reading.notes.append(f"All {len(layers):,} layers were read as fire: {', '.join(layers)}.")
        # Each point of a multipoint is a detection of its own.
        points = [
            Feature(point, feature.fields, feature.where)
            for feature, dimension in zip(features, dimensions, strict=True)
            if dimension == 0
            for point in simple_parts(feature.geometry)
        ]
        reading.read["feature"] += len(points) - int((dimensions == 0).sum())
        shapes = [feature for feature, dimension in zip(features, dimensions, strict=True) if dimension > 0]
        places = shapely.get_coordinates([point.geometry for point in points])

        def lon_lat(rows: Table) -> tuple[Floats, Floats]:
            return places[rows.lines, 0], places[rows.lines, 1]

        failures: list[Unusable] = []
        for group in filter(None, (shapes, points)):
            rows = field_table(table.path, group, table.settings)
            times_of = self._timer(table, group is shapes, alone)
            try:
                if group is shapes:
                    self._perimeters.read(rows, shapes, times_of, reading)
                else:
                    read_points(rows, lon_lat, times_of, self._case, reading)
            except Unusable as error:
                failures.append(error)
                reading.faults.append(str(error))
                reading.bad += len(group)
        if failures and not reading.reports:
            raise failures[0]

    def _timer(self, whole: Table, shapes: bool, alone: bool) -> TimesOf:
        """How some of a table's rows are dated."""
        settings = self._case.settings
        field = settings.observations.time_field
        if incidents.is_rfs_snapshot(whole) and (field in (None, "pubDate") or field not in whole.headings):
            return lambda rows, notes: np.repeat(self._snapshot_time(whole, notes), len(rows))
        listed = incidents.lists_incidents(whole)
        return lambda rows, notes: report_times(
            rows, settings, notes, shapes=shapes, listed=listed, alone=alone
        )

    def _snapshot_time(self, table: Table, notes: list[str]) -> Ints:
        """The time of an RFS snapshot, which does not say when it was taken unless its name does."""
        column = table.headings.index("pubDate")

        def published(rows: Table) -> Ints:
            return rows.converted(
                column, lambda text: microseconds(as_time(text, date_order="day-first")), np.int64
            )

        latest = from_good_rows(table, published, Reading())[1].max(keepdims=True)
        notes.append("An RFS snapshot is no older than its latest pubDate, read as day-first and UTC.")
        return not_before_name(latest, table.path, self._case.settings, notes)

    def _date_by_name(self, path: Path, reading: Reading) -> None:
        """Dates a file that lists nothing by its name, since it still says that time has passed."""
        try:
            if named := name_time(path, self._case.settings):
                reading.reports.append(quiet_reports(np.array([named.time])))
        except InputError as error:
            reading.notes.append(f"{error} That file lists no fire.")

    @cached_property
    def _perimeters(self) -> "Perimeters":
        from bushfire_pyomo.io.fires.formats.perimeters import Perimeters

        return Perimeters(self._case)
