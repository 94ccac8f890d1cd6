"""Contingencies: sets of lines and buses that may be lost together, each with its chance."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats
from bushfire_pyomo.errors import InputError, suggestion
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.distribution import OutageDistribution, Outages
from bushfire_pyomo.risk.scenarios import Scenarios

# An asset's loss takes with it whatever is lost this often when it is: always, and more often than not.
ALWAYS, MOSTLY = 0.98, 0.5
# With fewer draws of a loss, they say too little of what goes with it, beyond its own substations.
FEWEST_DRAWS = 10
# Below the credible chance, so many assets and so many whole scenarios are looked at.
LEAST_CHANCE, MOST_ASSETS, MOST_SCENARIOS = 1e-4, 100, 40


class Contingency(NamedTuple):
    """A loss of buses and branches, by their positions. A bus takes its branches, which are not listed."""

    buses: tuple[int, ...]
    branches: tuple[int, ...]
    chance: float = 0.0  # that all of these are lost in the period, whatever else is
    name: str = ""  # the user's own, on one that the user has listed
    credible: bool = False

    def after(self, network: Network, now: Outages) -> Outages:
        buses, branches = now.buses.copy(), now.branches.copy()
        buses[list(self.buses)] = branches[list(self.branches)] = True
        branches[[branch for bus in self.buses for branch in network.branches_at[bus]]] = True
        return Outages(buses, branches)

    def label(self, network: Network) -> str:
        ids = [("bus", network.buses[k].id) for k in self.buses]
        ids += [("line", network.branches[k].id) for k in self.branches]
        return self.name or " + ".join(id_ if ":" in id_ else f"{kind} {id_}" for kind, id_ in ids)


class JointLosses:
    """The new outages of each scenario, from which the chance of any set of them follows."""

    def __init__(
        self, network: Network, distribution: OutageDistribution, scenarios: Scenarios, credible_chance: float
    ) -> None:
        self._credible_chance = credible_chance * (1 - 1e-9)
        self._network, self._now, self._scenarios = network, distribution.now, scenarios
        self._up_now = ~np.concatenate(distribution.now)
        self._risk = (1 - np.concatenate([distribution.bus_up, distribution.branch_up])) * self._up_now
        self._lost = np.array([np.concatenate(each) for each in scenarios.outages]) & self._up_now

    def _chance(self, contingency: Contingency) -> float:
        """The exact chance of its least likely asset, times the share of those scenarios that lose all."""
        assets = np.array(
            [*contingency.buses, *(len(self._now.buses) + k for k in contingency.branches)], int
        )
        assets = assets[self._up_now[assets]]
        if not len(assets):
            return 0.0
        rarest, weights = assets[self._risk[assets].argmin()], self._scenarios.probabilities
        with_rarest = weights @ self._lost[:, rarest]
        share = weights @ self._lost[:, assets].all(axis=1) / with_rarest if with_rarest else len(assets) == 1
        return float(self._risk[rarest] * share)

    def contingencies(self, listed: Iterable[Contingency]) -> list[Contingency]:
        """The user's that would lose anything, and then the fire's, from the likeliest down."""
        own = [
            self.rated(each)._replace(credible=True)
            for each in listed
            if each.after(self._network, self._now).beyond(self._now)
        ]
        found = set(map(self._named, {tuple(lost.nonzero()[0].tolist()) for lost in self._sets()}))
        found -= {Contingency(each.buses, each.branches) for each in own}
        rated = (each for each in map(self.rated, sorted(found)) if each.chance)
        return own + sorted(rated, key=lambda each: -each.chance)

    def of_scenario(self, outages: Outages) -> Contingency:
        lost = np.concatenate(outages) & self._up_now
        return self.rated(self._named(tuple(lost.nonzero()[0].tolist())))

    def rated(self, contingency: Contingency) -> Contingency:
        chance = self._chance(contingency)
        return contingency._replace(chance=chance, credible=chance >= self._credible_chance)

    def _sets(self) -> Iterator[Bools]:
        weights, risk, credible_chance = self._scenarios.probabilities, self._risk, self._credible_chance
        riskiest = np.argsort(-risk, kind="stable")
        count = max((risk >= credible_chance).sum(), min((risk >= LEAST_CHANCE).sum(), MOST_ASSETS))
        for asset in riskiest[:count].tolist():
            rows = self._lost[:, asset].nonzero()[0]
            chance = weights[rows].sum()
            given: Floats = weights[rows] @ self._lost[rows] / (chance or 1.0)
            given[asset] = 1.0
            if not self._scenarios.draws or chance * self._scenarios.draws >= FEWEST_DRAWS:
                yield from (given >= ALWAYS, given > MOSTLY)
            else:
                yield self._beside(asset, given >= ALWAYS)
        eventful = np.flatnonzero(self._lost.any(axis=1))
        likeliest = eventful[np.argsort(-weights[eventful], kind="stable")]
        yield from self._lost[likeliest[: max(MOST_SCENARIOS, (weights[eventful] >= credible_chance).sum())]]

    def _beside(self, asset: int, lost: Bools) -> Bools:
        """Of those lost: a bus itself, or a branch's buses and the circuits that join the same two."""
        buses, ends = len(self._now.buses), self._network.ends
        at = {asset} if asset < buses else set(ends[asset - buses].tolist())
        for each in lost.nonzero()[0].tolist():
            lost[each] = each in at if each < buses else at.issuperset(ends[each - buses].tolist())
        return lost

    def _named(self, lost: tuple[int, ...]) -> Contingency:
        count, ends = len(self._now.buses), self._network.ends
        buses = {each for each in lost if each < count}
        own = (k - count for k in lost if k >= count and buses.isdisjoint(ends[k - count].tolist()))
        return Contingency(tuple(sorted(buses)), tuple(own))


def named_contingency(network: Network, assets: Sequence[tuple[str, str]], name: str = "") -> Contingency:
    """From the kinds and ids of what is lost."""
    indices = {"bus": network.bus_index, "line": network.branch_index}
    if not assets:
        raise InputError(f"{name or 'A contingency'} loses nothing. Name a line or a bus.")
    for kind, id_ in assets:
        if kind not in indices:
            raise InputError(f"A contingency cannot lose a '{kind}'. Write line or bus.")
        if id_ not in indices[kind]:
            raise InputError(
                f"There is no {kind} '{id_}' in service in the network. {suggestion(id_, indices[kind])}"
            )
    buses, branches = (
        tuple(sorted({indices[each][id_] for kind, id_ in assets if kind == each})) for each in indices
    )
    unnamed = Contingency(buses, branches)
    return unnamed._replace(name=name or unnamed.label(network))
