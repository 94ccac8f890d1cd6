"""The replies of an ArcGIS service: Esri JSON, errors, and replies that are cut short."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from bushfire_pyomo.errors import CutShort, InputError
from bushfire_pyomo.io.vector.feature import Feature, checked_feature, excused, simple_shape, to_lon_lat

if TYPE_CHECKING:
    from shapely import Geometry

ASK_FOR_GEOJSON = "Ask the service for f=geojson."
# Esri's own codes, from this one up, are not EPSG's.
FIRST_ESRI_CODE = 53_000


def check_reply(document: dict[str, Any], name: str, faults: list[InputError] | None) -> None:
    if "error" in document and not document.get("features"):
        error = document["error"]
        parts = (
            [error.get(key) for key in ("code", "message", "details")] if isinstance(error, dict) else [error]
        )
        said = ": ".join(str(part) for part in parts if part)
        raise InputError(f"{name}: this is the service's error, and no data ({said[:200]}). Fetch it again.")
    holders = (document, document.get("properties"))
    if any(isinstance(each, dict) and each.get("exceededTransferLimit") for each in holders):
        with excused(faults):
            raise CutShort(
                f"{name}: the service left features out (exceededTransferLimit). Ask for a smaller area, "
                "or fetch the rest with resultOffset."
            )


def esri_features(document: dict[str, Any], name: str, faults: list[InputError] | None) -> Iterator[Feature]:
    if document.get("transform"):
        raise InputError(f"{name}: its coordinates are quantised. {ASK_FOR_GEOJSON}")
    if not document["features"]:
        return
    projection = to_lon_lat(_crs(document.get("spatialReference"), name), name)
    for number, item in enumerate(document["features"], 1):
        where = f"{name}, feature {number}"
        with excused(faults):
            try:
                shape, fields = _shape(item.get("geometry")), dict(item.get("attributes") or {})
            except (AttributeError, LookupError, TypeError, ValueError, OverflowError) as error:
                raise InputError(f"{where}: not an Esri feature ({error!r}). {ASK_FOR_GEOJSON}") from error
            yield checked_feature(shape, fields, where, projection)


def _crs(reference: Any, name: str) -> str:
    stated = reference if isinstance(reference, dict) else {}
    code = stated.get("latestWkid") or stated.get("wkid")
    if isinstance(code, int):
        return f"{'ESRI' if code >= FIRST_ESRI_CODE else 'EPSG'}:{code}"
    if isinstance(stated.get("wkt"), str):
        return str(stated["wkt"])
    raise InputError(f"{name}: JSON, but not GeoJSON, and it has no spatialReference. {ASK_FOR_GEOJSON}")


def _shape(geometry: Any) -> Geometry | None:
    import shapely

    if not geometry or geometry.get("x", 0) in (None, "NaN"):
        return None
    if "x" in geometry:
        return simple_shape("Point", [geometry["x"], geometry["y"]])
    for key, kind in (("points", "Point"), ("paths", "LineString")):
        if key in geometry:
            return shapely.GeometryCollection([simple_shape(kind, part) for part in geometry[key]])
    # A hole runs anticlockwise. So may an outline that was not written by ArcGIS, but that lies in no other.
    rings = [simple_shape("Polygon", [ring]) for ring in geometry["rings"]]
    outlines = {k: shapely.make_valid(ring) for k, ring in enumerate(rings) if not ring.exterior.is_ccw}
    holes: dict[int, list[Any]] = {k: [] for k in outlines}
    for k, ring in enumerate(rings):
        if k not in outlines:
            around = [j for j, outline in outlines.items() if outline.covers(ring.exterior)]
            if around:
                holes[min(around, key=lambda j: outlines[j].area)].append(ring.exterior)
            else:
                holes[k] = []
    return shapely.GeometryCollection(
        [shapely.Polygon(rings[k].exterior, inner) for k, inner in holes.items()]
    )
