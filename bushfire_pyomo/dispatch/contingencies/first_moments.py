"""The DC power flow straight after a contingency, before any redispatch.

Every surviving bus injects what it did. So flows change as if each lost branch's flow were injected at its
from-bus and drawn at its to-bus, in what is left. Each island's imbalance is picked up within it.
"""

from collections.abc import Sequence

import numpy as np

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.dispatch.contingencies.results import Island
from bushfire_pyomo.dispatch.redispatch.controls import Controls
from bushfire_pyomo.network.flows import Flows, OutageFlows
from bushfire_pyomo.risk.distribution import Outages

LARGEST_ISLAND_WEIGHT = 0.01


class FirstMoments:
    """The flows after one loss, as a linear function of those before it."""

    def __init__(self, flows: Flows, controls: Controls, now: Outages, after: Outages) -> None:
        network, lines = controls.network, len(controls.rating)
        self._controls, self.after, self.ratings = controls, after, controls.emergency_rating
        self.lost = np.flatnonzero(after.branches & ~now.branches)
        self._ends = network.ends[self.lost]
        self._arriving = np.array([1 - getattr(network.branches[k], "loss", 0.0) for k in self.lost.tolist()])
        self._flows = OutageFlows(flows, after.branches[:lines])
        self._island = self._flows.island_of_bus()
        self._carrying, self._pickup = ~after.branches[:lines], None
        starts, ends = self._island[self._ends.T]
        if ((starts != ends) | (self._arriving < 1)).any():
            alive = ~np.concatenate(after)[controls.asset[controls.suppliers]]
            lit = np.bincount(self._island[controls.supply_buses[alive]], minlength=self._flows.islands) > 0
            self._carrying &= lit[self._island[network.ends[:lines, 0]]]
            self._pickup = self._pickup_shares()

    def flows(self, before: Floats) -> Floats:
        """On each line, given the flow on each branch before."""
        injected = self._injected(before)
        if self._pickup is not None:
            injected -= self._pickup * np.bincount(self._island, injected)[self._island]
        change = self._flows.of(np.concatenate([injected, np.zeros(len(self._carrying))]))
        return (before[: len(change)] + change) * self._carrying

    def loadings(self, flows: Floats) -> Floats:
        """Each flow over its line's emergency rating."""
        return np.abs(flows) / np.maximum(self.ratings, 1e-9)

    def factors(self, line: int) -> Floats:
        """The line's outage distribution factors: the share of each lost branch's flow that moves to it."""
        by_bus = self._flows.sensitivity(np.eye(1, len(self._carrying), line)[0])[: len(self._island)]
        if self._pickup is not None:
            by_bus = by_bus - np.bincount(self._island, self._pickup * by_bus)[self._island]
        return by_bus[self._ends[:, 0]] - self._arriving * by_bus[self._ends[:, 1]]

    def shortfall_mw(self, before: Floats) -> float:
        """The most that any island is short of. The largest counts for little, as it has the reserves."""
        short = -np.bincount(self._island, self._injected(before))
        short[np.bincount(self._island).argmax()] *= LARGEST_ISLAND_WEIGHT
        return float(short.max(initial=0.0))

    def islands(self, before: Floats, earlier: Ints) -> tuple[list[Island], float]:
        """The parts cut off from the `earlier` islands, and the most MW that the rest is short of."""
        if self._pickup is None:
            return [], 0.0
        surplus, sizes = np.bincount(self._island, self._injected(before)), np.bincount(self._island)
        ends = self._ends.ravel()[~self.after.buses[self._ends.ravel()]]
        parts = {int(self._island[bus]): int(earlier[bus]) for bus in ends.tolist()}
        # Of the parts of one earlier island, the largest is "the rest".
        rest = {
            whole: part for part, whole in sorted(parts.items(), key=lambda item: (sizes[item[0]], -item[0]))
        }
        cut_off = [
            Island(np.flatnonzero(self._island == k), float(surplus[k]))
            for k in parts
            if k not in rest.values()
        ]
        return cut_off, -float(max(surplus[list(rest.values())], key=abs, default=0.0))

    def _injected(self, before: Floats) -> Floats:
        flow = before[self.lost]
        mw = np.concatenate([flow, -self._arriving * flow])
        return np.bincount(self._ends.T.ravel(), mw, len(self._island)).astype(float)

    def _pickup_shares(self) -> Floats:
        """Each bus's share of its island's imbalance."""
        controls, island, shares = self._controls, self._island, np.zeros(len(self._island))
        if controls.shared_pickup:
            units = controls.kinds["output"]
            np.add.at(shares, controls.network.generator_buses[units.elements], units.highest)
        references = controls.network.references_of(island)
        shares[references[np.bincount(island, shares) == 0]] = 1.0
        return shares / np.bincount(island, shares)[island]


def first_moments(controls: Controls, now: Outages, losses: Sequence[Outages]) -> list[FirstMoments]:
    """For several losses, on one factorisation of the network as it is `now`."""
    if not losses:
        return []
    network, lines = controls.network, len(controls.rating)
    at_risk = np.any([each.branches[:lines] for each in losses], axis=0)
    flows = Flows(
        len(network.buses), network.ends[:lines], controls.degrees_per_mw, ~now.branches[:lines], at_risk
    )
    return [FirstMoments(flows, controls, now, each) for each in losses]
