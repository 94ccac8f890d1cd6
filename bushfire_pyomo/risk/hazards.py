"""Independent events that each take out some assets, and the joint distribution that follows from them."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.distribution import EXACT_BRANCHES, MERGED, OutageDistribution, Outages
from bushfire_pyomo.risk.joint_outcomes import chances_up, differences, outcomes


class Tables(NamedTuple):
    """Three lists of lists, each as where the lists start and what they hold, for the compiled kernels."""

    event_starts: Ints
    events: Ints  # for each asset, the events that take it out
    threat_starts: Ints
    threats: Ints  # for each bus, (event, branches lost) for the events that leave the bus itself up
    meeting_starts: Ints
    meeting: Ints  # for each bus, its branches


class Hazards:
    """Independent events. `hits` marks the buses and then the branches (columns) that each (rows) strikes."""

    def __init__(
        self, network: Network, hits: sparse.csr_array, most_outcomes: int, branches_need_buses: bool = True
    ) -> None:
        self.network = network
        self._most_outcomes = most_outcomes
        buses, branches = len(network.buses), len(network.branches)
        if branches_need_buses:
            ends = (network.ends.ravel(), buses + np.arange(branches).repeat(2))
            hits = hits + hits @ sparse.csr_array(
                (np.ones(2 * branches), ends), shape=(buses + branches,) * 2
            )
        self.effects = sparse.csr_array(hits != 0)
        by_asset = self.effects.tocsc()
        by_asset.sort_indices()
        self._events = by_asset.indptr.astype(np.int64), by_asset.indices.astype(np.int64)

    @cached_property
    def _tables(self) -> Tables:
        """A forecast of fire in patches never needs them."""
        network, buses = self.network, len(self.network.buses)
        events = [part.tolist() for part in np.split(self._events[1], self._events[0][1:-1])]
        threats: list[tuple[int, int]] = []
        starts = [0]
        for bus, meeting in enumerate(network.branches_at):
            masks: dict[int, int] = {}
            for position, branch in enumerate(meeting):
                for event in events[buses + branch]:
                    masks[event] = masks.get(event, 0) | (
                        1 << position if position < EXACT_BRANCHES else MERGED
                    )
            own = set(events[bus])
            threats += [threat for threat in masks.items() if threat[0] not in own]
            starts.append(len(threats))
        return Tables(
            *self._events,
            np.array(starts, np.int64),
            np.array(threats, np.int64).reshape(-1, 2),
            np.cumsum([0, *map(len, network.branches_at)]),
            np.array([branch for meeting in network.branches_at for branch in meeting], np.int64),
        )

    def outages(self, struck: Bools) -> Outages:
        down = chances_up((~struck).astype(float), *self._events) == 0
        return Outages(down[: len(self.network.buses)], down[len(self.network.buses) :])

    def buses_up(self, clear: Floats) -> float:
        """How many are expected to be."""
        return float(
            chances_up(
                clear, self._tables.event_starts[: len(self.network.buses) + 1], self._tables.events
            ).sum()
        )

    def differences(self, clear: Floats, ignored: Bools) -> Floats:
        """For each row of `clear`, a bound on the probability by which its outcomes differ from row 0's.

        It is summed over the buses. The `ignored` branches are in no outcome.
        """
        return differences(clear, ignored, *self._tables)

    def distribution(self, now: Outages, clear: Floats) -> OutageDistribution:
        up = chances_up(clear, *self._events)
        bus_up, branch_up = up[: len(now.buses)], up[len(now.buses) :]
        intact, buses, lost, weights = outcomes(
            bus_up, clear, now.branches, self._most_outcomes, *self._tables[2:]
        )
        return OutageDistribution(now, bus_up, branch_up, intact, buses, lost, weights, clear, self.effects)


def stated_distribution(
    network: Network,
    p_up: Mapping[tuple[str, str], float],
    now: Outages,
    most_outcomes: int,
    branches_need_buses: bool = True,
) -> OutageDistribution:
    """From the user's own chances of escaping the fire, keyed by ("bus" or "line", id)."""
    assets = {asset: index for index, asset in enumerate(network.assets)}
    clear = np.ones(len(assets))
    for key, chance in p_up.items():
        if key not in assets:
            raise InputError(
                f"The risks name {key!r}, which the network lacks. Use ('bus' or 'line', id as text)."
            )
        if not 0 <= chance <= 1:
            raise InputError(f"p_up of {key[0]} {key[1]} is {chance}. Give a probability from 0 to 1.")
        clear[assets[key]] = chance
    hits = sparse.eye_array(len(assets), format="csr")
    return Hazards(network, hits, most_outcomes, branches_need_buses).distribution(now, clear)
