"""Lays out the records of the oldest versions as version 32 does, and those of the newest as 35."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.networks.notes import Notes
from bushfire_pyomo.io.networks.psse.records import RawFile, RawRow, Record, is_quoted

Sections = dict[str, list[Record]]
_RATINGS, _BRANCH_STATUS = 12, 23
BYPASSED = "Branches that are bypassed have no impedance"


def in_usual_layout(raw: RawFile, notes: Notes) -> RawFile:
    sections: Sections = defaultdict(list, raw.sections)
    if raw.version < 32:
        _from_old(raw, sections)
    elif raw.version > 35:
        _from_36(raw, sections, notes)
    return RawFile(raw.header, min(max(raw.version, 32), 35), sections)


def _rewrite(sections: Sections, name: str, cells: Callable[[RawRow], list[str]]) -> None:
    sections[name] = [[replace(first, cells=cells(first)), *rest] for first, *rest in sections[name]]


def _from_old(raw: RawFile, sections: Sections) -> None:
    if raw.version <= 30:
        sections["FIXED SHUNT"] = [
            [replace(row, cells=[row.cells[0], "'1'", "1", *row.cells[4:6]])]
            for row in raw.rows("BUS")
            if row.number(4) or row.number(5)
        ]
        _rewrite(sections, "BUS", _bus)
    # What follows a branch's status differs, and changes no flow.
    _rewrite(sections, "BRANCH", lambda row: row.cells[:14])
    _rewrite(sections, "SWITCHED SHUNT", _switched_shunt)
    if raw.version == 29:
        # RMPCT came with version 30, before the owner.
        _rewrite(
            sections,
            "FACTS DEVICE",
            lambda row: [*row.cells[:14], "100", *row.cells[14:]] if 14 < len(row.cells) <= 18 else row.cells,
        )


def _bus(row: RawRow) -> list[str]:
    cells = row.cells + [""] * 11
    return [*cells[:4], *cells[6:8], cells[10], *cells[8:10]]


def _switched_shunt(row: RawRow) -> list[str]:
    """Its present Mvar follows the name of the device that it controls, wherever that stands."""
    name = next((place for place, cell in enumerate(row.cells) if is_quoted(cell)), 4)
    if name == 8:
        return row.cells
    cells = row.cells + [""] * 5
    return [*cells[:2], "0", "1", *cells[2:5], "100", "''", *row.cells[name + 1 :]]


def _from_36(raw: RawFile, sections: Sections, notes: Notes) -> None:
    sets = {row.text(0): row.cells[1 : 1 + _RATINGS] for row in raw.rows("SWITCHING DEVICE RATING SET")}

    def branch(row: RawRow) -> list[str]:
        """Early files of version 36 have no flag for a bypass: the metered end follows the status."""
        cells, flag = row.cells, _BRANCH_STATUS + 1
        flagged = len(cells) == flag + 1 or (len(cells) % 2 and row.text(flag + 1) in ("1", "2"))
        if flagged and row.number(flag):
            notes.about([f"{row.bus(0)}_{row.bus(1)}_{row.text(2, '1')}"], BYPASSED)
            cells = [*cells[:3], "0", "0", "0", *cells[6:]]
        return cells[:flag]

    def switch(row: RawRow) -> list[str]:
        if len(row.cells) > 10:
            return row.cells
        if (name := row.text(4)) and name not in sets:
            raise InputError(f"line {row.line}: there is no rating set '{name}'. Add it or correct the name.")
        return [*[*row.cells, ""][:4], *(sets.get(name, []) + ["0"] * _RATINGS)[:_RATINGS], *row.cells[5:]]

    _rewrite(sections, "BRANCH", branch)
    _rewrite(sections, "SYSTEM SWITCHING DEVICE", switch)
    _rewrite(sections, "LOAD", lambda row: row.cells[:18])
    _rewrite(sections, "GENERATOR", lambda row: row.cells[:30])
    _rewrite(
        sections,
        "SWITCHED SHUNT",
        lambda row: row.cells[:12] + [c for c in row.cells[12:] if not is_quoted(c)],
    )
    notes.about((row.text(0) for row in raw.rows("INTERFACE")), "Interfaces whose limits are not held")
