"""Each unit's reserve h: how far it can rise above its schedule after an outage."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.solvers.solution import Solution

VISIBLE_MW = 1e-6


def most_reserve(output: Floats, ramp: Floats, ceiling: Floats) -> Floats:
    """The largest h that the rows of `Reserve` allow at these outputs."""
    return np.minimum(ramp - output.clip(max=0), ceiling - output).clip(min=0)


class Reserve:
    """Spinning reserve: h ≤ ramp + `intake`, and α + h ≤ capacity · availability and the ramp ceiling.

    `intake` is max(−α, 0), since a unit that is consuming may stop at once. That is not convex, so a unit
    that can both consume and generate has a share `consuming`, which is made binary if a solution abuses it.
    """

    def __init__(self, block: Any, m: Any, network: Network) -> None:
        self._block, self._m = block, m
        consumers = {g.id: -g.min_mw for g in network.generators if g.min_mw < 0}
        self._outputs = [m.output[g] for g in consumers]
        block.reserve = pyo.Var(
            m.generators, dense=False, bounds=lambda _, g: (0, None if g in consumers else m.ramp[g])
        )
        block.reserve_limit, block.within_spinning = pyo.Constraint(pyo.Any), pyo.Constraint(pyo.Any)
        block.intake = pyo.Var(list(consumers), within=pyo.NonNegativeReals)
        block.consuming = pyo.Var(list(consumers), bounds=(0, 1))
        for g, most in consumers.items():
            reserve, intake, consuming = self.of(g), block.intake[g], block.consuming[g]
            block.reserve_limit[g, "ramp"] = reserve <= m.ramp[g] + intake
            block.reserve_limit[g, "stopping"] = m.output[g] + reserve >= 0
            block.reserve_limit[g, "intake"] = intake <= most * consuming
            block.reserve_limit[g, "generation"] = m.output[g] + intake <= m.capacity[g] * (1 - consuming)
        self._intakes, self._shares = list(block.intake.values()), list(block.consuming.values())
        self._chosen: list[tuple[Any, int]] = []
        if consumers:
            # No more intake is claimed than is of use.
            m.tie_break.expr += m.tie_size * sum(self._intakes) / 2

    def of(self, unit: str) -> Any:
        """The variable, which is added when it is first needed."""
        block, m = self._block, self._m
        if unit not in block.reserve:
            reach = m.output[unit] + block.reserve[unit]
            block.reserve_limit[unit, "capacity"] = reach <= m.capacity[unit] * m.availability[unit]
            if unit in m.ramp_ceiling:
                block.reserve_limit[unit, "ceiling"] = reach <= m.ramp_ceiling[unit]
        return block.reserve[unit]

    def add_all(self) -> None:
        for unit in self._m.generators:
            self.of(unit)

    def hold(self, chosen: bool) -> None:
        """With `chosen`, h ≤ `spinning` + `intake` as well."""
        block, m = self._block, self._m
        if chosen != bool(len(block.within_spinning)):
            block.within_spinning.clear()
            for g in m.generators if chosen else ():
                stopping = block.intake[g] if g in block.consuming else 0
                block.within_spinning[g] = self.of(g) <= m.spinning[g] + stopping

    def relax(self) -> None:
        for share in self._shares:
            if share.is_binary() or share.bounds != (0, 1):
                share.domain, share.bounds = pyo.Reals, (0, 1)
        self._chosen = []

    def refine(self, _: object, solution: Solution) -> bool:
        if not self._shares:
            return False
        values = solution.values(self._shares).round().tolist()
        self._chosen = [
            (share, value) for share, value in zip(self._shares, values, strict=True) if share.is_binary()
        ]
        claimed = solution.values(self._intakes) + solution.values(self._outputs).clip(max=0)
        abused = [
            self._shares[k] for k in np.flatnonzero(claimed > VISIBLE_MW) if not self._shares[k].is_binary()
        ]
        for share in abused:
            share.domain = pyo.Binary
        return bool(abused)

    def settle(self) -> None:
        """With the binary choices made, the model is an LP again, and has prices."""
        for share, value in self._chosen:
            share.domain, share.bounds = pyo.Reals, (value, value)
