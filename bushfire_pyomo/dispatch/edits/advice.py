"""Notes on a user's edits: where they may be at fault, and where they do not reach."""

import pyomo.environ as pyo

from bushfire_pyomo.dispatch.edits.post_contingency import PostContingencyConstraints
from bushfire_pyomo.dispatch.edits.user_edits import Edits
from bushfire_pyomo.errors import listing
from bushfire_pyomo.model.options import Options
from bushfire_pyomo.solvers.solution import NoOptimum


def remedy(failure: NoOptimum, edits: Edits, options: Options) -> str:
    if not failure.infeasible:
        return "Check any solver options and limits, and that what you added to the model is bounded."
    if added := [component.name for component in edits.added(pyo.Constraint)]:
        return f"The model is infeasible with your constraints ({listing(added)}). Relax or remove them."
    if options.as_printed:
        return "The paper's LP is infeasible: it cannot shed load to relieve a line. Use --model nodal."
    return "The model is infeasible. Undo any bounds or fixed values that you set."


def unmarked_note(edits: Edits, marked: PostContingencyConstraints) -> str | None:
    held = {id(row.constraint) for row in marked.rows}
    unmarked = [
        row
        for row in edits.constraints()
        if id(row) not in held and not edits.in_scenario(row) and not edits.looks_ahead(row.expr)
    ]
    if not unmarked:
        return None
    names = dict.fromkeys(row.parent_component().name for row in unmarked)
    return (
        f"Your constraints ({listing(names, 20)}) bind the schedule, but no redispatch after an outage. "
        "To hold one there too, mark it: model.after_outages[constraint] = True."
    )
