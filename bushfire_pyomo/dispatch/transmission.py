"""Flows, the DC flow law in its two forms, and lines going out: for the schedule and each redispatch."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Protocol

import numpy as np
import pyomo.environ as pyo

from bushfire_pyomo.arrays import Bools
from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.network.elements import Link
from bushfire_pyomo.network.network import Network

MOST_PTDF_ENTRIES = 10_000_000
# The least overload is known only to a solver's tolerance.
OVERLOAD_MARGIN_MW = 1e-6


class FlowLaw(Protocol):
    def add(self, block: Any) -> None:
        """Add `flow_law`, in which each line's `gap` lets it off the law."""

    def line_inflow(self, block: Any, bus: int) -> Any:
        """What the AC lines bring to a bus."""

    def anchor(self, block: Any, before: Bools, after: Bools) -> None:
        """Follow a change in which branches are down."""


def choose_flow_law(network: Network, formulation: str) -> FlowLaw:
    """`auto` is the angle form: it is sparse, and re-solves at least as fast at every size."""
    return PtdfLaw(network) if formulation == "ptdf" else AngleLaw(network)


def add_line_data(m: Any, network: Network) -> None:
    """`rating` is Uᶠ(i,j), and is infinite where there is no limit."""
    m.lines = pyo.Set(initialize=[line.id for line in network.lines])
    m.branches = pyo.Set(initialize=list(network.branch_index))
    ratings = {line.id: line.rating_mw for line in network.lines}
    m.rating = pyo.Param(m.lines, initialize=ratings, mutable=True, within=pyo.NonNegativeReals)


def add_flows(block: Any, m: Any, network: Network, flow_law: FlowLaw) -> None:
    """|β| ≤ Uᶠ. While a line is out, what is `passed` is 0 and its `gap` is free.

    An `outage` row, added when a line first goes out, ties β to `passed`. That leaves β's own bounds to you.
    """
    links = {link.id: (min(link.min_mw, 0.0), max(link.max_mw, 0.0)) for link in network.links}
    block.flow = pyo.Var(m.branches, bounds=lambda _, b: links.get(b) or (-m.rating[b], m.rating[b]))
    block.gap = pyo.Var(m.lines, bounds=(0, 0))
    block.passed = pyo.Var(m.branches, dense=False)
    block.outage = pyo.Constraint(m.branches)
    flow_law.add(block)


@contextmanager
def allow_overloads(m: Any, overloads: Mapping[str, float]) -> Iterator[None]:
    """Widens the bounds of some lines' flows, by so many MW above their ratings."""
    bounds = {line: (m.flow[line].lower, m.flow[line].upper) for line in overloads}
    try:
        for line, mw in overloads.items():
            most = m.rating[line].value + mw + OVERLOAD_MARGIN_MW
            m.flow[line].bounds = (-most, most)
        yield
    finally:
        for line, pair in bounds.items():
            m.flow[line].bounds = pair


def add_balance(block: Any, network: Network, flow_law: FlowLaw, surplus: Mapping[str, Any]) -> None:
    """α − L + s + inflow = 0 at each bus. Its dual gives the price."""

    def rule(_: Any, bus: str) -> Any:
        index = network.bus_index[bus]
        links = [branch for branch in network.branches_at[index] if branch >= len(network.lines)]
        link_inflow = sum(inflow(block, network, link, index) for link in links)
        return surplus[bus] + flow_law.line_inflow(block, index) + link_inflow == 0

    block.balance = pyo.Constraint(list(network.bus_index), rule=rule)


def arriving_share(network: Network, branch: int, bus: int) -> float:
    """What reaches `bus` for each MW of the branch's flow."""
    element = network.branches[branch]
    if element.from_bus == network.buses[bus].id:
        return -1.0
    return 1.0 - element.loss if isinstance(element, Link) else 1.0


def inflow(block: Any, network: Network, branch: int, bus: int) -> Any:
    return arriving_share(network, branch, bus) * block.flow[network.branches[branch].id]


def _lines_at(network: Network, bus: int) -> list[int]:
    return [branch for branch in network.branches_at[bus] if branch < len(network.lines)]


