"""One figure of a plan that has no report."""

from matplotlib import rc_context
from matplotlib.figure import Figure

from bushfire_pyomo.errors import InputError, suggestion
from bushfire_pyomo.io.results.plan_results import results_to_draw
from bushfire_pyomo.online.record import PlanRecord
from bushfire_pyomo.report import style
from bushfire_pyomo.report.dispatch_figures import plan_against_blind
from bushfire_pyomo.report.map_figure import still_map

DRAWINGS = {"map": still_map, "dispatch": plan_against_blind}


def plan_figure(plan: PlanRecord, name: str) -> Figure:
    if name not in DRAWINGS:
        raise InputError(f"A plan has no figure '{name}'. {suggestion(name, DRAWINGS)}")
    with rc_context(style.SETTINGS):
        return DRAWINGS[name](results_to_draw(plan))
