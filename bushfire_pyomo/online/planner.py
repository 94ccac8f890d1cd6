"""The `Planner`, through which users observe the fire and plan the next period."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import Any

from bushfire_pyomo.case.case import Case
from bushfire_pyomo.case.settings import with_choices, with_window
from bushfire_pyomo.display import html_table
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.fire.forecast import Forecast
from bushfire_pyomo.fire.maps import FireMap
from bushfire_pyomo.fire.state import Fire
from bushfire_pyomo.forecast.outage_forecaster import OutageForecaster, Risks
from bushfire_pyomo.learning.learner import LearnerFactory
from bushfire_pyomo.online.assumptions import DEFAULT_RECOURSE, UNSIZED_CELLS
from bushfire_pyomo.online.loop import Loop
from bushfire_pyomo.online.plan import Plan
from bushfire_pyomo.online.window_case import window_case


class Planner:
    """A planner of one period after another on one Pyomo model, which you may edit between plans.

    Args:
        case: From `load_case`. Arguments left as None follow its settings.
        solver: "highs", "glpk", "gurobi", any other name that Pyomo knows, or a Pyomo solver object.
        solver_options: Passed to the solver, under its own names.
        model: "nodal", "recourse", "blind" or "paper". Where the case names none either, it is "recourse"
            for a case in longitude and latitude, and "nodal" otherwise.
        security: "credible", "n-1", "proximity" or "none": a rule that every schedule must also meet.
        formulation: "auto", "angle" or "ptdf".
        learner: A learner's name, or your own class.
        forecast: "moore", "reach", or your own object.
        spread: The chance per period that a burning cell lights a neighbour, in place of learning it.
        containment: The chance per period that a burning cell goes out, in place of learning it.
        customise: Called once with the model, to edit it.
        ahead_hours: Plan all the periods of so many hours together.
        commit: With `ahead_hours`, also choose which units are on.

    Attributes:
        case: The case, with these choices in its settings.
        arguments, loop: For the package's own commands. They may change in any release.
    """

    def __init__(
        self,
        case: Case,
        *,
        solver: Any = "highs",
        solver_options: Mapping[str, object] | None = None,
        model: str | None = None,
        security: str | None = None,
        formulation: str | None = None,
        learner: str | LearnerFactory | None = None,
        forecast: str | Forecast | None = None,
        spread: float | None = None,
        containment: float | None = None,
        customise: Callable[[Any], object] | None = None,
        ahead_hours: float | None = None,
        commit: bool | None = None,
    ) -> None:
        if not isinstance(case, Case):
            raise InputError(f"A planner needs a case, not a {type(case).__name__}. Make one with load_case.")
        notes = []
        if model is None and "model" not in case.settings.model_fields_set and case.grid.geographic:
            model, notes = "recourse", [DEFAULT_RECOURSE]
        settings = with_choices(
            case.settings,
            model=model,
            security=security,
            formulation=formulation,
            learner=learner,
            forecast=forecast,
        )
        if settings.security == "proximity" and case.grid.cell_metres is None:
            notes.append(UNSIZED_CELLS)
        settings = with_window(settings, ahead_hours, commit)
        self.case = case = window_case(replace(case, settings=settings))
        self.arguments: dict[str, Any] = {
            "solver": solver,
            "solver_options": dict(solver_options or {}),
            "learner": learner,
            "forecast": forecast,
            "spread": spread,
            "containment": containment,
            "customise": customise,
        }
        forecaster = OutageForecaster(case, learner, forecast, spread, containment)
        self.loop = Loop(case, forecaster, solver, solver_options, customise, notes)

    def __setattr__(self, name: str, value: Any) -> None:
        if "loop" in self.__dict__ and name not in ("solver", "solver_options") and type(self) is Planner:
            raise InputError(
                f"Setting planner.{name} would have no effect. Only `solver` and `solver_options` can be "
                "set: edit `planner.model` in place, or make a new Planner."
            )
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        chosen = ", ".join(f"{name}={value!r}" for name, value in self._choices().items() if value)
        return f"Planner({self.case.name!r}, {chosen})"

    def _repr_html_(self) -> str:
        return html_table(f"Planner of {self.case.name}", self._choices())

    def _choices(self) -> dict[str, object]:
        fire = self.loop.forecaster.fire
        chosen = {
            name: getattr(self.case.settings, name) for name in ("model", "security", "ahead_hours", "commit")
        }
        return chosen | {"solver": self.loop.dispatcher.solver.name, "last_map": fire and fire.period}

    @property
    def solver(self) -> Any:
        """The solver's name, or your object. Set it to move the model, with its edits, to another."""
        return self.arguments["solver"]

    @solver.setter
    def solver(self, solver: Any) -> None:
        self.loop.use_solver(solver, self.solver_options)
        self.arguments["solver"] = solver

    @property
    def solver_options(self) -> Mapping[str, object]:
        """Set them as a whole. They stay when the solver changes, so first drop any that it refuses."""
        return MappingProxyType(self.arguments["solver_options"])

    @solver_options.setter
    def solver_options(self, options: Mapping[str, object] | None) -> None:
        self.loop.use_solver(self.solver, dict(options or {}))
        self.arguments["solver_options"] = dict(options or {})

    @property
    def model(self) -> Any:
        """The Pyomo `ConcreteModel`, indexed by your ids. After a plan, its variables hold that plan."""
        return self.loop.dispatcher.model

    def observe(self, fire: FireMap | Fire) -> None:
        """Take the next map, and learn from it.

        Args:
            fire: A map from `read_fire` or `simulate`, or a `FireMap` of your own. Maps come in order
                of period, and periods with no report may be skipped.
        """
        self.loop.observe(fire)

    def plan(
        self, period: int | None = None, *, risk: Risks | str | Path | None = None, blind: bool = False
    ) -> Plan:
        """Solve for one period's dispatch.

        Args:
            period: The period to plan, by default the one after the last map.
            risk: Maps ("bus" or "line", id) to its chance of escaping the fire, in place of the forecast.
                It may also be the path of a table of `kind,id,p_up`.
            blind: Give the plan to compare with, in which today's outages stay and nothing else fails.

        Returns:
            The `Plan`, in MW and in cost per hour.

        Raises:
            SolveError: The solver found no optimum. The planner can still be used.
        """
        notes: list[str] = []
        if risk is not None and not isinstance(risk, Mapping):
            from bushfire_pyomo.io.risks.by_asset import read_risk

            risk = read_risk(risk, self.case, notes)
        record = self.loop.plan(period, risk, blind)
        record = replace(record, notes=(*notes, *record.notes)) if notes else record
        return Plan(**record.headline(), record=record)
