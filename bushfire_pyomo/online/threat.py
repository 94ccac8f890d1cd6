"""From a fire to what is out, and what may be out next."""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np
from scipy.sparse import eye_array
from scipy.spatial import cKDTree

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.fire.grid import Grid, nearest_cell
from bushfire_pyomo.fire.state import BURNING, Fire, among
from bushfire_pyomo.fire.surroundings import cell_km
from bushfire_pyomo.risk.exposure import Exposure
from bushfire_pyomo.risk.hazards import Hazards
from bushfire_pyomo.risk.nearness import Nearness
from bushfire_pyomo.risk.outlook import Outages, Outlook

# Placing a large network takes seconds, and one case is often planned and fitted many times.
_exposure = lru_cache(maxsize=1)(Exposure)


class Threat:
    """`as_printed` plans by the paper's law. What is really out is the same either way."""

    def __init__(self, case: Case, as_printed: bool = False) -> None:
        self._case, self._as_printed = case, as_printed

    @cached_property
    def physical(self) -> Exposure:
        settings = self._case.settings
        return _exposure(self._case.layout, settings.grid.clearance, settings.outcomes_per_bus)

    @cached_property
    def planned(self) -> Exposure:
        if not self._as_printed:
            return self.physical
        settings = self._case.settings
        return Exposure(
            self._case.layout, settings.grid.clearance, settings.outcomes_per_bus, independent=True
        )

    @cached_property
    def each_alone(self) -> Hazards:
        """The paper's law, for events that are the assets themselves."""
        events = eye_array(self.physical.under.shape[0], format="csr")
        return Hazards(
            self._case.network, events, self._case.settings.outcomes_per_bus, branches_need_buses=False
        )

    @cached_property
    def nearness(self) -> Nearness:
        return Nearness(self._case.layout, self._case.settings.proximity_km)

    def under_fire(self, fire: Fire) -> Bools:
        """For each bus and then each branch, whether one of its own cells burns."""
        return self.physical.under @ (fire.pressure(self.physical.cells) == BURNING) > 0

    def branches_near(self, fire: Fire | None, km: float) -> Bools:
        """Those that pass within so many kilometres of a burning cell, from centre to centre."""
        network, grid, cells = self._case.network, self._case.grid, self.physical.cells
        burning = np.empty(0, np.int64) if fire is None else fire.cells
        moves = km / cell_km(grid) + 1e-9
        # Squares as wide as that distance rule out most of the fire and of the network at little cost.
        side = math.ceil(moves)
        coarse = Grid(grid.columns // side + 1, grid.rows // side + 1)
        alight, under = (coarse.cells(*(np.array(grid.xy(each)) // side + 1)) for each in (burning, cells))
        near = among(under, coarse.within(np.unique(alight), 1))
        burning = burning[among(alight, coarse.within(np.unique(under[near]), 1))]
        tree = cKDTree(np.column_stack(grid.xy(burning)), balanced_tree=False, compact_nodes=False)
        points = np.vstack([np.column_stack(grid.xy(cells[near])), nearest_cell(self._case.layout.positions)])
        within = np.isfinite(tree.query(points, distance_upper_bound=moves)[0])
        near[near], ends = np.split(within, [near.sum()])
        return (self.physical.under @ near > 0)[len(network.buses) :] | ends[network.ends].any(axis=1)

    def outages(self, fire: Fire | None, as_planned: bool = False) -> Outages:
        if fire is None:
            return Outages.none(self._case.network)
        exposure = self.planned if as_planned else self.physical
        return exposure.outages(fire.pressure(exposure.cells) == BURNING)

    def outlook(
        self,
        fire: Fire,
        p_clear: Callable[[Ints], Floats],
        now: Outages | None = None,
        settled: tuple[Bools, Bools] | None = None,
    ) -> Outlook:
        """Where each cell burns on its own. `now` and `settled` are for when more is known than the map."""
        now = now or self.outages(fire, as_planned=True)
        return self.planned.outlook(now, p_clear(self.planned.cells), settled)