class AngleLaw:
    """reactance · β = angle(from) − angle(to) − shift + gap, in degrees. One angle an island is 0."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._references = {network.buses[bus].id for bus in network.references()}

    def add(self, block: Any) -> None:
        network = self._network
        block.angle = pyo.Var(
            list(network.bus_index), bounds=lambda _, bus: (0, 0) if bus in self._references else (None, None)
        )

        def rule(_: Any, id_: str) -> Any:
            line = network.lines[network.branch_index[id_]]
            degrees_per_mw = math.degrees(line.reactance_pu / network.base_mva)
            across = block.angle[line.from_bus] - block.angle[line.to_bus] + block.gap[id_]
            return across - degrees_per_mw * block.flow[id_] == line.shift_degrees

        block.flow_law = pyo.Constraint(block.gap.index_set(), rule=rule)

    def line_inflow(self, block: Any, bus: int) -> Any:
        return sum(inflow(block, self._network, line, bus) for line in _lines_at(self._network, bus))

    def anchor(self, block: Any, before: Bools, after: Bools) -> None:
        """An island with no angle fixed can drift for nothing, which solvers may take for unboundedness."""
        old, new = (set(self._network.references(~down).tolist()) for down in (before, after))
        for bus in old ^ new:
            block.angle[self._network.buses[bus].id].bounds = (0, 0) if bus in new else (None, None)


class PtdfLaw:
    """β = PTDF · injection − transfer, and each island's injections sum to 0.

    A line's transfer is MW moved from its from-bus to its to-bus outside the network: its `gap`, and
    the equivalent of its phase shift. `injection` includes the transfers.
    """

    def __init__(self, network: Network) -> None:
        solid = [line.id for line in network.lines if line.reactance_pu == 0]
        if solid:
            raise InputError(
                f"Line {listing(solid)} has no reactance, so the PTDF form cannot take it out. "
                "Use --formulation angle."
            )
        if len(network.lines) * len(network.buses) > MOST_PTDF_ENTRIES:
            raise InputError("This network is too large for a dense PTDF. Use --formulation angle.")
        self._network, self._factors = network, network.transfer_factors()

    def add(self, block: Any) -> None:
        network = self._network
        block.injection = pyo.Var(list(network.bus_index))
        injections = list(block.injection.values())
        islands = network.islands()
        block.island_balance = pyo.Constraint(
            range(islands.max() + 1),
            rule=lambda _, k: sum(injections[bus] for bus in np.flatnonzero(islands == k)) == 0,
        )

        def rule(_: Any, id_: str) -> Any:
            line = network.branch_index[id_]
            factors = self._factors[line].tolist()
            driven = sum(
                factor * injection for factor, injection in zip(factors, injections, strict=True) if factor
            )
            return block.flow[id_] == driven - self._transfer(block, line)

        block.flow_law = pyo.Constraint(block.gap.index_set(), rule=rule)

    def line_inflow(self, block: Any, bus: int) -> Any:
        network = self._network
        moved = sum(
            arriving_share(network, line, bus) * self._transfer(block, line)
            for line in _lines_at(network, bus)
        )
        return -block.injection[network.buses[bus].id] - moved

    def anchor(self, block: Any, before: Bools, after: Bools) -> None:
        """The flows that are held at 0 balance each new island."""

    def _transfer(self, block: Any, index: int) -> Any:
        line = self._network.lines[index]
        return (
            block.gap[line.id] + self._network.base_mva * math.radians(line.shift_degrees) / line.reactance_pu
        )


class Switchgear:
    """Takes a block's branches out and puts them back. To a solver, both are changes of bounds."""

    def __init__(self, block: Any, network: Network, flow_law: FlowLaw) -> None:
        self._block, self._network, self._flow_law = block, network, flow_law
        self.down = np.zeros(len(network.branches), bool)
        self._gap_bounds: dict[str, tuple[Any, Any]] = {}
        self._shelved = set[str]()

    def set(self, down: Bools) -> list[str]:
        """Returns the ids of the branches that it switched."""
        block, switched = self._block, []
        for branch in (down != self.down).nonzero()[0].tolist():
            id_ = self._network.branches[branch].id
            switched.append(id_)
            if id_ not in block.outage:
                block.outage[id_] = block.flow[id_] == block.passed[id_]
            elif id_ in self._shelved:
                self._shelved.remove(id_)
                block.outage[id_].activate()
            block.passed[id_].bounds = (0, 0) if down[branch] else (None, None)
            if id_ in block.gap:
                self._set_gap(id_, bool(down[branch]))
        if switched:
            self._flow_law.anchor(block, self.down, down)
        self.down = down
        return switched

    def shelve_spare_rows(self) -> None:
        """Those of branches that have come back. They limit nothing, and a new model would not have them."""
        for id_, row in self._block.outage.items():
            if row.active and not self.down[self._network.branch_index[id_]]:
                self._shelved.add(id_)
                row.deactivate()

    def gap_bounds(self, id_: str) -> tuple[float, float]:
        """Those that the line's gap has while the line is up."""
        gap = self._block.gap[id_]
        held = self.down[self._network.branch_index[id_]] and gap.bounds == (None, None)
        lower, upper = self._gap_bounds[id_] if held else (gap.value, gap.value) if gap.fixed else gap.bounds
        least = -math.inf if lower is None else pyo.value(lower)
        return least, math.inf if upper is None else pyo.value(upper)

    def _set_gap(self, id_: str, free: bool) -> None:
        """Bounds that the user gave a gap, to switch its line, are back when the line is."""
        gap = self._block.gap[id_]
        if free:
            self._gap_bounds[id_] = gap.lower, gap.upper
            gap.bounds = (None, None)
        elif gap.bounds == (None, None):
            gap.bounds = self._gap_bounds[id_]
