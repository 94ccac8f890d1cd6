"""The outage forecast: which lines and buses are out now, and which may be in a later period."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from datetime import datetime
from typing import Any

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.fire.forecast import FireDistribution, Forecast, Rates
from bushfire_pyomo.fire.maps import FireMap
from bushfire_pyomo.fire.moore.forecast import Moore
from bushfire_pyomo.fire.reach.forecast import Reach
from bushfire_pyomo.fire.state import Fire
from bushfire_pyomo.forecast.fire_forecaster import FireForecaster
from bushfire_pyomo.forecast.statuses import Statuses
from bushfire_pyomo.forecast.threat import Threat
from bushfire_pyomo.forecast.tracker import Tracker
from bushfire_pyomo.forecast.trips import Trips, trip_chances
from bushfire_pyomo.learning.learner import LearnerFactory
from bushfire_pyomo.risk.dependent import chances, dependent_distribution, path_outages
from bushfire_pyomo.risk.distribution import Chances, OutageDistribution, Outages
from bushfire_pyomo.risk.hazards import stated_distribution
from bushfire_pyomo.risk.paths import OutagePaths
from bushfire_pyomo.risk.reached import Reached, reached_by

Risks = Mapping[tuple[str, str], float]
WARNING_HOURS = (6, 12, 24)


class OutageForecaster:
    """The outage forecaster. Looking ahead changes nothing in it, so one can serve several plans."""

    def __init__(
        self,
        case: Case,
        learner: str | LearnerFactory | None = None,
        forecast: str | Forecast | None = None,
        spread: float | None = None,
        containment: float | None = None,
    ) -> None:
        self._case, self.as_printed = case, case.settings.as_printed
        self.tracker = Tracker(case, learner, forecast, spread, containment)
        self.fire_forecaster = FireForecaster(case, self.tracker)
        self.threat = Threat(case, as_printed=self.as_printed)
        given = trip_chances(case)
        self._trips = Trips(given) if (given < 1).any() else None
        self._always = np.ones(len(given))
        self.statuses: Statuses | None = None

    @property
    def fire(self) -> Fire | None:
        return self.tracker.fire

    def planning(self, as_printed: bool) -> "OutageForecaster":
        """The same view of the same fire, by the paper's distribution as printed or by ours."""
        if as_printed == self.as_printed:
            return self
        other = copy(self)
        other.as_printed, other.threat = not self.as_printed, Threat(self._case, not self.as_printed)
        return other

    def knowing(self, statuses: Statuses) -> "OutageForecaster":
        """The same view of the same fire, but for what the operator knows."""
        other = copy(self)
        other.statuses = statuses
        return other

    def near_fire(self) -> Bools | None:
        """The branches within `proximity_km` of what is burning."""
        km = self._case.settings.proximity_km
        return None if self.fire is None else self.threat.nearness.by_route(self.fire, km)

    def start_replay(self) -> None:
        """From here on, which assets trip is drawn with the case's seed."""
        self.fire_forecaster.start_replay()
        if self._trips is not None:
            self._trips.draw_with(self._case.settings.simulation.seed)

    def know_nothing_after(self, time: datetime) -> None:
        """Of the weather, for a plan that is made within a period. Say so before the first map."""
        self.tracker.weather = self.tracker.weather and self.tracker.weather.known_by(time)

    def observe(self, seen: FireMap | Fire, true_rates: Floats | None = None) -> list[dict[str, Any]]:
        """Returns the rows that the map adds to the table of estimates."""
        rows = self.tracker.observe(seen, true_rates)
        assert self.fire is not None
        self.fire_forecaster.observe(self.fire)
        if self._trips is not None:
            self._trips.observe(self.threat.under_fire(self.fire), self.fire.period)
        return rows

    def outages(self, as_planned: bool = False) -> Outages:
        if self._trips is None and self.statuses is None:
            return self.threat.outages(self.fire, as_planned)
        network, down = self._case.network, self._under_fire() if self._trips is None else self._trips.tripped
        if self.statuses is not None:
            down = down & ~self.statuses.live | self.statuses.out
        buses, branches = np.split(down, [len(network.buses)])
        if as_planned and self.as_printed:
            return Outages(buses, branches)
        return Outages(buses, branches | buses[network.ends].any(axis=1))

    def distribution(self, period: int, risk: Risks | None = None) -> OutageDistribution:
        """By the forecast, or by the user's own `risk`."""
        fire, case = self.fire, self._case
        if risk is not None:
            now = self.outages(as_planned=True)
            if self.statuses is not None:
                risk = {**risk, **{case.network.assets[k]: 0.0 for k in np.flatnonzero(self.statuses.out)}}
            return stated_distribution(
                case.network, risk, now, case.settings.outcomes_per_bus, not self.as_printed
            )
        if self.fire_forecaster.independent(period) and fire is None:
            return OutageDistribution.unchanging(self.outages(as_planned=True))
        if self.fire_forecaster.independent(period) and fire is not None and self._trips is None:
            p_clear, rates = self.tracker.forecast.p_clear, self.tracker.cell_rates()
            return self._of_independent_cells(lambda cells: p_clear(fire, cells, rates, period - fire.period))
        return self._distribution_of(self.fire_forecaster.during(self.threat.physical.cells, period))

    def distribution_under(self, rates: Floats) -> OutageDistribution:
        """The next period's by the neighbour rule, given spread and containment for each area."""
        fire, known = self.fire, Rates(self._case.areas, *rates)
        assert fire is not None
        if self._trips is None:
            return self._of_independent_cells(lambda cells: Moore().p_clear(fire, cells, known, 1))
        return self._distribution_of(Moore().during(fire, self.threat.physical.cells, known, 1))

    def chances(self, period: int) -> Chances:
        """Each asset's own chance of being up, which takes less work than a whole distribution."""
        if self.fire_forecaster.independent(period) and self._trips is None:
            distribution = self.distribution(period)
            return Chances(distribution.bus_up, distribution.branch_up)
        burning = self.fire_forecaster.during(self.threat.physical.cells, period)
        return chances(self._case.network, self._reached(burning), self._trip_chances())

    def early_warning(self, period: int, horizons: Sequence[int] = WARNING_HOURS) -> dict[int, Floats]:
        """The chance that fire reaches each bus and then each branch, within so many hours of that period's
        start. A branch is also reached at its buses. NaN where the forecast cannot say."""
        if self.fire is None and self.fire_forecaster.is_calm():
            return {hours: np.zeros(len(self._case.network.assets)) for hours in horizons}
        cells, period_hours = self.threat.physical.cells, self._case.settings.period_minutes / 60
        own_period = self._chance_reached(self.fire_forecaster.during(cells, period))
        warnings, least = {}, np.zeros(len(own_period))
        for hours, burnings in zip(
            horizons, self.fire_forecaster.within(cells, period, horizons), strict=True
        ):
            # No horizon is given less than a shorter one, or than the planned period within it.
            least = np.max(
                [least, own_period * (period_hours <= hours), *map(self._chance_reached, burnings)], axis=0
            )
            warnings[hours] = least if burnings else np.full(len(least), np.nan)
        return warnings

    def paths(self, period: int, periods: int, count: int) -> OutagePaths | None:
        """Of the outages in so many periods from that one on. None where the forecast cannot say."""
        case, cells = self._case, self.threat.physical.cells
        horizons = [(k + 1) * case.settings.period_minutes / 60 for k in range(periods)]
        burnings = self.fire_forecaster.within(cells, period, horizons)
        if not all(burnings):
            return None
        trips, seed = self._trip_chances(), case.settings.recourse.seed
        drawn = [
            path_outages(case.network, [*map(self._reached, each)], trips, count, seed) for each in burnings
        ]
        paths = max(len(each.weights) for each in drawn)
        down = [each.down[np.arange(paths) % len(each.weights)] for each in drawn]
        return OutagePaths.of(down, all(each.exact for each in drawn))

    def still_out(self, period: int, periods: int) -> Floats | None:
        """By period from that one on, the chance that each asset that is out now is out then too.

        None where they are taken to stay out: only `reach` knows when a cell stops burning.
        """
        case, now = self._case, np.concatenate(self.outages())
        if not (now.any() and isinstance(self.tracker.forecast, Reach)) or case.ensemble or case.burn_chances:
            return None
        down = np.array([1 - np.concatenate(self.chances(period + later)) for later in range(periods)])
        if self.statuses is not None:
            buses, branches = np.split(self.statuses.out, [len(case.network.buses)])
            down[:, np.concatenate([buses, branches | buses[case.network.ends].any(axis=1)])] = 1.0
        return down * now

    def notes(self) -> list[str]:
        notes = self.tracker.notes()
        if self._trips is not None:
            how = (
                f"Which assets trip is drawn with seed {self._case.settings.simulation.seed}, "
                "once for each spell of fire."
                if self._trips.drawn
                else "An asset with fire under it now is taken to be out, unless its trip chance is 0."
            )
            notes.append(f"Fire under an asset takes it out with its `trip_chance`. {how}")
        if self.statuses is not None:
            notes += self.statuses.notes(self._under_fire(), np.concatenate(self.outages()))
        return notes + self.fire_forecaster.replay_notes()

    def _under_fire(self) -> Bools:
        return np.zeros(len(self._always), bool) if self.fire is None else self.threat.under_fire(self.fire)

    def _reached(self, burning: FireDistribution) -> Reached:
        return reached_by(self.threat.physical.under, burning)

    def _chance_reached(self, burning: FireDistribution) -> Floats:
        return 1 - np.concatenate(chances(self._case.network, self._reached(burning), self._always))

    def _trip_chances(self) -> Floats:
        trips = self._always if self._trips is None else self._trips.chances()
        if self.statuses is None:
            return trips
        # As in a replay, an asset trips or rides through once for each spell of fire.
        return np.where(self.statuses.out, 1.0, trips * ~(self.statuses.live & self._under_fire()))

    def _of_independent_cells(self, p_clear: Callable[[Ints], Floats]) -> OutageDistribution:
        assert self.fire is not None
        known = self.statuses
        settled = None if known is None else (known.out, known.live & self._under_fire())
        return self.threat.distribution(self.fire, p_clear, self.outages(as_planned=True), settled)

    def _distribution_of(self, burning: FireDistribution) -> OutageDistribution:
        case, reached, trips = self._case, self._reached(burning), self._trip_chances()
        now = self.outages(as_planned=True)
        if self.statuses is not None:
            reached.make_certain(self.statuses.out)
        if self.as_printed:
            return self.threat.each_alone.distribution(
                now, 1 - trips * (1 - reached.escapes(np.arange(len(trips))))
            )
        return dependent_distribution(case.network, now, reached, trips, case.settings.outcomes_per_bus)
