"""Benders decomposition: a cost variable for each group of scenarios, held up by optimality cuts."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.dispatch.edits.post_contingency import PostContingencyConstraints
from bushfire_pyomo.dispatch.prices import RiskPrices
from bushfire_pyomo.dispatch.redispatch.subproblem import Subproblem
from bushfire_pyomo.dispatch.redispatch.subproblems import SecondStage, Subproblems
from bushfire_pyomo.dispatch.schedule import Schedule
from bushfire_pyomo.dispatch.two_stage.benders_rows import CutRows
from bushfire_pyomo.dispatch.two_stage.first_stage import FirstStage
from bushfire_pyomo.dispatch.two_stage.groups import Groups
from bushfire_pyomo.model.params import mutable
from bushfire_pyomo.risk.distribution import Outages
from bushfire_pyomo.risk.scenarios import Scenarios
from bushfire_pyomo.solvers.changes import ParamVector
from bushfire_pyomo.solvers.solution import Solution

GROUPS = 32
# The bounds must close to this share of the objective, or after STRICT_ROUNDS to the looser one.
STRICT_GAP, LOOSE_GAP, STRICT_ROUNDS = 1e-9, 1e-6, 15
# A sample is not worth solving to less than this share of its standard error. Cuts close the last of a
# gap slowly, so after PATIENT_ROUNDS the share doubles in each round, up to the whole.
SHARE_OF_ERROR, PATIENT_ROUNDS = 0.01, 3
MOST_ROUNDS = 100
# A solver may leave a row violated by this much, so a cut that is violated by less changes nothing.
LEAST_VIOLATION = 2e-7


class Member(NamedTuple):
    """One redispatch of a scenario in a cut, with its duals."""

    scenario: int
    weight: float
    subproblem: Subproblem
    duals: Floats
    lines: Ints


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
        self._shares = (1 - cvar_weight, cvar_weight / (1 - cvar_level))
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
        del self._subproblems, self._rows
        self._cuts = []

    def start(
        self,
        subproblems: Subproblems,
        scenarios: Scenarios,
        marked: PostContingencyConstraints,
        now: Outages,
        weight: float = 1.0,
    ) -> None:
        """`weight` is that of these costs in the objective."""
        self.clear()
        self._subproblems, self._scenarios, self._marked = subproblems, scenarios, marked
        self._weight, self._signed_weight = max(1.0, abs(weight)), weight
        self._rows = CutRows(self._m, subproblems, marked, now, self._first)
        self._groups = Groups(len(scenarios.outages), GROUPS)
        self._units = np.zeros(GROUPS)
        self._last_solution = np.empty(0)
        self._slight, self._tolerance = np.zeros(len(scenarios.outages), bool), 0.0
        self.rounds = 0

    def refine(self, schedule: Schedule, solution: Solution) -> bool:
        """Goes over the scenarios in which much is at stake, and over the others only once those are met."""
        self.rounds += 1
        # The solver's objective also has the penalty of any security rule, which may dwarf the costs.
        strict, loose = STRICT_GAP * (1 + abs(schedule.objective)), LOOSE_GAP * (1 + abs(solution.objective))
        self._least_gap = strict if self.rounds <= STRICT_ROUNDS else loose
        values, before = solution.values(self._variables), self._last_solution
        self._last_solution = np.concatenate([values, schedule.values, schedule.own])
        # Cuts that moved nothing lay within the solver's tolerance. Any gap that is left is reported.
        if self.rounds > MOST_ROUNDS or np.array_equal(before, self._last_solution):
            return False
        if self._slight.any() and self._add_cuts(
            schedule, values, self._subproblems.second_stages(schedule, self._slight)
        ):
            return True
        responses = self._subproblems.second_stages(schedule)
        stakes = self._scenarios.probabilities * [
            response.cost - response.first.dark_cost for response in responses
        ]
        added = self._add_cuts(schedule, values, responses)
        least_first = np.argsort(stakes, kind="stable")
        self._slight[least_first] = np.cumsum(stakes[least_first]) <= self._tolerance / (2 * self._weight)
        return added

    def _add_cuts(self, schedule: Schedule, values: Floats, responses: list[SecondStage]) -> bool:
        chances, shares = self._scenarios.probabilities, np.array(self._shares)
        costs, planned = np.transpose(
            [(response.cost, response.first.planned_shed_cost) for response in responses]
        )
        excess = (costs + planned - max(values[-1], 0.0)).clip(min=0)
        # The first row is for the mean, and the second for the tail.
        amounts = chances * np.array([costs, excess]) * (shares > 0)[:, None]
        allowed = values[: 2 * GROUPS].reshape(2, GROUPS) * self._units
        self._tolerance = self._tolerated_gap(costs + planned)
        if self._weight * shares @ (amounts.sum(axis=1) - allowed.sum(axis=1)) <= self._tolerance:
            return False

        self._rows.move_to(schedule, self._subproblems.operating_points(schedule)[0])
        stakes = shares @ amounts
        slopes = {
            scenario: self._rows.slopes(scenario, responses[scenario])
            for scenario in np.flatnonzero(stakes).tolist()
        }
        self._groups.admit(stakes, slopes)
        for group, members in enumerate(self._groups.lists()):
            if not self._units[group]:
                self._units[group] = self._first.unit_cost * chances[members].sum()
        self._unit_params.set(self._units)
        # Groups that are all but met would only add rows.
        worth_a_row = self._tolerance / (10 * GROUPS * self._weight * max(*self._shares, 1))
        shortfalls = self._groups.sums(amounts) - allowed
        wanted = np.argwhere(shortfalls > np.maximum(LEAST_VIOLATION * self._units, worth_a_row)).tolist()
        for tail, group in wanted:
            members = [scenario for scenario in self._groups.lists()[group] if amounts[tail, scenario]]
            self._add_cut(
                group, bool(tail), {scenario: (responses[scenario], slopes[scenario]) for scenario in members}
            )
        return bool(wanted)

    def _add_cut(self, group: int, tail: bool, members: dict[int, tuple[SecondStage, Floats]]) -> None:
        block, rows, chances, unit = self.block, self._rows, self._scenarios.probabilities, self._units[group]
        value = sum(chances[scenario] * response.cost for scenario, (response, _) in members.items())
        slopes = np.sum([chances[scenario] * own for scenario, (_, own) in members.items()], axis=0)
        above = [(1.0, block.cost[group])]
        if tail:
            value += sum(
                chances[scenario] * response.first.planned_shed_cost
                for scenario, (response, _) in members.items()
            )
            slopes += sum(chances[scenario] * rows.planned_shed_slopes(scenario) for scenario in members)
            above = [
                (1.0, block.excess[group]),
                (float(chances[list(members)].sum() / unit), self._m.value_at_risk),
            ]
        index = len(self._cuts)
        block.cut[index] = rows.row(above, value, slopes, unit)
        behind = [
            Member(scenario, weight, subproblem, response.duals, response.lines)
            for scenario, (found, _) in members.items()
            for _, weight, subproblem, response in found.stages
        ]
        self._cuts.append(Cut(block.cut[index], unit, behind))

    def _tolerated_gap(self, totals: Floats) -> float:
        share = min(SHARE_OF_ERROR * 2 ** max(self.rounds - PATIENT_ROUNDS, 0), 1.0)
        return max(self._least_gap, share * self._scenarios.standard_error(totals))

    def binding(self, solution: Solution) -> list[Member]:
        """Of the cuts that have a price."""
        return [member for cut, _ in self._priced(solution) for member in cut.members]

    def prices(self, solution: Solution) -> RiskPrices:
        """Load and the limits of marked constraints are hidden in the cuts' constants."""
        by_bus, of_marked = np.zeros(len(self._subproblems.controls.demand)), np.zeros(len(self._marked.rows))
        uncounted = self._scenarios.probabilities * self._shares[0] * self._signed_weight
        for cut, dual in self._priced(solution):
            for scenario, share, solved, duals, lines in cut.members:
                weight = dual * self._scenarios.probabilities[scenario] / cut.unit * share
                by_bus += weight * solved.bus_prices(duals, lines)
                of_marked += weight * solved.by_marked(duals)
                uncounted[scenario] -= weight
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
