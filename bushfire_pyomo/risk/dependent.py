"""The outage distribution where assets fail together, from those reached and their trip chances."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy.sparse import csr_array, eye_array

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.fire.streams import stream_starts, uniforms
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.bus_outcomes import outcomes_of_draws, outcomes_of_patches
from bushfire_pyomo.risk.distribution import Chances, Draws, OutageDistribution, Outages
from bushfire_pyomo.risk.reached import Reached, ReachedByMembers, ReachedByPatches

# Where trips are drawn, so many draws give each bus's outcomes their shape. The marginals are exact.
SHAPING_DRAWS = 4000
_TRIP_STREAMS = 1


def chances(network: Network, reached: Reached, trips: Floats) -> Chances:
    """A branch is up if neither it nor either bus is both reached and tripped."""
    buses = np.arange(len(network.buses))
    parts = len(buses) + np.arange(len(network.branches)), *network.ends.T
    branch_up = np.zeros(len(network.branches))
    for frail in product((False, True), repeat=len(parts)):
        weights = np.prod(
            [trips[p] if f else 1 - trips[p] for p, f in zip(parts, frail, strict=True)], axis=0
        )
        if weights.any() and any(frail):
            branch_up -= weights * (1 - reached.escapes(*(p for p, f in zip(parts, frail, strict=True) if f)))
    return Chances(1 - trips[buses] * (1 - reached.escapes(buses)), (1 + branch_up).clip(0, 1))


def dependent_distribution(
    network: Network, now: Outages, reached: Reached, trips: Floats, most: int
) -> OutageDistribution:
    def draws(count: int, seed: int) -> Draws:
        return _outages(network, reached.draws(count, seed), trips, count, seed)

    up = chances(network, reached, trips)
    if isinstance(reached, ReachedByPatches) and (trips == 1).all():
        outcomes = outcomes_of_patches(network, now, up, reached, most)
    else:
        hit = reached.members() if isinstance(reached, ReachedByMembers) else reached.draws(SHAPING_DRAWS, 0)
        outcomes = outcomes_of_draws(
            network, now, up, _outages(network, hit, trips, SHAPING_DRAWS, 0), trips, most
        )
    # As events these keep each asset's own chance and nothing more: the distribution is that of the draws.
    clear = np.concatenate(up)
    return OutageDistribution(
        now, up.bus_up, up.branch_up, *outcomes, clear, eye_array(len(clear), dtype=bool, format="csr"), draws
    )


def path_outages(network: Network, reached: Sequence[Reached], trips: Floats, count: int, seed: int) -> Draws:
    """What any of these takes out, in each of so many draws. A draw meets the same numbers at every horizon.

    A whole ensemble is kept as it is, where no trip is left to chance.
    """
    drawn = [each.draws(count, seed) for each in reached]
    listed, members = all(each.exact for each in drawn), max(len(each.weights) for each in drawn)
    exact = listed and not ((trips > 0) & (trips < 1)).any()
    paths = members if exact else members * -(-count // members) if listed else count
    hit = sum(each.down[np.arange(paths) % len(each.weights)].astype(float) for each in drawn)
    return _outages(network, Draws(csr_array(hit > 0), np.full(paths, 1 / paths), exact), trips, paths, seed)


def _outages(network: Network, reached: Draws, trips: Floats, count: int, seed: int) -> Draws:
    hit, weights, exact = reached
    if ((trips > 0) & (trips < 1))[hit.indices].any():
        repeats = -(-count // len(weights))
        hit, exact = hit[np.tile(np.arange(len(weights)), repeats)], False
        weights = np.tile(weights, repeats) / repeats
    if (trips < 1).any():
        draw, asset = (index.astype(np.int64) for index in hit.tocoo().coords)
        tripped = uniforms(stream_starts(asset, seed, _TRIP_STREAMS), draw) < trips[asset]
        hit = csr_array((tripped[tripped], (draw[tripped], asset[tripped])), hit.shape)
    buses, branches = len(network.buses), len(network.branches)
    ends = network.ends.ravel(), buses + np.arange(branches).repeat(2)
    down = csr_array(hit + hit @ csr_array((np.ones(2 * branches, bool), ends), (buses + branches,) * 2))
    down.sort_indices()
    return Draws(down, weights, exact)
