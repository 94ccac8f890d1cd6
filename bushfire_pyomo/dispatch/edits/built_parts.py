"""Finds the user's changes to the model's own rows, bounds and costs, by comparing it with what was built."""

from numbers import Real
from typing import Any

import pyomo.environ as pyo

from bushfire_pyomo.model.switching import Switchgear
from bushfire_pyomo.solvers.changes import (
    stated_bounds,
    watch_named_expressions,
    watch_rows_in_force,
    watch_values,
    watch_variables,
)

# The planner moves these variables between free and 0, and rewrites these sums.
SWITCHED, SWITCHED_BOUNDS = ("angle", "gap", "deficit", "surplus"), ((0, 0), (None, None), (0, None))
REWRITTEN = ("risk_cost", "shortfall_cost", "tie_break", "outage_cost")
# The redispatch is given these as they are scheduled.
STATUSES = ("on", "start", "stop")
# The planner switches these rows off while their link is out.
OF_LINKS = "link_minimum"


class BuiltParts:
    """The model as it was built. After a `survey`, the lists hold the parts that differ from that.

    Attributes:
        variables: Those with other bounds or another domain, or that are fixed.
        rewritten: Rows in force that say something else, and named sums that do.
        dropped: The names of rows that are switched off or deleted.
        too_low: The `minimum` Params that are below where their unit's cost curve begins.
    """

    def __init__(self, m: Any, switchgear: Switchgear) -> None:
        self._m, self._switchgear = m, switchgear
        (self._bounds,), self._rows = watch_variables(), watch_rows_in_force()
        self._sums, self._minimums = watch_named_expressions(), watch_values()
        blocks = m.period.values() if hasattr(m, "period") else [m]
        variables, rows, sums = (
            [each for block in blocks for each in block.component_objects(kind, descend_into=False)]
            for kind in (pyo.Var, pyo.Constraint, pyo.Expression)
        )
        self._bounds.add(v for each in variables if each.local_name not in STATUSES for v in each.values())
        self._rows.add(row for each in rows for row in each.values())
        self._sums.add(part for each in sums if each.local_name not in REWRITTEN for part in each.values())
        self._minimums.add(m.minimum.values())
        self._components = {each.name: each for each in rows if len(each) and each.local_name != OF_LINKS}
        self._index = {id(row): (each, index) for each in rows for index, row in each.items()}
        self._lowest = {g: output.lb for g, output in m.output.items()}
        self.variables: list[Any] = []
        self.rewritten: list[Any] = []
        self.dropped: list[str] = []
        self.too_low: list[Any] = []

    def survey(self) -> None:
        m = self._m
        self.variables = [record[0] for record in self._bounds.since_added() if self._is_edited(*record[:4])]
        self.rewritten = [part for part, _ in self._sums.since_added()]
        self.too_low = [p for p, _ in self._minimums.since_added() if p.value < self._lowest[p.index()]]
        self.dropped = [
            name for name, rows in self._components.items() if rows.model() is not m or not rows.active
        ]
        for row, _ in self._rows.since_added():
            rows, index = self._index[id(row)]
            of_link_out = rows.local_name == OF_LINKS and (
                rows.parent_block() is not m or self._switchgear.is_out(index)
            )
            if of_link_out or rows.name in self.dropped:
                continue
            if row.parent_component() is not None and row.active:
                self.rewritten.append(row)
            else:
                self.dropped.append(rows.name + f"[{index}]" * rows.is_indexed())

    def _is_edited(self, variable: Any, lower: Any, upper: Any, domain: Any) -> bool:
        name = variable.parent_component().local_name
        if variable.fixed or variable.domain is not domain:
            return True
        if name == "gap" and variable.parent_block() is self._m:
            return self._switchgear.gap_bounds(variable.index()) != (0, 0)
        if name in SWITCHED:
            return variable.bounds not in SWITCHED_BOUNDS
        return not all(map(_is_same, stated_bounds(variable), (lower, upper)))


def _is_same(bound: Any, built: Any) -> bool:
    return bound is built or (isinstance(bound, Real) and isinstance(built, Real) and bound == built)
