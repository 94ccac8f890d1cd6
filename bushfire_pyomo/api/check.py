"""`bushfire check`, which shows what was read from a case and what was assumed."""

from pathlib import Path
from typing import Any

from bushfire_pyomo.api.common import FireSource, observed_fire
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.io.results.folder import claim_folder, write_results
from bushfire_pyomo.io.results.inventory import check_results, inventory
from bushfire_pyomo.report.check_page import write_check_page


def check(case: Case, fire: FireSource = None, *, out: str | Path | None = None) -> dict[str, Any]:
    """What was read, assumed and left out, with totals.

    Args:
        case: From `load_case`.
        fire: A path, several, or what `read_fire` gave. Without it, the case's own fire is used.
        out: A folder for `report.html`, a map of the network, its routes and the fire, and for the map's
            CSVs. Without it, nothing is written.

    Returns:
        The JSON of `bushfire check`: counts of elements, totals in MW, the grid, `routed_lines` with the
        `doubtful_routes` and `unmatched_lines`, and `notes`.
    """
    case, observations = observed_fire(case, fire)
    if out is None:
        return inventory(case, observations)
    # Its files are among those of a plan.
    results = write_results(check_results(case, observations), claim_folder(out, "check", case.name))
    write_check_page(results)
    return results.summary
