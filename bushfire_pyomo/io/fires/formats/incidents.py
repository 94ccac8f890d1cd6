"""Feeds of incidents, which list warnings, bans and every kind of call-out beside the fires."""

import re

import numpy as np
import pandas as pd

from bushfire_pyomo.arrays import Bools
from bushfire_pyomo.io.fires.fields import described_fields, find_column
from bushfire_pyomo.io.tables.table import Table, column_key

# Fields that can only give a kind of incident, and those that may describe a fire in some other way.
_KINDS = ("category1", "category2", "incidenttype", "eventtype", "hazardtype", "groupedtype")
_LOOSE_KINDS = (
    "feedtype",
    "type",
    "category",
    "kind",
    "class",
    "event",
    "hazard",
    "featurecategory",
    "firetype",
)
_FIRE = re.compile(
    r"fire|burn|bush|grass|scrub|forest|veget|hazard red|perimeter|hotspot|\b(wf|wfu|rx|cx)\b", re.I
)
_NEVER = re.compile(
    r"\b(bans?|danger|rating|evacuat\w*|alarm|red flag|weather|restrictions?|closures?|closed|relief)\b", re.I
)
# These burn, but cannot spread like a bushfire.
_NOT_VEGETATION = re.compile(
    r"\b(structure|building|house|vehicle|car|mva|hazmat|non.structure|rubbish)\b", re.I
)
_OTHER = re.compile(
    r"\b(flood\w*|storm|tree|rescue|medical|accident|crash|earthquake|cyclone|landslide|power|assist\w*)\b",
    re.I,
)
_WARNING = re.compile(r"\b(warnings?|advice|watch.and.act|alerts?)\b", re.I)
_VEGETATION = re.compile(r"bush|grass|scrub|forest|veget|wild", re.I)
_SETTLED = re.compile(r"under control|contained|controlled|patrol|safe|complete|exting|closed|^out$", re.I)
_NOT_YET = re.compile(r"being|not|un(con|safe)", re.I)


def is_rfs_snapshot(table: Table) -> bool:
    """Whether this is the NSW Rural Fire Service's own feed, whose `pubDate` is day-first and in UTC."""
    return {"pubDate", "guid", "description"} <= set(table.headings)


def lists_incidents(table: Table) -> bool:
    return find_column(table, "guid", "feedType", *_KINDS) is not None


def are_reported(table: Table) -> bool:
    """Whether the rows are fires that someone has seen, and not a satellite's detections."""
    return lists_incidents(table) or bool(_fields(table, ("status",)))


def other_kinds(table: Table, has_area: Bools) -> np.ndarray:
    """For each row, its kind if that is no vegetation fire, and otherwise an empty text."""
    fields = _fields(table, (*_KINDS, *_LOOSE_KINDS, "fire", "warningtype"))
    if not fields:
        return np.full(len(table), "", object)
    rows, distinct = pd.factorize(pd.Series([*zip(has_area.tolist(), *fields.values(), strict=True)]))
    from_rfs = find_column(table, "guid") is not None
    # An unknown kind is no fire only where the file shows that it would have called a fire so.
    names_fire = "feedtype" in fields or any(
        _FIRE.search(" ".join(set(fields.get(key, ())))) for key in _KINDS
    )
    kinds = [
        _other_kind(dict(zip(fields, values, strict=True)), area, from_rfs, names_fire)
        for area, *values in distinct
    ]
    return np.array(kinds, object)[rows]


def settled(table: Table) -> Bools:
    """Incidents that a feed goes on listing, though they no longer spread."""
    status = _fields(table, ("status",)).get("status", [""] * len(table))
    return np.array([bool(_SETTLED.search(text)) and not _NOT_YET.search(text) for text in status], bool)


def _fields(table: Table, names: tuple[str, ...]) -> dict[str, list[str]]:
    """The named fields that hold words. The RFS's own feed packs them into its description."""
    keys = {column_key(heading): column for column, heading in enumerate(table.headings)}
    found = {name: table.cells[:, keys[name]].tolist() for name in names if name in keys}
    if "guid" in keys and "description" in keys:
        packed = described_fields(table)
        for name in {"type", "fire", "status"}.intersection(names).difference(found):
            found[name] = [row.get(name.upper(), "") for row in packed]
    return {
        name: texts for name, texts in found.items() if name == "fire" or not "".join(set(texts)).isdigit()
    }


def _other_kind(fields: dict[str, str], has_area: bool, from_rfs: bool, names_fire: bool) -> str:
    no_fire = fields.pop("fire", "").lower() in ("no", "false", "0") and from_rfs
    feed, warning = fields.pop("feedtype", ""), fields.pop("warningtype", "")
    if from_rfs:
        fields.pop("category", None)  # the alert level of an incident
    words = {name: text.replace("_", " ") for name, text in fields.items() if text}
    kinds = [text for text in words.values() if not _WARNING.search(text)]
    name = words.get("category2") or words.get("type") or next(iter(words.values()), feed or "no type")
    if _WARNING.search(feed) or (warning and has_area):
        return name if _WARNING.search(name) else f"{name} warning"
    if no_fire:
        return name
    if never := next(filter(_NEVER.search, words.values()), None):
        return never
    # An alert level beside a kind of fire describes that fire. Alone, it is the area warned.
    if not any(map(_FIRE.search, kinds)):
        strict = names_fire and any(key in _KINDS for key in words)
        if strict or any(map(_OTHER.search, kinds)) or (has_area and len(kinds) < len(words)):
            return name
    if any(_WARNING.search(text) for key, text in words.items() if key in _KINDS):
        return name
    # A vehicle fire with a mapped area has got into the grass.
    built = any(map(_NOT_VEGETATION.search, kinds)) and not any(map(_VEGETATION.search, kinds))
    return name if built and not has_area else ""
