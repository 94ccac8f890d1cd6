"""Flows on lines and DC links, and the DC flow law in its two forms, before and after outages."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, Protocol

import numpy as np
import pyomo.environ as pyo

from bushfire_pyomo.arrays import Bools
from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.model.params import mutable
from bushfire_pyomo.network.elements import LINK_VALUES, Link
from bushfire_pyomo.network.network import Network

MOST_PTDF_ENTRIES = 10_000_000
# The least overload is known only to a solver's tolerance.
OVERLOAD_MARGIN_MW = 1e-6


class FlowLaw(Protocol):
    """A formulation of the DC power flow."""

    def add(self, block: Any) -> None:
        """Add `flow_law`, in which each line's `gap` lets it off the law."""

    def line_inflow(self, block: Any, bus: int) -> Any:
        """What the AC lines bring to a bus."""

    def anchor(self, block: Any, before: Bools, after: Bools) -> None:
        """Follow a change in which branches are down."""

    def state_equations(self, block: Any) -> Iterator[tuple[Any, Sequence[Any]]]:
        """The rows that decide the flows once the injections are known, each with the variables it may."""


def choose_flow_law(network: Network, formulation: str) -> FlowLaw:
    """`auto` is the angle form: it is sparse, and re-solves at least as fast at every size."""
    return PtdfLaw(network) if formulation == "ptdf" else AngleLaw(network)


def add_line_data(block: Any, network: Network) -> None:
    """`rating` is Uᶠ(i,j), and is infinite where there is no limit."""
    block.lines = pyo.Set(initialize=[line.id for line in network.lines])
    block.branches = pyo.Set(initialize=list(network.branch_index))
    ratings = {line.id: line.rating_mw for line in network.lines}
    block.rating = pyo.Param(block.lines, initialize=ratings, mutable=True, within=pyo.NonNegativeReals)


def add_link_data(block: Any, network: Network, varying: Sequence[str]) -> None:
    """`link_value` has each of `LINK_VALUES`, for the DC links in which one follows a profile."""
    if varying:
        links = (network.branches[network.branch_index[id_]] for id_ in varying)
        values = {(link.id, name): getattr(link, name) for link in links for name in LINK_VALUES}
        block.link_value = mutable(list(values), values, pyo.Reals)


def link_value(data: Any, link: Link, name: str) -> Any:
    """Its Param if it has one, or else the network's number."""
    params = data.component("link_value")
    return params[link.id, name] if params is not None and (link.id, name) in params else getattr(link, name)


def add_flows(block: Any, data: Any, network: Network, flow_law: FlowLaw) -> None:
    """|β| ≤ Uᶠ. While a line is out, what is `passed` is 0 and its `gap` is free.

    An `outage` row, added when a line first goes out, ties β to `passed`. That leaves β's own bounds to you.
    """
    links = {
        k.id: (
            0.0 if k.min_mw > 0 else link_value(data, k, "min_mw"),
            0.0 if k.max_mw < 0 else link_value(data, k, "max_mw"),
        )
        for k in network.links
    }
    block.flow = pyo.Var(data.branches, bounds=lambda _, b: links.get(b) or (-data.rating[b], data.rating[b]))
    block.gap = pyo.Var(data.lines, bounds=(0, 0))
    block.passed = pyo.Var(data.branches, dense=False)
    block.outage = pyo.Constraint(data.branches)
    flow_law.add(block)


@contextmanager
def allow_overloads(block: Any, overloads: Mapping[str, float]) -> Iterator[None]:
    """Widens the bounds of some lines' flows, by so many MW above their ratings."""
    bounds = {line: (block.flow[line].lower, block.flow[line].upper) for line in overloads}
    try:
        for line, mw in overloads.items():
            most = block.rating[line].value + mw + OVERLOAD_MARGIN_MW
            block.flow[line].bounds = (-most, most)
        yield
    finally:
        for line, pair in bounds.items():
            block.flow[line].bounds = pair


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
    """The B-theta form: reactance · β = angle(from) − angle(to) − shift + gap, in degrees."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._references = {network.buses[bus].id for bus in network.references()}
        self._references_with = lru_cache(maxsize=4)(
            lambda down: set(network.references(~np.frombuffer(down, bool)).tolist())
        )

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
        old, new = (self._references_with(down.tobytes()) for down in (before, after))
        for bus in old ^ new:
            block.angle[self._network.buses[bus].id].bounds = (0, 0) if bus in new else (None, None)

    def state_equations(self, block: Any) -> Iterator[tuple[Any, Sequence[Any]]]:
        for names in (("flow_law", "flow"), ("balance", "angle"), ("outage", "gap", "passed")):
            # An edit may have taken any of them away.
            rows, *variables = (dict(getattr(block, name, {}).items()) for name in names)
            yield from (
                (row, [each.get(key) for each in variables])
                for key, row in rows.items()
                if key in variables[0]
            )


class PtdfLaw:
    """The PTDF form: β = PTDF · injection − transfer, and each island's injections sum to 0.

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

    def state_equations(self, block: Any) -> Iterator[tuple[Any, Sequence[Any]]]:
        return iter(())

    def _transfer(self, block: Any, index: int) -> Any:
        line = self._network.lines[index]
        return (
            block.gap[line.id] + self._network.base_mva * math.radians(line.shift_degrees) / line.reactance_pu
        )


def add_link_minimums(block: Any, network: Network) -> None:
    """A DC link that must carry power may carry less only at a penalty."""
    forced = {link.id: link for link in network.links if link.min_mw > 0 or link.max_mw < 0}
    block.link_below_minimum = pyo.Var(list(forced), within=pyo.NonNegativeReals)
    block.link_minimum = pyo.Constraint(
        list(forced),
        rule=lambda _, link: (
            block.flow[link] + block.link_below_minimum[link] >= forced[link].min_mw
            if forced[link].min_mw > 0
            else block.flow[link] - block.link_below_minimum[link] <= forced[link].max_mw
        ),
    )


def add_link_costs(block: Any, network: Network) -> None:
    """What DC links cost to run counts with the cost of generation."""
    costs = [(link, link_value(block, link, "cost_per_mwh")) for link in network.links]
    if priced := [(k, cost) for k, cost in costs if cost is not k.cost_per_mwh or cost or k.cost_per_hour]:
        block.generation_cost.expr += sum(k.cost_per_hour + cost * block.flow[k.id] for k, cost in priced)
