"""Notes on the user's edits that do not reach the whole of a window."""

from typing import Any

import pyomo.environ as pyo

from bushfire_pyomo.dispatch.policy import SharedModel
from bushfire_pyomo.errors import listing
from bushfire_pyomo.solvers.changes import watch_constraints, watch_values, watch_variables

PARAMS = ("capacity", "minimum", "slope", "ramp", "rating", "shed_cost")
# The planner sets these too, but only from a profile.
PROFILED = ("demand", "infeed")
VARIABLES = ("output", "shed", "spill", "charge", "discharge", "flow")
ROWS = ("capacity_limit", "minimum_output", "balance", "flow_law")


class ReachOfEdits:
    """The comparer of the first period's edits with the second's."""

    def __init__(self, shared: SharedModel) -> None:
        self._m, self._edits = shared.m, shared.edits
        self._blocks = [shared.m.period[k] for k in (1, 2) if k in shared.m.period]
        params = PARAMS + PROFILED * (not shared.options.load_varies)
        profiled = {
            id(block.rating[line]) for block in self._blocks for line in shared.options.rating_varies
        } | {
            id(slope)
            for block in self._blocks
            for (g, _), slope in block.slope.items()
            if g in shared.options.cost_varies
        }
        self._watches = []
        for watch, names in (
            (watch_values(), params),
            (watch_variables()[0], VARIABLES),
            (watch_constraints(), ROWS),
        ):
            watch.add(
                member
                for block in self._blocks
                for name in names
                for member in block.component(name).values()
                if id(member) not in profiled
            )
            self._watches.append(watch)
        self._edited: dict[int, Any] = {}

    def notes(self) -> dict[str, str]:
        if len(self._blocks) < 2:
            return {}
        first, later = self._constraints()
        first += self._changed_in_first_alone()
        if self._edits.objective_is_edited() and not self._edits.looks_ahead(self._edits.objective().expr):
            first.append("the objective")
        notes = {}
        if first:
            notes["first period"] = (
                f"Your edits ({listing(first, 20)}) hold in the first period only. "
                "Make one for each k of model.periods, on model.period[k]."
            )
        if later:
            notes["later periods"] = (
                f"In later periods your constraints ({listing(later, 20)}) bind the schedule, "
                "but no redispatch after an outage."
            )
        return notes

    def _constraints(self) -> tuple[list[str], list[str]]:
        """The names of those on the first period alone, and of those that reach a later one."""
        reaches: dict[str, bool] = {}
        for row in self._edits.constraints():
            name = row.parent_component().local_name
            if name not in ROWS:
                reaches[name] = reaches.get(name) or self._edits.looks_ahead(row.expr)
        return [name for name in reaches if not reaches[name]], [name for name in reaches if reaches[name]]

    def _changed_in_first_alone(self) -> list[str]:
        self._edited |= {id(member): member for watch in self._watches for member in watch.changed()}
        second = self._blocks[1]
        changed = []
        for member in self._edited.values():
            twin = second.component(member.parent_component().local_name)[member.index()]
            # Pricing moves `demand`, and puts it back.
            restored = member.ctype is pyo.Param and member.value == twin.value
            if member.parent_block() is self._m and id(twin) not in self._edited and not restored:
                changed.append(member.name)
        return changed + [
            row.name
            for name in ROWS
            for row, twin in zip(
                self._m.component(name).values(), second.component(name).values(), strict=True
            )
            if twin.active and not row.active
        ]
