"""`bushfire check`."""

from typing import Any

from bushfire_pyomo.api.common import FireSource, observed_fire
from bushfire_pyomo.io.results.inventory import inventory
from bushfire_pyomo.online.case import Case


def check(case: Case, fire: FireSource = None) -> dict[str, Any]:
    """What was read, assumed and left out, with totals."""
    return inventory(*observed_fire(case, fire))
