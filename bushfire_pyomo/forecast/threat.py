"""The threat that a fire's cells pose to the buses and lines that lie on them."""

from collections.abc import Callable
from functools import cached_property, lru_cache

from scipy.sparse import eye_array

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.fire.state import BURNING, Fire
from bushfire_pyomo.risk.distribution import OutageDistribution, Outages
from bushfire_pyomo.risk.exposure import Exposure
from bushfire_pyomo.risk.hazards import Hazards
from bushfire_pyomo.risk.nearness import Nearness

# Placing a large network takes seconds, and one case is often planned and fitted many times.
_exposure = lru_cache(maxsize=1)(Exposure)


class Threat:
    """A case's assets on the raster. `as_printed` plans by the paper's distribution of their outages."""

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
        """The paper's distribution, for events that are the assets themselves."""
        events = eye_array(self.physical.under.shape[0], format="csr")
        return Hazards(
            self._case.network, events, self._case.settings.outcomes_per_bus, branches_need_buses=False
        )

    @cached_property
    def nearness(self) -> Nearness:
        return Nearness(self._case.layout, self.physical)

    def under_fire(self, fire: Fire) -> Bools:
        """For each bus and then each branch, whether one of its own cells burns."""
        return self.physical.under @ (fire.pressure(self.physical.cells) == BURNING) > 0

    def outages(self, fire: Fire | None, as_planned: bool = False) -> Outages:
        if fire is None:
            return Outages.none(self._case.network)
        exposure = self.planned if as_planned else self.physical
        return exposure.outages(fire.pressure(exposure.cells) == BURNING)

    def distribution(
        self,
        fire: Fire,
        p_clear: Callable[[Ints], Floats],
        now: Outages | None = None,
        settled: tuple[Bools, Bools] | None = None,
    ) -> OutageDistribution:
        """Where each cell burns on its own. `now` and `settled` are for when more is known than the map."""
        now = now or self.outages(fire, as_planned=True)
        return self.planned.distribution(now, p_clear(self.planned.cells), settled)
