"""`proximity`: ride through the loss of any one corridor near the fire, by redispatch."""

from functools import partial

import numpy as np
import pyomo.environ as pyo

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.dispatch.policy import Policy, Pricing, Request, SharedModel
from bushfire_pyomo.dispatch.prices import RiskPrices
from bushfire_pyomo.dispatch.row_generation import LazyConstraints
from bushfire_pyomo.dispatch.schedule import Limit, Schedule
from bushfire_pyomo.dispatch.two_stage.benders import MOST_ROUNDS, BendersCuts
from bushfire_pyomo.errors import listing
from bushfire_pyomo.risk.distribution import Outages
from bushfire_pyomo.risk.scenarios import Scenarios
from bushfire_pyomo.risk.single_losses import corridors
from bushfire_pyomo.solvers.changes import set_param
from bushfire_pyomo.solvers.solution import Solution

VISIBLE_MW = 1e-4


class Proximity(Policy):
    """Corrective security near the fire. `penalty` is the shedding after each loss, as if all were certain.

    Rises are free in it, so it asks only that the reserve be there.
    """

    redispatches = needs_near_fire = True

    def __init__(self, shared: SharedModel) -> None:
        super().__init__(shared)
        m, first, self._network = shared.m, shared.first_stage, shared.network
        with shared.adding("proximity") as block:
            self._cuts = BendersCuts(block, m, first)
            block.corridors = pyo.Param(initialize=0.0, mutable=True, within=pyo.NonNegativeReals)
            block.strictness = pyo.Param(initialize=1.0, mutable=True, within=pyo.NonNegativeReals)
            planned = sum(m.shed_cost[bus] * first.block.stays_shed[bus] * m.shed[bus] for bus in m.buses)
            block.penalty = pyo.Expression(
                expr=block.strictness * (block.corridors * planned + self._cuts.expected)
            )
        self.block, self.blocks, self.cost = block, {first.block: True, block: True}, block.penalty
        self._corridors: list[list[int]] = []

    def prepare(self, request: Request) -> list[LazyConstraints]:
        near_fire, now, marked = request.conditions.near_fire, request.distribution.now, request.marked
        self._corridors = []
        if near_fire is not None:
            every = corridors(self._network, ~now.branches)
            self._corridors = [circuits for circuits in every if near_fire[circuits].any()]
        set_param(self.block.corridors, float(len(self._corridors)))
        if not self._corridors:
            self._cuts.clear()
            return []
        outages = tuple(Outages(now.buses, now.branches.copy()) for _ in self._corridors)
        for scenario, circuits in zip(outages, self._corridors, strict=True):
            scenario.branches[circuits] = True
        self._subproblems = self.shared.redispatcher.subproblems(outages, marked, shedding_only=True)
        certain = Scenarios(outages, np.ones(len(outages)), np.zeros(len(outages), bool), 0)
        self._cuts.start(self._subproblems, certain, request, 1.0, self.shared.edits.weights().sense, False)
        return [self._cuts]

    def pricing(self, plain: Pricing) -> Pricing:
        return partial(self._without_penalty, plain) if self._corridors else plain

    def finish(self, schedule: Schedule, solution: Solution) -> list[RiskPrices]:
        if not self._corridors:
            return []
        self._describe(schedule, solution)
        prices = self._cuts.prices(solution)
        prices.first_shed = np.full(len(self._network.buses), np.inf * self.shared.edits.weights().sense)
        return [prices]

    def _without_penalty(self, prices: Pricing) -> Floats | str:
        """Shedding that no schedule avoids is no cost of the plan. Its part in the prices grows in proportion
        to the penalty, so a second solve with twice the penalty tells how much to take out.
        """
        try:
            set_param(self.block.strictness, 2.0)
            doubled = prices()
        finally:
            set_param(self.block.strictness, 1.0)
        single = prices()
        return single if isinstance(single, str) or isinstance(doubled, str) else 2 * single - doubled

    def _describe(self, schedule: Schedule, solution: Solution) -> None:
        """Gives the schedule its binding limits, and a note on the shedding that it cannot avoid."""
        lines, controls = self._network.lines, self._subproblems.controls
        rating = controls.rating
        names = [", ".join(self._network.branches[k].id for k in circuits) for circuits in self._corridors]
        found: dict[tuple[str | None, str], Limit] = {}
        for scenario, _, subproblem, duals, watched in self._cuts.binding(solution):
            full = subproblem.by_line(duals, watched)
            for line, dual in full.items():
                limit = Limit(
                    lines[line].id, names[scenario], -float(np.sign(dual) * rating[line]), float(rating[line])
                )
                found[limit.line, limit.outage] = limit
            if not full and duals.any():
                found[None, names[scenario]] = Limit(None, names[scenario], np.nan, np.nan)
        schedule.binding = list(found.values())
        if self._cuts.pace.ran_out:
            schedule.notes["unsettled"] = (
                "The time limit was reached before the proximity rule had settled, so some shedding after a "
                "loss may be avoidable."
            )
        elif self._cuts.rounds > MOST_ROUNDS:
            schedule.notes["unsettled"] = (
                f"The proximity rule had not settled after {MOST_ROUNDS} rounds of cuts, so some shedding "
                "after a loss may be avoidable. Lower proximity_km."
            )
        planned = float(self._subproblems.operating_points(schedule)[0].at[controls.part["shed"]].sum())
        planned += float(controls.demand[~controls.stays_shed(schedule.now) & ~schedule.now.buses].sum())
        found_in_each = self._subproblems.second_stages(schedule, np.arange(len(names))).values()
        more = [(r.shed_mw - planned, name) for r, name in zip(found_in_each, names, strict=True)]
        if shedding := sorted((pair for pair in more if pair[0] > VISIBLE_MW), reverse=True):
            cases = listing(f"{mw:,.1f} MW for line {name}" for mw, name in shedding)
            schedule.notes["insecure"] = (
                f"No schedule rides through every loss near the fire. It would shed {cases}."
            )
