"""Splits a PowerWorld auxiliary file into its blocks of objects. Scripts in it are never run."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from bushfire_pyomo.errors import InputError

_TOKEN = re.compile(
    r"""//[^\n]*|<SUBDATA\s[^>]*>.*?</SUBDATA>|"(?:[^"\n]|"")*"|[{}()\[\]]|[^\s,"{}()\[\]]+""", re.S | re.I
)


@dataclass
class AuxObject:
    """One object, by its fields' names in lower case."""

    values: dict[str, str]
    subdata: dict[str, str] = field(default_factory=dict)


def split_aux(text: str) -> dict[str, list[AuxObject]]:
    """The objects by their type in lower case. A script is an object of the type `script`."""
    found: dict[str, list[AuxObject]] = {}
    tokens = (each for each in (match[0] for match in _TOKEN.finditer(text)) if not each.startswith("//"))
    for first in tokens:
        head = [first, *_until("{", tokens)]
        body = _until("}", tokens)
        if first.lower() == "script":
            found.setdefault("script", []).append(AuxObject({}))
            continue
        # Either DATA name (Type, [fields], options) or Type name (fields).
        classic = first.lower() == "data"
        opening, closing = "[]" if classic else "()"
        if not {"(", opening, closing} <= set(head):
            raise InputError(f"'{' '.join(head)[:40]}' begins no block of objects. Save it again as AUX.")
        kind = head[head.index("(") + 1] if classic else first
        fields = [name.strip('"').lower() for name in head[head.index(opening) + 1 : head.index(closing)]]
        found.setdefault(kind.lower(), []).extend(_objects(kind, fields, body))
    return found


def _until(closing: str, tokens: Iterator[str]) -> list[str]:
    taken: list[str] = []
    for token in tokens:
        if token == closing:
            return taken
        taken.append(token)
    raise InputError(
        f"it ends where a {closing} is due, so it is cut short or is no AUX file. Copy it again."
    )


def _objects(kind: str, fields: list[str], body: list[str]) -> list[AuxObject]:
    """An object may run over several lines."""
    objects: list[AuxObject] = []
    values: list[str] = []
    for token in body:
        if subdata := re.fullmatch(r"<SUBDATA\s+(\w+)[^>]*>(.*)</SUBDATA>", token, re.S | re.I):
            if objects and not values:
                objects[-1].subdata[subdata[1].lower()] = re.sub(r"//.*", "", subdata[2])
                continue
            break
        values.append(token[1:-1].replace('""', '"').strip() if token[0] == '"' else token)
        if len(values) == len(fields):
            objects.append(AuxObject(dict(zip(fields, values, strict=True))))
            values = []
    if values:
        raise InputError(
            f"its {kind} data does not have {len(fields)} values for each object. Save it again."
        )
    return objects
