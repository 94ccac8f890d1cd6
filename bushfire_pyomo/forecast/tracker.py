"""Follows a fire from map to map: its counts, what the learners make of them, and the forecast."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.fire.forecast import FireModel, Forecast, Rates
from bushfire_pyomo.fire.maps import FireMap
from bushfire_pyomo.fire.moore.forecast import Moore
from bushfire_pyomo.fire.reach.forecast import Reach
from bushfire_pyomo.fire.reach.weather import Weather
from bushfire_pyomo.fire.state import Fire, ObservedFire, follow
from bushfire_pyomo.fire.user_forecast import UserForecast
from bushfire_pyomo.learning.bank import PARAMETERS, Bank, step_evidence
from bushfire_pyomo.learning.learner import LearnerFactory, Tuning

FORECASTS: dict[str, Callable[[Case, Weather | None], FireModel]] = {
    "moore": lambda case, _: Moore(case.settings.period_minutes / 60, case.settings.grid.reignite),
    "reach": lambda case, weather: Reach(
        case.areas, case.layout.loads(), case.settings.period_minutes, weather
    ),
}
DEFAULT_REACH = "The forecast is `reach`, the default for a real fire. It learns hazards in place of spread."
MINUTES_PER_DAY = 1440
CHANGE_COLUMNS = ("period", "area", "parameter")
ESTIMATE_COLUMNS = (
    "period",
    "area",
    *(f"{name}{part}" for name in PARAMETERS for part in ("_mle", "_se", "", "_low", "_high", "_true")),
    "spot_fires",
)


def learner_bank(case: Case, learner: str | LearnerFactory) -> Bank:
    learning, days = case.settings.learning, case.settings.period_minutes / MINUTES_PER_DAY
    spread, containment = (
        Tuning(
            prior=prior,
            # Capped, or a period of days would leave the filter no past to lean on.
            change_chance=min(-math.expm1(-learning.changes_per_day * days), 0.99),
            false_alarm_chance=-math.expm1(-learning.false_alarms_per_day * days),
            adaptive_constant=learning.adaptive_constant,
            horizon=learning.horizon,
            areas=len(case.areas.names),
        )
        for prior in (learning.prior_spread, learning.prior_containment)
    )
    return Bank(learner, (spread, containment))


class Tracker:
    """The learners and the fire model of one fire, which are updated with each map."""

    def __init__(
        self,
        case: Case,
        learner: str | LearnerFactory | None = None,
        forecast: str | Forecast | None = None,
        spread: float | None = None,
        containment: float | None = None,
    ) -> None:
        for name, given in zip(PARAMETERS, (spread, containment), strict=True):
            if given is not None and not 0 <= given <= 1:
                raise InputError(f"{name} is {given}. Give a probability from 0 to 1.")
        self._case, self._given = case, (spread, containment)
        self.bank = learner_bank(case, learner or case.settings.learner)
        self._choice = forecast or case.settings.forecast
        if self._choice == "reach" and spread is not None:
            raise InputError(
                "`reach` learns its own hazards and has no use for `spread`. Use --forecast moore."
            )
        self.forecast: FireModel = Moore()
        self.weather = case.weather
        self._observed: ObservedFire | None = None
        self._informed = np.zeros((2, len(case.areas.names)), bool)
        self.fire: Fire | None = None
        self._reported = [0] * len(self.bank.learners)
        self._gaps = 0

    def observe(self, seen: FireMap | Fire, true_rates: Floats | None = None) -> list[dict[str, Any]]:
        """Returns a row of ESTIMATE_COLUMNS for each area, if this map directly follows the last."""
        case, last = self._case, self.fire
        if seen.grid != case.grid:
            raise InputError("This fire lies on another grid than the case's. Read it with this case.")
        if last is not None and seen.period <= last.period:
            raise InputError(
                f"The map of period {seen.period} came after that of {last.period}. Give them in order."
            )
        if isinstance(seen, FireMap):
            seen = self._observed = follow(self._observed, seen, case.areas, case.settings.grid.reignite)
        if last is None:
            self.forecast = self._chosen_forecast()
        self.fire = seen
        self.forecast.observe(seen)
        if last is None or seen.counts is None or seen.period > last.period + 1:
            self._gaps += last is not None
            return []
        observed = step_evidence(seen.counts, last.period)
        self.bank.update(observed)
        self._informed |= np.reshape([evidence is not None for evidence in observed], (2, -1))

        names, rates = case.areas.names, self.rates()
        rows: list[dict[str, Any]] = [{"period": last.period, "area": name} for name in names]
        rows[0]["spot_fires"] = seen.counts.spot_fires
        for index, (learner, evidence) in enumerate(zip(self.bank.learners, observed, strict=True)):
            parameter, area = divmod(index, len(names))
            name, row = PARAMETERS[parameter], rows[area]
            row[name] = float(rates[parameter, area])
            if true_rates is not None:
                row[f"{name}_true"] = float(true_rates[parameter, area])
            if evidence is not None:
                row[f"{name}_mle"], row[f"{name}_se"] = evidence.estimate, math.sqrt(evidence.variance)
            if self._given[parameter] is None and (interval := getattr(learner, "interval", None)):
                row[f"{name}_low"], row[f"{name}_high"] = interval
        return rows

    def rates(self) -> Floats:
        rates = self.bank.rates()
        for parameter, given in enumerate(self._given):
            if given is not None:
                rates[parameter] = given
        return rates

    def cell_rates(self) -> Rates:
        return Rates(self._case.areas, *self.rates())

    def new_change_points(self) -> list[dict[str, Any]]:
        """Rows of CHANGE_COLUMNS for those found since the last call."""
        names, found = self._case.areas.names, []
        for index, learner in enumerate(self.bank.learners):
            parameter, area = divmod(index, len(names))
            for period in learner.change_points[self._reported[index] :]:
                found.append({"period": int(period), "area": names[area], "parameter": PARAMETERS[parameter]})
            self._reported[index] = len(learner.change_points)
        return sorted(found, key=lambda point: point["period"])

    def notes(self) -> list[str]:
        notes = [] if self.fire is None else self.forecast.notes(self.fire)
        own_hazards = not self.forecast.uses_spread
        if self._choice is None and own_hazards:
            notes.insert(0, DEFAULT_REACH)
        timed = self._observed is not None and self._observed.news is not None
        if own_hazards and timed and self._given[1] is not None:
            notes.append("`containment` is not used: in this fire a cell burns for `burn_hours`.")
        if self._gaps:
            notes.append(
                f"{self._gaps:,} maps follow a period with no report. "
                "Spread and containment are not estimated from those."
            )
        learning = self._case.settings.learning
        priors = (learning.prior_spread, learning.prior_containment)
        for name, prior, given, informed in zip(PARAMETERS, priors, self._given, self._informed, strict=True):
            unused = own_hazards and (name == "spread" or timed)
            if self.fire is not None and given is None and not informed.all() and not unused:
                where = "" if not informed.any() else f" in {(~informed).sum()} of {len(informed)} areas"
                notes.append(
                    f"No two successive maps show the fire's {name}{where}, "
                    f"so the prior of {prior:g} applies."
                )
        return notes

    def _chosen_forecast(self) -> FireModel:
        choice, case, settings = self._choice, self._case, self._case.settings
        if choice is None:
            outruns = case.grid.geographic and self._observed is not None and self._given[0] is None
            choice = "reach" if outruns else "moore"
        if isinstance(choice, str):
            return FORECASTS[choice](case, self.weather)
        if isinstance(choice, FireModel):
            return choice
        return UserForecast(choice, settings.recourse.draws, settings.recourse.seed)
