"""Outage paths: what is out in each period of a window, in each of several fires."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.distribution import Outages
from bushfire_pyomo.risk.scenarios import Scenarios

UNTOUCHED = -1


class PathNode(NamedTuple):
    """A scenario of one period, which stands for the paths that agree on it."""

    outages: Outages
    chance: float
    parent: int  # among the nodes of the period before; UNTOUCHED where the paths had lost nothing


@dataclass(frozen=True, eq=False)
class OutagePaths:
    """Paths with their chances. `down` is by period, by path, and by asset among `assets`."""

    assets: Ints  # among the buses and then the branches: those that any path loses
    down: Bools
    chances: Floats
    exact: bool  # they are the whole distribution, and no sample of it

    @classmethod
    def of(cls, by_period: Sequence[csr_array], exact: bool, lasting: bool = True) -> "OutagePaths":
        """From each period's paths (rows) by assets. With `lasting`, what is lost stays out."""
        assets = np.unique(np.concatenate([each.nonzero()[1] for each in by_period])).astype(np.int64)
        down = np.array([each[:, assets].toarray() != 0 for each in by_period])
        chances = np.full(down.shape[1], 1 / down.shape[1])
        return cls(assets, np.logical_or.accumulate(down) if lasting else down, chances, exact)

    @classmethod
    def staying(cls, scenarios: Scenarios, periods: int) -> "OutagePaths":
        """What the first period loses stays out, and nothing is lost later."""
        down = csr_array(np.array([np.concatenate(each) for each in scenarios.outages]))
        return replace(cls.of([down] * periods, scenarios.exact), chances=scenarios.probabilities)

    def with_returns(self, now: Outages, still_out: Floats, seed: int) -> tuple["OutagePaths", list[Outages]]:
        """These paths, with what is out `now` back by its chances; and what each period is scheduled without.

        That is whatever has been likelier out than in through all the periods before.
        """
        out, count = np.concatenate(now), len(self.chances)
        assets = np.union1d(self.assets, np.flatnonzero(out))
        down = np.zeros((len(self.down), count, len(assets)), bool)
        down[:, :, np.searchsorted(assets, self.assets)] = self.down
        # One draw for all of a path's assets, since one fire keeps many out.
        draws = (np.random.default_rng(seed).permutation(count) + 0.5) / count
        down[:, :, out[assets]] = draws[:, None] < still_out[:, None, out]
        known = np.logical_and.accumulate(np.vstack([out, still_out[:-1] >= 0.5]))
        paths = replace(self, assets=assets, down=down)
        return paths, [Outages(*np.split(each, [len(now.buses)])) for each in known]

    def nodes(self, network: Network, known: Sequence[Outages], by_history: bool) -> list[list[PathNode]]:
        """Each period's scenarios that go beyond what is `known` to be out then.

        With `by_history` they form a tree: paths share a node only while they have always agreed.
        """
        found, last = [], np.full(self.down.shape[1], UNTOUCHED)
        for down, base in zip(self.down, map(np.concatenate, known), strict=True):
            new = down & ~base[self.assets]
            parents = last if by_history else np.full(len(last), UNTOUCHED)
            sharing: dict[tuple[int, bytes], list[int]] = {}
            for path in np.flatnonzero(new.any(axis=1) | (parents != UNTOUCHED)).tolist():
                sharing.setdefault((int(parents[path]), new[path].tobytes()), []).append(path)
            nodes, last = list[PathNode](), np.full(len(last), UNTOUCHED)
            for (parent, _), paths in sharing.items():
                out = base.copy()
                out[self.assets[new[paths[0]]]] = True
                buses, branches = np.split(out, [len(network.buses)])
                last[paths] = len(nodes)
                outages = Outages(buses, branches | buses[network.ends].any(axis=1))
                nodes.append(PathNode(outages, float(self.chances[paths].sum()), parent))
            found.append(nodes)
        return found
