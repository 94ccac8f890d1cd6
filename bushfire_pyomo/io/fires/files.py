"""One file of fire, whichever format it is in, and which of a folder's files are such."""

from collections import Counter
from collections.abc import Callable, Container, Iterable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.case.settings import SourceSettings
from bushfire_pyomo.errors import CutShort, InputError, Unusable
from bushfire_pyomo.io.fires.fields import field_table, part_of, with_described
from bushfire_pyomo.io.fires.formats.cell2fire import is_cell2fire_grid, read_cell2fire
from bushfire_pyomo.io.fires.formats.cell_table import CELL_COLUMNS, read_cells
from bushfire_pyomo.io.fires.formats.hotspots import read_points
from bushfire_pyomo.io.fires.formats.rasters import read_rasters
from bushfire_pyomo.io.fires.rasterising.placing import require_geographic
from bushfire_pyomo.io.fires.reports import Reading, quiet_reports
from bushfire_pyomo.io.fires.times.timing import (
    clock_in_name,
    name_time,
    report_times,
    snapshot_time,
    with_described_times,
)
from bushfire_pyomo.io.raster import is_raster
from bushfire_pyomo.io.sources.recognise import (
    DECLARE,
    as_declared,
    declared,
    known_sources,
    layouts,
    recognise,
)
from bushfire_pyomo.io.sources.rules import rule_fields
from bushfire_pyomo.io.tables.records import PLACE_COLUMNS, find_column, lon_lat_of
from bushfire_pyomo.io.tables.table import Table, column_key, read_table
from bushfire_pyomo.io.text import unzipped_name
from bushfire_pyomo.io.vector.feature import Feature, simple_parts
from bushfire_pyomo.io.vector.read import SHAPEFILE_COMPANIONS, is_vector, read_vector
from bushfire_pyomo.io.weather.values import has_wind

if TYPE_CHECKING:
    from bushfire_pyomo.io.fires.formats.perimeters import Perimeters

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
COMPANIONS = (*SHAPEFILE_COMPANIONS, ".xml", ".tfw", ".hdr", ".ovr", ".msk", ".qmd", ".sbn", ".sbx", ".qix")
HAVE_COMPANIONS = (".shp", ".gpkg", ".tif", ".tiff", ".asc", ".bil", ".flt", ".asc.gz", ".tif.gz")

TimesOf = Callable[[Table, list[str]], Ints]


def may_hold_fire(path: Path) -> bool:
    """A hidden file does not, since it may be a download in progress."""
    return (is_vector(path) or is_raster(path) or is_table(path)) and not path.name.startswith(".")


def is_table(path: Path) -> bool:
    return unzipped_name(path).suffix.lower() in TABLE_SUFFIXES


def is_companion(name: str, beside: Container[str]) -> bool:
    """Whether a file only describes a shapefile or a raster. `beside` has `main_stems` of its folder."""
    stem, _, ending = name.lower().partition(".")
    return f".{ending}".endswith(COMPANIONS) and stem in beside


def main_stems(names: Iterable[str]) -> set[str]:
    """The stems of the files that may have companions."""
    mains = (name.lower() for name in names)
    return {name.partition(".")[0] for name in mains if name.endswith(HAVE_COMPANIONS)}


def folder_entries(folder: Path) -> tuple[list[Path], list[Path]]:
    """The files that may hold fire, and the other entries. Companions are in neither."""
    try:
        entries = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}). Check the path.") from None
    stems = main_stems(entry.name for entry in entries)
    entries = [entry for entry in entries if not is_companion(entry.name, stems)]
    return [*filter(may_hold_fire, entries)], [entry for entry in entries if not may_hold_fire(entry)]


