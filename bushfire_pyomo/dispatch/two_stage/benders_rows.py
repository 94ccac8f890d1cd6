"""Benders cuts as Pyomo rows: planes under the cost of a redispatch, in the schedule's variables."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.dispatch.edits.post_contingency import PostContingencyConstraints
from bushfire_pyomo.dispatch.redispatch.operating_point import TOLERANCE_MW, OperatingPoint
from bushfire_pyomo.dispatch.redispatch.subproblems import SecondStage, Stage, Subproblems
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
        self._point = np.empty(0)

    def move_to(self, schedule: Schedule, point: OperatingPoint) -> None:
        """The schedule at which the next planes touch."""
        part, shed = self._subproblems.controls.part, schedule.shed[self._buses]
        units = point.at[part["output"]], point.rise[part["output"]]
        self._point = np.concatenate([*units, schedule.discharge, schedule.charge, shed, point.own])
        # Where its energy limits a unit after an outage, each MW scheduled lifts that limit by this much.
        controls, stores = self._subproblems.controls, part["discharge"]
        limited = (point.at + point.rise < controls.highest - TOLERANCE_MW)[stores]
        self._discharge_lifts = limited * max(1 - 1 / controls.restore_share, 0.0)
        self._surprises += bool(((shed > TOLERANCE_MW) & ~self._named).any())
        self._named = self._named | (shed > TOLERANCE_MW)

    def slopes(self, scenario: int, found: SecondStage) -> Floats:
        """Of `found.cost`. Lasting shedding is the same under any schedule, but it includes the planned."""
        return np.sum(
            [
                -stage.weight * self.planned_shed_slopes(scenario)
                if stage.kind == "lasting"
                else stage.weight * self._slopes(stage)
                for stage in found.stages
            ],
            axis=0,
        )

    def _slopes(self, stage: Stage) -> Floats:
        """The first redispatch uses a unit's output for nothing, and its reserve at its price."""
        controls, solved, duals = self._subproblems.controls, stage.subproblem, stage.response.duals
        worth, price, part = solved.worth(duals), controls.price, controls.part
        gain = np.maximum(worth, 0.0)
        saved = np.minimum(gain, price)
        units, stores = part["output"], part["discharge"]
        return np.concatenate(
            [
                *(
                    (-gain[units], (saved - gain)[units])
                    if stage.kind == "first"
                    else (-saved[units], 0 * saved[units])
                ),
                -saved[stores] - (gain - saved)[stores] * self._discharge_lifts,
                saved[part["charge"]],
                -np.minimum(worth, price)[part["shed"]] * self._stays,
                -solved.by_marked(duals) @ self._subproblems.limits.on_own,
            ]
        )

    def planned_shed_slopes(self, scenario: int) -> Floats:
        """Of the cost of the planned shedding that stays in a scenario."""
        controls, slopes = self._subproblems.controls, np.zeros(len(self._variables))
        slopes[self._shed] = (controls.price * self._subproblems.scenarios[scenario].alive)[
            controls.part["shed"]
        ] * self._stays
        return slopes

    def row(self, above: list[tuple[float, Any]], value: float, slopes: Floats, unit: float) -> Any:
        """Σ `above` ≥ (value + slopes · (variables − the point)) / unit."""
        coefficients = -slopes / unit
        share = self._subproblems.controls.shed_cost[self._buses] / self._first.unit_cost
        for_all = self._lumped(coefficients[self._shed], share)
        coefficients[np.abs(coefficients) < LEAST_COEFFICIENT] = 0.0
        limit = value / unit + coefficients @ self._point + for_all * share @ self._point[self._shed]
        used = np.flatnonzero(coefficients)
        terms = [*above, *zip(coefficients[used].tolist(), map(self._variable, used.tolist()), strict=True)]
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

    def _variable(self, index: int) -> pyo.Var:
        if self._variables[index] is None:
            # All at once, so that their order in the model is not that of some earlier plan's needs.
            self._first.reserve.add_all()
            self._variables[len(self._units) : 2 * len(self._units)] = map(
                self._first.reserve.of, self._units
            )
        return self._variables[index]
