"""Says why a solve found no plan: which of the user's edits conflict, and with which limits."""

from typing import Any

from bushfire_pyomo.dispatch.edits.conflict import Conflict, conflicting_rows, linear_conflict
from bushfire_pyomo.dispatch.edits.user_edits import Edits
from bushfire_pyomo.errors import listing
from bushfire_pyomo.model.options import Options
from bushfire_pyomo.solvers.adapter import Solver
from bushfire_pyomo.solvers.ownership import within_own
from bushfire_pyomo.solvers.solution import NoOptimum

MOST_NAMED = 8


def remedy(failure: NoOptimum, m: Any, edits: Edits, options: Options, solver: Solver) -> str:
    """The model must stand as it did in that solve."""
    if not failure.infeasible:
        return "Check any solver options and limits, and that what you added to the model is bounded."
    own_rows = edits.constraints()
    edited = {*map(id, own_rows), *map(id, edits.built.variables)}
    rows, bounds = linear_conflict(m, edited) or Conflict(
        conflicting_rows(own_rows, lambda: _fails(solver)), []
    )
    # The laws of the network come last, since there are many and they are seldom at fault.
    parts = [(row, row.name) for row in rows if not row.equality]
    parts += [(variable, f"{variable.name} {limit}") for variable, limit in bounds]
    parts += [(row, row.name) for row in rows if row.equality]
    yours = [name for part, name in parts if id(part) in edited or not within_own(part)]
    others = listing([name for _, name in parts if name not in yours], MOST_NAMED)
    if yours:
        against = f" They run into {others}." if others else ""
        advice = "Relax or remove yours."
        return f"The model is infeasible with your constraints ({listing(yours, 20)}).{against} {advice}"
    if options.as_printed:
        return "The paper's LP is infeasible: it cannot shed load to relieve a line. Use --model nodal."
    if others:
        return f"The model is infeasible. These cannot all hold: {others}. Check their data and your edits."
    return "The model is infeasible. Undo any bounds, domains or fixed values that you set."


def _fails(solver: Solver) -> bool:
    try:
        solver.solve()
    except NoOptimum as failure:
        return failure.infeasible
    return False
