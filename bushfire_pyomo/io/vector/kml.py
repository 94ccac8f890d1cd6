"""The reader of KML files."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree import ElementTree

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.vector.feature import (
    EXPORT_AGAIN,
    Feature,
    checked_feature,
    excused,
    simple_shape,
    xml_root,
)

if TYPE_CHECKING:
    from shapely import Geometry


def kml_features(path: Path, name: str, faults: list[InputError] | None) -> Iterator[Feature]:
    root = xml_root(path, name, "KML")
    if root.tag not in ("kml", "Document", "Folder"):
        raise InputError(f"{name}: XML, but not KML. {EXPORT_AGAIN}")
    for tag in ("NetworkLink", "Track"):
        if root.find(f".//{tag}") is not None:
            raise InputError(f"{name}: holds a {tag}, which is not read. Save its content as placemarks.")
    for number, (placemark, layer, times) in enumerate(_placemarks(root, "", {}), 1):
        where = f"{name}, placemark {number}"
        fields = {tag: text for tag in ("name", "description") if (text := placemark.findtext(tag))} | times
        for data in (*placemark.iter("Data"), *placemark.iter("SimpleData")):
            fields[data.get("name", "")] = data.findtext("value", data.text or "").strip()
        with excused(faults):
            try:
                shape = _kml_shape(placemark)
            except (ValueError, LookupError) as error:
                raise InputError(f"{where}: its coordinates are not lon,lat pairs. {EXPORT_AGAIN}") from error
            yield checked_feature(
                shape, {key: text or None for key, text in fields.items()}, where, None, layer
            )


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
            parts.append(simple_shape("Polygon", [outer[0], *holes]))
        elif element.tag == "LineString":
            parts.append(simple_shape("LineString", rings(element, "coordinates")[0]))
        elif element.tag == "Point":
            parts.append(simple_shape("Point", rings(element, "coordinates")[0][0]))
        elif element.tag in ("Placemark", "MultiGeometry"):
            parts += [simple_shape("Polygon", [ring]) for ring in rings(element, "LinearRing/coordinates")]
    return shapely.GeometryCollection(parts)
