"""The operating point: where a schedule leaves each control, and how far each can go from there."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.dispatch.edits.post_contingency import PostContingencyConstraints
from bushfire_pyomo.dispatch.redispatch.controls import Controls
from bushfire_pyomo.dispatch.redispatch.response_kernel import TOLERANCE_MW
from bushfire_pyomo.dispatch.schedule import Schedule
from bushfire_pyomo.model.options import Options
from bushfire_pyomo.risk.distribution import Outages


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """Each control's pre-contingency value, and its room to fall and to rise."""

    at: Floats
    fall: Floats
    rise: Floats
    own: Floats  # the values of the user's own variables in marked constraints

    @cached_property
    def table(self) -> Floats:
        return np.array([self.at, self.fall, self.rise])

    def is_like(self, other: "OperatingPoint") -> bool:
        """But for round-off."""
        apart = np.abs(self.table - other.table).sum() + np.abs(self.own - other.own).sum()
        return bool(apart < TOLERANCE_MW)

    def settled(self, controls: Controls) -> "OperatingPoint":
        """Once the slower units have had time to move, each can rise to the limit of a schedule."""
        rise, units = self.rise.copy(), controls.part["output"]
        rise[units] = (controls.highest - self.at)[units]
        return replace(self, rise=rise)


def operating_point(controls: Controls, schedule: Schedule, spill: Floats) -> OperatingPoint:
    """`spill` is by bus. Planned shedding stays, except at a bus that has no supply now."""
    circling = controls.kinds["gap"].elements[len(schedule.gaps) :]
    scheduled = {
        "output": schedule.output,
        "discharge": schedule.discharge,
        "charge": -schedule.charge,
        "shed": schedule.shed * controls.stays_shed(schedule.now),
        "spill": -spill,
        "flow": schedule.flow,
    }
    parts = [values[controls.kinds[name].elements] for name, values in scheduled.items()]
    at = np.concatenate([*parts, schedule.gaps, schedule.flow[circling]]).clip(
        controls.lowest, controls.highest
    )
    for limit in (controls.highest, controls.lowest):
        at = np.where(np.abs(at - limit) < TOLERANCE_MW, limit, at)
    fall, rise = at - controls.lowest, controls.highest - at
    fall[controls.part["shed"]] = 0.0
    rise[controls.part["output"]] = controls.reserve(schedule)[controls.kinds["output"].elements]
    if controls.restore_share > 1:
        # A further discharge must last until load is restored.
        stores = controls.part["discharge"]
        rise[stores] = np.minimum(rise[stores], (controls.stored_mw - at[stores]) / controls.restore_share)
    rise[rise < TOLERANCE_MW] = 0.0
    return OperatingPoint(at, fall, rise, schedule.own)


class PostContingencyLimits:
    """The user's constraints as matrices on the line flows, the controls and the user's own variables."""

    def __init__(self, marked: PostContingencyConstraints, controls: Controls, options: Options) -> None:
        network, count = controls.network, len(marked.rows)
        self.names = [row.constraint.name for row in marked.rows]
        self.lower, self.upper = np.reshape([(row.lower, row.upper) for row in marked.rows], (-1, 2)).T
        self.on_lines, self.on_controls = (
            np.zeros((count, len(network.lines))),
            np.zeros((count, len(controls.asset))),
        )
        self.on_own = np.zeros((count, len(marked.own)))
        self._in_force = marked.in_force
        if not count:
            return
        stores = [unit.id for unit in options.storage]
        buses, branches = list(network.bus_index), list(network.branch_index)
        ids = {"shed": buses, "spill": buses, "flow": branches, "gap": branches}
        ids |= {"output": [unit.id for unit in network.generators], "charge": stores, "discharge": stores}
        control: dict[tuple[str, str], int] = {}
        for name, kind in controls.kinds.items():
            for index, element in enumerate(kind.elements.tolist(), controls.part[name].start):
                control.setdefault((name, ids[name][element]), index)
        own = {id(variable): index for index, variable in enumerate(marked.own)}
        for index, row in enumerate(marked.rows):
            for variable, factor in row.own:
                self.on_own[index, own[id(variable)]] = factor
            for variable, factor in row.moving:
                name, id_ = key = variable.parent_component().local_name, variable.index()
                if key in control:
                    self.on_controls[index, control[key]] = -factor if name in ("charge", "spill") else factor
                elif name == "flow":
                    self.on_lines[index, network.branch_index[id_]] = factor

    def in_scenario(self, outages: Outages) -> Floats:
        """The lower and the upper limits. A constraint that the outages lift has none."""
        if not self.names:
            return np.empty((2, 0))
        return np.ascontiguousarray(
            np.where(self._in_force(outages), [self.lower, self.upper], [[-np.inf], [np.inf]])
        )
