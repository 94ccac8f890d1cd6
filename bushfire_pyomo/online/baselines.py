"""Baselines: the other plans that a run meets the same fire with."""

from collections.abc import Iterable
from dataclasses import replace

from bushfire_pyomo.case.case import Case
from bushfire_pyomo.dispatch.schedule import Redispatch, Schedule
from bushfire_pyomo.dispatch.strategy import BASELINES
from bushfire_pyomo.errors import InputError, SolveError, suggestion
from bushfire_pyomo.forecast.outage_forecaster import OutageForecaster
from bushfire_pyomo.online.initial_conditions import InitialConditions
from bushfire_pyomo.online.scheduler import Occasion, Scheduler
from bushfire_pyomo.risk.distribution import OutageDistribution, Outages


def baseline_names(compare: str | Iterable[str] | None, case: Case) -> list[str]:
    """Each once, after the fire-blind plan, which every run has."""
    names = ["blind", *([compare] if isinstance(compare, str) else compare or ())]
    for name in names:
        if name not in BASELINES:
            raise InputError(f"There is no plan '{name}' to compare with. {suggestion(str(name), BASELINES)}")
        if BASELINES[name].all_on and not case.settings.commit:
            raise InputError(f"Without --commit every plan is `{name}`. Add --commit, or leave that one out.")
        if BASELINES[name].model.as_printed and case.settings.ahead_hours:
            raise InputError("The paper's LP is of one period. Compare with another, or leave out --ahead.")
    return list(dict.fromkeys(names))


class Baseline:
    """One baseline, with its own ramps, statuses and energy. `hindsight` plans once the outages are known."""

    schedule: Schedule

    def __init__(self, name: str, case: Case, scheduler: Scheduler, forecaster: OutageForecaster) -> None:
        self.name, self._strategy, self._initial = name, BASELINES[name], InitialConditions(case)
        self._scheduler, self._watcher = scheduler, forecaster
        self._forecaster = forecaster.planning(self._strategy.model.as_printed)

    def plan(self, occasion: Occasion) -> None:
        """Before the period's map is seen, on the occasion that the run's own plan has."""
        self._occasion, self._now = occasion, occasion.de_energised(self._watcher.outages())
        self._conditions = self._scheduler.conditions(occasion, self._initial, self._strategy)
        if not self._strategy.model.sees_fire:
            self._schedule_for(OutageDistribution.unchanging(self._now))
        elif not self._strategy.foresees:
            same = self._forecaster is self._watcher
            self._schedule_for(
                occasion.distribution if same else self._forecaster.distribution(occasion.period)
            )

    def redispatch(self, outages: Outages) -> Redispatch:
        if self._strategy.foresees:
            self._schedule_for(replace(OutageDistribution.unchanging(outages), now=self._now))
        after = self._scheduler.dispatcher.redispatch(self.schedule, outages, self._conditions)
        self._initial.advance(self.schedule, after)
        return after

    def _schedule_for(self, expected: OutageDistribution) -> None:
        try:
            self.schedule, self._conditions = self._scheduler.schedule(
                self._occasion, expected, self._conditions, self._initial, self._strategy
            )
        except SolveError as error:
            raise SolveError(f"For the plan `{self.name}`: {error}") from error
