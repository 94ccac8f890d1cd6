"""Substations, from version 34: where they are, and whether their breakers agree with the buses."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import permutations

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.networks.psse.records import RawFile, RawRow, Record
from bushfire_pyomo.network.elements import LonLat

# By the type of a terminal's element, for those that stand at one bus.
_ID_PREFIXES = {"M": "", "L": "load_", "F": "shunt_", "S": "shunt_", "I": "motor_"}


def locations(raw: RawFile) -> dict[str, LonLat]:
    places: dict[str, LonLat] = {}
    for record in raw.sections["SUBSTATION"]:
        lon, lat = record[0].number(3), record[0].number(2)
        if (lon or lat) and abs(lon) <= 360 and abs(lat) <= 90:
            places |= {node.bus(2): (lon, lat) for node in _parts(record)[0]}
    return places


def refuse_split_buses(raw: RawFile, left_out: Collection[str]) -> None:
    """Refuses a bus whose live parts are split by open breakers, since the plan takes it as one node."""
    for record in raw.sections["SUBSTATION"]:
        nodes, switches, terminals = _parts(record)
        dead = {node.bus(0) for node in nodes if not node.number(3, 1)}
        from networkx.utils import UnionFind

        joined = UnionFind()
        for switch in switches:
            if switch.number(5, 1) and not dead & {switch.bus(0), switch.bus(1)}:
                joined.union(switch.bus(0), switch.bus(1))
        sections = defaultdict(set)
        for terminal in terminals:
            if not any(id_ in left_out for id_ in _ids(terminal)):
                sections[terminal.bus(0)].add(joined[terminal.bus(1)])
        if split := [bus for bus, found in sections.items() if len(found) > 1]:
            raise InputError(
                f"line {record[0].line}: open switches in substation {record[0].text(1)} split bus "
                f"{split[0]}. Save the case from PSS/E as version 33, which gives each section its own bus."
            )


def _parts(record: Record) -> list[list[RawRow]]:
    """The nodes, the switches and the terminals."""
    parts: list[list[RawRow]] = [[]]
    for row in record[1:-1]:
        if row.ends_section:
            parts.append([])
        else:
            parts[-1].append(row)
    return parts


def _ids(terminal: RawRow) -> Iterator[str]:
    """What our id of the terminal's element may be, since it does not say which end it is."""
    bus, kind, label = terminal.bus(0), terminal.text(2).upper(), terminal.text(len(terminal.cells) - 1)
    if kind in ("B", "2", "3"):
        for buses in permutations([bus, *(terminal.bus(3 + k) for k in range(2 if kind == "3" else 1))]):
            yield "_".join([*buses, label, *([f"w{buses.index(bus) + 1}"] if kind == "3" else [])])
    elif kind in _ID_PREFIXES:
        yield f"{_ID_PREFIXES[kind]}{bus}_{label}"
    else:
        yield from (f"dc_{label}", f"vsc_{label}", f"facts_{label}")
