"""The DC lines and series FACTS devices of a RAW file."""

import math
from collections.abc import Iterator

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.networks.notes import at
from bushfire_pyomo.io.networks.psse.builder import Builder
from bushfire_pyomo.io.networks.psse.library import Parsed
from bushfire_pyomo.io.networks.psse.records import RawFile
from bushfire_pyomo.network.elements import Line, Link

_HOLDS_MW = 2  # a converter's TYPE
_HOLDS_FLOW, _BYPASSED, _FIXED_IMPEDANCE = 1, 2, 3  # a FACTS device's MODE


def dc_lines(raw: RawFile, parsed: Parsed, builder: Builder) -> Iterator[Link]:
    for row in raw.rows("MULTI-TERMINAL DC"):
        if builder.keeps("Multi-terminal DC lines", row.text(0), row, row.number(4)):
            raise InputError(
                f"line {row.line}: the multi-terminal DC line {row.text(0)} cannot be modelled. "
                "Replace it with two-terminal lines, or block it."
            )
    for record, line in parsed.dc_lines:
        ends = str(line["from"]), str(line["to"])
        id_ = builder.id_of("branch", "dc", record[0].text(0, "_".join(ends)))
        if builder.keeps("DC lines", id_, record[0], line["in_service"], *ends):
            builder.notes.about(
                [id_], "Two-terminal DC lines have no rating, and carry at most their schedule"
            )
            sent, received = abs(line["pf"]), abs(line["pt"])
            with at(f"line {record[0].line}"):
                yield Link(id_, *ends, 0.0, sent, 1 - received / sent if sent else 0.0, record[0].text(0))
    yield from _voltage_source_lines(raw, builder)


def _voltage_source_lines(raw: RawFile, builder: Builder) -> Iterator[Link]:
    for head, *converters in raw.sections["VSC DC LINE"]:
        start, end = (row.bus(0) for row in converters)
        id_ = builder.id_of("branch", "vsc", head.text(0, f"{start}_{end}"))
        on = head.number(1, 1) and all(row.number(1) for row in converters)
        if builder.keeps("DC lines", id_, head, on, start, end):
            builder.notes.about([id_], "VSC lines carry power either way, with no loss")
            limit = min((row.number(8) for row in converters if row.number(8) > 0), default=None)
            if limit is None:
                builder.notes.about([id_], "VSC lines with no SMAX carry at most their schedule")
                limit = max(
                    (abs(row.number(3)) for row in converters if row.number(1) == _HOLDS_MW), default=0.0
                )
            for row in converters:
                by_current = math.sqrt(3) * builder.buses[row.bus(0)]["base_kv"] * row.number(9) / 1000
                if 0 < by_current < limit:
                    builder.notes.about([id_], "VSC lines that a converter's IMAX limits, at 1 p.u.")
                    limit = by_current
            yield Link(id_, start, end, -limit, limit, name=head.text(0))


def facts(raw: RawFile, builder: Builder) -> Iterator[Line | Link]:
    for row in raw.rows("FACTS DEVICE"):
        start, end, mode = row.bus(1), row.bus(2), row.number(3, 1)
        if end == "0":
            builder.notes.about(
                [row.text(0)], "Shunt FACTS devices give only reactive power, and play no part"
            )
            continue
        id_ = builder.id_of("branch", "facts", row.text(0))
        if not builder.keeps("FACTS devices", id_, row, mode, start, end):
            continue
        if mode == _HOLDS_FLOW:
            builder.notes.about([id_], "Series FACTS devices are links that hold their set flow")
            yield Link(id_, start, end, row.number(4), row.number(4), name=row.text(0))
        elif mode in (_BYPASSED, _FIXED_IMPEDANCE):
            builder.notes.about(
                [id_], "Series FACTS devices that are bypassed or fixed are lines with no limit"
            )
            yield Line(id_, start, end, row.number(17) if mode == _FIXED_IMPEDANCE else 0.0, name=row.text(0))
        else:
            raise InputError(
                f"line {row.line}: mode {mode:g} of the FACTS device {row.text(0)} cannot be modelled. "
                "Give it a set flow (mode 1), or take it out of service."
            )
