"""Outage scenarios of the whole network: all of them where they are few, else a sample."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.distribution import Draws, OutageDistribution, Outages
from bushfire_pyomo.risk.single_losses import MOST_SINGLES, Singles, corridors_and_buses, with_singles

# Up to this many scenarios are listed exactly, or as many as there are draws if that is more.
LISTED = 4096
# An event this near to certain, either way, is taken as certain.
CERTAIN = 1e-12
ORDER_STREAM = 2**32 - 1  # no event has this number


@dataclass(frozen=True, eq=False)
class Scenarios:
    """A finite set of outage scenarios, with their probabilities."""

    outages: tuple[Outages, ...]
    probabilities: Floats
    sampled: Bools  # scenarios that stand for others as well
    draws: int  # behind the probabilities; 0 where they are exact
    seed: int = 0  # of their `order`

    @property
    def sampled_mass(self) -> float:
        return float(self.probabilities[self.sampled].sum())

    @property
    def exact(self) -> bool:
        return not self.draws and not self.sampled.any()

    @cached_property
    def order(self) -> Ints:
        """The likelier mostly come first, and yet any first few are a fair sample."""
        return np.argsort(-self._priorities, kind="stable")[: np.count_nonzero(self.probabilities)]

    @cached_property
    def _priorities(self) -> Floats:
        return self.probabilities / (
            1 - np.random.default_rng([self.seed, ORDER_STREAM]).random(len(self.outages))
        )

    def first(self, count: int) -> "Scenarios":
        """With no chance for those after the first `count` in `order`, by Duffield's priority sampling."""
        if count >= len(self.order):
            return self
        kept, weights = self.order[:count], np.zeros(len(self.outages))
        weights[kept] = np.maximum(self.probabilities[kept], self._priorities[self.order[count]])
        raised = weights > self.probabilities
        if raised.any():
            weights[raised] *= (self.probabilities.sum() - weights[~raised].sum()) / weights[raised].sum()
        else:
            weights *= self.probabilities.sum() / weights.sum()
        sampled = (raised | self.sampled | ~raised.any()) & (weights > 0)
        return replace(self, probabilities=weights, sampled=sampled)

    def standard_error(self, costs: Floats) -> float:
        """Of the expected cost, given the cost in each scenario."""
        variance = 0.0
        if self.sampled.any():
            # One sampled scenario has no spread of its own, so the others' stands in.
            spread = costs[self.sampled].var(ddof=1) if self.sampled.sum() > 1 else costs.var(ddof=1)
            variance += self.sampled_mass**2 * spread / self.sampled.sum()
        if self.draws:
            variance += float(self.probabilities @ (costs - self.probabilities @ costs) ** 2) / self.draws
        return float(np.sqrt(variance))


@lru_cache(maxsize=2)
def outage_scenarios(
    network: Network, distribution: OutageDistribution, draws: int, seed: int, most: int | None = None
) -> Scenarios:
    """To plan against. Unless `most` limits their number, each single loss has a scenario of its own."""
    listed = None if distribution.draws else _listed(distribution, max(LISTED, draws))
    if listed is not None:
        down, chances, single = listed
        return _thinned(network, down, chances, 0, most or max(draws, 2), seed, single & (most is None))
    if distribution.draws:
        drawn = distribution.draws(draws, seed)
        singles = corridors_and_buses(network, distribution, drawn)
    else:
        drawn, singles = _independent_draws(distribution, draws, seed)
    down, chances = _distinct(drawn)
    if not drawn.exact and most is None:
        down, chances = with_singles(distribution, down, chances, singles, draws)
    behind = 0 if drawn.exact else draws
    return _thinned(network, down, chances, behind, most or len(chances), seed, np.zeros(len(chances), bool))


def unseen_scenarios(network: Network, distribution: OutageDistribution, draws: int, seed: int) -> Scenarios:
    """Plain draws, independent of those that `outage_scenarios` makes with the same seed."""
    drawn = (
        distribution.draws(draws, seed + 1)
        if distribution.draws
        else _independent_draws(distribution, draws, seed + 1)[0]
    )
    down, chances = _distinct(drawn)
    return Scenarios(
        _outages(network, down), chances, np.zeros(len(chances), bool), 0 if drawn.exact else draws, seed
    )


def _outages(network: Network, down: Bools) -> tuple[Outages, ...]:
    """A branch is out with either of its buses, even where the paper's distribution says otherwise."""
    buses, branches = np.hsplit(down, [len(network.buses)])
    branches = branches | buses[:, network.ends[:, 0]] | buses[:, network.ends[:, 1]]
    return tuple(map(Outages, buses, branches))


