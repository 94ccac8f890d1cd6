"""Benders decomposition: a cost variable for each group of scenarios, held up by optimality cuts."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.deadline import NEVER, now
from bushfire_pyomo.dispatch.policy import Request
from bushfire_pyomo.dispatch.prices import RiskPrices
from bushfire_pyomo.dispatch.redispatch.subproblems import CHAIN, Subproblems
from bushfire_pyomo.dispatch.schedule import Schedule
from bushfire_pyomo.dispatch.two_stage.benders_rows import CutRows
from bushfire_pyomo.dispatch.two_stage.first_stage import FirstStage
from bushfire_pyomo.dispatch.two_stage.groups import Groups
from bushfire_pyomo.dispatch.two_stage.pace import Pace
from bushfire_pyomo.dispatch.two_stage.planes import Member, Planes
from bushfire_pyomo.model.params import mutable
from bushfire_pyomo.risk.scenarios import Scenarios
from bushfire_pyomo.solvers.changes import ParamVector
from bushfire_pyomo.solvers.solution import Solution
from bushfire_pyomo.threads import in_threads

GROUPS = 32
# The bounds must close to this share of the objective, or after STRICT_ROUNDS to the looser one.
STRICT_GAP, LOOSE_GAP, STRICT_ROUNDS = 1e-9, 1e-6, 15
# A sample is not worth solving to less than this share of its standard error. Cuts close the last of a
# gap slowly, so after PATIENT_ROUNDS the share doubles in each round, up to the whole.
SHARE_OF_ERROR, PATIENT_ROUNDS = 0.01, 3
# From this round on, it will also do that the gap is within this share of the gain over the first schedule.
SHARE_OF_GAIN, GAIN_ROUND = 0.05, 6
MOST_ROUNDS = 100
# By this round the schedule is far from the first, and moves little more. So all planes are made anew,
# and again every so many rounds: a scenario that was safe gives no sign that it no longer is.
SECOND_PASS, ROUNDS_A_PASS = 4, 8
# Old planes hide some of the gap, so a pass over all scenarios waits for this share of what is tolerated.
MARGIN = 0.9
# After that round, planes touch at an average of the schedules, which each new one moves by this share.
# Such a cut is used if it keeps the other share of what one at the schedule itself is broken by.
AVERAGING, LEAST_DEPTH = 0.3, 0.1
# A solver may leave a row violated by this much, so a cut that is violated by less changes nothing.
LEAST_VIOLATION = 2e-7
# From so many buses, threads find the prices sooner.
THREADED_PRICES = 4000


@dataclass(frozen=True, eq=False)
class Cut:
    """One Benders cut in the master problem."""

    row: Any
    unit: float  # the cost that 1 stands for in the row
    members: list[Member]


class BendersCuts:
    """The master's recourse variables: `expected` is their mean, and `tail` the excess over `value_at_risk`.

    Planned shedding is in the excess, but not in `expected`.
    """

    def __init__(
        self, block: Any, m: Any, first: FirstStage, cvar_weight: float = 0.0, cvar_level: float = 0.0
    ) -> None:
        self.block, self._m, self._first = block, m, first
        self._shares = np.array([1 - cvar_weight, cvar_weight / (1 - cvar_level)])
        block.groups = pyo.RangeSet(0, GROUPS - 1)
        # Each group's variables count in its own `unit`, so that the rows are well scaled.
        block.unit = mutable(block.groups, 0.0)
        self._unit_params = ParamVector(block.unit)
        block.cost = pyo.Var(block.groups, within=pyo.NonNegativeReals)
        block.excess = pyo.Var(block.groups, within=pyo.NonNegativeReals)
        block.cut = pyo.Constraint(pyo.Any)
        self.expected = sum(block.unit[g] * block.cost[g] for g in block.groups)
        self.tail = sum(block.unit[g] * block.excess[g] for g in block.groups)
        self._variables = [
            *block.cost.values(),
            *block.excess.values(),
            *([m.value_at_risk] if cvar_weight else []),
        ]
        self._cuts: list[Cut] = []

    def clear(self) -> None:
        self.block.cut.clear()
        self._unit_params.set(np.zeros(GROUPS))
        self._cuts = []

    def release(self) -> None:
        """Lets go of the scenarios' LPs, which are most of a period's memory. The rows stay in the model."""
        del self._subproblems, self._rows, self._planes
        self._cuts = []

    def start(
        self,
        subproblems: Subproblems,
        scenarios: Scenarios,
        request: Request,
        weight: float,
        sense: float,
        may_sample: bool,
    ) -> None:
        """`weight` is that of these costs in the objective, and `sense` the objective's.

        With `may_sample`, `scenarios` is cut down to a sample if there is no time for them all.
        """
        self.clear()
        self._subproblems, self.scenarios, self._marked = subproblems, scenarios, request.marked
        self._weight, self._signed_weight, self._sense = max(1.0, abs(weight)), weight, sense
        self._rows = CutRows(self._m, subproblems, request.marked, request.distribution.now, self._first)
        self._planes = Planes(self._rows, len(scenarios.outages))
        self._groups = Groups(len(scenarios.outages), GROUPS)
        self._units, self._last_solution = np.zeros(GROUPS), np.empty(0)
        self.pace, self._may_sample = Pace(request.deadline), may_sample
        self.rounds = 0
        self._first_cost: float | None = None
        self._average: Schedule

    def refine(self, schedule: Schedule, solution: Solution) -> bool:
        """Solves the scenarios whose planes are most in doubt, and the others only once those are met."""
        self.rounds += 1
        # The solver's objective also has the penalty of any security rule, which may dwarf the costs.
        strict, loose = STRICT_GAP * (1 + abs(schedule.objective)), LOOSE_GAP * (1 + abs(solution.objective))
        self._least_gap = strict if self.rounds <= STRICT_ROUNDS else loose
        values, before = solution.values(self._variables), self._last_solution
        self._last_solution = np.concatenate([values, schedule.values, schedule.own])
        # Cuts that moved nothing lay within the solver's tolerance. Any gap that is left is reported.
        if self.rounds > MOST_ROUNDS or np.array_equal(before, self._last_solution):
            return False
        pace = self.pace
        pace.master_solved()
        self._rows.move_to(schedule)
        self._costs, self._planned = self._planes.costs(), self._rows.planned_shed_costs()
        # In such pairs, the first row is for the mean, and the second for the tail.
        self._allowed = values[: 2 * GROUPS].reshape(2, GROUPS) * self._units
        wanted, self._value_at_risk = self.scenarios.order, max(values[-1], 0.0)
        if self.rounds % ROUNDS_A_PASS != SECOND_PASS:
            wanted = self._planes.doubtful(wanted)
        while True:
            whole = self._solve(schedule, wanted)
            gap = float(self._shares @ (self._amounts(self._costs).sum(axis=1) - self._allowed.sum(axis=1)))
            cost = self._sense * solution.objective + abs(self._signed_weight) * gap
            if not schedule.tentative:
                pace.note(len(self._cuts), cost, whole)
                self._first_cost = cost if self._first_cost is None else self._first_cost
            self._tolerance = self._tolerated_gap(cost)
            is_open = self._weight * gap > self._tolerance * (1 if whole else MARGIN)
            if pace.ends(is_open):
                best = pace.best(len(self._cuts))
                if whole or best != len(self._cuts):
                    return self._keep_cuts(best)
            elif is_open and self._add_cuts(schedule):
                return True
            if whole:
                return False
            wanted = self.scenarios.order

    def _solve(self, schedule: Schedule, wanted: Ints) -> bool:
        """Corrects the costs of those scenarios. True if that was all of them."""
        began, first = now(), self.rounds == 1 and self._may_sample
        found = self._subproblems.second_stages(
            schedule, wanted, self.pace.for_first_pass() if first else NEVER
        )
        if len(found) < len(wanted):
            self.scenarios = self.scenarios.first(len(found))
        self._planes.correct(self._costs, found, self.scenarios.probabilities)
        if whole := len(found) == len(self.scenarios.order):
            self.pace.passed_over_all(now() - began)
        return whole

    def _amounts(self, costs: Floats) -> Floats:
        """Each scenario's part in the expectations."""
        both = np.array([costs, costs + self._planned - self._value_at_risk]).clip(min=0)
        return self.scenarios.probabilities * both * (self._shares > 0)[:, None]

    def _shortfalls(self, costs: Floats) -> Floats:
        """By group, what the master does not allow for."""
        return self._groups.sums(self._amounts(costs)) - self._allowed

    def _steady(self, schedule: Schedule) -> None:
        """In-out separation. Planes at the master's own schedules, which swing widely, close a gap slowly."""
        self._average = average = self._average.towards(schedule, AVERAGING)
        self._rows.move_to(average)
        inner = self._planes.touching(
            self._subproblems.second_stages(average, self._planes.doubtful(self.scenarios.order))
        )
        self._rows.move_to(schedule)
        costs = self._costs.copy()
        costs[list(inner)] = [plane.height + plane.slopes @ self._rows.point for plane in inner.values()]
        own = self._shortfalls(self._costs)
        deep = np.logical_and(*(self._shortfalls(costs) >= LEAST_DEPTH * own) | (own <= 0))
        used = [
            each
            for group, members in enumerate(self._groups.lists())
            if deep[group]
            for each in members
            if each in inner
        ]
        self._planes.adopt({each: inner[each] for each in used})
        self._costs[used] = costs[used]

    def _add_cuts(self, schedule: Schedule) -> bool:
        chances = self.scenarios.probabilities
        self._planes.renew()
        self._rows.name_shedding_buses()
        new = np.flatnonzero(self._amounts(self._costs).any(axis=0) & self._groups.lacks())
        slopes = {scenario: self._planes.slopes[scenario] for scenario in new.tolist()}
        # The steepest planes are those that will bend most, so they lead the groups.
        steepness = np.zeros(len(chances))
        steepness[new] = chances[new] * [np.linalg.norm(each) for each in slopes.values()]
        self._groups.admit(steepness, slopes)
        for group, members in enumerate(self._groups.lists()):
            if not self._units[group]:
                self._units[group] = self._first.unit_cost * chances[members].sum()
        self._unit_params.set(self._units)
        # Groups that are all but met would only add rows.
        worth_a_row = self._tolerance / (10 * GROUPS * self._weight * max(*self._shares, 1))
        least = np.maximum(LEAST_VIOLATION * self._units, worth_a_row)
        wanted = np.argwhere(self._shortfalls(self._costs) > least).tolist()
        if self.rounds <= SECOND_PASS:
            self._average = schedule
        elif wanted:
            self._steady(schedule)
        amounts = self._amounts(self._costs)
        for tail, group in wanted:
            self._add_cut(
                group, bool(tail), [each for each in self._groups.lists()[group] if amounts[tail, each]]
            )
        return bool(wanted)

    def _add_cut(self, group: int, tail: bool, members: list[int]) -> None:
        block, chances, unit = self.block, self.scenarios.probabilities[members], self._units[group]
        value, slopes = chances @ self._costs[members], self._planes.weighted_slopes(members, chances)
        above = [(1.0, block.cost[group])]
        if tail:
            value += chances @ self._planned[members]
            slopes += self._rows.planned_shed_slopes(members, chances)
            above = [(1.0, block.excess[group]), (float(chances.sum() / unit), self._m.value_at_risk)]
        index = len(self._cuts)
        block.cut[index] = self._rows.row(above, float(value), slopes, unit)
        behind = [member for scenario in members for member in self._planes.members[scenario]]
        self._cuts.append(Cut(block.cut[index], unit, behind))

    def _keep_cuts(self, count: int) -> bool:
        """So that the master gives an earlier schedule again. False if that is the present one."""
        later = range(count, len(self._cuts))
        for index in later:
            del self.block.cut[index]
        del self._cuts[count:]
        return bool(later)

    def _tolerated_gap(self, cost: float) -> float:
        share = min(SHARE_OF_ERROR * 2 ** max(self.rounds - PATIENT_ROUNDS, 0), 1.0)
        gap = share * self.scenarios.standard_error(self._costs + self._planned)
        if gap and self.rounds >= GAIN_ROUND and self._first_cost is not None:
            gap = max(gap, SHARE_OF_GAIN * (self._first_cost - cost))
        return max(self._least_gap, gap)

    def binding(self, solution: Solution) -> list[Member]:
        """Of the cuts that have a price."""
        return [member for cut, _ in self._priced(solution) for member in cut.members]

    def prices(self, solution: Solution) -> RiskPrices:
        """Load and the limits of marked constraints are hidden in the cuts' constants."""
        by_bus, of_marked = np.zeros(len(self._subproblems.controls.demand)), np.zeros(len(self._marked.rows))
        uncounted = self.scenarios.probabilities * self._shares[0] * self._signed_weight
        # One redispatch is often behind several cuts.
        members, weights = dict[int, Member](), defaultdict[int, float](float)
        for cut, dual in self._priced(solution):
            for member in cut.members:
                members[id(member.duals)] = member
                weights[id(member.duals)] += dual / cut.unit * member.weight
        weighted = [
            (weights[key] * self.scenarios.probabilities[each.scenario], each)
            for key, each in members.items()
        ]

        def bus_prices(first: int) -> Any:
            return sum(
                w * k.subproblem.bus_prices(k.duals, k.limits) for w, k in weighted[first : first + CHAIN]
            )

        by_bus += sum(in_threads(bus_prices, range(0, len(weighted), CHAIN), len(by_bus) >= THREADED_PRICES))
        for weight, (scenario, _, solved, duals, limits) in weighted:
            uncounted[scenario] -= weight
            if len(of_marked):
                of_marked += weight * solved.by_marked(duals, limits)
        # Cutting off a bus with no load costs nothing, and makes no cut. Yet a first MW would be shed.
        controls = self._subproblems.controls
        for scenario in np.flatnonzero(uncounted * self._signed_weight > 0).tolist():
            by_bus += (
                uncounted[scenario]
                * controls.shed_cost
                * (self._subproblems.scenarios[scenario].dark_buses() & (controls.demand == 0))
            )
        constraints = (row.constraint for row in self._marked.rows)
        marked = list(zip(constraints, of_marked.tolist(), strict=True))
        return RiskPrices(by_bus, marked, marked)

    def _priced(self, solution: Solution) -> list[tuple[Cut, float]]:
        marginals = solution.marginals([cut.row for cut in self._cuts], []) if self._cuts else None
        if marginals is None:
            return []
        return [(cut, dual) for cut, dual in zip(self._cuts, marginals[0].tolist(), strict=True) if dual]
