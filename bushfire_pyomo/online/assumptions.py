"""The assumptions of a dispatch model, in sentences for the notes."""

from bushfire_pyomo.case.case import Case
from bushfire_pyomo.dispatch.dispatcher import Dispatcher
from bushfire_pyomo.dispatch.schedule import Conditions
from bushfire_pyomo.errors import listing
from bushfire_pyomo.fire.state import Fire
from bushfire_pyomo.network.cost import Polynomial
from bushfire_pyomo.online.window_case import window_notes

STARTS_COLD = ("glpk", "cbc")
DEFAULT_RECOURSE = (
    "The model is `recourse`, the default for a case in longitude and latitude. Name another with --model."
)
NO_REGRET = (
    "There is no regret: an edit uses the outage probabilities otherwise than through a weight on "
    "`risk_cost`, so a plan cannot be costed under the true ones."
)
NO_REGRET_AHEAD = "There is no regret: it is a measure of one period, and these plans look further."
PAPER_APART = (
    "The plan `paper` is made on a model of its own. That has any `customise`, but no edit made directly "
    "to `planner.model`."
)
UNSIZED_CELLS = "The grid has no `cell_metres`, so `proximity_km` takes a cell to be 1 km."


def model_notes(case: Case, dispatcher: Dispatcher, scored: bool) -> list[str]:
    """`scored` says that plans will be redispatched, so that ramps matter."""
    units, options, m = dispatcher.network.generators, dispatcher.options, dispatcher.model
    notes = []
    if dispatcher.solver.name in STARTS_COLD:
        notes.append(f"{dispatcher.solver.name} starts every solve cold. HiGHS and Gurobi keep their basis.")
    if curved := sum(isinstance(unit.cost, Polynomial) and unit.cost.quadratic > 0 for unit in units):
        notes.append(
            f"Quadratic costs ({curved:,}) become straight segments, so outputs and prices move in steps. "
            + (
                "They are finest round the dispatch with no fire."
                if options.cost_segments is None
                else "Leave out `cost_segments` for graded ones."
            )
        )
    unstated = sum(unit.ramp_mw is None for unit in units)
    if unstated and (scored or options.ramp_limits or dispatcher.strategy.redispatches):
        notes.append(
            f"{unstated:,} of {len(units):,} generators have no ramp rate, so each can rise by "
            f"{options.ramp:.0%} of its capacity in ten minutes (`ramp`)."
        )
    if options.restore_share != 1:
        assumed = "" if case.settings.restore_minutes else "taken to be "
        restored = (
            f"Load that is shed after an outage is {assumed}back in {case.restore_minutes:g} minutes, "
            "if slower units can serve it (`restore_minutes`)."
        )
        own_terms = f" The expected shedding of `{options.model}` counts it for one period all the same."
        notes.append(restored + own_terms * (not dispatcher.own_model.redispatches))
    values = [
        f"{unit.id} at {m.storage_value[unit.id].value:,.2f}"
        for unit in options.storage
        if unit.value is None
    ]
    if values:
        held = "ends the window with its `initial_share`" if options.window else "is held in reserve"
        notes.append(
            f"Storage with no `value` {held}, and {'is ' * bool(options.window)}priced by the MWh: "
            f"{listing(values)}."
        )
    return notes + (window_notes(case) if options.window else [])


def period_notes(case: Case, period: int, fire: Fire | None, conditions: Conditions) -> list[str]:
    notes = []
    if case.settings.ramp_limits and not case.settings.ahead_hours and conditions.last_output is None:
        notes.append("There is no earlier plan to ramp from, so `ramp_limits` does not bind this one.")
    if fire is not None and period > fire.period + 1:
        ahead = period - fire.period
        notes.append(f"The last map is of period {fire.period}, so the fire is forecast {ahead} ahead.")
    if case.settings.security == "proximity" and fire is None:
        notes.append("No fire is mapped, so the proximity rule covers no line.")
    return notes
