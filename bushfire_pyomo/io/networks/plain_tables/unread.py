"""Refuses a column or a table that is not read, where reading it would change the plan."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.tables.table import Table, as_id, column_key
from bushfire_pyomo.io.tables.values import MISSING, as_number

_ON = ("1", "true", "t", "yes", "y", "on", "inservice", "in", "online", "closed", "operational", "existing")
_OFF = ("0", "false", "f", "no", "n", "off")
_ALL = ("buses", "lines", "generators", "links")
# Titles of tables whose rows would be part of the network, and where those rows belong.
_TABLES = {
    r"(2w|3w)?(transformer|trafo|xfmr)s?(2w|3w)?|switch(es)?|breakers?|cables?|impedances?": "the lines",
    r"loads?|demands?|shunts?": "load_mw or shunt_mw of the buses",
    r"(gen|generator)?costs?": "the generators",
    r"sgens?|extgrids?|units": "the generators",
    r"hvdc(lines?|links?)?|dclinks?|dclinecosts?|interconnectors?": "the links",
    r"storage(units?)?|batter(y|ies)|stores": "[[storage]] in the case file",
}


def _number(text: str) -> float | None:
    return as_number(text.removesuffix("%"), "," if "," in text else ".")


def _among(*values: float) -> Callable[[str], bool]:
    """A test that passes these numbers, and any text: only a number can be a quantity."""
    return lambda text: _number(text) in (None, *values)


@dataclass(frozen=True)
class _Meaning:
    """Something that an unread column's heading may mean, and that would change the plan."""

    tables: tuple[str, ...]
    words: str  # a pattern for whole words of the heading
    harmless: Callable[[str], bool]  # for a cell that would change nothing
    column: str | None  # ours for it; with that present, another like it is only for information
    remedy: str = ""
    unless: str = "$^"  # words that make it another thing


_STATUS = "Give one column in_service, of 1 and 0"
_MEANINGS = (
    _Meaning(
        _ALL,
        "status|stat|(in ?)?service|on ?line|enabled|closed|connected|energi[sz]ed|"
        "^(is )?(active|available|on)$",
        lambda text: column_key(as_id(text)) in _ON,
        None,
        _STATUS,
        unless="out|date|year|since|area|territory",
    ),
    _Meaning(
        _ALL,
        "out ?of ?service|off ?line|disabled|inactive|"
        "^(is |on |normally )?(out|outage|open|retired|isolated)$",
        lambda text: column_key(as_id(text)) in _OFF,
        None,
        _STATUS,
    ),
    _Meaning(_ALL, "scaling|scale|multiplier|derating|df", _among(1), None, "Multiply it into the MW"),
    _Meaning(("lines",), "parallel|circuits", _among(1), None, "Give each circuit its own row"),
    _Meaning(("lines",), "ang ?(min|max)", _among(0, 360, -360), None, "Put the limit into rating_mw"),
    _Meaning(("lines",), "tap|ratio", _among(0, 1), "tap_ratio", unless="r|min|max"),
    _Meaning(("lines",), "shift|angle", _among(0), "shift_degrees"),
    _Meaning(
        ("lines",),
        "rat(ing|e)|limit|thermal|capacity|ampacity|s nom|max i|[ip]max|mva",
        _among(0),
        "rating_mw",
        unless="outage|failure",
    ),
    _Meaning(
        ("generators", "links"),
        "cost|price|srmc|bid|offer|c1",
        _among(0),
        "cost_per_mwh",
        unless="start ?up|start|shut ?down|capital",
    ),
    _Meaning(("generators",), "c2|cp2|quadratic", _among(0), "quadratic_cost"),
    _Meaning(("generators",), "c0|cp0", _among(0), "cost_per_hour"),
    _Meaning(
        ("generators", "links"), "p?min|minimum", _among(0), "min_mw", unless="q|mvar|time|up|down|ramp|v|vm"
    ),
    _Meaning(("generators",), "p?max|maximum|capacity", _among(), "max_mw", unless="q|mvar|ramp|v|vm|factor"),
    _Meaning(("generators",), "ramp", _among(0), "ramp_mw", unless="q"),
    _Meaning(("links",), "loss(es|0|1)?|efficiency", _among(0), "loss"),
    _Meaning(("links",), "loss0", _among(0), None, "Add it to shunt_mw of the to-bus"),
    _Meaning(("buses",), "shunt", _among(0), "shunt_mw", unless="b|q|mvar"),
    _Meaning(("buses",), "generation|gen|pg", _among(0), "fixed_generation_mw", unless="q|mvar|id"),
)


def refuse_unread_columns(table: Table, kind: str) -> None:
    for position in sorted(set(range(len(table.headings))) - set(table.positions.values())):
        heading = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", table.headings[position])
        words = " ".join(re.findall(r"[^\W_]+", heading.casefold()))
        if words.startswith("note"):
            continue
        for meaning in _MEANINGS:
            if kind not in meaning.tables or (meaning.column and meaning.column in table):
                continue
            if re.search(rf"\b({meaning.words})\b", words) and not re.search(
                rf"\b({meaning.unless})\b", words
            ):
                remedy = meaning.remedy or f"Head the column {meaning.column}, in that unit"
                table.require(
                    [text in MISSING or meaning.harmless(text) for text in table.cells[:, position].tolist()],
                    position,
                    f"would change the plan, but this column is not read. {remedy}. "
                    "If it is only for information, begin its heading with 'note'.",
                )


def refuse_unread_table(place: str, title: str, headings: Callable[[], Iterable[str] | None]) -> None:
    """Refuses a table whose title says that it is part of the network, unless it is a profile by time.

    `headings` gives None for a table with no rows.
    """
    for pattern, home in _TABLES.items():
        found = headings() if re.fullmatch(pattern, column_key(title)) else None
        if found is not None and not any(
            re.search("time|date|period|snapshot|interval", column_key(each)) for each in found
        ):
            raise InputError(
                f"{place} looks like part of the network, but is not read. Put its rows into {home}, "
                "or give it another name if it is only for information."
            )
