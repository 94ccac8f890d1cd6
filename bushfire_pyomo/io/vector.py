"""Vector files in any CRS, as Shapely geometries in longitude and latitude with their fields.

GDAL picks a driver from a file's content, and some drivers follow paths and URLs named in it. So it is
handed only files whose first bytes prove them a GeoPackage or a shapefile; text formats are parsed here.
"""

from __future__ import annotations

import json
import re
import shutil
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

import numpy as np

from bushfire_pyomo import limits
from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.io.text import read_bytes, read_text, require_file

if TYPE_CHECKING:
    from shapely import Geometry

_PLAIN_SUFFIXES = (".geojson", ".json", ".gpkg", ".shp", ".kml")
VECTOR_SUFFIXES = (*_PLAIN_SUFFIXES, ".kmz", ".zip")
SHAPEFILE_COMPANIONS = (".shx", ".dbf", ".prj", ".cpg")
_SIGNATURES = {".gpkg": b"SQLite format 3\0", ".shp": b"\0\0\x27\x0a"}
_EXPORT_AGAIN = "Export it again from your GIS."


@dataclass(frozen=True, eq=False)
class Feature:
    geometry: Geometry  # valid, flat and in (lon, lat); empty where the file gives none
    fields: Mapping[str, Any]  # None where blank; times stay text
    where: str  # the file, layer and feature number, for messages
    layer: str = ""


def read_vector(path: str | Path, encoding: str | None = None) -> list[Feature]:
    """Every feature of every layer, in the file's order. Layers that are plain tables hold no features."""
    path = Path(path)
    if path.suffix.lower() not in VECTOR_SUFFIXES:
        raise InputError(f"{path}: not a known vector format. Use one of {listing(VECTOR_SUFFIXES, 9)}.")
    require_file(path)
    try:
        read = _plain if path.suffix.lower() in _PLAIN_SUFFIXES else _archive
        return list(read(path, str(path), encoding))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error}). Check the path.") from error
    except RecursionError as error:
        raise InputError(f"{path}: nested too deeply to read. {_EXPORT_AGAIN}") from error


def simple_parts(geometry: Geometry) -> list[Geometry]:
    """The points, lines and polygons in a geometry, however deeply it nests them."""
    if hasattr(geometry, "geoms"):
        return [part for member in geometry.geoms for part in simple_parts(member)]
    return [] if geometry.is_empty else [geometry]


def _plain(path: Path, name: str, encoding: str | None) -> Iterator[Feature]:
    suffix = path.suffix.lower()
    if suffix not in _SIGNATURES:
        yield from _kml(path, name) if suffix == ".kml" else _geojson(path, name, encoding)
    elif not re.search(r"[!;?#\t\r\n]", str(path.resolve())):
        yield from _layers(path, name, encoding)
    else:
        # pyogrio parses a path as a URL, and with these characters in it would open another file.
        with TemporaryDirectory() as folder:
            for file in path.parent.iterdir():
                if file.stem == path.stem and file.suffix.lower() in (suffix, *SHAPEFILE_COMPANIONS):
                    shutil.copyfile(file, Path(folder, f"copy{file.suffix.lower()}"))
            yield from _layers(Path(folder, f"copy{suffix}"), name, encoding)


def _archive(path: Path, name: str, encoding: str | None) -> Iterator[Feature]:
    with TemporaryDirectory() as folder:
        unpacked = _unpack(path, name, Path(folder))
        vectors = {file: member for file, member in unpacked.items() if file.suffix in _PLAIN_SUFFIXES}
        if not vectors:
            raise InputError(f"{name}: holds no {listing(_PLAIN_SUFFIXES)} file. Zip one of these.")
        for file, member in vectors.items():
            yield from _plain(file, f"{name} ({member})", encoding)


def _unpack(path: Path, name: str, folder: Path) -> dict[Path, str]:
    """Members get numbers for names, so that none can be written outside the folder."""
    stems: dict[PurePosixPath, int] = {}
    unpacked = {}
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
            limits.require_within(size, limits.FILE_BYTES, f"{name}: its unpacked size", "Crop it.")
            for member in archive.infolist():
                inner = PurePosixPath(member.filename.lower())
                if inner.suffix in _PLAIN_SUFFIXES + SHAPEFILE_COMPANIONS and not inner.name.startswith("."):
                    file = folder / f"{stems.setdefault(inner.with_suffix(''), len(stems))}{inner.suffix}"
                    with archive.open(member) as source, file.open("wb") as target:
                        shutil.copyfileobj(source, target)
                    unpacked[file] = member.filename
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, UnicodeError) as error:
        raise InputError(f"{name}: cannot be unzipped ({error}). Zip it again, with no password.") from error
    return unpacked


