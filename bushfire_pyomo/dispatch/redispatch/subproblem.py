"""The cheapest redispatch in one scenario. `response_kernel.py` does the arithmetic."""

import threading
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.dispatch.redispatch import response_kernel as kernel
from bushfire_pyomo.dispatch.redispatch.controls import Controls
from bushfire_pyomo.dispatch.redispatch.operating_point import OperatingPoint, PostContingencyLimits
from bushfire_pyomo.dispatch.redispatch.small_lp import SmallLp, solve_by_highs
from bushfire_pyomo.network.flows import Flows, OutageFlows
from bushfire_pyomo.risk.distribution import Outages

# A thread remembers so many limits' rows, and at first has room for an LP of so many.
KNOWN_ROWS, FIRST_ROWS = 512, 32
# Where so many lines bind in one scenario, the network is congested, and they mostly bind in the next too.
FEWEST_BORROWED = 4
NO_ANSWER = np.empty(0)
COLD = kernel.Start(np.empty(0, np.int64), np.empty(0, bool), np.empty(0, np.int64))


class Response(NamedTuple):
    """The solution of one subproblem. Its rows are the islands with supply, and then its `limits`."""

    cost: float  # of rising, of shedding more than was planned, and of overloads
    dark_cost: float  # the part of that for load cut off from all supply
    planned_shed_cost: float
    shed_mw: float  # planned or not
    values: Floats  # of the controls
    worth: Floats  # what one more MW from each control would save
    duals: Floats  # by row
    limits: Ints  # among the lines, and then the marked constraints
    excess: Floats  # by how much each row is broken

    def without_values(self) -> "Response":
        """For one that is kept among thousands."""
        return self._replace(values=NO_ANSWER)


class SharedRows:
    """What the subproblems of a period have in common."""

    def __init__(self, flows: Flows, controls: Controls, limits: PostContingencyLimits) -> None:
        self.flows, self.controls, self.limits = flows, controls, limits
        self.period = kernel.PeriodArrays(
            controls.source,
            controls.share,
            controls.drawn_from,
            controls.part["flow"].start,
            controls.asset,
            controls.fixed,
            controls.price,
            controls.highest,
            controls.part["shed"].start,
            controls.part["shed"].stop,
            flows.piece,
            flows.at_risk,
            flows.gap_effects,
            controls.sensitivities(flows.source_effects),
            controls.rating,
            controls.overload_price if controls.may_overload else np.inf,
            controls.overload_price,
            limits.on_lines,
            limits.on_controls,
        )
        self._of_thread = threading.local()

    def workspace(self, larger: bool = False) -> kernel.Workspace:
        """This thread's."""
        own, controls = self._of_thread.__dict__, len(self.controls.asset)
        if "workspace" not in own:
            limits = len(self.controls.rating) + len(self.limits.names)
            known = max(min(limits, KNOWN_ROWS), 1)
            own["workspace"] = kernel.Workspace(
                np.empty((FIRST_ROWS, controls)),
                np.empty((known, controls)),
                np.full(known, -1),
                np.zeros(limits + 1, np.int64),
            )
        if larger:
            own["workspace"] = own["workspace"]._replace(
                rows=np.empty((2 * len(own["workspace"].rows), controls))
            )
        return own["workspace"]


