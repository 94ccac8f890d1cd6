"""A file of weather as one table, whichever way its publisher lays it out."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.fire.raster import Raster
from bushfire_pyomo.io.sources.recognise import layouts
from bushfire_pyomo.io.tables.records import PLACE_COLUMNS
from bushfire_pyomo.io.tables.sheets import Row, closed_rows, read_sheets
from bushfire_pyomo.io.tables.table import (
    Columns,
    Table,
    as_id,
    column_key,
    column_positions,
    read_table,
    table_of,
)
from bushfire_pyomo.io.tables.zones import zoned_headings
from bushfire_pyomo.io.text import read_bytes, read_json, unzipped_name
from bushfire_pyomo.io.weather.gridded import GRIDDED_MARKS, gridded_rows

_VALID = ["valid_time", "valid", "datetime", "date_time", "timestamp", "time", "date"]
_ISSUED = ["issued", "issue_time", "issued_at", "time_of_issue", "reference_time", "forecast_reference_time"]
_ISSUED += ["init_time", "base_time", "run_time"]
TIME: Columns = {"valid_time": zoned_headings(_VALID)}
OPTIONAL: Columns = {
    "date": zoned_headings(["date"]),
    "issued": zoned_headings(_ISSUED),
    "station": ["station_id", "station_name", "site", "name"],
    **PLACE_COLUMNS,
}
# The tables of a reply of Open-Meteo, best first, and the key by which such a reply is known.
_SECTIONS = ("hourly", "minutely_15", "current")
_OFFSET = "utc_offset_seconds"

Laid = tuple[list[str], list[Row]]  # headings, and the rows under them


def weather_table(path: Path, grid: Raster, settings: Settings, faults: list[InputError]) -> Table:
    notes: list[str] = []
    if read_bytes(path, 4).startswith(GRIDDED_MARKS):
        laid: Laid | None = gridded_rows(path, grid, notes)
    elif unzipped_name(path).suffix.lower() == ".json":
        laid = _json_rows(path, read_json(path, str(path), settings.tables.encoding), notes)
    else:
        laid = _open_meteo_csv(path, settings.tables.encoding, faults, notes)
    if laid is None:
        table = read_table(
            path, [TIME, *layouts(settings, weather=True)], OPTIONAL, settings.tables, faults=faults
        )
        # The Bureau of Meteorology's .axf ends with a line of its own.
        table = table.select(table.cells[:, 0] != "[$]")
    else:
        table = table_of(path, *laid, settings.tables)
    table.assumed += notes
    return replace(table, positions=column_positions({**OPTIONAL, **TIME}, table.headings))


def _json_rows(path: Path, document: Any, notes: list[str]) -> Laid:
    places = document if isinstance(document, list) else [document]
    if isinstance(document, dict) and document.get("error"):
        said = document.get("reason") or document["error"]
        raise InputError(f"{path}: this is the service's error, and no data ({said}). Fetch it again.")
    try:
        if places and all(isinstance(place, dict) and _OFFSET in place for place in places):
            records = [record for place in places for record in _open_meteo_records(path, place, notes)]
        else:
            records = document["observations"]["data"] if isinstance(document, dict) else document
        headings = [*dict.fromkeys(key for record in records for key in record)]
        return headings, [
            (k, [_text(record.get(key)) for key in headings]) for k, record in enumerate(records, 1)
        ]
    except InputError:
        raise
    except (LookupError, TypeError, AttributeError, ValueError):
        raise InputError(
            f"{path}: this JSON is neither the Bureau of Meteorology's, Open-Meteo's nor a list of records. "
            "Save its weather as a table."
        ) from None


def _text(value: object) -> str:
    # A fourth decimal shows that the point is no thousands separator.
    return "" if value is None else f"{value:.6f}" if isinstance(value, float) else str(value)


def _open_meteo_records(path: Path, place: dict[str, Any], notes: list[str]) -> Iterator[dict[str, Any]]:
    name = next((name for name in _SECTIONS if name in place), None)
    if name is None:
        raise InputError(f"{path}: has no hourly weather. Ask Open-Meteo for `hourly`.")
    if others := [key for key in (*_SECTIONS, "daily") if key in place and key != name]:
        notes.append(f"{path.name}: `{name}` was read, and not {listing(others)}.")
    units = place.get(f"{name}_units", {})
    series = {
        key if key == "time" or key not in units else f"{key} ({units[key]})": values
        if isinstance(values, list)
        else [values]
        for key, values in place[name].items()
    }
    where = {"lon": place["longitude"], "lat": place["latitude"], "time_zone": _zone(place[_OFFSET])}
    for values in zip(*series.values(), strict=True):
        yield dict(zip(series, values, strict=True)) | where


def _open_meteo_csv(
    path: Path, encoding: str | None, faults: list[InputError], notes: list[str]
) -> Laid | None:
    """Its places are in a table above the weather. None for a file of any other kind."""
    for sheet in read_sheets(path, encoding):
        first = next((line for line, cells in sheet.top() if _has(cells, _OFFSET)), None)
        if first is not None:
            break
    else:
        return None
    rows = [
        (line, [cell.strip() for cell in cells]) for line, cells in closed_rows(sheet, path) if line >= first
    ]
    rows = [row for row in rows if any(row[1])]
    heads = 0
    numbered = [(heads := heads + _has(cells, "time", _OFFSET), (line, cells)) for line, cells in rows]
    places, *tables = ([row for _, row in block] for _, block in groupby(numbered, lambda pair: pair[0]))
    if not tables:
        return None
    (top, headings), *body = max(
        tables, key=lambda block: (any("wind" in h and "10m (" in h for h in block[0][1]), len(block))
    )
    if len(tables) > 1:
        notes.append(f"{path.name}: of its {len(tables)} tables, the one from line {top} was read.")
    keys = [*map(column_key, places[0][1])]
    records = [dict(zip(keys, cells, strict=False)) for _, cells in places[1:]]
    try:
        where = {
            each.get("locationid"): [each["longitude"], each["latitude"], _zone(each[column_key(_OFFSET)])]
            for each in records
        }
    except (LookupError, ValueError):
        raise InputError(
            f"{path}, line {first}: a place lacks its latitude, longitude or {_OFFSET}."
        ) from None
    column, laid = column_positions({"location_id": []}, headings).get("location_id"), []
    for line, cells in body:
        place = where.get(None if column is None else cells[column])
        if place is None or len(cells) != len(headings):
            faults.append(InputError(f"{path}, line {line}: the row is not whole, or is of no place listed."))
        else:
            laid.append((line, [*cells, *place]))
    return [*headings, "lon", "lat", "time_zone"], laid


def _has(cells: list[str], *headings: str) -> bool:
    return not set(map(column_key, headings)).isdisjoint(map(column_key, cells))


def _zone(offset_seconds: object) -> str:
    """Open-Meteo shifts all of a reply's times by one offset, also past a change of clocks."""
    minutes = round(float(re.sub(r"[, ']", "", as_id(offset_seconds))) / 60)
    return f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02d}:{abs(minutes) % 60:02d}"
