"""`proximity`: ride through the loss of any one corridor near the fire, by redispatch."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from bushfire_pyomo.arrays import Bools, Floats
from bushfire_pyomo.dispatch.judge.judge import Judge
from bushfire_pyomo.dispatch.marked import Marked
from bushfire_pyomo.dispatch.prices import RiskPrices
from bushfire_pyomo.dispatch.recourse.cuts import MOST_ROUNDS, Cuts
from bushfire_pyomo.dispatch.recourse.readiness import Readiness
from bushfire_pyomo.dispatch.refinement import Refinement
from bushfire_pyomo.dispatch.schedule import Limit, Schedule
from bushfire_pyomo.dispatch.solvers.changes import set_param
from bushfire_pyomo.dispatch.solvers.solution import Solution
from bushfire_pyomo.errors import listing
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.outlook import Outages
from bushfire_pyomo.risk.single_losses import corridors
from bushfire_pyomo.risk.states import States

VISIBLE_MW = 1e-4


class Proximity:
    """`penalty` is the shedding after each such loss, at its full cost, as if every one were certain.

    Rises are free in it, so it asks only that the reserve be there.
    """

    def __init__(self, block: Any, m: Any, ready: Readiness, network: Network) -> None:
        self.block, self._network = block, network
        self._cuts = Cuts(block, m, ready)
        block.corridors = pyo.Param(initialize=0.0, mutable=True, within=pyo.NonNegativeReals)
        block.strictness = pyo.Param(initialize=1.0, mutable=True, within=pyo.NonNegativeReals)
        planned = sum(m.shed_cost[bus] * ready.block.stays_shed[bus] * m.shed[bus] for bus in m.buses)
        block.penalty = pyo.Expression(
            expr=block.strictness * (block.corridors * planned + self._cuts.expected)
        )
        self._corridors: list[list[int]] = []

    def start(self, near_fire: Bools | None, now: Outages, marked: Marked, judge: Judge) -> list[Refinement]:
        self._corridors = []
        if near_fire is not None:
            every = corridors(self._network, ~now.branches)
            self._corridors = [circuits for circuits in every if near_fire[circuits].any()]
        set_param(self.block.corridors, float(len(self._corridors)))
        if not self._corridors:
            self._cuts.clear()
            return []
        outages = tuple(Outages(now.buses, now.branches.copy()) for _ in self._corridors)
        for state, circuits in zip(outages, self._corridors, strict=True):
            state.branches[circuits] = True
        self._trial = judge.trial(outages, marked, shedding_only=True)
        self._cuts.start(
            self._trial, States(outages, np.ones(len(outages)), np.zeros(len(outages), bool), 0), marked, now
        )
        return [self._cuts]

    def prices(self, solution: Solution) -> list[RiskPrices]:
        if not self._corridors:
            return []
        prices = self._cuts.prices(solution)
        prices.first_shed = np.full(len(self._network.buses), np.inf)
        return [prices]

    def without_penalty(self, prices: Callable[[], Floats | str]) -> Floats | str:
        """Shedding that no schedule avoids is no cost of the plan. Its part in the prices grows in proportion
        to the penalty, so a second solve with twice the penalty tells how much to take out.
        """
        if not self._corridors:
            return prices()
        try:
            set_param(self.block.strictness, 2.0)
            doubled = prices()
        finally:
            set_param(self.block.strictness, 1.0)
        single = prices()
        return single if isinstance(single, str) or isinstance(doubled, str) else 2 * single - doubled

    def describe(self, schedule: Schedule, solution: Solution) -> None:
        """Gives the schedule its binding limits, and a note on the shedding that it cannot avoid."""
        if not self._corridors:
            return
        lines, rating = self._network.lines, self._trial.movers.rating
        names = [", ".join(self._network.branches[k].id for k in circuits) for circuits in self._corridors]
        found: dict[tuple[str | None, str], Limit] = {}
        for state, duals, watched in self._cuts.binding(solution):
            full = self._trial.states[state].by_line(duals, watched)
            for line, dual in full.items():
                limit = Limit(
                    lines[line].id, names[state], -float(np.sign(dual) * rating[line]), float(rating[line])
                )
                found[limit.line, limit.outage] = limit
            if not full and duals.any():
                found[None, names[state]] = Limit(None, names[state], np.nan, np.nan)
        schedule.binding = list(found.values())
        if self._cuts.rounds > MOST_ROUNDS:
            schedule.notes["unsettled"] = (
                f"The proximity rule had not settled after {MOST_ROUNDS} rounds of cuts, so some shedding "
                "after a loss may be avoidable. Lower proximity_km."
            )
        planned = float(self._trial.position(schedule).at[self._trial.movers.part["shed"]].sum())
        planned += float(
            self._trial.movers.demand[
                ~self._trial.movers.stays_shed(schedule.now) & ~schedule.now.buses
            ].sum()
        )
        more = [
            (r.shed_mw - planned, name)
            for r, name in zip(self._trial.responses(schedule), names, strict=True)
        ]
        if shedding := sorted((pair for pair in more if pair[0] > VISIBLE_MW), reverse=True):
            cases = listing(f"{mw:,.1f} MW for line {name}" for mw, name in shedding)
            schedule.notes["insecure"] = (
                f"No schedule rides through every loss near the fire. It would shed {cases}."
            )
