"""What `reach` knows before it meets a fire. `fitted.py` holds the numbers."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from bushfire_pyomo.arrays import Floats


@dataclass(frozen=True, eq=False)
class Prior:
    """The log of a cell's hazard is a linear term in its features, plus one layer of tanh units."""

    inputs: Floats  # a row for each feature and then for 1; a column for the linear term and then each unit
    outputs: Floats  # the weight of each unit
    shares: Floats  # of the patch sizes: a row for extents and a row for hotspots
    weather: Floats  # the weight of each of `weather.terms`

    def log_hazards(self, features: Floats, timing: Floats) -> Floats:
        """`features` has a row for each cell. `timing` is shared by all, or has such rows too."""
        own = features.shape[1]
        sums = features @ self.inputs[:own] + (timing @ self.inputs[own:-1] + self.inputs[-1])
        return sums[:, 0] + np.tanh(sums[:, 1:]) @ self.outputs


@cache
def fitted_prior() -> Prior:
    from bushfire_pyomo.fire import fitted

    outputs, shares, weather, inputs = (
        np.array(text.split(), float)
        for text in (fitted.OUTPUTS, fitted.SHARES, fitted.WEATHER, fitted.INPUTS)
    )
    return Prior(inputs.reshape(-1, len(outputs) + 1), outputs, shares.reshape(2, -1), weather)
