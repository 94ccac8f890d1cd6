"""Branch outages in a block of the model, made by changing bounds so that the solver keeps its basis."""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo

from bushfire_pyomo.arrays import Bools
from bushfire_pyomo.model.transmission import FlowLaw
from bushfire_pyomo.network.network import Network


class Switchgear:
    """The switch of a block's branches out and back in. To a solver, both are changes of bounds."""

    def __init__(self, block: Any, network: Network, flow_law: FlowLaw) -> None:
        self._block, self._network, self._flow_law = block, network, flow_law
        self.down = np.zeros(len(network.branches), bool)
        self._gap_bounds: dict[str, tuple[Any, Any]] = {}
        self._shelved = set[str]()

    def set(self, down: Bools) -> list[str]:
        """Returns the ids of the branches that it switched."""
        block, switched = self._block, []
        for branch in (down != self.down).nonzero()[0].tolist():
            id_ = self._network.branches[branch].id
            switched.append(id_)
            if id_ not in block.outage:
                block.outage[id_] = block.flow[id_] == block.passed[id_]
            elif id_ in self._shelved:
                self._shelved.remove(id_)
                block.outage[id_].activate()
            block.passed[id_].bounds = (0, 0) if down[branch] else (None, None)
            if id_ in block.gap:
                self._set_gap(id_, bool(down[branch]))
        if switched:
            self._flow_law.anchor(block, self.down, down)
        self.down = down
        return switched

    def shelve_spare_rows(self) -> None:
        """Those of branches that have come back. They limit nothing, and a new model would not have them."""
        for id_, row in self._block.outage.items():
            if row.active and not self.is_out(id_):
                self._shelved.add(id_)
                row.deactivate()

    def is_out(self, id_: str) -> bool:
        return bool(self.down[self._network.branch_index[id_]])

    def gap_bounds(self, id_: str) -> tuple[float, float]:
        """Those that the line's gap has while the line is up."""
        gap = self._block.gap[id_]
        held = self.is_out(id_) and gap.bounds == (None, None)
        lower, upper = self._gap_bounds[id_] if held else (gap.value, gap.value) if gap.fixed else gap.bounds
        least = -math.inf if lower is None else pyo.value(lower)
        return least, math.inf if upper is None else pyo.value(upper)

    def _set_gap(self, id_: str, free: bool) -> None:
        """Bounds that the user gave a gap, to switch its line, are back when the line is."""
        gap = self._block.gap[id_]
        if free:
            self._gap_bounds[id_] = gap.lower, gap.upper
            gap.bounds = (None, None)
        elif gap.bounds == (None, None):
            gap.bounds = self._gap_bounds[id_]
