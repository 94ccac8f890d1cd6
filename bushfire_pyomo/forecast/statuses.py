"""The statuses that an operator states for buses, lines and generators, which beat the map."""

from collections.abc import Mapping

import numpy as np

from bushfire_pyomo.arrays import Bools
from bushfire_pyomo.errors import listing
from bushfire_pyomo.network.network import Network

InService = Mapping[tuple[str, str], bool]  # by ("bus", "line" or "generator", id)


class Statuses:
    """Stated statuses of the buses and then the branches. A line in service shows its buses to be live."""

    def __init__(self, network: Network, given: InService) -> None:
        self._network = network
        self.out = np.array([not given.get(asset, True) for asset in network.assets], bool)
        self.live = np.array([given.get(asset, False) for asset in network.assets], bool)
        self.live[network.ends[self.live[len(network.buses) :]]] = True
        self.live &= ~self.out
        self.units_out = np.array(
            [not given.get(("generator", g.id), True) for g in network.generators], bool
        )
        self._live_units = [k for k, g in enumerate(network.generators) if given.get(("generator", g.id))]

    def notes(self, under_fire: Bools, down: Bools) -> list[str]:
        units = self._network.generators
        stopped = [f"generator {units[k].id}" for k in np.flatnonzero(self.units_out)]
        cut_off = [
            f"generator {units[k].id}" for k in self._live_units if down[self._network.generator_buses[k]]
        ]
        sentences = (
            ("Out of service, as stated, and staying out", self._named(self.out) + stopped),
            (
                "In service under the fire, as stated, and taken to ride through it",
                self._named(self.live & under_fire),
            ),
            ("Stated to be in service, but out with a bus", self._named(self.live & down) + cut_off),
        )
        return [f"{words}: {listing(names, 10)}." for words, names in sentences if names]

    def _named(self, marked: Bools) -> list[str]:
        return [" ".join(self._network.assets[k]) for k in np.flatnonzero(marked)]
