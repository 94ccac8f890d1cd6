"""The other plans that a run meets the same fire with."""

from collections.abc import Iterable
from dataclasses import replace

from bushfire_pyomo.case.case import Case
from bushfire_pyomo.dispatch.dispatcher import Dispatcher
from bushfire_pyomo.dispatch.schedule import Redispatch, Schedule
from bushfire_pyomo.dispatch.strategy import BLIND, Strategy
from bushfire_pyomo.errors import InputError, SolveError, suggestion
from bushfire_pyomo.online.course import Course
from bushfire_pyomo.online.lookout import Lookout
from bushfire_pyomo.online.timeline import Step
from bushfire_pyomo.risk.outlook import Outages, Outlook

RIVALS = {
    "blind": BLIND,
    "n-1": Strategy("blind", "n-1"),
    "proximity": Strategy("blind", "proximity"),
    "hindsight": Strategy("recourse", foresees=True),
    "nodal": Strategy("nodal"),
    "recourse": Strategy("recourse"),
    "paper": Strategy("paper"),
}


def rival_names(compare: str | Iterable[str] | None) -> list[str]:
    """Each once, after the fire-blind plan, which every run has."""
    names = ["blind", *([compare] if isinstance(compare, str) else compare or ())]
    for name in names:
        if name not in RIVALS:
            raise InputError(f"There is no plan '{name}' to compare with. {suggestion(str(name), RIVALS)}")
    return list(dict.fromkeys(names))


class Rival:
    """It has its own ramps and stored energy. `hindsight` waits for the outages before it plans."""

    schedule: Schedule

    def __init__(self, name: str, case: Case, dispatcher: Dispatcher, lookout: Lookout) -> None:
        self.name, self._strategy, self._course = name, RIVALS[name], Course(case)
        self._dispatcher, self._watcher = dispatcher, lookout
        self._lookout = lookout.for_model(self._strategy.model)

    def plan(self, step: Step, outlook: Outlook) -> None:
        """Before the period's map is seen. `outlook` is the one that the run's own plan was given."""
        near_fire = self._lookout.near_fire() if self._strategy.security == "proximity" else None
        self._conditions = self._course.conditions(step.period, step.time, near_fire)
        self._now = self._watcher.outages()
        if self._strategy.model == "blind":
            self._schedule_for(Outlook.unchanging(self._now))
        elif not self._strategy.foresees:
            self._schedule_for(
                outlook if self._lookout is self._watcher else self._lookout.outlook(step.period)
            )

    def judge(self, outages: Outages) -> Redispatch:
        if self._strategy.foresees:
            self._schedule_for(replace(Outlook.unchanging(outages), now=self._now))
        self._course.last = self._dispatcher.redispatch(self.schedule, outages, self._conditions)
        return self._course.last

    def _schedule_for(self, outlook: Outlook) -> None:
        try:
            self.schedule = self._dispatcher.schedule(outlook, self._conditions, self._strategy)
        except SolveError as error:
            raise SolveError(f"For the plan `{self.name}`: {error}") from error
