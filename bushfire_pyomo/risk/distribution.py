"""The outages of now, and the exact distribution of those of the planned period."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.network.network import Network

# An outcome's lost branches are bits, in the order of `Network.branches_at`. A bus's branches past
# this many share the sign bit, which also marks a merged outcome.
EXACT_BRANCHES = 63
MERGED = -(2**63)


class Outages(NamedTuple):
    """The buses and the branches that are out."""

    buses: Bools
    branches: Bools

    @classmethod
    def none(cls, network: Network) -> "Outages":
        return cls(np.zeros(len(network.buses), bool), np.zeros(len(network.branches), bool))

    def beyond(self, now: "Outages") -> bool:
        """Whether anything is out here that is not out `now`."""
        return bool((self.branches & ~now.branches).any() or (self.buses & ~now.buses).any())


class Chances(NamedTuple):
    """Each asset's own chance of being up."""

    bus_up: Floats
    branch_up: Floats


class Draws(NamedTuple):
    """Sampled scenarios of the whole network in the planned period. The same one may come many times."""

    down: csr_array  # for each draw, all the buses and then the branches that are out
    weights: Floats  # they sum to 1
    exact: bool = False  # these are the whole distribution, as an ensemble's members are, and no sample of it


@dataclass(frozen=True, eq=False)
class OutageDistribution:
    """The joint probability distribution of a period's outages."""

    now: Outages
    bus_up: Floats
    branch_up: Floats
    # Pr(the bus is up and loses none of the branches that are up now), for each bus.
    intact: Floats
    # Every other outcome that can happen: Pr(`buses[j]` is up and loses exactly `lost[j]`) = `weights[j]`.
    buses: Ints
    lost: Ints
    weights: Floats
    # The independent events behind these: the chance that each passes, and the assets (buses, then
    # branches) that each takes out if it does not.
    clear: Floats
    effects: csr_array
    # Where the events are not independent: gives so many draws for a seed, in place of those two.
    draws: Callable[[int, int], Draws] | None = None

    @classmethod
    def unchanging(cls, now: Outages) -> "OutageDistribution":
        """Today's outages stay, and nothing else fails."""
        up, branch_up = (~now.buses).astype(float), (~now.branches).astype(float)
        none = np.empty(0, np.int64)
        effects = csr_array(np.concatenate(now)[None, :])
        return cls(now, up, branch_up, up, none, none, np.empty(0), np.zeros(1), effects)

    def with_open(self, network: Network, opened: Bools) -> "OutageDistribution":
        """With these branches out now and in every scenario. Their loss is then no outcome of its own."""
        assets = csr_array(np.concatenate([np.zeros(len(self.bus_up), bool), opened])[None, :])
        kept = np.array(
            [
                ~sum(1 << place for place, branch in enumerate(at[:EXACT_BRANCHES]) if opened[branch])
                for at in network.branches_at
            ],
            np.int64,
        )
        pairs, same = np.unique([self.buses, self.lost & kept[self.buses]], axis=1, return_inverse=True)
        weights, some = np.bincount(same.ravel(), self.weights, pairs.shape[1]).astype(float), pairs[1] != 0
        drawn = self.draws

        def draws(count: int, seed: int) -> Draws:
            assert drawn is not None
            found = drawn(count, seed)
            return found._replace(down=csr_array(found.down + assets[np.zeros(len(found.weights), int)]))

        return replace(
            self,
            now=Outages(self.now.buses, self.now.branches | opened),
            branch_up=self.branch_up * ~opened,
            intact=self.intact + np.bincount(pairs[0, ~some], weights[~some], len(self.intact)),
            buses=pairs[0, some],
            lost=pairs[1, some],
            weights=weights[some],
            clear=np.append(self.clear, 0.0),
            effects=csr_array(vstack([self.effects, assets])),
            draws=drawn and draws,
        )

    def outcomes(self) -> Iterator[tuple[int, int, float]]:
        return zip(self.buses.tolist(), self.lost.tolist(), self.weights.tolist(), strict=True)

    @property
    def threatens(self) -> bool:
        """Whether anything that is up now may be lost."""
        return Outages(self.bus_up < 1, self.branch_up < 1).beyond(self.now)

    @property
    def merged_mass(self) -> float:
        """The most probability that any bus has in its merged outcome."""
        return float(self.weights[self.lost < 0].max(initial=0.0))


def lost_branches(network: Network, bus: int, lost: int) -> list[int]:
    """The branches in an outcome. Of a merged one, any of these may be lost."""
    return [
        branch
        for position, branch in enumerate(network.branches_at[bus])
        if lost >> min(position, EXACT_BRANCHES) & 1
    ]
