"""A lean form of a large network for integer solves, in which bus angles would take most of the time.

Each island balances as a whole. A line has a PTDF row only once an LP of the full model has found it nearly
full, and a bus may shed only once one has found it shedding or among the dearest. Every commitment that
comes of it is costed on the full model.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.dispatch.ahead.inputs import Stacked
from bushfire_pyomo.dispatch.ahead.outage_cuts import linear
from bushfire_pyomo.dispatch.policy import SharedModel
from bushfire_pyomo.network.flows import Flows, without_solid_loops
from bushfire_pyomo.risk.distribution import Outages
from bushfire_pyomo.solvers.changes import ParamVector, watch_constraints
from bushfire_pyomo.solvers.solution import Solution

FEWEST_BUSES = 50
NEARLY_FULL, DEAREST_BUSES, LEAST_FACTOR = 0.999, 10, 1e-7
LAWS = ("balance", "flow_law", "island_balance")


class LeanNetwork:
    """The rows that stand in for the flow laws and the bus balances of every period."""

    def __init__(self, shared: SharedModel) -> None:
        m, network = self._m, self._network = shared.m, shared.network
        self._shared, self._rows = shared, m.between.lean_network
        self._flow, self._shed, self._balance = (Stacked(m, name) for name in ("flow", "shed", "balance"))
        self._laws = [
            law for block in m.period.values() for law in map(block.component, LAWS) if law is not None
        ]
        self._rewritten, self._as_built = watch_constraints(), True
        self._rewritten.add(row for law in self._laws for row in law.values())
        self._reactances, self._circling = without_solid_loops(
            len(network.buses), network.ends, network.degrees_per_mw
        )
        self.in_use = False

    def start(self, known: Sequence[Outages]) -> None:
        """It stands in only for the laws as they were built."""
        self._known, self._flows = known, dict[bytes, Flows]()
        self._lines, self._buses = np.zeros(self._flow.shape, bool), np.zeros(self._shed.shape, bool)
        self._as_built &= not self._rewritten.changed()
        self.in_use = len(self._network.buses) >= FEWEST_BUSES and self._as_built and not self._is_loosened()
        if self.in_use:
            limits = np.array(
                [flow.bounds if not flow.fixed else (0, 0) for flow in self._flow.members], float
            )
            self._least, self._most = (side.reshape(self._flow.shape) for side in limits.T)

    def learn(self, solution: Solution) -> None:
        """From a solution of the full model."""
        if not self.in_use:
            return
        flow = self._flow.read(solution)
        slack = (1 - NEARLY_FULL) * np.abs(flow) + 1e-6
        self._lines |= ((flow > self._most - slack) | (flow < self._least + slack)).any(axis=0)
        self._buses |= self._shed.read(solution) > 1e-9
        if (marginals := solution.marginals(self._balance.members, [])) is not None:
            prices = np.abs(marginals[0]).reshape(self._buses.shape) * ~self._buses
            np.put_along_axis(self._buses, np.argsort(-prices, axis=1)[:, :DEAREST_BUSES], True, axis=1)

    @contextmanager
    def standing_in(self) -> Iterator[None]:
        if not self.in_use:
            yield
            return
        try:
            for law in self._laws:
                law.deactivate()
            mentioned = self._mentioned()
            for k, block in self._m.period.items():
                self._add_period(block, k - 1, mentioned)
            yield
        finally:
            self._rows.clear()
            for law in self._laws:
                law.activate()

    def _is_loosened(self) -> bool:
        """Whether the user has let a line off its law, or switched a law off."""
        return any(not row.active for law in self._laws for row in law.values()) or any(
            not down and (gap.bounds != (0, 0) or gap.fixed)
            for block, known in zip(self._m.period.values(), self._known, strict=True)
            for gap, down in zip(block.gap.values(), known.branches.tolist(), strict=False)
        )

    def _mentioned(self) -> set[int]:
        """The flows in the user's constraints and objective, and in a security rule's rows."""
        m, edits = self._m, self._shared.edits
        rules = (
            m.component(name) for name in ("secured_contingencies", "listed_contingencies", "n_minus_one")
        )
        rows = [row for rule in rules if rule is not None and rule.active for row in rule.limit.values()]
        holders = [*rows, *edits.constraints(), edits.objective()]
        return {id(leaf) for holder in holders for leaf in edits.leaves(holder.expr)}

    def _add_period(self, block: Any, index: int, mentioned: set[int]) -> None:
        network, lines = self._network, len(self._network.lines)
        closed = ~self._known[index].branches[:lines]
        if closed.tobytes() not in self._flows:
            none = np.zeros(lines, bool)
            self._flows[closed.tobytes()] = Flows(
                len(network.buses), network.ends[:lines], self._reactances, closed, none
            )
        flows, (variables, by_bus, fixed) = self._flows[closed.tobytes()], self._injections(block, index)

        def add(weights: Floats, offset: float, *others: tuple[float, Any]) -> None:
            factors = weights @ by_bus
            used = np.flatnonzero(np.abs(factors) > LEAST_FACTOR).tolist()
            if terms := [*others, *((factors[k], variables[k]) for k in used)]:
                self._rows[len(self._rows)] = linear(terms) == -float(weights @ fixed + offset)

        for island in range(flows.pieces):
            add(1.0 * (flows.piece == island), 0.0)
        members = list(block.flow.values())[:lines]
        wanted = closed & (self._lines[index, :lines] | [id(flow) in mentioned for flow in members])
        shifts = np.array([line.shift_degrees for line in network.lines])
        for line in np.flatnonzero(
            wanted & ((network.degrees_per_mw != 0) | (not len(self._circling)))
        ).tolist():
            by_injection, by_gap = np.split(flows.line_sensitivity(line), [len(network.buses)])
            add(by_injection, -float(by_gap @ shifts), (-1.0, members[line]))

    def _injections(self, block: Any, index: int) -> tuple[list[Any], Floats, Floats]:
        """The variables that inject, what each injects at each bus, and what is injected regardless."""
        network, at = self._network, self._network.bus_index
        parts = [(block.output[unit.id], [(unit.bus, 1.0)]) for unit in network.generators]
        for unit in self._shared.options.storage:
            parts += [
                (block.discharge[unit.id], [(unit.bus, 1.0)]),
                (block.charge[unit.id], [(unit.bus, -1.0)]),
            ]
        parts += [(block.flow[k.id], [(k.from_bus, -1.0), (k.to_bus, 1 - k.loss)]) for k in network.links]
        parts += [(block.shed[bus], [(bus, 1.0)]) for bus in block.buses if self._buses[index, at[bus]]]
        fixed = -ParamVector(block.demand).get()
        for bus, infeed in zip(block.feeding_buses, ParamVector(block.infeed).get().tolist(), strict=True):
            fixed[at[bus]] += infeed
            parts += [(block.spill[bus], [(bus, -1.0)])] if infeed else []
        by_bus = np.zeros((len(at), len(parts)))
        for column, (_, shares) in enumerate(parts):
            for bus, share in shares:
                by_bus[at[bus], column] += share
        return [variable for variable, _ in parts], by_bus, fixed
