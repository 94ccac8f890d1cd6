"""Has powerio interpret a RAW file's units and codes: windings in kV, impedances on their own base and so on.

powerio finds sections by their comments and takes no metered ends, so it is given the records written afresh.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.networks.psse.records import RawFile, Record, is_quoted, section_order

Values = dict[str, Any]

# The sections that it is given, and where each record names buses, as (row, position).
_BUSES = {
    "BUS": [],
    "LOAD": [(0, 0)],
    "FIXED SHUNT": [(0, 0)],
    "GENERATOR": [(0, 0)],
    "BRANCH": [(0, 0), (0, 1)],
    "TRANSFORMER": [(0, 0), (0, 1), (0, 2)],
    "TWO-TERMINAL DC": [(1, 0), (2, 0)],
    "IMPEDANCE CORRECTION": [],
    "SWITCHED SHUNT": [(0, 0)],
}


@dataclass(frozen=True)
class Parsed:
    """A RAW file's elements as powerio gives them, each with its record: in MW and system per unit."""

    base_mva: float
    buses: list[tuple[Record, Values]]
    loads: list[tuple[Record, Values]]
    shunts: list[tuple[Record, Values]]
    generators: list[tuple[Record, Values]]
    branches: list[tuple[Record, Values]]  # lines, then transformers with two windings
    three_windings: list[tuple[Record, Values]]
    dc_lines: list[tuple[Record, Values]]


def parse(raw: RawFile) -> Parsed:
    import powerio

    try:
        module = powerio.parse("\n".join(_lines(raw)).encode(), format="psse", name="case.raw")
        data = json.loads(powerio.serialize(module).text or "")["value"]["data"]
    except powerio.PowerIOError as error:
        raise _located(raw, str(error).rpartition("read error: ")[2]) from None
    sections = raw.sections

    def paired(table: str, records: list[Record]) -> list[tuple[Record, Values]]:
        if len(records) != len(data[table]):
            raise InputError(
                f"{len(data[table]):,} of its {len(records):,} {table} could be read. "
                "Save it again from PSS/E."
            )
        return [
            (record, values.get("value", values)) for record, values in zip(records, data[table], strict=True)
        ]

    two, three = ([record for record in sections["TRANSFORMER"] if len(record) == rows] for rows in (4, 5))
    return Parsed(
        data["base_mva"],
        paired("buses", sections["BUS"]),
        paired("loads", sections["LOAD"]),
        paired("shunts", sections["FIXED SHUNT"] + sections["SWITCHED SHUNT"]),
        paired("generators", sections["GENERATOR"]),
        paired("branches", sections["BRANCH"] + two),
        paired("transformers_3w", three),
        paired("hvdc", sections["TWO-TERMINAL DC"]),
    )


def _lines(raw: RawFile) -> Iterator[str]:
    yield f"0, {raw.header.number(1, 100.0)}, {raw.version}, 0, 0, {raw.header.number(5, 60.0)}"
    yield from ("", "")  # the two lines of the title
    known = {"0", *(row.bus(0) for row in raw.rows("BUS"))}
    for section, following in pairwise(section_order(34)[:-1]):
        for record in raw.sections[section] if section in _BUSES else ():
            cells = [list(map(_plain, row.cells)) for row in record]
            for row, position in _BUSES[section]:
                if (bus := record[row].bus(position)) not in known or (bus == "0" and position < 2):
                    raise InputError(
                        f"line {record[row].line}: there is no bus {bus}. Add it or correct the number."
                    )
                cells[row][position : position + 1] = [bus]
            yield from map(",".join, cells)
        yield f"0 / END OF {section} DATA, BEGIN {following} DATA"
    yield "Q"


def _plain(cell: str) -> str:
    """powerio ends a name at its first apostrophe."""
    if not is_quoted(cell):
        return cell
    return "'" + re.sub("'+", "\N{RIGHT SINGLE QUOTATION MARK}", cell[1:-1]) + "'"


def _located(raw: RawFile, cause: str) -> InputError:
    """An error with the line of the value that powerio cannot read, which it only quotes."""
    if quoted := re.search(r'field (\d+) "(.*?)"', cause):
        position, text = int(quoted[1]), quoted[2]
        for row in (row for section in _BUSES for record in raw.sections[section] for row in record):
            if row.text(position) == text:
                return InputError(f"line {row.line}: value {position + 1} is '{text[:40]}'. Give a number.")
    return InputError(f"it cannot be read ({cause[:200]}). Correct that, or save it again from PSS/E.")
