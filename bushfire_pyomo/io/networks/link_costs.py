"""The cost of a DC link, which the model holds as a straight line."""

from dataclasses import replace

import numpy as np

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.network.cost import Cost
from bushfire_pyomo.network.elements import Link


def priced(link: Link, cost: Cost) -> Link:
    """The link, at this cost of the flow that leaves its from-bus."""
    low, high = min(link.min_mw, 0.0), max(link.max_mw, 0.0)
    slope = (cost.at(high) - cost.at(low)) / (high - low) if high > low else 0.0
    # The curve is convex, so it is straight if it meets its chord anywhere between the ends.
    if not np.isclose(cost.at((low + high) / 2), (cost.at(low) + cost.at(high)) / 2, rtol=1e-9, atol=1e-9):
        raise InputError(
            f"the cost of link {link.id} is curved, and a link takes one cost per MWh. "
            "Make it linear, or give a link for each straight piece."
        )
    return replace(link, cost_per_mwh=slope, cost_per_hour=cost.at(0.0))
