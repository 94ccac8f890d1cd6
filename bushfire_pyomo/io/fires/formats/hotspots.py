"""Detections of fire at points: NASA FIRMS, NOAA HMS, Digital Earth Australia, and any with a time."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.errors import listing
from bushfire_pyomo.io.fires.fields import find_column, from_good_rows
from bushfire_pyomo.io.fires.formats import incidents
from bushfire_pyomo.io.fires.rasterising.cover import cells_under_pixels, pixels_on_grid
from bushfire_pyomo.io.fires.rasterising.placing import how_distant
from bushfire_pyomo.io.fires.reports import (
    OFF_GRID,
    Footprint,
    Meaning,
    Reading,
    Reports,
    counted,
    quiet_reports,
)
from bushfire_pyomo.io.tables.table import Columns, Table

HOTSPOT_COLUMNS: Columns = {
    "lon": ["longitude", "long", "lng", "lon_deg", "longitude_deg"],
    "lat": ["latitude", "lat_deg", "latitude_deg"],
}
VIIRS_KM = 0.375
# The side of a pixel straight below the sensor, by the words that name the sensor or its satellites.
NOMINAL_KM = {
    "viirs|npp|suomi|noaa.?2[01]|^n(2[01])?$": VIIRS_KM,
    "modis|terra|aqua|slstr|^[ta]$": 1.0,
    "avhrr": 1.1,
    "ahi|himawari|abi|goes": 2.0,
    "seviri|meteosat": 3.0,
    "oli|landsat": 0.03,
}
LARGEST_PIXEL_KM = 50
# The middles of the ranges that FIRMS calls low (0-30), nominal (30-80) and high (80-100).
CONFIDENCE_WORDS = {"low": 15, "nominal": 55, "medium": 55, "high": 90}
_VIIRS_CLASSES = {7: "low", 8: "nominal", 9: "high"}
_CORNERS = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])


class _Rows(NamedTuple):
    """The parsed columns of a table of hotspots."""

    lon: Floats
    lat: Floats
    times: Ints
    sides_km: Floats
    passes: dict[str, Bools]  # by the reason for leaving the others out
    notes: list[str]


def lon_lat_of(table: Table) -> tuple[Floats, Floats]:
    lon, lat = _degrees(table, "lon"), _degrees(table, "lat")
    swapped = (np.abs(lon) <= 90).all() and (np.abs(lat) <= 180).all()
    remedy = "Latitude and longitude look swapped: exchange the headings." if swapped else "Give degrees."
    table.require(np.abs(lat) <= 90, "lat", f"is not a latitude. {remedy}")
    table.require(np.abs(lon) <= 360, "lon", "is not a longitude. Give degrees.")
    return lon, lat


def read_points(
    table: Table,
    places: Callable[[Table], tuple[Floats, Floats]],
    times_of: Callable[[Table, list[str]], Ints],
    case: Case,
    reading: Reading,
) -> None:
    """Adds them to `reading`. The two functions give the longitude and latitude, and the times, of rows."""
    grid, least, source = case.grid, case.settings.observations.min_confidence, table.source

    def parse(rows: Table) -> _Rows:
        notes: list[str] = []
        tests = {"whose type is no vegetation fire": _vegetation(rows)}
        found = *places(rows), times_of(rows, notes), _footprints_km(rows, notes)
        tests[f"below confidence {least:g}"] = _confident(rows, least, notes)
        return _Rows(*found, {reason: test for reason, test in tests.items() if test is not None}, notes)

    table, (lon, lat, times, sides, passes, notes) = from_good_rows(table, parse, reading)
    centres, sides = np.column_stack(grid.from_lon_lat(lon, lat)), sides * 1000 / (grid.cell_metres or 1)

    def corners(rows: Ints | slice) -> Floats:
        return centres[rows, None] + sides[rows, None] * _CORNERS

    def reports(meaning: Meaning, rows: Ints) -> Reports:
        return Reports(
            meaning,
            times[rows],
            lambda chosen: Footprint.of(cells_under_pixels(grid, corners(rows[chosen]), source)),
        )

    kept = pixels_on_grid(grid, corners(slice(None)))
    if not kept.any():
        reading.distant.append(how_distant(case, lon, lat, source))
    reading.left_out[OFF_GRID] += int((~kept).sum())
    for reason, test in passes.items():
        reading.left_out[reason] += int((kept & ~test).sum())
        kept &= test
    kinds = incidents.other_kinds(table, np.zeros(len(table), bool))
    reading.other_kinds.update(kinds[kept & (kinds != "")].tolist())
    kept &= kinds == ""
    reading.duplicates += int(kept.sum()) - len(np.unique(np.column_stack([times, lon, lat])[kept], axis=0))
    # A settled incident's point stays in its feed for days, and is no new detection each time.
    once = incidents.settled(table)
    reading.reports += [
        reports("incident" if incidents.are_reported(table) else "hotspot", np.flatnonzero(kept & ~once)),
        reports("extent", np.flatnonzero(kept & once)),
        quiet_reports(times[~kept]),
    ]
    reading.notes += [*notes, *table.notes(unused=False)]


def _degrees(table: Table, column: str) -> Floats:
    """Degrees never reach a thousand, so the mark in 36,011 or 36.011 is a decimal one."""
    mark = "," if (np.strings.find(table.cells[:, table.positions[column]], ",") >= 0).any() else "."
    return replace(table, settings=table.settings.model_copy(update={"decimal": mark})).numbers(column)


def _footprints_km(table: Table, notes: list[str]) -> Floats:
    """Each pixel's size from west to east (scan) and from south to north (track)."""
    sides = np.zeros((len(table), 2))
    for axis, name in enumerate(("scan", "track")):
        if (column := find_column(table, name)) is not None:
            sides[:, axis] = table.numbers(column, low=0, default=0)
            table.require(sides[:, axis] <= LARGEST_PIXEL_KM, column, "is too large for a pixel. Give km.")
    measured = (sides > 0).all(axis=1)
    nominal = _nominal_km(table)
    sources = [f"{measured.sum():,} from scan and track"] if measured.any() else []
    for size, count in zip(*np.unique(nominal[~measured], return_counts=True), strict=True):
        sources.append(
            f"{count:,} at the sensor's nominal {size:g} km"
            if size
            else f"{count:,} unknown, so one cell each"
        )
    if sources:
        notes.append(f"Pixel sizes: {', '.join(sources)}.")
    return np.where(sides > 0, sides, nominal[:, None])


