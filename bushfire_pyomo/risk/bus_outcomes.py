"""Each bus's joint distribution with its branches, where assets do not fail independently.

Both functions give an `OutageDistribution`'s `intact`, `buses`, `lost` and `weights`.
"""

import numpy as np
from scipy.sparse import csr_array

from bushfire_pyomo.arrays import Bools, Floats, Ints, consecutive
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.distribution import EXACT_BRANCHES, MERGED, Chances, Draws, Outages
from bushfire_pyomo.risk.joint_outcomes import outcomes
from bushfire_pyomo.risk.reached import ReachedByPatches

FireDistribution = tuple[Floats, Ints, Ints, Floats]
NEGLIGIBLE = 1e-13
FITTING_ROUNDS = 100


class _Ends:
    """A row for each branch at each bus, in order of bus."""

    def __init__(self, network: Network) -> None:
        degrees = np.array([len(meeting) for meeting in network.branches_at], np.int64)
        self.starts = np.concatenate([[0], np.cumsum(degrees)])
        self.bus = np.repeat(np.arange(len(degrees)), degrees)
        self.branch = np.array([branch for meeting in network.branches_at for branch in meeting], np.int64)
        self.position = consecutive(np.zeros_like(degrees), degrees)
        self.bit = np.left_shift(1, self.position.clip(max=EXACT_BRANCHES))

    def at_risk(self, now: Outages, up: Chances) -> Ints:
        """The rows whose branch is up now, and may be lost while the bus stays up."""
        losing = up.bus_up[self.bus] - up.branch_up[self.branch] > NEGLIGIBLE
        return np.flatnonzero(losing & ~now.branches[self.branch])


def outcomes_of_patches(
    network: Network, now: Outages, up: Chances, reached: ReachedByPatches, most: int
) -> FireDistribution:
    """Exact. As a square's number falls, it takes out a bus's branches in order of dose. Each of those
    steps is an independent event, with the difference of two doses for its hazard."""
    ends = _Ends(network)
    rows = ends.at_risk(now, up)
    branch = ends.branch[rows]
    beyond_bus = reached.doses(len(network.buses) + branch, *network.ends[branch].T) - reached.doses(
        ends.bus[rows]
    )
    entries = beyond_bus.tocoo()
    order = np.lexsort((-entries.data, entries.col, ends.bus[rows[entries.row]]))
    row, square, dose = rows[entries.row[order]], entries.col[order], entries.data[order]
    first = _changes(ends.bus[row], square)
    step = dose - np.where(np.roll(first, -1), 0, np.roll(dose, -1))
    bits = ends.bit[row]
    masks = _running_sums(bits & ~MERGED, first) | np.where(_running_sums(bits < 0, first), MERGED, 0)

    buses, masks, hazards = _totals(ends.bus[row], masks, step)
    starts = np.searchsorted(buses, np.arange(len(network.buses) + 1))
    threats = np.column_stack([np.arange(len(masks)), masks])
    return outcomes(
        up.bus_up, np.exp(-hazards), now.branches, most, starts, threats, ends.starts, ends.branch
    )


def outcomes_of_draws(
    network: Network, now: Outages, up: Chances, draws: Draws, trips: Floats, most: int
) -> FireDistribution:
    """The draws' outcomes, reweighted where need be so that each branch has exactly its own chance."""
    ends, size = _Ends(network), len(network.buses)
    rows = ends.at_risk(now, up)
    by_asset = csr_array(draws.down.T)
    entry, draw = (by_asset[size + ends.branch[rows]] > by_asset[ends.bus[rows]]).nonzero()
    keys, key = np.unique(ends.bus[rows[entry]] * len(draws.weights) + draw, return_inverse=True)
    masks = np.zeros(len(keys), np.int64)
    np.bitwise_or.at(masks, key, ends.bit[rows[entry]])
    buses, draw = np.divmod(keys, len(draws.weights))

    buses, masks, weights = _totals(buses, masks, draws.weights[draw])
    if (trips < 1).any() and not draws.exact:
        targets = (up.bus_up[ends.bus] - up.branch_up[ends.branch]).clip(min=0)
        rare = _rare_losses(ends, rows, targets, trips[size:], 0.1 / len(draws.weights))
        buses, masks, weights = _totals(
            np.append(buses, rare[0]), np.append(masks, rare[1]), np.append(weights, rare[2])
        )
        weights = _fitted(buses, masks, weights, up.bus_up, ends, rows, targets)
    intact = (up.bus_up - np.bincount(buses, weights, size)).clip(min=0)
    return intact, *_capped(buses, masks, weights, most)


