"""LMPs: the rise in the objective for one more MW of load, through every place that `demand` stands in."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.calculus.derivatives import Modes, differentiate
from pyomo.core.expr.calculus.diff_with_pyomo import DifferentiationException

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.dispatch.edits.user_edits import Edits
from bushfire_pyomo.dispatch.schedule import BindingConstraint
from bushfire_pyomo.errors import SolveError
from bushfire_pyomo.solvers.changes import set_param
from bushfire_pyomo.solvers.solution import Solution
from bushfire_pyomo.solvers.suffixes import importing

TOKEN_LOAD_MW, LEAST_DUAL = 1e-5, 1e-7
NO_DUALS = "There are no prices: the solver gave no duals, as with any integer variable."
NO_DERIVATIVE = "There are no prices: an edit uses `demand` in a way that has no derivative."


@dataclass
class RiskPrices:
    """The part of the LMPs that comes from the scenarios."""

    by_bus: Floats | float = 0.0
    # Further constraints that hold `demand`, or further duals of the user's own.
    duals: list[tuple[Any, float]] = field(default_factory=list)
    # What the redispatches add to the dual of each marked constraint.
    of_marked: list[tuple[Any, float]] = field(default_factory=list)
    # For buses with no load, the cost of shedding their first MW, where the model does not tell it exactly.
    first_shed: Floats | None = None


class Prices:
    """The reader of LMPs from a solution's duals."""

    def __init__(self, m: Any, edits: Edits) -> None:
        self._m, self._edits = m, edits
        self._balance, self._shed = list(m.balance.values()), list(m.shed.values())
        self._flow = list(m.flow.values())
        self._bus = {id(param): index for index, param in enumerate(m.demand.values())}

    def read(self, solution: Solution, risk: Iterable[RiskPrices]) -> Floats | str:
        """The LMPs, the flows' reduced costs and the user's duals, end to end. Or why there are none."""
        m, sense = self._m, self._edits.weights().sense
        own = self._edits.constraints()
        rows = [row for row in own if self._holds_demand(row.expr)]
        edited = self._edited_variables()
        bounded = [v for v in edited.values() if self._holds_demand(v.lower) or self._holds_demand(v.upper)]
        marginals = solution.marginals([*self._balance, *rows, *own], [*self._shed, *bounded, *self._flow])
        if marginals is None:
            return NO_DUALS
        prices, duals, of_own = np.split(marginals[0], np.cumsum([len(self._balance), len(rows)]))
        of_shed, reduced, of_flows = np.split(marginals[1], np.cumsum([len(self._shed), len(bounded)]))
        rewritten = {id(row): index for index, row in enumerate(own)}
        prices = prices * [id(row) not in rewritten for row in self._balance]

        # More load also raises the limit on shedding, which matters where all of it is shed.
        limited = (
            np.array([not shed.fixed and id(shed) not in edited for shed in self._shed]) * m.may_shed.value
        )
        relief = sense * (sense * of_shed).clip(max=0) * limited
        weighed = list(zip(rows, duals.tolist(), strict=True))
        caps = []
        for part in risk:
            prices = prices + part.by_bus
            weighed += part.duals
            self._add_to_suffix(part.of_marked)
            for row, dual in part.of_marked:
                of_own[rewritten[id(row)]] += dual
            caps += [] if part.first_shed is None else [part.first_shed]
        try:
            prices = prices + self._through_edits(
                solution, weighed, zip(bounded, reduced, strict=True), sense
            )
        except DifferentiationException:
            return NO_DERIVATIVE
        if caps:
            unloaded = np.array([param.value == 0 for param in m.demand.values()])
            relief = np.where(unloaded, sense * (sense * (sum(caps) - prices)).clip(max=0) * limited, relief)
        return np.concatenate([prices + relief, of_flows, of_own])

    def _add_to_suffix(self, duals: list[tuple[Any, float]]) -> None:
        suffix = importing(self._m).get("dual")
        if suffix is None:
            return
        for row, dual in duals:
            suffix[row] = suffix.get(row, 0.0) + dual

    def _through_edits(
        self,
        solution: Solution,
        rows: list[tuple[Any, float]],
        bounded: Iterable[tuple[Any, float]],
        sense: float,
    ) -> Floats:
        """The envelope theorem: each dual times the change in its limit, and the objective's own change."""
        parts = [(self._edits.objective().expr, 1.0)]
        for row, dual in rows:
            lower, body, upper = row.to_bounded_expression()
            parts += [(body, -dual), (lower if sense * dual > 0 else upper, dual)]
        parts += [(v.lower if sense * cost > 0 else v.upper, cost) for v, cost in bounded if not v.fixed]
        parts = [
            (expression, weight) for expression, weight in parts if weight and self._holds_demand(expression)
        ]
        prices = np.zeros(len(self._shed))
        if parts:
            solution.load()
        for expression, weight in parts:
            params = list({id(p): p for p in self._edits.leaves(expression) if id(p) in self._bus}.values())
            slopes = differentiate(expression, wrt_list=params, mode=Modes.reverse_numeric)
            prices[[self._bus[id(param)] for param in params]] += weight * np.array(slopes, float)
        return prices

    def _holds_demand(self, expression: Any) -> bool:
        return any(id(leaf) in self._bus for leaf in self._edits.leaves(expression))

    def _edited_variables(self) -> dict[int, Any]:
        """The user's own, and the planner's whose bounds have been set."""
        added = [variable for component in self._edits.added(pyo.Var) for variable in component.values()]
        return {id(variable): variable for variable in (*self._edits.built.variables, *added)}


def with_token_loads(m: Any, prices: Callable[[], Floats | str]) -> Floats | str:
    """At a bus with no load, the extensive form leaves the duals open. A trace of load decides them."""
    unloaded = [param for param in m.demand.values() if param.value == 0]
    try:
        for param in unloaded:
            set_param(param, TOKEN_LOAD_MW)
        # The user's constraints may leave no room for it.
        with suppress(SolveError):
            return prices()
    finally:
        for param in unloaded:
            set_param(param, 0.0)
    return prices()


def binding_constraints(rows: list[Any], duals: Floats) -> list[BindingConstraint]:
    """Of the user's rows, at the solution that the model holds: those with a dual, or else at a limit."""
    found = []
    for row, dual in zip(rows, duals.tolist(), strict=True):
        value = pyo.value(row.body, exception=False) if abs(dual) > LEAST_DUAL or math.isnan(dual) else None
        if value is not None and (
            not math.isnan(dual) or min(row.lslack(), row.uslack()) <= 1e-6 * (1 + abs(value))
        ):
            found.append(BindingConstraint(row.name, float(value), dual))
    return found
