"""What is particular to the incident feed of the NSW Rural Fire Service."""

import re

from bushfire_pyomo.io.tables.times import microseconds, parse_time
from bushfire_pyomo.io.vector.feature import Feature

# The feed lists every call-out. These burn, but cannot spread like a bushfire.
_NOT_VEGETATION = re.compile(r"\b(structure|vehicle|car|mva|alarm|hazmat)\b", re.IGNORECASE)


def is_snapshot(features: list[Feature]) -> bool:
    return all({"pubDate", "guid", "description"} <= feature.fields.keys() for feature in features)


def snapshot_time(features: list[Feature]) -> int:
    """The latest update in it: a snapshot does not say when it was taken. The feed is day-first, in UTC."""
    return max(
        microseconds(parse_time(str(each.fields["pubDate"]), f"{each.where}, pubDate", "UTC", "day-first"))
        for each in features
    )


def other_incident(feature: Feature) -> str | None:
    """The type of an incident that is no vegetation fire, from the raw feed or an archive that splits it."""
    fields = {"type": feature.fields.get("type"), "fire": feature.fields.get("fire")}
    if "guid" not in feature.fields:
        return None
    for name, value in re.findall(r"\b(TYPE|FIRE): *([^<]*)", str(feature.fields.get("description"))):
        fields[name.lower()] = value.strip()
    kind = str(fields["type"] or "no type")
    no_fire = str(fields["fire"]).lower() in ("no", "false", "0")
    # A vehicle fire with a mapped area has got into the grass.
    return kind if no_fire or (_NOT_VEGETATION.search(kind) and not feature.geometry.area) else None