def _nominal_km(table: Table) -> Floats:
    """0 where the sensor is unknown."""
    sizes = np.zeros(len(table))
    for heading in ("sensor", "instrument", "satellite"):
        if (column := find_column(table, heading)) is not None:
            names = table.text(column, default="")
            for name in set(names):
                known = (size for words, size in NOMINAL_KM.items() if re.search(words, name, re.IGNORECASE))
                sizes[(names == name) & (sizes == 0)] = next(known, 0)
    return sizes


def _vegetation(table: Table) -> Bools | None:
    """FIRMS marks volcanoes 1, fixed sources 2 and offshore ones 3. Other tables' `type` is ignored."""
    column = find_column(table, "type")
    if column is None or find_column(table, "acq_date", "scan", "frp") is None:
        return None
    return ~np.isin(table.ids(column, default="0"), ("1", "2", "3"))


def _confident(table: Table, least: float, notes: list[str]) -> Bools | None:
    column = find_column(table, "confidence", "conf")
    if least == 0:
        return None
    if column is None:
        notes.append("There is no confidence column, so min_confidence left nothing out.")
        return None
    words = np.strings.lower(table.cells[:, column])
    confidence = np.full(len(table), -1.0)
    for word, number in CONFIDENCE_WORDS.items():
        confidence[(words == word) | (words == word[0])] = number
    worded = confidence >= 0
    readable = worded | table.missing(column) | ~np.strings.isalpha(np.strings.replace(words, " ", ""))
    table.require(readable, column, f"is no confidence. Give 0 to 100, or {listing(CONFIDENCE_WORDS)}.")
    numeric = table.select(~worded)
    confidence[~worded] = numbers = numeric.numbers(column, high=100, default=-1)
    if numbers.max(initial=0) <= 1 and (shares := (numbers > 0) & (numbers < 1)).any():
        numeric.fail(int(shares.argmax()), column, "looks like a share. Give 0 to 100.")
    viirs = _nominal_km(table) == VIIRS_KM
    for code, word in _VIIRS_CLASSES.items():
        coded = viirs & (confidence == code)
        confidence[coded], worded[coded] = CONFIDENCE_WORDS[word], True
    if worded.any():
        notes.append(
            f"Confidence classes count as {listing(f'{w} {n}' for w, n in CONFIDENCE_WORDS.items())}."
        )
    if unknown := int((confidence < 0).sum()):
        notes.append(f"No confidence is given for {counted(unknown, 'hotspot')}; none was left out for that.")
    return (confidence < 0) | (confidence >= least)
