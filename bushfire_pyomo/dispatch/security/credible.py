"""`credible`: every flow stays within its emergency rating straight after each of a list of losses."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from bushfire_pyomo.dispatch.contingencies.analysis import broken_limits
from bushfire_pyomo.dispatch.contingencies.first_moments import FirstMoments, first_moments
from bushfire_pyomo.dispatch.contingencies.results import FlowLimit
from bushfire_pyomo.dispatch.policy import Policy, Request, SharedModel
from bushfire_pyomo.dispatch.prices import RiskPrices
from bushfire_pyomo.dispatch.row_generation import LazyConstraints
from bushfire_pyomo.dispatch.schedule import Limit, Schedule
from bushfire_pyomo.errors import listing
from bushfire_pyomo.risk.contingencies import Contingency
from bushfire_pyomo.solvers.solution import Solution

BINDING_MW = 1e-4


class Credible(Policy):
    """Preventive security: β(line) + Σ LODF · β(lost) ≤ emergency rating, as lazy constraints.

    A phase shifter or an edit can make that impossible, so a row may be broken at the overload price.
    """

    needs_contingencies = shares_solver = True

    def __init__(self, shared: SharedModel, name: str = "secured_contingencies") -> None:
        super().__init__(shared)
        with shared.adding(name) as block:
            block.limit = pyo.Constraint(pyo.Any)
            block.overload = pyo.Var(pyo.Any, dense=False, within=pyo.NonNegativeReals)
            block.penalty = pyo.Expression(expr=0)
        self._block, self.blocks, self.cost = block, {block: True}, block.penalty
        self._flow = list(shared.m.flow.values())
        self._losses: list[tuple[Contingency, FirstMoments]] = []
        self._limits: dict[tuple[int, int, float], FlowLimit] = {}

    def prepare(self, request: Request) -> list[LazyConstraints]:
        return self.secure(request, request.conditions.contingencies)

    def secure(self, request: Request, contingencies: Sequence[Contingency]) -> list[LazyConstraints]:
        """The factors go with the outages of now, so each period starts with no rows."""
        controls, now = self.shared.redispatcher.controls(request.marked), request.distribution.now
        afters = {each: each.after(controls.network, now) for each in contingencies}
        losses = {each: after for each, after in afters.items() if after.beyond(now)}
        self._losses = list(zip(losses, first_moments(controls, now, list(losses.values())), strict=True))
        self._limits, self._price = {}, controls.overload_price
        self._block.limit.clear()
        self._block.penalty.expr = 0
        return [self]

    def refine(self, schedule: Schedule, solution: Solution) -> bool:
        block, rows = self._block, len(self._limits)
        for index, (contingency, moment) in enumerate(self._losses):
            for limit in broken_limits(contingency, moment, schedule.flow):
                if (key := (index, limit.line, limit.factors[limit.line])) not in self._limits:
                    flow: Any = sum(factor * self._flow[branch] for branch, factor in limit.factors.items())
                    block.limit[len(self._limits)] = (
                        flow - block.overload[len(self._limits)] <= limit.limit_mw
                    )
                    self._limits[key] = limit
        if len(self._limits) > rows:
            block.penalty.expr = self._price * sum(block.overload[row] for row in range(len(self._limits)))
        return len(self._limits) > rows

    def binding(self, schedule: Schedule) -> list[tuple[FlowLimit, float]]:
        """The limits that a schedule just made is at or over, each with the MW that it is over by."""
        over = (
            (
                limit,
                float(
                    np.dot(schedule.flow[list(limit.factors)], list(limit.factors.values())) - limit.limit_mw
                ),
            )
            for limit in self._limits.values()
        )
        return [(limit, mw if mw > BINDING_MW else 0.0) for limit, mw in over if mw > -BINDING_MW]

    def finish(self, schedule: Schedule, solution: Solution) -> list[RiskPrices]:
        network, binding = self.shared.network, self.binding(schedule)
        names = [limit.contingency.label(network) for limit, _ in binding]
        schedule.binding = [
            Limit(
                network.lines[limit.line].id,
                name,
                limit.factors[limit.line] * (limit.limit_mw + mw),
                limit.limit_mw,
            )
            for (limit, mw), name in zip(binding, names, strict=True)
        ]
        if broken := [(k, mw) for k, (_, mw) in zip(schedule.binding, binding, strict=True) if mw]:
            cases = listing(f"losing {k.outage} overloads line {k.line} by {mw:,.3f} MW" for k, mw in broken)
            schedule.notes["insecure"] = f"No schedule is secure against every contingency: {cases}."
        return []
