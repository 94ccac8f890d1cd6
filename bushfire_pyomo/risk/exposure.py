"""The cells under the network, grouped so that each group is one independent event."""

from functools import partial

import numpy as np
from scipy import sparse

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.compiled import kernel
from bushfire_pyomo.fire.state import BURNING
from bushfire_pyomo.risk.distribution import OutageDistribution, Outages
from bushfire_pyomo.risk.hazards import Hazards
from bushfire_pyomo.risk.layout import Layout


class Exposure:
    """The independent events of a network: cells that lie under the same buses and branches form one.

    With `independent`, each asset is an event of its own and a branch does not need its buses: the
    paper's distribution as printed.
    """

    def __init__(self, layout: Layout, clearance: int, most_outcomes: int, independent: bool = False) -> None:
        network = layout.network
        layout.require_listable(clearance)
        bus, of_buses = layout.zones(range(len(network.buses)), clearance)
        branch, of_branches = layout.routes(range(len(network.branches)))
        asset, assets = (
            np.append(bus, len(network.buses) + branch),
            len(network.buses) + len(network.branches),
        )
        self.cells, cell = np.unique(np.append(of_buses, of_branches), return_inverse=True)
        self.cells.flags.writeable = False
        # For each bus and then each branch, its own cells.
        self.under = sparse.csc_array((np.ones(len(asset)), (asset, cell)), (assets, len(self.cells)))
        if independent:
            self._member_cell, self._member_event, event = cell, asset, asset
        else:
            # Two sets of assets have the same sum of random 64-bit tags only if they are the same set.
            tags = np.random.default_rng(0).integers(0, 2**64, assets, np.uint64)
            signature = np.zeros(len(self.cells), np.uint64)
            np.add.at(signature, cell, tags[asset])
            self._member_cell = np.arange(len(self.cells))
            self._member_event = np.unique(signature, return_inverse=True)[1]
            event = self._member_event[cell]
        self._events = int(event.max(initial=-1)) + 1
        self._hits = sparse.csr_array((np.ones(len(asset)), (event, asset)), shape=(self._events, assets))
        self._hazards_of = partial(
            Hazards, network, most_outcomes=most_outcomes, branches_need_buses=not independent
        )
        self.hazards = self._hazards_of(self._hits)

    def outages(self, burning: Bools) -> Outages:
        """What is out when these of `cells` burn."""
        return self.hazards.outages(
            np.bincount(self._member_event, burning[self._member_cell], self._events) > 0
        )

    def distribution(
        self, now: Outages, p_clear: Floats, settled: tuple[Bools, Bools] | None = None
    ) -> OutageDistribution:
        """From the chance that each of `cells` is not burning next period.

        `settled` marks the assets that are out, and those that are spared, whatever burns.
        """
        clear = np.ones(self._events)
        np.multiply.at(clear, self._member_event, p_clear[self._member_cell])
        if settled is None:
            return self.hazards.distribution(now, clear)
        hits = sparse.vstack(
            [self._hits * ~settled[1], sparse.csr_array(1.0 * settled[0][None])], format="csr"
        )
        return self._hazards_of(hits).distribution(now, np.append(clear, 0.0))

    def under_neighbour_rule(self, pressure: Ints, area: Ints, rates: Floats) -> tuple[Bools, Floats]:
        """Which events are struck now, and their chances of passing under each of several `rates` at once."""
        return _neighbour_rule(self._member_cell, self._member_event, self._events, pressure, area, rates)


@kernel()
def _neighbour_rule(
    member_cell: Ints, member_event: Ints, events: int, pressure: Ints, area: Ints, rates: Floats
) -> tuple[Bools, Floats]:
    sets, _, areas = rates.shape
    # For each event and area: the chances of ignition to escape, and the burning cells to go out.
    needs = np.zeros((events, 2, areas), np.int64)
    for member, cell in enumerate(member_cell):
        if pressure[cell] == BURNING:
            needs[member_event[member], 1, area[cell]] += 1
        else:
            needs[member_event[member], 0, area[cell]] += pressure[cell]
    struck = np.zeros(events, np.bool_)
    clear = np.ones((sets, events))
    for event in range(events):
        for index in range(areas):
            escapes, burning = needs[event, 0, index], needs[event, 1, index]
            if escapes or burning:
                struck[event] |= burning > 0
                for row in range(sets):
                    clear[row, event] *= (1 - rates[row, 0, index]) ** escapes * rates[
                        row, 1, index
                    ] ** burning
    return struck, clear
