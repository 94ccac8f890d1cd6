"""Which figures each kind of result has."""

from collections.abc import Callable, Collection

from matplotlib import rc_context
from matplotlib.figure import Figure

from bushfire_pyomo.io.results.folder import Results
from bushfire_pyomo.io.results.plan_results import results_to_draw
from bushfire_pyomo.online.plan import Plan
from bushfire_pyomo.report import ahead_figures, dispatch_figures, learning_figures, study_figures, style
from bushfire_pyomo.report.map_figure import still_map

# Each figure's name, how it is drawn, and the table that must have rows for it.
CATALOGUE: dict[str, dict[str, tuple[Callable[[Results], Figure], str]]] = {
    "check": {},
    "plan": {
        "map": (still_map, "map_buses"),
        "dispatch": (dispatch_figures.plan_against_blind, "generators"),
        "shutoff": (dispatch_figures.shutoff_curve, "shutoff_curve"),
        "ahead_commitment": (ahead_figures.commitment, "ahead_commitment"),
        "ahead_storage": (ahead_figures.storage, "ahead_storage"),
    },
    "run": {
        "outcome": (dispatch_figures.outcome_over_time, "costs"),
        "map": (still_map, "map_fire"),
        "dispatch": (dispatch_figures.dispatch_over_time, "dispatch"),
        "estimates": (learning_figures.estimates, "estimates"),
        "regret": (dispatch_figures.regret_over_time, "costs"),
    },
    "fit": {
        "line_reliability": (learning_figures.line_reliability, "line_reliability"),
        "estimates": (learning_figures.estimates, "estimates"),
        "quantiles": (learning_figures.quantiles, "errors"),
        "reliability": (learning_figures.reliability, "reliability"),
    },
    "study": {
        "regret": (study_figures.regret, "regret"),
        "differences": (study_figures.differences, "differences"),
    },
}


def figures(results: Results | Plan) -> dict[str, Figure]:
    """Draw the report's figures.

    Args:
        results: From a command or from `load_results`. A `Plan` gives its map and its dispatch.

    Returns:
        Matplotlib figures by name. Those with nothing to show are left out.
    """
    return drawn(results_to_draw(results.record) if isinstance(results, Plan) else results, ())


def drawn(results: Results, skipped: Collection[str]) -> dict[str, Figure]:
    catalogue = CATALOGUE[results.summary["kind"]]
    if results.summary.get("regret") is None:
        skipped = {*skipped, "regret"}
    with rc_context(style.SETTINGS):
        return {
            name: draw(results)
            for name, (draw, table) in catalogue.items()
            if name not in skipped and len(results.tables.get(table, ()))
        }
