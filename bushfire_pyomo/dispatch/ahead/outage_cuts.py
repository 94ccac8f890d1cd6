"""Benders cuts for what new outages add to each period's cost.

A scenario adds the cost of its settled redispatch less the schedule's own fuel, where that is positive.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.dispatch.ahead.path_storage import PathStorage
from bushfire_pyomo.dispatch.ahead.settled import SettledCost, SettledRedispatch
from bushfire_pyomo.dispatch.policy import SharedModel
from bushfire_pyomo.dispatch.schedule import Schedule
from bushfire_pyomo.dispatch.two_stage.groups import Groups
from bushfire_pyomo.risk.paths import PathNode
from bushfire_pyomo.solvers.solution import Solution

GROUPS = 8
MOST_ROUNDS = 60
# A cut names the buses that shed, and up to so many where shedding would matter most. The rest count as one.
NAMED_BUSES = 30
LEAST_COEFFICIENT, LEAST_VIOLATION = 1e-8, 1e-6


def linear(terms: Sequence[tuple[float, Any]]) -> Any:
    return LinearExpression([MonomialTermExpression((float(factor), variable)) for factor, variable in terms])


class OutageCuts:
    """The lazy constraints that hold `between.outage_cost` up. Their costs count in a `unit` of money."""

    def __init__(self, shared: SharedModel, switchable: Ints) -> None:
        self.shared, self.switchable = shared, switchable
        with shared.adding("outage_paths") as block:
            for name in ("added", "fuel", "shed"):
                block.add_component(name, pyo.Var(pyo.Any, dense=False, within=pyo.NonNegativeReals))
            block.total, block.cut = pyo.Constraint(pyo.Any), pyo.Constraint(pyo.Any)
            self.storage = PathStorage(block, shared.m, shared.network, shared.options)
        self.block, self.unit = block, shared.options.shed_cost / 10
        self.periods: list[PeriodCuts] = []
        self.tolerance, self.rounds = 0.0, 0

    def clear(self) -> None:
        for name in ("cut", "total", "added", "fuel", "shed"):
            self.block.component(name).clear()
        self.storage.clear()
        self.shared.m.between.outage_cost.expr, self.periods = 0, []

    def start(self, nodes: Sequence[Sequence[PathNode]]) -> None:
        self.clear()
        self._ending = self.storage.add(nodes)
        self.periods = [PeriodCuts(self, k, of_period) for k, of_period in enumerate(nodes, 1) if of_period]
        self.weigh_fuel(0.0)

    def weigh_fuel(self, extra: float) -> None:
        """Where an outage is sure, the schedule's own fuel counts for nothing but this `extra` share."""
        terms = [(self.unit, added) for period in self.periods for added in period.added] + self._ending
        terms += [(extra * self.unit, period.fuel) for period in self.periods if extra]
        self.shared.m.between.outage_cost.expr = linear(terms) if terms else 0

    def aim(self, tolerance: float) -> "OutageCuts":
        """For a solve that may leave out this share of its objective."""
        self.tolerance, self.rounds = tolerance, 0
        return self

    def refine(self, schedule: Schedule, solution: Solution) -> bool:
        self.rounds += 1
        allowed = self.tolerance * (1 + abs(schedule.objective) + abs(schedule.ahead_cost))
        missing = sum(period.evaluate(solution) for period in self.periods)
        if missing <= allowed or self.rounds > MOST_ROUNDS:
            return False
        groups = sum(len(period.added) for period in self.periods)
        return bool(sum(period.add_cuts(allowed / (2 * groups)) for period in self.periods))

    def expected(self, solution: Solution, planned_shed_mw: Floats) -> tuple[Floats, Floats]:
        """By period, at the solution last refined: the cost that outages add an hour, and the MW shed."""
        costs, shed = np.zeros(len(planned_shed_mw)), planned_shed_mw.copy()
        for period in self.periods:
            costs[period.k - 1] = period.stakes.sum()
            shed[period.k - 1] += period.chances @ [
                each.shed_mw - shed[period.k - 1] for each in period.found
            ]
        if self.periods and self._ending:
            prices, shorts = zip(*self._ending, strict=True)
            costs[-1] += np.dot(prices, solution.values(shorts))
        return costs, shed


