"""Turns a RAW file into a network."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator

from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.io.networks.draft import Draft
from bushfire_pyomo.io.networks.matpower import case as mp
from bushfire_pyomo.io.networks.notes import Notes
from bushfire_pyomo.io.networks.psse import branches, devices, substations
from bushfire_pyomo.io.networks.psse.builder import Builder
from bushfire_pyomo.io.networks.psse.library import Parsed, parse
from bushfire_pyomo.io.networks.psse.records import RawFile, split_raw
from bushfire_pyomo.io.networks.psse.versions import in_usual_layout
from bushfire_pyomo.io.networks.ratings import with_real_ratings
from bushfire_pyomo.io.networks.units import Unit
from bushfire_pyomo.network.elements import Bus, Line, Link

# PSS/E's default for a machine's limits, which means that there is none.
NO_LIMIT = 9999.0
_TYPES = {"PQ": mp.PQ, "PV": mp.PV, "REF": mp.REF}


def draft_from_raw(text: str, notes: Notes) -> Draft:
    return draft_from_records(in_usual_layout(split_raw(text, notes), notes), notes)


def draft_from_records(raw: RawFile, notes: Notes) -> Draft:
    listed = Counter(row.bus(0) for row in raw.rows("BUS"))
    if repeated := [bus for bus, count in listed.items() if count > 1]:
        raise InputError(f"bus {listing(repeated)} is listed twice. Give each its own number.")
    parsed = parse(raw)
    builder = Builder(parsed, notes)
    buses = list(_buses(raw, parsed, builder))
    lines = list(branches.two_ended(parsed, builder))
    for star, windings in branches.three_windings(parsed, builder):
        buses.append(star)
        lines += windings
    rated = with_real_ratings([*lines, *branches.switches(raw, builder)], notes)
    facts = list(devices.facts(raw, builder))
    links = (*devices.dc_lines(raw, parsed, builder), *(each for each in facts if isinstance(each, Link)))
    units = tuple(_units(raw, parsed, builder))
    substations.refuse_split_buses(raw, notes.left_out())
    if any(row.number(2) for row in raw.rows("AREA")) or raw.sections["INTER-AREA TRANSFER"]:
        notes.say("Scheduled interchange between areas is not held: the plan chooses it.")
    notes.leave_out((row.text(0) for row in raw.rows("GNE")), "GNE devices out of service are left out")
    notes.about(
        (f"{row.bus(0)}_{row.bus(1)}_{row.text(2, '&1')}" for row in raw.rows("MULTI-SECTION LINE")),
        "Multi-section lines whose sections are separate lines, and are lost one at a time",
    )
    return Draft(
        tuple(buses),
        (*rated, *(each for each in facts if isinstance(each, Line))),
        units,
        links,
        parsed.base_mva,
        tuple(id_ for id_, bus in builder.buses.items() if bus["kind"] == "REF"),
        notes,
        builder.ac,
    )


def _buses(raw: RawFile, parsed: Parsed, builder: Builder) -> Iterator[Bus]:
    load, shunt = _loads(raw, parsed, builder), defaultdict[str, complex](complex)
    for (row,), values in parsed.shunts:
        bus = row.bus(0)
        # Before version 35 a switched shunt has no id.
        label = row.text(1, "1") if values.get("control") is None or raw.version >= 35 else "1"
        if builder.keeps("Shunts", f"shunt_{bus}_{label}", row, values["in_service"], bus):
            shunt[bus] += complex(values["g"], values["b"])
    places, names = substations.locations(raw), {row.bus(0): row.text(1) for row in raw.rows("BUS")}
    for id_, values in builder.buses.items():
        if id_ not in builder.live:
            builder.notes.leave_out([id_], "Isolated buses (type 4) are left out")
            continue
        builder.ac.bus[id_] = {
            mp.BUS_TYPE: _TYPES[values["kind"]],
            mp.QD: load[id_].imag,
            mp.BS: shunt[id_].imag,
            mp.VM: values["vm"],
            mp.BASE_KV: values["base_kv"],
            mp.VMAX: values["vmax"],
            mp.VMIN: values["vmin"],
        }
        name, area = names.get(id_, ""), str(values["area"])
        yield Bus(id_, load[id_].real, shunt[id_].real, name=name, area=area, lon_lat=places.get(id_))


def _loads(raw: RawFile, parsed: Parsed, builder: Builder) -> dict[str, complex]:
    """The load at each bus, as MW + j Mvar."""
    load: dict[str, complex] = defaultdict(complex)
    for (row,), values in parsed.loads:
        id_ = f"load_{row.bus(0)}_{row.text(1, '1')}"
        if builder.keeps("Loads", id_, row, values["in_service"], row.bus(0)):
            load[row.bus(0)] += complex(values["p"], values["q"])
            if row.number(7) or row.number(9):
                builder.notes.about([id_], "Loads of constant current or admittance count as at 1 p.u.")
            if raw.version >= 34 and row.number(14) and row.number(16):
                builder.notes.about([id_], "Loads that are net of their distributed generation")
    for row in raw.rows("INDUCTION MACHINE"):
        id_ = f"motor_{row.bus(0)}_{row.text(1, '1')}"
        if builder.keeps("Induction machines", id_, row, row.number(2, 1), row.bus(0)):
            builder.notes.about([id_], "Induction machines are loads of their set MW, with no loss or Mvar")
            load[row.bus(0)] += row.number(13)
    return load


def _units(raw: RawFile, parsed: Parsed, builder: Builder) -> Iterator[Unit]:
    # powerio gives 0 for a limit that the record leaves to its default.
    limits = 17 if raw.version >= 35 else 16
    for (row,), values in parsed.generators:
        bus = row.bus(0)
        id_ = builder.id_of("generator", bus, row.text(1, "1"))
        if not builder.keeps("Generators", id_, row, values["in_service"], bus):
            continue
        kind = builder.buses[bus]["kind"]
        high, low = row.number(limits, NO_LIMIT), row.number(limits + 1, -NO_LIMIT)
        if low <= -NO_LIMIT and kind != "REF":
            builder.notes.about(
                [id_], "Generators with no minimum fall to 0 MW, or to their PG if that is less"
            )
            low = min(0.0, values["pg"], high)
        if kind == "PQ":
            builder.notes.about([id_], "Generators in service at type-1 buses are dispatched like any other")
        if raw.version >= 35 and row.number(limits + 2):
            builder.notes.about(
                [id_], "Generators flagged as base load (BASLOD) are dispatched like any other"
            )
        remote = row.bus(7) not in ("0", bus)
        builder.ac.gen[id_] = {
            mp.QG: values["qg"],
            mp.QMAX: row.number(4, NO_LIMIT),
            mp.QMIN: row.number(5, -NO_LIMIT),
            mp.VG: builder.buses[bus]["vm"] if remote else values["vg"],
        }
        yield Unit(
            id_, bus, -math.inf if low <= -NO_LIMIT else low, math.inf if high >= NO_LIMIT else high, None
        )
