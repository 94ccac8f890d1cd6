"""The loop's view of the fire: what is out now, and what may be out in a later period."""

from collections.abc import Mapping
from typing import Any

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.fire.forecast import Forecast, Moore, Rates
from bushfire_pyomo.fire.maps import FireMap
from bushfire_pyomo.fire.state import Fire
from bushfire_pyomo.learning.learner import LearnerFactory
from bushfire_pyomo.online.threat import Threat
from bushfire_pyomo.online.tracker import Tracker
from bushfire_pyomo.risk.hazards import stated_outlook
from bushfire_pyomo.risk.outlook import Outages, Outlook

Risks = Mapping[tuple[str, str], float]


class Lookout:
    def __init__(
        self,
        case: Case,
        learner: str | LearnerFactory | None = None,
        forecast: str | Forecast | None = None,
        spread: float | None = None,
        containment: float | None = None,
    ) -> None:
        self._case = case
        self.tracker = Tracker(case, learner, forecast, spread, containment)
        self.threat = Threat(case, as_printed=case.settings.model == "paper")

    @property
    def fire(self) -> Fire | None:
        return self.tracker.fire

    def observe(self, seen: FireMap | Fire, true_rates: Floats | None = None) -> list[dict[str, Any]]:
        """Returns the rows that the map adds to the table of estimates."""
        return self.tracker.observe(seen, true_rates)

    def outages(self) -> Outages:
        return self.threat.outages(self.fire)

    def outlook(self, period: int, risk: Risks | None = None) -> Outlook:
        """By the forecast, or by the user's own `risk`."""
        fire, settings = self.fire, self._case.settings
        if risk is not None:
            now = self.threat.outages(fire, as_planned=True)
            return stated_outlook(
                self._case.network, risk, now, settings.outcomes_per_bus, settings.model != "paper"
            )
        ahead = period - fire.period if fire else 1
        return self.threat.outlook(fire, lambda cells: self.tracker.p_clear(cells, ahead))

    def outlook_under(self, rates: Floats) -> Outlook:
        """The next period's by the neighbour rule, given spread and containment for each area."""
        fire, known = self.fire, Rates(self._case.areas, *rates)
        assert fire is not None
        return self.threat.outlook(fire, lambda cells: Moore().p_clear(fire, cells, known, 1))

    def notes(self) -> list[str]:
        return self.tracker.notes()
