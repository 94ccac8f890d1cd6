"""Fire at points: the detections of satellites, and incidents that have no mapped area."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.case.settings import SourceSettings
from bushfire_pyomo.errors import listing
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
from bushfire_pyomo.io.sources.recognise import Sensor, declared
from bushfire_pyomo.io.sources.rules import verdicts
from bushfire_pyomo.io.tables.records import find_column
from bushfire_pyomo.io.tables.table import Table

LARGEST_PIXEL_KM = 50
# The middles of the ranges that FIRMS calls low (0-30), nominal (30-80) and high (80-100).
CONFIDENCE_WORDS = {"low": 15, "nominal": 55, "medium": 55, "high": 90}
_CORNERS = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])


class _Rows(NamedTuple):
    """The parsed columns of a table of hotspots."""

    lon: Floats
    lat: Floats
    times: Ints
    sides_km: Floats
    confident: Bools | None
    notes: list[str]


def read_points(
    table: Table,
    source: SourceSettings,
    places: Callable[[Table], tuple[Floats, Floats]],
    times_of: Callable[[Table, list[str]], Ints],
    case: Case,
    reading: Reading,
) -> None:
    """Adds them to `reading`. The two functions give the longitude and latitude, and the times, of rows."""
    grid, least, name = case.grid, case.settings.observations.min_confidence, table.source

    def parse(rows: Table) -> _Rows:
        notes: list[str] = []
        found = *places(rows), times_of(rows, notes), _footprints_km(rows, source, notes)
        return _Rows(*found, _confident(rows, least, notes), notes)

    table, (lon, lat, times, sides, confident, notes) = reading.good_rows(table, parse)
    centres, sides = np.column_stack(grid.from_lon_lat(lon, lat)), sides * 1000 / (grid.cell_metres or 1)

    def corners(rows: Ints | slice) -> Floats:
        return centres[rows, None] + sides[rows, None] * _CORNERS

    def reports(meaning: Meaning, rows: Ints) -> Reports:
        return Reports(
            meaning,
            times[rows],
            lambda chosen: Footprint.of(cells_under_pixels(grid, corners(rows[chosen]), name)),
        )

    kept = pixels_on_grid(grid, corners(slice(None)))
    if not kept.any():
        reading.distant.append(how_distant(case, lon, lat, name))
    reading.left_out[OFF_GRID] += int((~kept).sum())
    found = verdicts(table, source, np.zeros(len(table), bool))
    if source.holds == "hotspots" and source.otherwise == "fire" and any(found.headings):
        reading.left_out["whose type is no vegetation fire"] += int((kept & (found.means != "fire")).sum())
        kept &= found.means == "fire"
    kept &= reading.fires_among(found, kept, name)
    if (out := kept & found.out).any():
        reading.left_out["whose fire is out"] += int(out.sum())
        kept &= ~out
    if confident is not None:
        reading.left_out[f"below confidence {least:g}"] += int((kept & ~confident).sum())
        kept &= confident
    reading.duplicates += int(kept.sum()) - len(np.unique(np.column_stack([times, lon, lat])[kept], axis=0))
    reading.reports += [
        reports(
            "hotspot" if source.holds == "hotspots" else "incident", np.flatnonzero(kept & ~found.settled)
        ),
        reports("settled", np.flatnonzero(kept & found.settled)),
        quiet_reports(times[~kept]),
    ]
    reading.notes += [*notes, *table.notes(unused=False)]


def _footprints_km(table: Table, source: SourceSettings, notes: list[str]) -> Floats:
    """Each pixel's size from west to east (scan) and from south to north (track)."""
    sides, nominal, largest = np.zeros((len(table), 2)), np.zeros(len(table)), np.full(len(table), np.inf)
    for sensor, rows in _sensors(table):
        nominal[rows], largest[rows] = sensor.pixel_km, sensor.largest_km
    if source.pixel_km:
        nominal[:], largest[:] = source.pixel_km, 0
    for axis, name in enumerate(("scan", "track")):
        if (column := find_column(table, name)) is not None:
            sides[:, axis] = table.numbers(column, low=0, default=0)
            fits = (sides[:, axis] <= LARGEST_PIXEL_KM) | np.isfinite(largest)
            table.require(fits, column, "is too large for a pixel. Give km.")
    sides[sides.max(axis=1) > largest] = 0
    measured = (sides > 0).all(axis=1)
    sources = [f"{measured.sum():,} from scan and track"] if measured.any() else []
    for size, count in zip(*np.unique(nominal[~measured], return_counts=True), strict=True):
        sources.append(
            f"{count:,} at the sensor's nominal {size:g} km"
            if size
            else f"{count:,} unknown, so one cell each"
        )
    if sources and source.holds != "incidents":
        notes.append(f"Pixel sizes: {', '.join(sources)}.")
    return np.where(sides > 0, sides, nominal[:, None])


def _sensors(table: Table) -> Iterator[tuple[Sensor, Bools]]:
    """Each known sensor in the table, with its rows."""
    unknown = np.ones(len(table), bool)
    for heading in ("sensor", "instrument", "satellite"):
        if (column := find_column(table, heading)) is not None:
            names = table.text(column, default="")
            for name in set(names):
                known = (each for each in declared().sensors if re.search(each.names, name, re.IGNORECASE))
                if sensor := next(known, None):
                    yield sensor, unknown & (names == name)
                    unknown = unknown & (names != name)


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
    confidence[~worded] = numeric.numbers(column, high=100, default=-1)
    for sensor, rows in _sensors(table):
        if sensor.shares and confidence[rows].max(initial=0) <= 1:
            confidence[rows] *= 100
        for code, word in sensor.classes.items():
            coded = rows & (confidence == code)
            confidence[coded], worded[coded] = CONFIDENCE_WORDS[word], True
    numbers = confidence[~worded]
    if numbers.max(initial=0) <= 1 and (shares := (numbers > 0) & (numbers < 1)).any():
        table.select(~worded).fail(int(shares.argmax()), column, "looks like a share. Give 0 to 100.")
    if worded.any():
        notes.append(
            f"Confidence classes count as {listing(f'{w} {n}' for w, n in CONFIDENCE_WORDS.items())}."
        )
    if unknown := int((confidence < 0).sum()):
        notes.append(f"No confidence is given for {counted(unknown, 'hotspot')}; none was left out for that.")
    return (confidence < 0) | (confidence >= least)
