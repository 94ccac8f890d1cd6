"""Baselines: the other plans that a run meets the same fire with."""

from collections.abc import Iterable
from dataclasses import replace

from bushfire_pyomo.case.case import Case
from bushfire_pyomo.dispatch.dispatcher import Dispatcher
from bushfire_pyomo.dispatch.schedule import Redispatch, Schedule
from bushfire_pyomo.dispatch.strategy import BASELINES
from bushfire_pyomo.errors import InputError, SolveError, suggestion
from bushfire_pyomo.forecast.outage_forecaster import OutageForecaster
from bushfire_pyomo.online.contingencies import credible_contingencies
from bushfire_pyomo.online.initial_conditions import InitialConditions
from bushfire_pyomo.online.timeline import Step
from bushfire_pyomo.risk.distribution import OutageDistribution, Outages


def baseline_names(compare: str | Iterable[str] | None) -> list[str]:
    """Each once, after the fire-blind plan, which every run has."""
    names = ["blind", *([compare] if isinstance(compare, str) else compare or ())]
    for name in names:
        if name not in BASELINES:
            raise InputError(f"There is no plan '{name}' to compare with. {suggestion(str(name), BASELINES)}")
    return list(dict.fromkeys(names))


class Baseline:
    """One baseline, with its own ramps and stored energy. `hindsight` plans once the outages are known."""

    schedule: Schedule

    def __init__(self, name: str, case: Case, dispatcher: Dispatcher, forecaster: OutageForecaster) -> None:
        self.name, self._strategy, self._initial = name, BASELINES[name], InitialConditions(case)
        self._dispatcher, self._watcher = dispatcher, forecaster
        self._forecaster = forecaster.planning(self._strategy.model.as_printed)

    def plan(self, step: Step, distribution: OutageDistribution) -> None:
        """Before the period's map is seen. `distribution` is the one that the run's own plan was given."""
        near_fire = self._forecaster.near_fire() if self._strategy.security.needs_near_fire else None
        self._conditions = self._initial.conditions(step.period, step.time, near_fire)
        if self._strategy.security.needs_contingencies:
            credible = credible_contingencies(self._initial.case, distribution)
            self._conditions = replace(self._conditions, contingencies=credible)
        self._now = self._watcher.outages()
        if not self._strategy.model.sees_fire:
            self._schedule_for(OutageDistribution.unchanging(self._now))
        elif not self._strategy.foresees:
            same = self._forecaster is self._watcher
            self._schedule_for(distribution if same else self._forecaster.distribution(step.period))

    def redispatch(self, outages: Outages) -> Redispatch:
        if self._strategy.foresees:
            self._schedule_for(replace(OutageDistribution.unchanging(outages), now=self._now))
        self._initial.last = self._dispatcher.redispatch(self.schedule, outages, self._conditions)
        return self._initial.last

    def _schedule_for(self, distribution: OutageDistribution) -> None:
        try:
            self.schedule = self._dispatcher.schedule(distribution, self._conditions, self._strategy)
        except SolveError as error:
            raise SolveError(f"For the plan `{self.name}`: {error}") from error