class Subproblem:
    """One scenario's redispatch LP, which keeps its basis from one schedule to the next."""

    def __init__(self, shared: SharedRows, outages: Outages) -> None:
        self._shared, self._controls, self._limits, self.outages = (
            shared,
            shared.controls,
            shared.limits,
            outages,
        )
        self._lines = len(shared.controls.rating)
        self._flows = flows = OutageFlows(shared.flows, outages.branches[: self._lines])
        self._scenario = kernel.Scenario(
            np.concatenate(outages), flows.island_of_piece, flows.opened, flows.stopping
        )
        self._marked = self._limits.in_scenario(outages)
        self.start: kernel.Start | None = None

    def twin(self) -> "Subproblem":
        """The same scenario, with a basis of its own."""
        other = object.__new__(Subproblem)
        other.__dict__ = self.__dict__ | {"start": None}
        return other

    @cached_property
    def alive(self) -> Bools:
        """By control."""
        return ~self._scenario.down[self._controls.asset]

    def respond(
        self,
        point: OperatingPoint,
        ties: tuple[Floats, Floats] | None = None,
        like: "Subproblem | None" = None,
    ) -> Response:
        """`ties` are slight prices on each fall and rise, which only choose among equal answers.

        A first response starts from the basis of a scenario that it may be `like`.
        """
        start = self.start or COLD
        if self.start is None and like is not None and like.start and len(like.start.basis) > FEWEST_BORROWED:
            start = like.start
        response, (watched, tight, basis) = self._solved(point, start, ties, kernel.SOLVE)
        # Only the rows that bind are worth making again. HiGHS does not say which they are.
        if ties is None:
            watched, tight = watched[tight], tight[tight]
        self.start = kernel.Start(watched, tight, basis)
        return response

    def stand_still(self, point: OperatingPoint) -> Response:
        """Only dark load is shed. That may meet no limit, so its cost is a lower bound."""
        return self._solved(point, COLD, None, kernel.STAND_STILL)[0]

    def by_line(self, of_rows: Floats, limits: Ints) -> dict[int, float]:
        """Of a response's duals or excess, what is not 0 in the rows of lines."""
        own = of_rows[len(of_rows) - len(limits) :]
        return {int(limits[row]): float(own[row]) for row in np.flatnonzero(own * (limits < self._lines))}

    def by_marked(self, of_rows: Floats, limits: Ints) -> Floats:
        """Likewise for each marked constraint. A dual is the rise in cost as its limits rise."""
        return self._by_limit(of_rows, limits)[self._lines :]

    def dark_buses(self) -> Bools:
        return ~self._lit[self._flows.island_of_bus()] & ~self.outages.buses

    def bus_prices(self, duals: Floats, limits: Ints) -> Floats:
        """The cost of one more MW of load at each bus."""
        controls, shed, shedding = self._controls, self._controls.part["shed"], self._controls.shed_cost
        by_island = np.full(len(self._lit), np.inf)
        by_island[self._lit] = duals[: len(duals) - len(limits)] if len(duals) else 0.0
        prices, by_limit = by_island[self._flows.island_of_bus()], self._by_limit(duals, limits)
        weights, of_marked = by_limit[: self._lines], by_limit[self._lines :]
        if len(of_marked):
            weights, shedding = weights + of_marked @ self._limits.on_lines, shedding.copy()
            shedding[controls.asset[shed]] -= of_marked @ self._limits.on_controls[:, shed]
        if duals.any():
            prices += self._flows.sensitivity(weights)[: len(prices)]
        return np.minimum(prices, shedding) * ~self.outages.buses

    @cached_property
    def _lit(self) -> Bools:
        """By island, whether it has any supply."""
        controls, lit = self._controls, np.zeros(self._flows.islands, bool)
        lit[self._flows.island_of_bus()[controls.supply_buses[self.alive[controls.suppliers]]]] = True
        return lit

    def _by_limit(self, of_rows: Floats, limits: Ints) -> Floats:
        full = np.zeros(self._lines + len(self._limits.names))
        full[limits] = of_rows[len(of_rows) - len(limits) :]
        return full

    def _solved(
        self, point: OperatingPoint, start: kernel.Start, ties: tuple[Floats, Floats] | None, mode: int
    ) -> tuple[Response, kernel.Start]:
        """HiGHS takes each LP that has `ties`, or that the kernel's own method fails on."""
        shared, controls, answer = self._shared, self._controls, NO_ANSWER
        marked = self._marked - self._limits.on_own @ point.own if len(point.own) else self._marked
        workspace, mode = shared.workspace(), mode if ties is None else kernel.HAND_BACK
        while True:
            outcome, by_row, by_control, watched, tight, basis, costs = kernel.respond(
                shared.period,
                shared.flows.system,
                self._scenario,
                workspace,
                point.table,
                marked,
                start,
                mode,
                answer,
            )
            start, answer = kernel.Start(watched, tight, basis), NO_ANSWER
            if outcome == kernel.DONE:
                values, worth = by_control[kernel.VALUE].copy(), by_control[kernel.WORTH].copy()
                return Response(
                    *costs, values, worth, by_row[kernel.DUAL], start.watched, by_row[kernel.EXCESS]
                ), start
            if outcome == kernel.NO_ROOM:
                workspace = shared.workspace(larger=True)
                continue
            on_fall, on_rise = ties or (controls.free, controls.free)
            rows, (lower, upper, breach_price) = workspace.rows[: by_row.shape[1]], by_row[: kernel.DUAL]
            fall, rise = by_control[kernel.FALL :]
            lp = SmallLp(rows, lower, upper, breach_price, fall, rise, on_fall, controls.price + on_rise)
            moves, duals = solve_by_highs(lp)
            answer = np.concatenate([moves, duals @ rows, duals])
