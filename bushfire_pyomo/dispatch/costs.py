"""The generators' fuel costs at any output, following the user's edits of their cost curves."""

from typing import Any

import numpy as np

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.model.curves import cost_curves
from bushfire_pyomo.model.options import Options
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.solvers.changes import ParamVector, watch_values


class FuelCurves:
    """The piecewise-linear cost curves of all generators, as arrays."""

    def __init__(self, m: Any, network: Network, options: Options) -> None:
        self._m, self._premium = m, options.redispatch_premium
        curves = cost_curves(network, options.cost_segments)
        self._slopes = ParamVector(m.slope)
        self._last_segment = {g: len(curve.slopes) - 1 for g, curve in curves.items()}
        counts = [len(curve.slopes) for curve in curves.values()]
        self._unit = np.arange(len(counts)).repeat(counts)
        self._starts = np.array(
            [start for curve in curves.values() for start in np.cumsum([curve.start_mw, *curve.widths[:-1]])]
        )
        self._widths = np.array(
            [width for curve in curves.values() for width in (*curve.widths[:-1], np.inf)]
        )
        self._edits = watch_values()
        self._edits.add([*m.redispatch_price.values(), *(m.slope[key] for key in self._last_segment.items())])
        self._set_by_user: set[str] = set()

    def at(self, output: Floats) -> Floats:
        """Each unit's cost an hour, above that at the start of its curve."""
        filled = (output[self._unit] - self._starts).clip(0, self._widths)
        return np.bincount(self._unit, filled * self._slopes.get(), len(output)).astype(float)

    def follow_edits(self) -> None:
        """A redispatch price follows its unit's dearest slope, until the user sets it."""
        m, edited = self._m, self._edits.changed()
        if not edited:
            return
        self._set_by_user |= {p.index() for p in edited if p.parent_component() is m.redispatch_price}
        for slope in edited:
            if slope.parent_component() is m.slope and slope.index()[0] not in self._set_by_user:
                m.redispatch_price[slope.index()[0]] = self._premium * max(0.0, slope.value)
        self._edits.changed()
