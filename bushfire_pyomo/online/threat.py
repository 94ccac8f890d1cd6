"""From a fire to what is out, and what may be out next."""

from collections.abc import Callable
from functools import cached_property

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.fire.state import BURNING, Fire
from bushfire_pyomo.risk.exposure import Exposure
from bushfire_pyomo.risk.outlook import Outages, Outlook


class Threat:
    """`as_printed` plans by the paper's law. What is really out is the same either way."""

    def __init__(self, case: Case, as_printed: bool = False) -> None:
        self._case, self._as_printed = case, as_printed

    @cached_property
    def physical(self) -> Exposure:
        settings = self._case.settings
        return Exposure(self._case.layout, settings.grid.clearance, settings.outcomes_per_bus)

    @cached_property
    def planned(self) -> Exposure:
        if not self._as_printed:
            return self.physical
        settings = self._case.settings
        return Exposure(
            self._case.layout, settings.grid.clearance, settings.outcomes_per_bus, independent=True
        )

    def outages(self, fire: Fire | None, as_planned: bool = False) -> Outages:
        if fire is None:
            return Outages.none(self._case.network)
        exposure = self.planned if as_planned else self.physical
        return exposure.outages(fire.pressure(exposure.cells) == BURNING)

    def outlook(self, fire: Fire | None, p_clear: Callable[[Ints], Floats]) -> Outlook:
        now = self.outages(fire, as_planned=True)
        if fire is None:
            return Outlook.unchanging(now)
        return self.planned.outlook(now, p_clear(self.planned.cells))
