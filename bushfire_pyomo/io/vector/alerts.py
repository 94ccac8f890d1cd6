"""The reader of feeds in XML: GeoRSS, in RSS or Atom, and the Common Alerting Protocol (CAP).

Each feature has the field `georss` or `cap`, by which its source is recognised. Both put latitude first.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.vector.feature import Feature, checked_feature, excused, simple_shape, xml_root

if TYPE_CHECKING:
    from shapely import Geometry

Entry = tuple[list[Element], dict[str, str]]  # the elements that say where it is, and its fields
_KINDS = {"point": "Point", "circle": "Point", "line": "LineString", "polygon": "Polygon", "box": "Polygon"}
_GML = {"Point": "Point", "LineString": "LineString", "Polygon": "Polygon", "Envelope": "Polygon"}


def alert_features(path: Path, name: str, faults: list[InputError] | None) -> Iterator[Feature]:
    import shapely

    root = xml_root(path, name, "XML")
    if root.tag not in ("rss", "feed", "RDF", "alert", "EDXLDistribution") and root.find(".//alert") is None:
        raise InputError(f"{name}: XML, but neither GeoRSS nor CAP. Export it as GeoJSON.")
    for number, (places, fields) in enumerate([*_cap_entries(root)] or _rss_entries(root), 1):
        where = f"{name}, entry {number}"
        with excused(faults):
            try:
                shape = shapely.GeometryCollection([*map(_shape, places)])
            except (ValueError, LookupError) as error:
                raise InputError(
                    f"{where}: its coordinates are not pairs of latitude and longitude."
                ) from error
            yield checked_feature(shape, fields, where, None)


def _rss_entries(root: Element) -> Iterator[Entry]:
    paths = ("channel/lastBuildDate", "channel/pubDate", "updated")
    built = next(filter(None, map(root.findtext, paths)), "").strip()
    for item in (*root.iter("item"), *root.iter("entry")):
        places = [each for each in item.iter() if each.tag in _KINDS | _GML and _text(each)]
        if not places and item.find("lat") is not None:
            places = [item]
        fields = _fields(item) | {"feed_updated": built}
        fields.setdefault("description", fields.get("summary") or fields.get("content", ""))
        if "msgType" in fields:  # an index of CAP alerts
            yield from _by_kind(places, fields | {"cap": "yes"})
        else:
            yield places, fields | {"georss": "yes"}


def _cap_entries(root: Element) -> Iterator[Entry]:
    sent = (root.findtext("dateTimeSent") or "").strip()
    for alert in root.iter("alert"):
        for info in alert.findall("info"):
            parameters = {
                each.findtext("valueName", "").strip(): each.findtext("value", "").strip()
                for each in info.findall("parameter")
            }
            # An alert's own status says whether it is real. An agency's parameter of that name is the fire's.
            fields = _fields(alert) | _fields(info) | {"feed_updated": sent, "cap": "yes"}
            fields |= {f"parameter {key}": value for key, value in parameters.items()}
            yield from _by_kind(
                [each for each in info.findall("area/*") if each.tag in _KINDS and _text(each)], fields
            )


def _by_kind(places: list[Element], fields: dict[str, str]) -> Iterator[Entry]:
    """An alert's polygons apart from its circles, as they may be the area warned and the fire."""
    for tag in dict.fromkeys(place.tag for place in places) or [""]:
        yield [place for place in places if place.tag == tag], fields


def _fields(element: Element) -> dict[str, str]:
    fields: dict[str, str] = {}
    for child in element:
        if child.tag not in _KINDS and not len(child) and (text := _text(child) or child.get("term")):
            fields[child.tag] = f"{fields[child.tag]}; {text}" if child.tag in fields else text
    return fields


def _text(element: Element) -> str:
    return " ".join(element.itertext()).strip()


def _shape(place: Element) -> Geometry:
    if place.find("lat") is not None:
        return simple_shape(
            "Point", [place.findtext("long") or place.findtext("lon") or "", place.findtext("lat")]
        )
    rings = []
    for ring in place.findall(".//LinearRing") or [place]:
        numbers = _text(ring).replace(",", " ").split()[: 2 if place.tag == "circle" else None]
        rings.append([[lon, lat] for lat, lon in zip(numbers[::2], numbers[1::2], strict=True)])
    if place.tag in ("box", "Envelope"):
        (west, south), (east, north) = rings[0]
        rings = [[[west, south], [east, south], [east, north], [west, north]]]
    kind = (_KINDS | _GML)[place.tag]
    return simple_shape(
        kind, rings if kind == "Polygon" else rings[0] if kind == "LineString" else rings[0][0]
    )