def _layers(path: Path, name: str, encoding: str | None) -> Iterator[Feature]:
    import pyogrio
    import shapely

    shapefile = path.suffix.lower() == ".shp"
    header = read_bytes(path, 28)
    if not header.startswith(_SIGNATURES[path.suffix.lower()]):
        raise InputError(f"{name}: its content is not that of a {path.suffix} file. {_EXPORT_AGAIN}")
    # GDAL would give the lost features no geometry, and no error.
    if shapefile and 2 * int.from_bytes(header[24:]) > path.stat().st_size:
        raise InputError(f"{name}: the file is cut short. Copy or export it again.")
    source = str(path.resolve())
    try:
        for layer in [layer for layer, kind in pyogrio.list_layers(source) if kind]:
            meta, _, shapes, columns = pyogrio.raw.read(
                source, layer=layer, encoding=encoding if shapefile else None, datetime_as_string=True
            )
            place = name if shapefile else f"{name}, layer '{layer}'"
            projection = _to_lon_lat(meta["crs"], place)
            for row, shape in enumerate(shapely.from_wkb(shapes, on_invalid="fix")):
                values = (_plain_value(column[row]) for column in columns)
                fields = dict(zip(meta["fields"], values, strict=True))
                yield _feature(shape, fields, f"{place}, feature {row + 1}", projection, layer)
    except InputError:
        raise
    except (RuntimeError, ValueError, LookupError, shapely.errors.ShapelyError) as error:
        remedy = "Keep its .shx, .dbf and .prj files beside it." if shapefile else _EXPORT_AGAIN
        raise InputError(f"{name}: cannot be read ({error}). {remedy}") from error


