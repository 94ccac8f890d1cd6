"""`bushfire check`."""

from typing import Any

from bushfire_pyomo.api.common import FireSource, observed_fire
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.io.results.inventory import inventory


def check(case: Case, fire: FireSource = None) -> dict[str, Any]:
    """What was read, assumed and left out, with totals.

    Args:
        case: From `load_case`.
        fire: A path, or what `read_fire` gave. Without it, the case's own fire is used.

    Returns:
        The JSON of `bushfire check`: counts of elements, totals in MW, the grid, and `notes`.
    """
    return inventory(*observed_fire(case, fire))
