"""The network: its elements in the file's order, and how they connect."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.display import html_table
from bushfire_pyomo.errors import InputError, listing, suggestion
from bushfire_pyomo.network.elements import Bus, Generator, Line, Link
from bushfire_pyomo.network.islands import islands
from bushfire_pyomo.network.ptdf import ptdf
from bushfire_pyomo.network.tables import element_table

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A power network's elements in service. Arrays follow the order of `buses`, `branches`, `generators`."""

    buses: tuple[Bus, ...]
    lines: tuple[Line, ...]
    generators: tuple[Generator, ...]
    links: tuple[Link, ...] = ()
    base_mva: float = 100.0
    reference_buses: tuple[str, ...] = ()  # the file's own, if it names any
    notes: tuple[str, ...] = ()  # what the reader assumed or left out
    left_out: frozenset[str] = frozenset()  # ids that the file has, of elements that are not in service
    source: object = field(default=None)  # the reader's AC data, for the way back into pandapower

    def __post_init__(self) -> None:
        if not self.buses:
            raise InputError("the network has no bus in service. Check that this is the right file.")
        if not 0 < self.base_mva < np.inf:
            raise InputError(f"the base power is {self.base_mva:g} MVA. Give a positive number.")
        for kind, elements in (("bus", self.buses), ("line", self.branches), ("generator", self.generators)):
            repeated = [id_ for id_, count in Counter(e.id for e in elements).items() if count > 1]
            if repeated:
                raise InputError(f"{kind} {listing(repeated)} is listed twice. Give each its own id.")
        for branch in self.branches:
            self._require_bus(f"line {branch.id}", branch.from_bus)
            self._require_bus(f"line {branch.id}", branch.to_bus)
            if branch.from_bus == branch.to_bus:
                raise InputError(f"line {branch.id} joins bus {branch.to_bus} to itself. Correct one end.")
        for generator in self.generators:
            self._require_bus(f"generator {generator.id}", generator.bus)

    def _require_bus(self, element: str, bus: str) -> None:
        if bus not in self.bus_index:
            raise InputError(f"{element} is at bus {bus}, which the network lacks. Add it or correct the id.")

    def __repr__(self) -> str:
        return f"Network({len(self.buses)} buses, {len(self.lines)} lines, {len(self.generators)} generators)"

    def _repr_html_(self) -> str:
        return html_table("Network", self.totals(), 'table("bus"), "line", "link" and "generator" list them.')

    def totals(self) -> dict[str, object]:
        return {
            "Buses": sum(bus.inside is None for bus in self.buses),
            "Lines": len(self.lines),
            "DC links": len(self.links) or None,
            "Generators": len(self.generators),
            "Load (MW)": float(self.load_mw.sum()),
            "Capacity (MW)": float(sum(unit.max_mw for unit in self.generators)),
        }

    def table(self, element: str) -> "pd.DataFrame":
        """The elements of one kind, by id.

        Args:
            element: "bus", "line", "link" or "generator".
        """
        buses = [bus for bus in self.buses if bus.inside is None]
        kinds: dict[str, Sequence[object]] = {
            "bus": buses,
            "line": self.lines,
            "link": self.links,
            "generator": self.generators,
        }
        if element not in kinds:
            raise InputError(f"A network has no table '{element}'. {suggestion(element, kinds)}")
        return element_table(element, kinds[element])

    @cached_property
    def branches(self) -> tuple[Line | Link, ...]:
        """Everything that joins two buses and can burn: the lines, then the DC links."""
        return self.lines + self.links

    @cached_property
    def bus_index(self) -> dict[str, int]:
        return {bus.id: index for index, bus in enumerate(self.buses)}

    @cached_property
    def branch_index(self) -> dict[str, int]:
        return {branch.id: index for index, branch in enumerate(self.branches)}

    @cached_property
    def assets(self) -> list[tuple[str, str]]:
        """The kind and id of all that can burn: the buses, then the branches."""
        return [("bus", bus.id) for bus in self.buses] + [("line", branch.id) for branch in self.branches]

    @cached_property
    def ends(self) -> Ints:
        """The from and to bus of each branch, as positions in `buses`."""
        index = self.bus_index
        return np.array([(index[b.from_bus], index[b.to_bus]) for b in self.branches], np.int64).reshape(
            -1, 2
        )

    @cached_property
    def generator_buses(self) -> Ints:
        return np.array([self.bus_index[generator.bus] for generator in self.generators], np.int64)

    @cached_property
    def branches_at(self) -> tuple[tuple[int, ...], ...]:
        """For each bus, the positions of the branches that meet it."""
        meeting: list[list[int]] = [[] for _ in self.buses]
        for branch, (start, end) in enumerate(self.ends.tolist()):
            meeting[start].append(branch)
            meeting[end].append(branch)
        return tuple(map(tuple, meeting))

    @cached_property
    def load_mw(self) -> Floats:
        return np.array([bus.load_mw for bus in self.buses], float)

    @cached_property
    def degrees_per_mw(self) -> Floats:
        """Each line's reactance, as the angle across it for each MW."""
        return np.array([math.degrees(line.reactance_pu / self.base_mva) for line in self.lines], float)

    def demand_and_infeed(self, load_mw: Floats) -> tuple[Floats, Floats]:
        """What each bus draws and what it feeds in regardless of dispatch, both 0 or more."""
        parts = np.array(
            [load_mw, *zip(*((b.shunt_mw, -b.fixed_generation_mw) for b in self.buses), strict=True)]
        )
        return parts.clip(min=0).sum(axis=0), (-parts).clip(min=0).sum(axis=0)

    def islands(self, joined: Bools | None = None) -> Ints:
        """The AC island of each bus, numbered from 0, over all lines or those marked in `joined`."""
        ends = self.ends[: len(self.lines)]
        if joined is not None:
            ends = ends[joined[: len(self.lines)]]
        return islands(len(self.buses), ends)

    def bridges(self, closed: Bools) -> Ints:
        """The closed lines whose loss would make an island."""
        import networkx as nx

        lines = np.flatnonzero(closed)
        pairs = list(map(frozenset, self.ends[lines].tolist()))
        # In a simple graph, a bridge is an edge that lies in no cycle.
        chains = nx.chain_decomposition(nx.from_edgelist(self.ends[lines].tolist()))
        in_cycles, circuits = {frozenset(edge) for chain in chains for edge in chain}, Counter(pairs)
        return lines[np.array([circuits[pair] == 1 and pair not in in_cycles for pair in pairs], bool)]

    def references(self, joined: Bools | None = None) -> Ints:
        """One bus for each island: the file's reference, else the largest unit's, else the first."""
        return self.references_of(self.islands(joined))

    def references_of(self, island: Ints) -> Ints:
        """The same, given the island of each bus."""
        last_first, references = self._reference_order[::-1], np.empty(island.max() + 1, np.int64)
        references[island[last_first]] = last_first  # the last one written stays
        return references

    @cached_property
    def _reference_order(self) -> Ints:
        largest_first = sorted(self.generators, key=lambda generator: -generator.max_mw)
        preferred = [*self.reference_buses, *(generator.bus for generator in largest_first), *self.bus_index]
        return np.array([self.bus_index[bus] for bus in preferred], np.int64)

    def transfer_factors(self) -> Floats:
        """The PTDF as an array."""
        reactance = np.array([line.reactance_pu for line in self.lines])
        return ptdf(len(self.buses), self.ends[: len(self.lines)], reactance, self.references())

    def ptdf(self) -> "pd.DataFrame":
        """MW on each line (rows) per MW sent from each bus (columns) to its island's reference bus."""
        import pandas as pd

        return pd.DataFrame(
            self.transfer_factors(),
            index=pd.Index([line.id for line in self.lines], name="line"),
            columns=pd.Index(list(self.bus_index), name="bus"),
        )

    def lodf(self) -> "pd.DataFrame":
        """MW more on each line (rows) per MW on a lost line (columns). NaN where it is radial."""
        import pandas as pd

        from bushfire_pyomo.network.flows import Flows, without_solid_loops

        closed, ids = np.ones(len(self.lines), bool), [line.id for line in self.lines]
        buses, ends = len(self.buses), self.ends[: len(ids)]
        flows = Flows(buses, ends, without_solid_loops(buses, ends, self.degrees_per_mw)[0], closed, ~closed)
        meshed, factors = (
            np.setdiff1d(np.arange(len(ids)), self.bridges(closed)),
            np.full((len(ids),) * 2, np.nan),
        )
        factors[:, meshed] = 0.0
        factors[np.ix_(meshed, meshed)] = flows.lodf(meshed).T
        return pd.DataFrame(factors, index=pd.Index(ids, name="line"), columns=pd.Index(ids, name="outage"))
