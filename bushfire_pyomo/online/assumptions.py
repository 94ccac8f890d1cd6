"""What a dispatch model takes for granted, in sentences for the notes."""

from bushfire_pyomo.dispatch.dispatcher import Dispatcher
from bushfire_pyomo.errors import listing
from bushfire_pyomo.network.cost import Polynomial

STARTS_COLD = ("glpk", "cbc")


def model_notes(dispatcher: Dispatcher, judged: bool) -> list[str]:
    """`judged` says that plans will be redispatched, so that ramps matter."""
    units, options, m = dispatcher.network.generators, dispatcher.options, dispatcher.model
    notes = []
    if dispatcher.solver_name in STARTS_COLD:
        notes.append(f"{dispatcher.solver_name} starts every solve cold. HiGHS and Gurobi keep their basis.")
    if curved := sum(isinstance(unit.cost, Polynomial) and unit.cost.quadratic > 0 for unit in units):
        notes.append(
            f"Quadratic costs ({curved:,}) become straight segments, so outputs and prices move in steps. "
            "Raise `cost_segments` for finer ones."
        )
    unstated = sum(unit.ramp_mw is None for unit in units)
    if unstated and (judged or options.ramp_limits or options.model == "recourse"):
        notes.append(
            f"{unstated:,} of {len(units):,} generators have no ramp rate, so each can rise by "
            f"{options.ramp:.0%} of its capacity in ten minutes (`ramp`)."
        )
    values = [
        f"{unit.id} at {m.storage_value[unit.id].value:,.2f}"
        for unit in options.storage
        if unit.value is None
    ]
    if values:
        notes.append(f"Storage with no `value` is held in reserve, and priced by the MWh: {listing(values)}.")
    return notes
