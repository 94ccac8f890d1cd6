"""Benders cuts as Pyomo rows: planes under the cost of a redispatch, in the schedule's variables."""

from typing import Any

import numpy as np
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.dispatch.edits.post_contingency import PostContingencyConstraints
from bushfire_pyomo.dispatch.redispatch.operating_point import TOLERANCE_MW
from bushfire_pyomo.dispatch.redispatch.subproblems import SecondStage, Subproblems
from bushfire_pyomo.dispatch.schedule import Schedule
from bushfire_pyomo.dispatch.two_stage.first_stage import FirstStage
from bushfire_pyomo.risk.distribution import Outages

# Solvers drop smaller coefficients.
LEAST_COEFFICIENT = 2e-9
# Of the buses that the schedule does not shed at, a cut names this many, and takes the rest at their worst.
# The number doubles each time that the schedule finds new buses to shed at.
NAMED_BUSES = 10


class CutRows:
    """The builder of cuts, on: output, reserve, discharge, charge, shed and the user's variables."""

    def __init__(
        self,
        m: Any,
        subproblems: Subproblems,
        marked: PostContingencyConstraints,
        now: Outages,
        first: FirstStage,
    ) -> None:
        self._subproblems, self._first = subproblems, first
        controls, network = subproblems.controls, subproblems.controls.network
        self._units = [network.generators[g].id for g in controls.kinds["output"].elements]
        self._buses = controls.kinds["shed"].elements
        self._stays = controls.stays_shed(now)[self._buses]
        self._shed_price = controls.kinds["shed"].price * self._stays
        self._variables = [
            *(m.output[g] for g in self._units),
            *[None] * len(self._units),
            *m.discharge.values(),
            *m.charge.values(),
            *(m.shed[network.buses[bus].id] for bus in self._buses),
            *marked.own,
        ]
        end = len(self._variables) - len(marked.own)
        self._shed = slice(end - len(self._buses), end)
        self._named, self._surprises = ~self._stays, 0
        self.size, self.point = len(self._variables), np.empty(0)

    def move_to(self, schedule: Schedule) -> None:
        """The schedule at which the next planes touch."""
        point = self._subproblems.operating_points(schedule)[0]
        part, shed = self._subproblems.controls.part, schedule.shed[self._buses]
        units = point.at[part["output"]], point.rise[part["output"]]
        self.point = np.concatenate([*units, schedule.discharge, schedule.charge, shed, point.own])
        # Where its energy limits a unit after an outage, each MW scheduled lifts that limit by this much.
        controls, stores = self._subproblems.controls, part["discharge"]
        limited = (point.at + point.rise < controls.highest - TOLERANCE_MW)[stores]
        self._discharge_lifts = limited * max(1 - 1 / controls.restore_share, 0.0)

    def name_shedding_buses(self) -> None:
        """Those of that schedule, before its cuts are made."""
        shed = self.point[self._shed]
        self._surprises += bool(((shed > TOLERANCE_MW) & ~self._named).any())
        self._named = self._named | (shed > TOLERANCE_MW)

    def slopes(self, scenario: int, found: SecondStage) -> Floats:
        """Of `found.cost`. Lasting shedding is the same under any schedule, but it includes the planned."""
        controls, slopes = self._subproblems.controls, np.zeros(self.size)
        part, price, units = controls.part, controls.price, len(self._units)
        stores = len(self._discharge_lifts)
        for kind, weight, solved, response in found.stages:
            if kind == "lasting":
                slopes -= weight * self.planned_shed_slopes([scenario], np.ones(1))
                continue
            # A MW that is there saves up to its price. Any `scarcity` beyond is that of the room to rise.
            capped = np.minimum(response.worth, price)
            scarcity, saved = weight * (response.worth - capped), weight * capped.clip(min=0)
            slopes[:units] -= saved[:units]
            if kind == "first":
                slopes[:units] -= scarcity[:units]
                slopes[units : 2 * units] -= scarcity[:units]
            if stores:
                lifted = scarcity[part["discharge"]] * self._discharge_lifts
                slopes[2 * units :][:stores] -= saved[part["discharge"]] + lifted
                slopes[2 * units + stores :][:stores] += saved[part["charge"]]
            slopes[self._shed] -= weight * capped[part["shed"]] * self._stays
            if self._shed.stop < self.size:
                of_marked = solved.by_marked(response.duals, response.limits)
                slopes[self._shed.stop :] -= weight * of_marked @ self._subproblems.limits.on_own
        return slopes

    def planned_shed_costs(self) -> Floats:
        """By scenario, that of the planned shedding that stays."""
        costs = self._shed_price * self.point[self._shed]
        return self._subproblems.sheds[:, costs != 0] @ costs[costs != 0]

    def planned_shed_slopes(self, scenarios: list[int], weights: Floats) -> Floats:
        """Of the weighted sum of those costs in some scenarios."""
        slopes = np.zeros(self.size)
        slopes[self._shed] = weights @ self._subproblems.sheds[scenarios] * self._shed_price
        return slopes

    def row(self, above: list[tuple[float, Any]], value: float, slopes: Floats, unit: float) -> Any:
        """Σ `above` ≥ (value + slopes · (variables − the point)) / unit."""
        coefficients = -slopes / unit
        share = self._subproblems.controls.shed_cost[self._buses] / self._first.unit_cost
        for_all = self._lumped(coefficients[self._shed], share)
        coefficients[np.abs(coefficients) < LEAST_COEFFICIENT] = 0.0
        limit = value / unit + coefficients @ self.point + for_all * share @ self.point[self._shed]
        used, reserves = np.flatnonzero(coefficients), slice(len(self._units), 2 * len(self._units))
        if coefficients[reserves].any() and self._variables[reserves.start] is None:
            # All at once, so that their order in the model is not that of some earlier plan's needs.
            self._first.reserve.add_all()
            self._variables[reserves] = map(self._first.reserve.of, self._units)
        terms = [
            *above,
            *zip(coefficients[used].tolist(), map(self._variables.__getitem__, used.tolist()), strict=True),
        ]
        terms += [(for_all, self._first.block.all_shed)] if for_all else []
        return LinearExpression(list(map(MonomialTermExpression, terms))) >= float(limit)

    def _lumped(self, coefficients: Floats, share: Floats) -> float:
        """Takes out of the coefficients of shedding one that stands for all the buses not named."""
        others = np.flatnonzero(~self._named)
        named = NAMED_BUSES * 2**self._surprises
        if len(others) <= named:
            return 0.0
        ratios = np.divide(coefficients, share, out=np.full(len(share), np.inf), where=share > 0)
        others = others[np.argsort(-ratios[others], kind="stable")[named:]]
        others = others[share[others] > 0]
        for_all = float(ratios[others[0]]) if len(others) else 0.0
        for_all = for_all if abs(for_all) >= LEAST_COEFFICIENT else 0.0
        coefficients -= for_all * share
        coefficients[others] = 0.0
        return for_all