class PeriodCuts:
    """The scenarios of one period, in groups that share their cuts."""

    found: list[SettledCost]
    stakes: Floats  # what each scenario adds, times its chance

    def __init__(self, cuts: OutageCuts, k: int, nodes: Sequence[PathNode]) -> None:
        shared, block, self.k, self._cuts = cuts.shared, cuts.block, k, cuts
        period, self.chances = shared.m.period[k], np.array([node.chance for node in nodes])
        self._settled = SettledRedispatch(period, shared.network, shared.options, [n.outages for n in nodes])
        # With storage each scenario has variables of its own, and a shared cut would learn them slowly.
        most = 2 * len(nodes) if shared.options.storage else min(GROUPS, 2 * len(nodes))
        self._groups, self.added = Groups(len(nodes), most), [block.added[k, group] for group in range(most)]
        self._on, self._shed = list(period.on.values()), list(period.shed.values())
        self._stores = cuts.storage.variables(k, len(nodes))
        self.fuel, self._all_shed = block.fuel[k], block.shed[k]
        fuel = [(-price / cuts.unit, variable) for price, variable in self._settled.fuel_terms]
        block.total[k, "fuel"] = linear([(1, self.fuel), *fuel]) == self._settled.fuel_constant / cuts.unit
        block.total[k, "shed"] = linear([(-1, self._all_shed), *((1, shed) for shed in self._shed)]) == 0
        self._variables = [*self._on, *self._shed, *self._stores, *self.added, self.fuel]

    def evaluate(self, solution: Solution) -> float:
        """Returns the cost that the master problem leaves out."""
        values = solution.values(self._variables).round(9).clip(min=0)
        edges = np.cumsum([len(each) for each in (self._on, self._shed, self._stores, self.added)])
        self._statuses, self._shedding, stores, added, (fuel,) = np.split(values, edges)
        self._fuel, self._allowed = fuel * self._cuts.unit, added * self._cuts.unit
        self._storing = stores.reshape(2, len(self.chances), -1)
        on = np.ones(len(self._cuts.shared.network.generators))
        on[self._cuts.switchable] = self._statuses
        self.found = self._settled.costs(on, self._shedding, *self._storing)
        self.stakes = self.chances * np.array([each.cost - self._fuel for each in self.found]).clip(min=0)
        return float(self.stakes.sum() - self._allowed.sum())

    def add_cuts(self, worth_a_row: float) -> int:
        slopes = {
            node: np.concatenate([self.found[node].by_status, self.found[node].by_discharge, [1.0]])
            for node in np.flatnonzero(self.stakes).tolist()
        }
        self._groups.admit(self.stakes, slopes)
        short = self._groups.sums(self.stakes[None])[0] - self._allowed
        wanted = np.flatnonzero(short > max(worth_a_row, LEAST_VIOLATION * self._cuts.unit)).tolist()
        for group in wanted:
            self._add_cut(group, [node for node in self._groups.lists()[group] if self.stakes[node]])
        return len(wanted)

    def _add_cut(self, group: int, nodes: list[int]) -> None:
        """added ≥ its value here + Σ slope · (variable − its value here)."""
        unit, chances, found = self._cuts.unit, self.chances[nodes], [self.found[node] for node in nodes]
        by_status = chances @ np.array([each.by_status[self._cuts.switchable] for each in found])
        terms = [*zip(by_status, self._on, self._statuses, strict=True)]
        terms.append((-chances.sum() * unit, self.fuel, self._fuel / unit))
        by_shed = chances @ np.array([each.by_shed for each in found])
        named = self._shedding > 0
        named[np.argsort(by_shed, kind="stable")[:NAMED_BUSES]] = True
        rest = by_shed[~named].min(initial=0.0)
        terms.append((rest, self._all_shed, self._shedding.sum()))
        terms += [
            (by_shed[bus] - rest, self._shed[bus], self._shedding[bus]) for bus in np.flatnonzero(named)
        ]
        places = np.arange(len(self._stores)).reshape(self._storing.shape)
        for node, chance, each in zip(nodes, chances, found, strict=True):
            slopes = chance * np.concatenate([each.by_discharge, each.by_charge])
            variables = [self._stores[place] for place in places[:, node].ravel()]
            terms += zip(slopes, variables, self._storing[:, node].ravel(), strict=True)
        terms = [term for term in terms if abs(term[0]) > LEAST_COEFFICIENT * unit]
        limit = self.stakes[nodes].sum() - sum(slope * value for slope, _, value in terms)
        body = linear([(1, self.added[group]), *((-slope / unit, variable) for slope, variable, _ in terms)])
        self._cuts.block.cut[len(self._cuts.block.cut)] = body >= float(limit / unit)
