"""The loop's two steps: observe the fire, plan the next period."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from bushfire_pyomo.dispatch.dispatcher import Dispatcher
from bushfire_pyomo.dispatch.schedule import Conditions, Schedule
from bushfire_pyomo.dispatch.solvers.changes import ParamVector
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.fire.forecast import Forecast
from bushfire_pyomo.fire.maps import FireMap
from bushfire_pyomo.fire.state import Fire
from bushfire_pyomo.learning.learner import LearnerFactory
from bushfire_pyomo.online.assumptions import model_notes
from bushfire_pyomo.online.case import Case
from bushfire_pyomo.online.course import Course, dispatch_options
from bushfire_pyomo.online.plan import Details, Plan
from bushfire_pyomo.online.settings import with_choices
from bushfire_pyomo.online.threat import Threat
from bushfire_pyomo.online.tracker import Tracker
from bushfire_pyomo.risk.hazards import stated_outlook
from bushfire_pyomo.risk.outlook import Outlook

Risks = Mapping[tuple[str, str], float]


class Planner:
    """Holds one Pyomo model, `model`, which you may edit before or between plans.

    Arguments left as None follow the case. `solver`, `learner` and `forecast` take a name or your own
    object. `spread` and `containment` replace what would be learned. `customise` is called with the model.
    """

    def __init__(
        self,
        case: Case,
        *,
        solver: Any = "highs",
        solver_options: Mapping[str, object] | None = None,
        model: str | None = None,
        formulation: str | None = None,
        learner: str | LearnerFactory | None = None,
        forecast: str | Forecast | None = None,
        spread: float | None = None,
        containment: float | None = None,
        customise: Callable[[Any], object] | None = None,
    ) -> None:
        if not isinstance(case, Case):
            raise InputError(f"A planner needs a case, not a {type(case).__name__}. Make one with load_case.")
        settings = with_choices(
            case.settings, model=model, formulation=formulation, learner=learner, forecast=forecast
        )
        self.case = case = replace(case, settings=settings)
        self._arguments = {
            "solver": solver,
            "solver_options": dict(solver_options or {}),
            "learner": learner,
            "forecast": forecast,
            "spread": spread,
            "containment": containment,
            "customise": customise,
        }
        self._tracker = Tracker(case, learner, forecast, spread, containment)
        self._threat = Threat(case, as_printed=case.settings.model == "paper")
        self._dispatcher = Dispatcher(case.network, dispatch_options(case), solver, solver_options)
        self._course = Course(case)
        self._pending: Plan | None = None
        self._demand = ParamVector(self.model.demand)
        self._feeding = [case.network.bus_index[bus] for bus in self.model.feeding_buses]
        if customise is not None:
            customise(self.model)
        self._model_notes = [model_notes(self._dispatcher, judged) for judged in (False, True)]

    @property
    def model(self) -> Any:
        return self._dispatcher.model

    def observe(self, fire: FireMap | Fire) -> None:
        """Take the next map. Periods may be skipped, where they have no report."""
        self._tracker.observe(fire)

    def plan(self, period: int | None = None, *, risk: Risks | None = None, blind: bool = False) -> Plan:
        """The dispatch for `period`, by default the one after the last map.

        `risk` maps ("bus" or "line", id) to its chance of escaping the fire, and replaces the forecast.
        `blind` gives the plan to compare with: today's outages stay, and nothing else fails.
        """
        fire = self._tracker.fire
        latest = fire.period if fire else 0
        period = latest + 1 if period is None else period
        if period <= latest:
            raise InputError(f"Period {period} is already observed. Plan period {latest + 1} or a later one.")
        time = None
        if fire is not None and fire.time is not None:
            time = fire.time + timedelta(minutes=self.case.settings.period_minutes * (period - latest))
        self._carry_forward(period)
        plan = self._plan(period, time, self._outlook(period, risk), blind)
        if not blind:
            self._pending = plan
        return plan

    def _notes(self, judged: bool) -> list[str]:
        return [*self._model_notes[judged], *self._tracker.notes()]

    def _carry_forward(self, period: int) -> None:
        """Ramp limits and storage start from what the last plan became, given the outages last seen."""
        pending, settings = self._pending, self.case.settings
        if pending is not None and pending.period < period and (settings.ramp_limits or settings.storage):
            outages = self._threat.outages(self._tracker.fire)
            made = pending._details
            self._course.last = self._dispatcher.redispatch(made.schedule, outages, made.conditions)
            self._pending = None

    def _outlook(self, period: int, risk: Risks | None = None) -> Outlook:
        fire, settings = self._tracker.fire, self.case.settings
        if risk is not None:
            now = self._threat.outages(fire, as_planned=True)
            return stated_outlook(
                self.case.network, risk, now, settings.outcomes_per_bus, settings.model != "paper"
            )
        ahead = period - fire.period if fire else 1
        return self._threat.outlook(fire, lambda cells: self._tracker.p_clear(cells, ahead))

    def _blind_schedule(self, conditions: Conditions, final: bool = False) -> Schedule:
        unchanging = Outlook.unchanging(self._threat.outages(self._tracker.fire))
        return self._dispatcher.schedule(unchanging, conditions, blind=True, final=final)

    def _plan(self, period: int, time: datetime | None, outlook: Outlook, blind: bool = False) -> Plan:
        fire, conditions = self._tracker.fire, self._course.conditions(period, time)
        if blind or self.case.settings.model == "blind":
            schedule = self._blind_schedule(conditions, final=True)
            outlook = replace(outlook, now=self._threat.outages(fire))
            assessment = self._dispatcher.assess(schedule, Outlook.unchanging(outlook.now), conditions)
        else:
            schedule = self._dispatcher.schedule(outlook, conditions, final=True)
            assessment = self._dispatcher.assess(schedule, outlook, conditions)
        spill = np.zeros(len(self.case.network.buses))
        spill[self._feeding] = schedule.spill
        notes = self._notes(judged=False)
        if self.case.settings.ramp_limits and conditions.last_output is None:
            notes.append("There is no earlier plan to ramp from, so `ramp_limits` does not bind this one.")
        if fire is not None and period > fire.period + 1:
            notes.append(
                f"The last map is of period {fire.period}, "
                f"so the fire is forecast {period - fire.period} ahead."
            )
        details = Details(
            self.case,
            schedule,
            outlook,
            conditions,
            assessment,
            self._demand.get(),
            spill,
            fire,
            tuple(notes),
        )
        return Plan(
            period,
            time,
            schedule.objective,
            schedule.generation_cost,
            assessment.shed_mw,
            assessment.sampling_error,
            details,
        )