class FileReader:
    """The reader of one fire file at a time. What it makes of a file depends on no other."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._rule_fields = rule_fields(known_sources(case.settings))

    def read(self, path: Path, alone: bool) -> Reading:
        """The reports in a file. `alone` says that it is all that was given, and so no snapshot."""
        case, faults = self._case, list[InputError]()
        if is_raster(path):
            return read_rasters(path, [path], case)
        if is_cell2fire_grid(path):
            return read_cell2fire(path, [path], case)
        tables = case.settings.tables
        try:
            if is_vector(path):
                features = read_vector(path, tables.encoding, faults)
                table = field_table(path, features, tables)
            else:
                known = [CELL_COLUMNS, PLACE_COLUMNS, *layouts(case.settings, weather=False)]
                table = read_table(path, known, settings=tables, faults=faults)
        except InputError as error:
            raise Unusable(str(error)) from None
        if faults and (not len(table) or "period" in table):
            raise Unusable(str(faults[0]))
        if "period" in table:
            return read_cells(table, case.grid)
        require_geographic(case, table.source)
        reading = Reading(fields=Counter(table.headings))
        reading.warnings = [str(fault) for fault in faults if isinstance(fault, CutShort)]
        reading.faults = [str(fault) for fault in faults if not isinstance(fault, CutShort)]
        reading.bad = len(reading.faults if is_vector(path) else faults)
        reading.read["feature" if is_vector(path) else "hotspot"] = len(table) + reading.bad
        table, source = self._recognised(table)
        reading.taken_for = [(path.name, source.name)]
        reading.undated_snapshot = (
            source.holds == "incidents" and source.snapshot and clock_in_name(path, case.settings) is None
        )
        if is_vector(path):
            self._read_features(table, source, features, alone, reading)
        elif len(table):
            read_points(table, source, lon_lat_of, self._timer(table, source, False, alone), case, reading)
        if not reading.reports:
            self._date_by_name(path, reading)
        return reading

    def _recognised(self, table: Table) -> tuple[Table, SourceSettings]:
        settings = self._case.settings
        table = with_described_times(table, settings)
        table = with_described(table, lambda name: column_key(name) in self._rule_fields)
        source = recognise(table, settings)
        if source is not None and source.holds != "weather":
            return as_declared(table, source), source
        listed = find_column(table, *declared().incident_fields) is not None
        of_fire = listed or find_column(table, "frp", "confidence", "satellite", "sensor") is not None
        if not of_fire and (source is not None or (has_wind(table) and not is_vector(table.path))):
            raise Unusable(
                f"{table.source}: it has columns of wind, so it is taken for weather and not for fire. "
                f"Give it as --weather. If its rows are fire: {DECLARE}."
            )
        return table, SourceSettings(
            name=f"{'incidents' if listed else 'reports of fire'} of no known source",
            holds="incidents" if listed else "hotspots",
            recognised_by=("",),
            snapshot=listed and is_vector(table.path),
        )

    def _read_features(
        self, table: Table, source: SourceSettings, features: list[Feature], alone: bool, reading: Reading
    ) -> None:
        import shapely

        dimensions = shapely.get_dimensions([feature.geometry for feature in features])
        dimensions[shapely.is_empty([feature.geometry for feature in features])] = -1
        if blank := int((dimensions < 0).sum()):
            reading.left_out["with no geometry"] = blank
        if len(layers := dict.fromkeys(feature.layer for feature in features)) > 1:
            reading.notes.append(f"All {len(layers):,} layers were read as fire: {', '.join(layers)}.")
        # Each point of a multipoint is a detection of its own.
        points = [
            replace(feature, geometry=point)
            for feature, dimension in zip(features, dimensions, strict=True)
            if dimension == 0
            for point in simple_parts(feature.geometry)
        ]
        reading.read["feature"] += len(points) - int((dimensions == 0).sum())
        of_points = np.repeat(
            np.flatnonzero(dimensions == 0),
            [len(simple_parts(features[row].geometry)) for row in np.flatnonzero(dimensions == 0)],
        )
        of_shapes = np.flatnonzero(dimensions > 0)
        shapes = [features[row] for row in of_shapes]
        places = shapely.get_coordinates([point.geometry for point in points])

        def lon_lat(rows: Table) -> tuple[Floats, Floats]:
            return places[rows.lines, 0], places[rows.lines, 1]

        failures: list[Unusable] = []
        for group, positions in ((shapes, of_shapes), (points, of_points)):
            if not group:
                continue
            rows = part_of(table, positions, group)
            try:
                times_of = self._timer(table, source, group is shapes, alone)
                if group is shapes:
                    self._perimeters.read(rows, source, shapes, times_of, reading)
                else:
                    read_points(rows, source, lon_lat, times_of, self._case, reading)
            except Unusable as error:
                failures.append(error)
                reading.warnings.append(str(error))
                reading.bad += len(group)
        if failures and not reading.reports:
            raise failures[0]

    def _timer(self, whole: Table, source: SourceSettings, shapes: bool, alone: bool) -> TimesOf:
        """How some of a table's rows are dated."""
        settings, said = self._case.settings, list[str]()
        taken = snapshot_time(whole, source, settings, said)

        def times_of(rows: Table, notes: list[str]) -> Ints:
            if taken is None:
                return report_times(rows, source, settings, notes, shapes=shapes, alone=alone)
            notes += said
            return np.full(len(rows), taken)

        return times_of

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
