"""The reader of GeoJSON files, and of the other JSON that feeds give."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.tables.records import PLACE_COLUMNS
from bushfire_pyomo.io.tables.table import column_positions
from bushfire_pyomo.io.text import read_json
from bushfire_pyomo.io.vector.arcgis import check_reply, esri_features
from bushfire_pyomo.io.vector.feature import (
    EXPORT_AGAIN,
    Feature,
    checked_feature,
    excused,
    simple_shape,
    to_lon_lat,
)

if TYPE_CHECKING:
    from shapely import Geometry


def geojson_features(
    path: Path, name: str, encoding: str | None, faults: list[InputError] | None
) -> Iterator[Feature]:
    document = read_json(path, name, encoding)
    if isinstance(document, list):
        document = _from_records(document)
    if isinstance(document, dict):
        check_reply(document, name, faults)
        if "type" not in document and isinstance(document.get("features"), list):
            yield from esri_features(document, name, faults)
            return
    if not isinstance(document, dict) or "type" not in document:
        raise InputError(f"{name}: JSON, but not GeoJSON, which has a 'type'. Export it as GeoJSON.")
    items = document.get("features") if document["type"] == "FeatureCollection" else [document]
    if not isinstance(items, list):
        raise InputError(f"{name}: its FeatureCollection has no list of 'features'. {EXPORT_AGAIN}")
    projection = _declared_projection(document.get("crs"), name)
    for number, item in enumerate(items, 1):
        with excused(faults):
            yield _feature(item, f"{name}, feature {number}", projection)


def _from_records(records: list[Any]) -> dict[str, Any] | None:
    """A list of records that have a longitude and a latitude, as GeoJSON."""
    if not all(isinstance(record, dict) for record in records):
        return None
    keys = [*dict.fromkeys(key for record in records for key in record)]
    place = [keys[position] for position in column_positions(PLACE_COLUMNS, keys).values()]
    if records and len(place) < 2:
        return None
    points = ({"type": "Point", "coordinates": [record.get(key) for key in place]} for record in records)
    features = [
        {"type": "Feature", "geometry": point, "properties": record}
        for point, record in zip(points, records, strict=True)
    ]
    return {"type": "FeatureCollection", "features": features}


def _feature(item: Any, where: str, projection: Any) -> Feature:
    try:
        shape = _geojson_shape(item["geometry"] if item["type"] == "Feature" else item)
        fields = dict(item.get("properties") or {})
    except (LookupError, TypeError, ValueError, OverflowError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{where}: not a GeoJSON feature ({cause}). {EXPORT_AGAIN}") from error
    if "id" in item:
        fields.setdefault("id", item["id"])
    return checked_feature(shape, fields, where, projection)


def _declared_projection(crs: Any, name: str) -> Any:
    """The transform from the CRS that a file to the 2008 specification may name; None for degrees."""
    declared = json.dumps(crs)
    if crs is None or re.search(r'CRS:?84"', declared):
        return None
    code = re.search(r'EPSG(?:[:/][\d.]*)?[:/](\d+)"', declared, re.IGNORECASE)
    if not code:
        raise InputError(f"{name}: its crs, {declared[:80]}, names no EPSG code. Export it in EPSG:4326.")
    return to_lon_lat(f"EPSG:{code[1]}", name)


def _geojson_shape(geometry: Any) -> Geometry | None:
    import shapely

    if geometry is None:
        return None
    kind = geometry["type"]
    if kind == "GeometryCollection":
        return shapely.geometrycollections(
            [_geojson_shape(part) for part in geometry["geometries"]] or [None]
        )
    if str(kind).removeprefix("Multi") not in ("Point", "LineString", "Polygon"):
        raise ValueError(f"unknown type {kind!r}")
    if not kind.startswith("Multi"):
        return simple_shape(kind, geometry["coordinates"])
    parts = [simple_shape(kind.removeprefix("Multi"), part) for part in geometry["coordinates"]]
    return shapely.GeometryCollection(parts)
