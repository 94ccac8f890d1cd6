"""The prior of `reach`: what it knows before it meets a fire. `fitted.py` holds the numbers."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.fire.patches import SIDES_KM
from bushfire_pyomo.fire.reach.surroundings import echoes

# The log of a cell's hazard, and then a logit for the share of each size of patch in it.
OUTPUTS = 1 + len(SIDES_KM)


@dataclass(frozen=True, eq=False)
class Prior:
    """A small neural network: each output is linear in a cell's features, plus one layer of tanh units."""

    inputs: Floats  # a row for each feature and then for 1; a column for each output and then each unit
    outputs: Floats  # a row for each unit
    weather: Floats  # the weight of each of `weather.TERMS` in the log of the hazard

    def predict(self, features: Floats, timing: Floats) -> tuple[Floats, Floats]:
        """The log hazards and the shares. `features` has a row for each cell, and all share `timing`."""
        from scipy.special import softmax

        features = np.hstack([features, echoes(features, timing)])
        own = features.shape[1]
        sums = features @ self.inputs[:own] + (timing @ self.inputs[own:-1] + self.inputs[-1])
        outputs = sums[:, :OUTPUTS] + np.tanh(sums[:, OUTPUTS:].astype(np.float32)) @ self.outputs
        return outputs[:, 0], softmax(outputs[:, 1:].clip(-4, 4), axis=1)


@cache
def fitted_prior() -> Prior:
    from bushfire_pyomo.fire.reach import fitted

    inputs, outputs, weather = (
        np.array(text.split(), float) for text in (fitted.INPUTS, fitted.OUTPUTS, fitted.WEATHER)
    )
    return Prior(inputs.reshape(-1, OUTPUTS + len(outputs) // OUTPUTS), outputs.reshape(-1, OUTPUTS), weather)