def _distinct(drawn: Draws) -> tuple[Bools, Floats]:
    down = sparse.csr_array(drawn.down != 0)
    down.sort_indices()
    first: dict[bytes, int] = {}
    same_as = [
        first.setdefault(row.tobytes(), k) for k, row in enumerate(np.split(down.indices, down.indptr[1:-1]))
    ]
    chances = np.bincount(same_as, drawn.weights).astype(float)
    kept = np.flatnonzero(chances)
    return down[kept].toarray(), chances[kept]


def _independent_draws(distribution: OutageDistribution, count: int, seed: int) -> tuple[Draws, Singles]:
    events = np.flatnonzero(distribution.clear < 1 - CERTAIN)
    struck = np.zeros((count, len(events)), bool)
    for column, event in enumerate(events.tolist()):
        # A stream for each event, so that the same one meets the same numbers in every period.
        struck[:, column] = np.random.default_rng([seed, event]).random(count) >= distribution.clear[event]
    effects = distribution.effects[events].astype(float)
    down = sparse.csr_array(sparse.csr_array(struck, dtype=float) @ effects > 0)
    risks = 1 - distribution.clear[events]
    new = effects @ ~np.concatenate(distribution.now) > 0
    riskiest = np.argsort(-risks * new, kind="stable")[:MOST_SINGLES]
    singles = Singles(effects[riskiest].toarray() > 0, risks[riskiest], struck.mean(axis=0)[riskiest])
    return Draws(down, np.full(count, 1 / count)), singles


def _listed(distribution: OutageDistribution, most: int) -> tuple[Bools, Floats, Bools] | None:
    """Each scenario, its chance, and whether one event makes it. While listed, it has a bit an asset."""
    effects = distribution.effects
    passes: dict[int, float] = defaultdict(lambda: 1.0)
    for event in np.flatnonzero(distribution.clear < 1):
        assets = effects.indices[effects.indptr[event] : effects.indptr[event + 1]].tolist()
        passes[sum(1 << asset for asset in assets)] *= distribution.clear[event]
    certain = 0
    for effect, chance in passes.items():
        certain |= effect if chance < CERTAIN else 0
    listed = {certain: 1.0}
    for effect, chance in sorted(passes.items()):
        if effect & ~certain and chance < 1 - CERTAIN:
            after: dict[int, float] = defaultdict(float)
            for scenario, before in listed.items():
                after[scenario] += before * chance
                after[scenario | effect] += before * (1 - chance)
            listed = after
            if len(listed) > most:
                return None
    size, singles = effects.shape[1], {certain | effect for effect in passes}
    packed = np.array(
        [np.frombuffer(scenario.to_bytes(size // 8 + 1, "little"), np.uint8) for scenario in listed]
    )
    down = np.unpackbits(packed, axis=1, count=size, bitorder="little").astype(bool)
    return down, np.array(list(listed.values())), np.array([scenario in singles for scenario in listed])


def _thinned(
    network: Network, down: Bools, chances: Floats, draws: int, most: int, seed: int, protected: Bools
) -> Scenarios:
    # Ordered by how much is out, so that an evenly spaced sample covers mild and severe scenarios alike.
    order = np.argsort(down.sum(axis=1), kind="stable")
    if len(order) <= most:
        return Scenarios(
            _outages(network, down[order]), chances[order], np.zeros(len(order), bool), draws, seed
        )
    kept, others = order[protected[order]], order[~protected[order]]
    chosen, weights, sampled = _thin(chances[others], most, np.random.default_rng(seed))
    return Scenarios(
        _outages(network, down[np.concatenate([kept, others[chosen]])]),
        np.concatenate([chances[kept], weights]),
        np.concatenate([np.zeros(len(kept), bool), sampled]),
        draws,
        seed,
    )


def _thin(chances: Floats, most: int, random: np.random.Generator) -> tuple[Ints, Floats, Bools]:
    """Keep each scenario above a threshold as it is, and sample the rest at that threshold's weight."""
    if len(chances) <= most:
        return np.arange(len(chances)), chances, np.zeros(len(chances), bool)
    order = np.argsort(-chances, kind="stable")
    rest = np.cumsum(chances[order][::-1])[::-1]
    exact = next((n for n in range(most - 1) if chances[order[n]] < rest[n] / (most - n)), most - 1)
    others = np.sort(order[exact:])
    weight = rest[exact] / (most - exact)
    marks = (random.random() + np.arange(most - exact)) * weight
    drawn = others[np.searchsorted(np.cumsum(chances[others]), marks).clip(max=len(others) - 1)]
    probabilities = np.concatenate([chances[order[:exact]], np.full(most - exact, weight)])
    return np.concatenate([order[:exact], drawn]), probabilities, np.arange(most) >= exact
