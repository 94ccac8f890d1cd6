"""A pandapower net's coordinates, where they are truly longitude and latitude.

The same column holds schematic drawings, whose numbers would pass for degrees. So the distances
between buses must also agree with the lengths of the lines that join them.
"""

import json
import math
from typing import Any

import numpy as np

from bushfire_pyomo.io.geography.projection import kilometres
from bushfire_pyomo.io.networks.pandapower.rows import Rows
from bushfire_pyomo.io.networks.places import in_range, looks_drawn
from bushfire_pyomo.network.elements import LonLat

# The straight distance between a real line's ends, as a share of its length.
_STRAIGHTNESS = (0.3, 1.25)
_AGREEING_SHARE = 0.7


def geography(rows: Rows) -> tuple[dict[str, LonLat], dict[str, tuple[LonLat, ...]]]:
    """Each bus's location and each line's path, by our id; both empty unless they are geographic."""
    places = {bus: points[0] for bus, row in rows.live_buses.items() if (points := _points(row.get("geo")))}
    if not places:
        return {}, {}
    if not _is_geographic(rows, places):
        rows.notes.say(
            "The net's coordinates are not used: as longitude and latitude they do not fit its line lengths. "
            "To place it on a map, give locations as a table of bus, lon, lat."
        )
        return {}, {}
    paths = {}
    for index, row in rows.all("line"):
        path, start = _points(row.get("geo")), places.get(row["from_bus"])
        if len(path) > 1 and in_range(np.array(path)):
            backward = start is not None and math.dist(start, path[-1]) < math.dist(start, path[0])
            paths[f"line:{index}"] = path[::-1] if backward else path
        elif path:
            rows.notes.about([f"line:{index}"], "Lines whose coordinates are no path on a map run straight")
    return {str(bus): place for bus, place in places.items()}, paths


def _points(geo: Any) -> tuple[LonLat, ...]:
    try:
        shape = json.loads(geo) if isinstance(geo, str) else geo
        points = np.atleast_2d(np.array(shape["coordinates"], float))
        return tuple((x, y) for x, y in points[:, :2].tolist()) if np.isfinite(points).all() else ()
    except (TypeError, ValueError, LookupError):
        return ()


def _is_geographic(rows: Rows, places: dict[int, LonLat]) -> bool:
    if looks_drawn(np.array(list(places.values()))):
        return False
    spans = [
        (*places[row["from_bus"]], *places[row["to_bus"]], row["length_km"])
        for _, row in rows.all("line")
        if row["from_bus"] in places and row["to_bus"] in places
    ]
    # Converted cases give every line a length of 1 km.
    if all(span[-1] == 1 for span in spans):
        return False
    table = np.array(spans, float)
    straight_km, length_km = kilometres(table[:, :2], table[:, 2:4]), table[:, 4]
    low, high = _STRAIGHTNESS
    agreeing = (low * length_km <= straight_km) & (straight_km <= high * length_km)
    return bool(agreeing.any() and agreeing[straight_km > 0].mean() >= _AGREEING_SHARE)