def _plain_value(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and np.isnan(value) else value


def _geojson(path: Path, name: str, encoding: str | None) -> Iterator[Feature]:
    text, _ = read_text(path, encoding)
    try:
        document = json.loads(text)
    except ValueError as error:
        raise InputError(f"{name}: not valid JSON ({error}). {_EXPORT_AGAIN}") from error
    if not isinstance(document, dict) or "type" not in document:
        raise InputError(f"{name}: JSON, but not GeoJSON, which has a 'type'. Export it as GeoJSON.")
    items = document.get("features") if document["type"] == "FeatureCollection" else [document]
    if not isinstance(items, list):
        raise InputError(f"{name}: its FeatureCollection has no list of 'features'. {_EXPORT_AGAIN}")
    projection = _declared_projection(document.get("crs"), name)
    for number, item in enumerate(items, 1):
        where = f"{name}, feature {number}"
        try:
            shape = _geojson_shape(item["geometry"] if item["type"] == "Feature" else item)
            fields = dict(item.get("properties") or {})
        except (LookupError, TypeError, ValueError, OverflowError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise InputError(f"{where}: not a GeoJSON feature ({cause}). {_EXPORT_AGAIN}") from error
        if "id" in item:
            fields.setdefault("id", item["id"])
        yield _feature(shape, fields, where, projection)


def _declared_projection(crs: Any, name: str) -> Any:
    """GeoJSON is in longitude and latitude, but files to the 2008 specification may name another CRS."""
    declared = json.dumps(crs)
    if crs is None or re.search(r'CRS:?84"', declared):
        return None
    code = re.search(r'EPSG(?:[:/][\d.]*)?[:/](\d+)"', declared, re.IGNORECASE)
    if not code:
        raise InputError(f"{name}: its crs, {declared[:80]}, names no EPSG code. Export it in EPSG:4326.")
    return _to_lon_lat(f"EPSG:{code[1]}", name)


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
        return _shape(kind, geometry["coordinates"])
    parts = [_shape(kind.removeprefix("Multi"), part) for part in geometry["coordinates"]]
    return shapely.GeometryCollection(parts)


def _shape(kind: str, coordinates: list[Any]) -> Geometry:
    """Built by hand because Shapely refuses the short rings and lines that field mapping leaves."""
    import shapely

    def corners(positions: list[Any], least: int) -> list[tuple[float, float]]:
        if not all(isinstance(position, list) for position in positions):
            raise ValueError(f"the coordinates are not nested as those of a {kind}")
        flat = [(float(position[0]), float(position[1])) for position in positions]
        if not np.isfinite(flat).all():
            raise ValueError("a coordinate is not a finite number")
        return flat + [flat[0]] * (least - len(flat))

    if coordinates == []:
        return shapely.GeometryCollection()
    if kind == "Point":
        return shapely.Point(corners([coordinates], 1))
    if kind == "LineString":
        return shapely.LineString(corners(coordinates, 2))
    return shapely.Polygon(corners(coordinates[0], 4), [corners(hole, 4) for hole in coordinates[1:]])


def _kml(path: Path, name: str) -> Iterator[Feature]:
    try:
        root = ElementTree.parse(path).getroot()
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"{name}: not valid KML ({error}). {_EXPORT_AGAIN}") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag not in ("kml", "Document", "Folder"):
        raise InputError(f"{name}: XML, but not KML. {_EXPORT_AGAIN}")
    for tag in ("NetworkLink", "Track"):
        if root.find(f".//{tag}") is not None:
            raise InputError(f"{name}: holds a {tag}, which is not read. Save its content as placemarks.")
    for number, (placemark, layer, times) in enumerate(_placemarks(root, "", {}), 1):
        where = f"{name}, placemark {number}"
        fields = {tag: text for tag in ("name", "description") if (text := placemark.findtext(tag))} | times
        for data in (*placemark.iter("Data"), *placemark.iter("SimpleData")):
            fields[data.get("name", "")] = data.findtext("value", data.text or "").strip()
        try:
            shape = _kml_shape(placemark)
        except (ValueError, LookupError) as error:
            raise InputError(f"{where}: its coordinates are not lon,lat pairs. {_EXPORT_AGAIN}") from error
        yield _feature(shape, {key: text or None for key, text in fields.items()}, where, None, layer)


def _placemarks(
    element: ElementTree.Element, layer: str, times: dict[str, str]
) -> Iterator[tuple[ElementTree.Element, str, dict[str, str]]]:
    """Each placemark with its folder's name and its times, which it may inherit from a folder."""
    paths = {"timestamp": "TimeStamp/when", "begin": "TimeSpan/begin", "end": "TimeSpan/end"}
    times = {key: text.strip() for key, path in paths.items() if (text := element.findtext(path))} or times
    if element.tag == "Placemark":
        yield element, layer, times
    else:
        for child in element:
            yield from _placemarks(child, element.findtext("name", layer), times)


def _kml_shape(placemark: ElementTree.Element) -> Geometry:
    import shapely

    def rings(element: ElementTree.Element, path: str) -> list[list[list[str]]]:
        texts = (re.sub(r"\s*,\s*", ",", found.text or "") for found in element.iterfind(path))
        return [[position.split(",") for position in text.split()] for text in texts]

    parts = []
    for element in placemark.iter():
        if element.tag == "Polygon":
            outer, holes = (rings(element, f"{side}BoundaryIs//coordinates") for side in ("outer", "inner"))
            parts.append(_shape("Polygon", [outer[0], *holes]))
        elif element.tag == "LineString":
            parts.append(_shape("LineString", rings(element, "coordinates")[0]))
        elif element.tag == "Point":
            parts.append(_shape("Point", rings(element, "coordinates")[0][0]))
        elif element.tag in ("Placemark", "MultiGeometry"):
            parts += [_shape("Polygon", [ring]) for ring in rings(element, "LinearRing/coordinates")]
    return shapely.GeometryCollection(parts)


def _to_lon_lat(crs: str | None, place: str) -> Any:
    import pyproj

    remedy = "Set it in your GIS and export again; a shapefile keeps it in the .prj file."
    if not crs or re.match(r'\w+\["Undefined', crs):
        raise InputError(f"{place}: names no coordinate reference system. {remedy}")
    try:
        return pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"{place}: its CRS does not convert to longitude and latitude. {remedy}") from error


def _feature(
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
