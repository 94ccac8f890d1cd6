"""The lines, transformers and switches of a RAW file."""

from collections.abc import Iterator

import numpy as np

from bushfire_pyomo.io.networks.matpower import case as mp
from bushfire_pyomo.io.networks.notes import at
from bushfire_pyomo.io.networks.psse.builder import Builder
from bushfire_pyomo.io.networks.psse.library import Parsed, Values
from bushfire_pyomo.io.networks.psse.records import RawFile, Record
from bushfire_pyomo.network.elements import Bus, Line

_IMPEDANCE_CODE = 21  # ZCOD, on a transformer's first line
_CONDUCTANCE = "Branches whose loss at no load (GI, GJ or MAG1) is left out, like every other loss"


def two_ended(parsed: Parsed, builder: Builder) -> Iterator[Line]:
    for record, branch in parsed.branches:
        ends = str(branch["from"]), str(branch["to"])
        transformer = len(record) > 1
        id_ = builder.id_of("branch", *ends, record[0].text(3 if transformer else 2, "1"))
        if builder.keeps("Branches", id_, record[0], branch["in_service"], *ends):
            impedance, charging = complex(branch["r"], branch["x"]), branch.get("charging") or {}
            if charging.get("g_fr") or charging.get("g_to"):
                builder.notes.about([id_], _CONDUCTANCE)
            if table := branch["extras"].get("impedance_correction"):
                impedance *= _correction(table, branch["tap"] or 1.0, branch["shift"], id_, builder)
            yield _line(id_, ends, impedance, branch, branch.get("name"), record, builder)


def three_windings(parsed: Parsed, builder: Builder) -> Iterator[tuple[Bus, list[Line]]]:
    """Each transformer's star point, and a branch to it from each winding that is in service."""
    for record, unit in parsed.three_windings:
        windings, extras = unit["windings"], unit["extras"]
        buses = [str(winding["bus"]) for winding in windings]
        id_ = builder.id_of("branch", *buses, record[0].text(3, "1"))
        # Status 2 has winding 2 out, 3 winding 3, and 4 winding 1.
        status = record[0].number(11, 1)
        on = [status not in (0, out) for out in (4, 2, 3)]
        ids = [f"{id_}_w{number}" for number in (1, 2, 3)]
        tables = extras.get("impedance_correction", [None] * 3)
        factors = np.array(
            [
                _correction(table, winding["tap"], winding["shift"], ids[k], builder)
                if table and on[k]
                else 1
                for k, (winding, table) in enumerate(zip(windings, tables, strict=True))
            ]
        )
        pairs = np.array([complex(pair["r"], pair["x"]) for pair in unit["z"]])  # 1–2, 2–3 and 3–1
        legs = _star(pairs * factors) if record[0].number(_IMPEDANCE_CODE) else _star(pairs) * factors
        star = f"{id_}_star"
        lines = [
            _line(ids[k], (bus, star), legs[k], windings[k], unit.get("name"), record, builder)
            for k, bus in enumerate(buses)
            if builder.keeps("Windings", ids[k], record[0], on[k], bus)
        ]
        if lines:
            builder.notes.about([id_] * bool(record[0].number(7)), _CONDUCTANCE)
            builder.ac.bus[star] = {mp.BUS_TYPE: mp.PQ, mp.VM: unit["star_vm"], mp.VMIN: 0.01, mp.VMAX: 1.99}
            yield Bus(star, name=unit.get("name") or "", inside=lines[0].from_bus), lines


def switches(raw: RawFile, builder: Builder) -> Iterator[Line]:
    for record in raw.sections["SYSTEM SWITCHING DEVICE"]:
        row = record[0]
        ends = row.bus(0), row.bus(1)
        id_ = builder.id_of("branch", *ends, row.text(2, "1"))
        if builder.keeps("Switches", id_, row, row.number(16, 1), *ends):
            ratings = {"rate_a": row.number(4), "rate_b": row.number(5)}
            yield _line(id_, ends, 1j * row.number(3, 1e-4), ratings, row.text(20), record, builder)


def _star(pairs: np.ndarray) -> np.ndarray:
    return pairs.sum() / 2 - np.roll(pairs, -1)


def _line(
    id_: str,
    ends: tuple[str, str],
    impedance: complex,
    values: Values,
    name: str | None,
    record: Record,
    builder: Builder,
) -> Line:
    tap = values.get("tap") or 1.0
    builder.ac.branch[id_] = {mp.BR_R: impedance.real, mp.BR_B: values.get("b", 0.0), mp.TAP: tap}
    if (values.get("control") or {}).get("enabled"):
        builder.notes.about([id_], "Transformers whose control is not run keep the file's ratio and angle")
    reactance, shift = float(impedance.imag * tap), values.get("shift", 0.0)
    emergency = max(values["rate_b"], 0.0)
    with at(f"line {record[0].line}"):
        return Line(id_, *ends, reactance, values["rate_a"], shift, name or "", emergency_rating_mw=emergency)


def _correction(table: Values, ratio: float, shift: float, id_: str, builder: Builder) -> complex:
    """The factor on a winding's impedance at its present ratio or angle, which powerio leaves unapplied."""
    builder.notes.about([id_], "Transformers whose impedance is scaled by their correction table")
    points = sorted(table["points"], key=lambda point: point["value"])
    factors = [complex(point["factor_re"], point["factor_im"]) for point in points]
    values = [point["value"] for point in points]
    # A shifter that is not under control keeps its table of angles, and no ratio is 0 or less.
    by_ratio = table["variable"] == "ratio" and values[0] > 0
    return complex(np.interp(ratio if by_ratio else shift, values, factors))