def _rare_losses(
    ends: _Ends, rows: Ints, targets: Floats, trips: Floats, most: float
) -> tuple[Ints, Ints, Floats]:
    """A little weight for each branch's loss on its own, which may be too rare for the draws to show.

    Branches that always trip and have the very same risk share a route, and so are lost together.
    """
    alone = np.where(trips[ends.branch[rows]] < 1, rows, -1)
    keys = np.column_stack([ends.bus[rows], alone, targets[rows]])
    _, first, group = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    masks = np.zeros(len(first), np.int64)
    np.bitwise_or.at(masks, group, ends.bit[rows])
    return ends.bus[rows[first]], masks, targets[rows[first]].clip(max=most)


def _fitted(
    buses: Ints, masks: Ints, weights: Floats, bus_up: Floats, ends: _Ends, rows: Ints, targets: Floats
) -> Floats:
    """Iterative proportional fitting, on all buses at once. Each bus's intact outcome takes part."""
    size, listed = len(bus_up), len(buses)
    intact = (bus_up - np.bincount(buses, weights, size)).clip(min=1e-6 * bus_up)
    buses, masks, weights = (
        np.append(buses, np.arange(size)),
        np.append(masks, np.zeros(size, np.int64)),
        np.append(weights, intact),
    )
    steps = []
    for position in np.unique(ends.position[rows][ends.position[rows] < EXACT_BRANCHES]):
        here = rows[ends.position[rows] == position]
        wanted = np.column_stack([bus_up, np.zeros(size)])
        wanted[ends.bus[here]] += np.outer(targets[here], [-1, 1])
        chosen = np.flatnonzero(np.isin(buses, ends.bus[here]))
        steps.append((chosen, 2 * buses[chosen] + (masks[chosen] >> position & 1), wanted.ravel()))
    for chosen, side, wanted in steps * FITTING_ROUNDS:
        weights[chosen] *= wanted[side] / np.bincount(side, weights[chosen])[side].clip(min=1e-300)
    return weights[:listed]


def _capped(buses: Ints, masks: Ints, weights: Floats, most: int) -> tuple[Ints, Ints, Floats]:
    """Past `most` outcomes of a bus, its intact one included, the least likely are merged."""
    order = np.lexsort((-weights, masks < 0, buses))
    order = order[weights[order] > 0]
    buses, masks, weights = buses[order], masks[order], weights[order]
    threatened = np.zeros(buses.max(initial=0) + 1, np.int64)
    np.bitwise_or.at(threatened, buses, masks)
    merged = (np.arange(len(buses)) - np.searchsorted(buses, buses) >= most - 1) | (masks < 0)
    return _totals(buses, np.where(merged, threatened[buses] | MERGED, masks), weights)


def _changes(major: Ints, minor: Ints) -> Bools:
    """Where a run of equal pairs begins."""
    first = np.ones(len(major), bool)
    first[1:] = (major[1:] != major[:-1]) | (minor[1:] != minor[:-1])
    return first


def _running_sums(values: Ints | Bools, first: Bools) -> Ints:
    """Begun afresh at each `first`. The total may wrap round, and the differences are right all the same."""
    total = np.cumsum(values, dtype=np.int64)
    return total - (total - values)[first][np.cumsum(first) - 1]


def _totals(buses: Ints, masks: Ints, amounts: Floats) -> tuple[Ints, Ints, Floats]:
    """Each distinct pair of a bus and a mask, in order of bus, with the sum of its amounts."""
    order = np.lexsort((masks, buses))
    firsts = np.flatnonzero(_changes(buses[order], masks[order]))
    return buses[order[firsts]], masks[order[firsts]], np.add.reduceat(amounts[order], firsts)
