"""PSS/E contingency description files (`.con`), which name a branch by its buses and its circuit."""

import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.text import read_text
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.contingencies import Contingency

CON_FILE = "contingencies.con"
_OPEN, _CIRCUIT = r"(?:OPEN|TRIP|DISCONNECT)", r"(?: (?:CIRCUIT|CKT) '? ?(\w+) ?'?)?"
_BRANCH = re.compile(
    rf"{_OPEN} (?:BRANCH|LINE|THREEWINDING) (?:FROM|AT) BUS (\d+(?: TO BUS \d+){{1,2}}){_CIRCUIT}"
)
_BUS = re.compile(rf"{_OPEN} BUS (\d+)")
_DC = re.compile(r"BLOCK (?:TWOTERMDC|VSCDC) '?([^']*)'?")
Circuit = tuple[tuple[str, ...], str]  # its two or three buses, and its id among those that join them


def circuits(network: Network) -> list[Circuit]:
    """Of each line. A RAW file's ids hold them. Elsewhere, parallel circuits count from 1, in order."""
    found, seen = [], Counter[frozenset[str]]()
    for line in network.lines:
        ends = line.from_bus, line.to_bus
        seen[frozenset(ends)] += 1
        if winding := re.fullmatch(r"(\d+)_(\d+)_(\d+)_(\w+)_w[123]", line.id):
            found.append((winding.groups()[:3], winding[4]))
        else:
            prefix = "_".join(ends) + "_"
            found.append(
                (
                    ends,
                    line.id.removeprefix(prefix)
                    if line.id.startswith(prefix)
                    else str(seen[frozenset(ends)]),
                )
            )
    return found


def con_text(network: Network, contingencies: Iterable[Contingency]) -> str:
    """The file. A loss that it cannot name is in a comment that says so."""
    lines, text = circuits(network), []
    for number, each in enumerate(contingencies, 1):
        buses = [network.buses[bus].id for bus in each.buses if network.buses[bus].inside is None]
        opened = [lines[branch] for branch in each.branches if branch < len(lines)]
        # A star point goes out with its transformer.
        opened += [lines[network.branches_at[bus][0]] for bus in each.buses if network.buses[bus].inside]
        links = [network.links[branch - len(lines)] for branch in each.branches if branch >= len(lines)]
        label = re.sub(r"[^ -~]|'", "_", each.label(network))
        if not all(map(str.isdecimal, [*buses, *(bus for ends, _ in opened for bus in ends)])):
            text.append(f"COM Left out, since PSS/E needs buses that are numbered: {label[:200]}")
            continue
        text += [f"COM {label[:200]}", f"CONTINGENCY '{label if each.name else f'FIRE_{number}'}'"]
        text += [f"  DISCONNECT BUS {bus}" for bus in buses]
        for ends, circuit in dict.fromkeys(opened):
            kind = "BRANCH FROM" if len(ends) == 2 else "THREEWINDING AT"
            text.append(f"  OPEN {kind} BUS {' TO BUS '.join(ends)} CIRCUIT {circuit}")
        text += [f"  BLOCK {'VSCDC' if k.min_mw < 0 else 'TWOTERMDC'} '{k.name or k.id}'" for k in links]
        text.append("END")
    return "\n".join([*text, "END", ""])


def read_con(path: Path, network: Network, notes: list[str]) -> dict[str, list[tuple[str, str]]]:
    """Each contingency's assets, by its name. A statement that is not understood is refused."""
    text, more = read_text(path)
    notes += more
    by_circuit: dict[tuple[frozenset[str], str], list[str]] = {}
    for line, (ends, circuit) in zip(network.lines, circuits(network), strict=True):
        by_circuit.setdefault((frozenset(ends), circuit.upper()), []).append(line.id)
    found: dict[str, list[tuple[str, str]]] = {}
    assets = None
    for number, written in enumerate(text.splitlines(), 1):
        written = " ".join(re.split(r"(?:^|\s)(?:/|!)", written)[0].split())
        words, where = written.upper(), f"{path}, line {number}"
        if not words or words.split()[0] == "COM":
            continue
        if words == "END":
            assets = None
        elif words.startswith("CONTINGENCY "):
            name = written.split(maxsplit=1)[1].strip("'\" ")
            if name in found:
                raise InputError(f"{where}: there is already a contingency '{name}'. Give each its own name.")
            assets = found[name] = []
        elif assets is None or not (
            match := _BUS.fullmatch(words) or _BRANCH.fullmatch(words) or _DC.fullmatch(words)
        ):
            raise InputError(
                f"{where}: '{written}' is not read. Within CONTINGENCY and END, write OPEN BRANCH, "
                "OPEN THREEWINDING, DISCONNECT BUS or BLOCK TWOTERMDC, with buses by number."
            )
        else:
            if match.re is _BUS:
                named = [("bus", match[1])] * (match[1] in network.bus_index)
            elif match.re is _DC:
                named = [
                    ("line", k.id)
                    for k in network.links
                    if match[1].strip() in (k.name.upper(), k.id.upper())
                ]
            else:
                key = frozenset(match[1].split(" TO BUS ")), match[2] or "1"
                named = [("line", id_) for id_ in by_circuit.get(key, ())]
            if not named:
                raise InputError(f"{where}: '{written}' names nothing in service in the network. Correct it.")
            assets += named
    return found
