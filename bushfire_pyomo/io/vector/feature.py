"""A valid geometry in longitude and latitude, with its fields."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

import numpy as np

from bushfire_pyomo.errors import InputError

if TYPE_CHECKING:
    from shapely import Geometry

EXPORT_AGAIN = "Export it again from your GIS."


@dataclass(frozen=True, eq=False)
class Feature:
    """One feature of a vector file: its geometry, its fields and its place in the file."""

    geometry: Geometry  # valid, flat and in (lon, lat); empty where the file gives none
    fields: Mapping[str, Any]  # None where blank; times stay text
    where: str  # the file, layer and feature number, for messages
    layer: str = ""


@contextmanager
def excused(faults: list[InputError] | None) -> Iterator[None]:
    """Puts a feature's fault on the list, if there is one, so that the reading carries on."""
    try:
        yield
    except InputError as error:
        if faults is None:
            raise
        faults.append(error)


def xml_root(path: Path, name: str, kind: str) -> ElementTree.Element:
    """The root of an XML file, with no namespace on any tag."""
    try:
        root = ElementTree.parse(path).getroot()
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"{name}: not valid {kind} ({error}). {EXPORT_AGAIN}") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def simple_parts(geometry: Geometry) -> list[Geometry]:
    """The points, lines and polygons in a geometry, however deeply it nests them."""
    if hasattr(geometry, "geoms"):
        return [part for member in geometry.geoms for part in simple_parts(member)]
    return [] if geometry.is_empty else [geometry]


def simple_shape(kind: str, coordinates: list[Any]) -> Geometry:
    """A point, line or polygon, padded since Shapely refuses the short ones that field mapping leaves."""
    import shapely

    def corners(positions: list[Any], least: int) -> np.ndarray:
        if set(map(type, positions)) - {list}:
            raise ValueError(f"the coordinates are not nested as those of a {kind}")
        flat = np.array([[*map(float, map(itemgetter(axis), positions))] for axis in (0, 1)]).T
        if not np.isfinite(flat).all():
            raise ValueError("a coordinate is not a finite number")
        return flat if len(flat) >= least else np.vstack([flat, *[flat[0]] * (least - len(flat))])

    if coordinates == []:
        return shapely.GeometryCollection()
    if kind == "Point":
        return shapely.Point(corners([coordinates], 1))
    if kind == "LineString":
        return shapely.LineString(corners(coordinates, 2))
    return shapely.Polygon(corners(coordinates[0], 4), [corners(hole, 4) for hole in coordinates[1:]])


def to_lon_lat(crs: str | None, place: str) -> Any:
    import pyproj

    remedy = "Set it in your GIS and export again; a shapefile keeps it in the .prj file."
    if not crs or re.match(r'\w+\["Undefined', crs):
        raise InputError(f"{place}: names no coordinate reference system. {remedy}")
    try:
        return pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"{place}: its CRS does not convert to longitude and latitude. {remedy}") from error


def checked_feature(
    shape: Geometry | None, fields: dict[str, Any], where: str, projection: Any, layer: str = ""
) -> Feature:
    import shapely

    shape = shapely.GeometryCollection() if shape is None else shapely.force_2d(shape)
    if projection is not None:
        shape = shapely.transform(shape, projection.transform, interleaved=False)
    corners = shapely.get_coordinates(shape)
    outside = corners[~(np.abs(corners) <= (360, 90)).all(axis=1)]
    if len(outside):
        x, y = outside[0]
        swapped = abs(x) <= 90 and abs(y) <= 180
        remedy = "They look swapped: longitude comes first." if swapped else "Declare the file's true CRS."
        raise InputError(f"{where}: ({x:g}, {y:g}) is not a longitude and latitude. {remedy}")
    # Part by part: repairing a whole multipolygon would turn its overlaps into holes.
    parts = [piece for part in simple_parts(shape) for piece in simple_parts(_repaired(part))]
    collect = {
        frozenset({"Point"}): shapely.MultiPoint,
        frozenset({"LineString"}): shapely.MultiLineString,
        frozenset({"Polygon"}): shapely.union_all,
    }.get(frozenset(part.geom_type for part in parts), shapely.GeometryCollection)
    return Feature(parts[0] if len(parts) == 1 else collect(parts), fields, where, layer)


def _repaired(part: Geometry) -> Geometry:
    import shapely

    return part if part.is_valid else shapely.make_valid(part, method="structure")
