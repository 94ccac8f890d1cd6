"""The cheapest redispatch in one scenario.

Its LP has no angles: a row for each island and each marked constraint, and one for each line seen overloaded.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.dispatch.redispatch.controls import Controls
from bushfire_pyomo.dispatch.redispatch.kernels import led_by, payments, room_in_rows, worst_overloads
from bushfire_pyomo.dispatch.redispatch.operating_point import (
    TOLERANCE_MW,
    OperatingPoint,
    PostContingencyLimits,
)
from bushfire_pyomo.dispatch.redispatch.small_lp import (
    NO_BASIS,
    SmallLp,
    solve_by_highs,
    solve_quickly,
    without_slack_rows,
)
from bushfire_pyomo.network.flows import Flows, OutageFlows
from bushfire_pyomo.risk.distribution import Outages

# Relieving the worst overloads mostly relieves the others too.
ROWS_AT_A_TIME = 6
# Rows are most of the memory in use. Past this many numbers in a scenario, it keeps only those that bind.
MOST_KEPT = 50_000
# Past its share of so many in all, it keeps no line's row, and makes them again for its next response.
MOST_KEPT_IN_ALL = 400_000_000
# Where so many lines bind in one scenario, the network is congested, and they mostly bind in the next too.
FEWEST_BORROWED = 4
NO_DUALS = np.empty(0)


class Response(NamedTuple):
    """The solution of one subproblem."""

    cost: float  # of rising, of shedding more than was planned, and of overloads
    dark_cost: float  # the part of that for load cut off from all supply
    planned_shed_cost: float
    shed_mw: float  # planned or not
    values: Floats  # of the controls
    duals: Floats  # of the scenario's rows, as many as it then had
    lines: Ints  # those that then had rows
    excess: Floats  # by how much each row is broken; empty where none can be


class LineRows:
    """Lines' flow sensitivities to each control with all lines closed, which every scenario corrects."""

    def __init__(self, flows: Flows, controls: Controls, scenarios: int) -> None:
        self.flows, self.controls, self.limits = flows, controls, controls.rating + TOLERANCE_MW
        self.most_in_a_scenario = MOST_KEPT_IN_ALL // scenarios
        self._known: dict[int, Floats] = {}

    def of(self, line: int) -> Floats:
        if line not in self._known:
            self._known[line] = self.controls.sensitivities(self.flows.line_sensitivity(line)[None])[0]
        return self._known[line]

    @cached_property
    def at_risk(self) -> Floats:
        rows = [self.of(line) for line in self.flows.at_risk.tolist()]
        return np.reshape(rows, (len(rows), len(self.controls.asset))).astype(float)


class Subproblem:
    """One scenario's redispatch LP, which keeps its rows and basis from one schedule to the next."""

    def __init__(
        self, line_rows: LineRows, controls: Controls, limits: PostContingencyLimits, outages: Outages
    ) -> None:
        self._line_rows, flows = line_rows, line_rows.flows
        self._controls, self._limits, self.outages = controls, limits, outages
        self._buses, self._lines = flows.buses, len(controls.rating)
        lines_down = outages.branches[: self._lines]
        self._flows = OutageFlows(flows, lines_down)
        self.alive = ~np.concatenate(outages)[controls.asset]
        self._buses_out = np.flatnonzero(outages.buses)

        # An island with nothing but load is dark: all of it is shed, and it needs no row.
        island, shed = self._flows.island_of_bus(), controls.part["shed"]
        lit = np.zeros(self._flows.islands, bool)
        lit[island[controls.supply_buses[self.alive[controls.suppliers]]]] = True
        self._lit = np.flatnonzero(lit)
        self._dark = shed.start + np.flatnonzero(~lit[island[controls.asset[shed]]] & self.alive[shed])
        self._movable = self.alive.astype(float)
        self._movable[self._dark] = 0.0
        self._marked = np.flatnonzero(limits.in_force(outages))
        self._watched: Ints = np.empty(0, np.int64)

        # lower ≤ rows · the controls' values ≤ upper, where the user's own variables are 0.
        self._rows = np.empty((0, len(self.alive)))
        self._lower, self._upper, self._breach_price = np.empty((3, 0))
        self._basis = NO_BASIS
        self._shelved_worth: Floats | None = None
        balances = np.zeros((len(self._lit), len(controls.fixed)))
        balances[:, : self._buses] = island == self._lit[:, None]
        self._add_sums(balances, 0.0, 0.0, np.inf)
        if len(marked := self._marked):
            sensitivities = np.array(
                [self._flows.sensitivity(weights) for weights in limits.on_lines[marked]]
            )
            self._add_sums(sensitivities, limits.lower[marked], limits.upper[marked], controls.overload_price)
            self._rows[len(self._lit) :] += limits.on_controls[marked]

    def respond(
        self,
        point: OperatingPoint,
        ties: tuple[Floats, Floats] | None = None,
        like: "Subproblem | None" = None,
    ) -> Response:
        """`ties` are slight prices on each fall and rise, which only choose among equal answers.

        A first response starts with the binding lines of a scenario that it may be `like`.
        """
        if self._shelved_worth is not None:
            self._rows = np.concatenate([self._rows, self._rows_of(self._watched)])
            self._shelved_worth = None
        controls, start = self._controls, self._start(point)
        fall, rise = point.fall * self._movable, point.rise * self._movable
        while True:
            values, duals, (broken, lower, upper) = start, NO_DUALS, self._room(start, point)
            if broken:
                lp = SmallLp(
                    self._rows, lower, upper, self._breach_price, fall, rise, controls.free, controls.price
                )
                if ties is None:
                    moves, duals, self._basis = solve_quickly(lp, self._basis)
                else:
                    moves, duals = solve_by_highs(
                        lp._replace(fall_price=ties[0], rise_price=controls.price + ties[1])
                    )
                values = start + moves
            if not self._watch_overloads(values, like):
                break

        excess = NO_DUALS
        if len(self._marked) or controls.may_overload:
            _, lower, upper = self._room(values, point)
            excess = np.maximum(lower, -upper)
            excess[(excess <= TOLERANCE_MW) | np.isinf(self._breach_price)] = 0.0
        if self._rows.size > MOST_KEPT and len(duals) == len(self._basis) == len(self._rows):
            kept = self._drop_slack_rows()
            duals, excess = duals[kept], excess[kept] if len(excess) else excess
        if self._rows.size > self._line_rows.most_in_a_scenario and len(self._watched):
            self._shelved_worth = duals @ self._rows[: len(duals)]
            self._rows = self._rows[: -len(self._watched)].copy()
        return self._costed(point, values, duals, excess)

    def stand_still(self, point: OperatingPoint) -> Response:
        """Only dark load is shed. That may meet no limit, so its cost is a lower bound."""
        return self._costed(point, self._start(point), NO_DUALS, NO_DUALS)

    def by_line(self, of_rows: Floats, lines: Ints) -> dict[int, float]:
        """Of a response's duals or excess, what is not 0 in the rows of its `lines`."""
        of_lines = of_rows[len(self._lit) + len(self._marked) :]
        return {int(lines[row]): float(of_lines[row]) for row in np.flatnonzero(of_lines)}

    def by_marked(self, of_rows: Floats) -> Floats:
        """Likewise for each marked constraint. A dual is the rise in cost as its limits rise."""
        full = np.zeros(len(self._limits.lower))
        if len(of_rows):
            full[self._marked] = of_rows[len(self._lit) :][: len(self._marked)]
        return full

    def worth(self, duals: Floats) -> Floats:
        """What one more MW from each control would save, by the duals of the latest response."""
        shelved = self._shelved_worth if len(duals) else None
        worth = (duals @ self._rows[: len(duals)] if shelved is None else shelved) * self._movable
        worth[self._dark] = self._controls.price[self._dark]
        return worth

    def binding_lines(self) -> Ints:
        """In the latest response."""
        always = len(self._lit) + len(self._marked)
        if len(self._basis) != len(self._lower) or not len(self._watched):
            return self._watched[:0]
        return self._watched[without_slack_rows(self._basis, len(self.alive), always)[0][always:]]

    def dark_buses(self) -> Bools:
        dark = np.ones(self._flows.islands, bool)
        dark[self._lit] = False
        return dark[self._flows.island_of_bus()] & ~self.outages.buses

    def bus_prices(self, duals: Floats, lines: Ints) -> Floats:
        """The cost of one more MW of load at each bus."""
        controls, shed, of_marked = self._controls, self._controls.part["shed"], self.by_marked(duals)
        by_island = np.full(self._flows.islands, np.inf)
        by_island[self._lit] = duals[: len(self._lit)] if len(duals) else 0.0
        prices, weights = by_island[self._flows.island_of_bus()], of_marked @ self._limits.on_lines
        for line, dual in self.by_line(duals, lines).items():
            weights[line] += dual
        if weights.any():
            prices += self._flows.sensitivity(weights)[: self._buses]
        shedding = controls.shed_cost.copy()
        shedding[controls.asset[shed]] = controls.price[shed] - of_marked @ self._limits.on_controls[:, shed]
        return np.minimum(prices, shedding) * ~self.outages.buses

    def _start(self, point: OperatingPoint) -> Floats:
        start = point.at * self.alive
        start[self._dark] = self._controls.highest[self._dark]
        return start

    def _costed(self, point: OperatingPoint, values: Floats, duals: Floats, excess: Floats) -> Response:
        controls, shed = self._controls, self._controls.part["shed"]
        cost, dark_cost, planned_shed_cost, shed_mw = payments(
            controls.price, point.at, self.alive, values, self._dark, shed.start, shed.stop
        )
        cost += controls.overload_price * sum(excess.tolist())
        return Response(cost, dark_cost, planned_shed_cost, shed_mw, values, duals, self._watched, excess)

    def _room(self, values: Floats, point: OperatingPoint) -> tuple[bool, Floats, Floats]:
        lower, upper = self._lower, self._upper
        if len(self._marked):
            own = np.zeros(len(lower))
            own[len(self._lit) :][: len(self._marked)] = self._limits.on_own[self._marked] @ point.own
            lower, upper = lower - own, upper - own
        return room_in_rows(self._rows, lower, upper, values, TOLERANCE_MW)

    def _watch_overloads(self, values: Floats, like: "Subproblem | None") -> bool:
        """Adds rows for the worst overloaded lines that have none. False if there were no such lines."""
        controls = self._controls
        sources = controls.sources_at(values)
        sources[self._buses_out] = 0.0
        flows = self._flows.of(sources)
        worst = worst_overloads(flows, self._line_rows.limits, self._watched, ROWS_AT_A_TIME)
        if not len(worst):
            return False
        if (
            like is not None
            and not len(self._watched)
            and len(lines := like.binding_lines()) >= FEWEST_BORROWED
        ):
            worst = led_by(lines[~self.outages.branches[lines]], worst)
        rows = self._rows_of(worst)
        fixed, rating = flows[worst] - rows @ values, controls.rating[worst]
        self._add_rows(
            rows,
            -rating - fixed,
            rating - fixed,
            controls.overload_price if controls.may_overload else np.inf,
        )
        self._watched = np.concatenate([self._watched, worst])
        return True

    def _rows_of(self, lines: Ints) -> Floats:
        rows = np.array([self._line_rows.of(line) for line in lines.tolist()])
        self._flows.correct(rows, lines, self._line_rows.at_risk)
        return rows

    def _drop_slack_rows(self) -> Bools:
        """Returns which rows are kept."""
        always = len(self._lit) + len(self._marked)
        kept, self._basis = without_slack_rows(self._basis, len(self.alive), always)
        self._rows, self._breach_price = self._rows[kept], self._breach_price[kept]
        self._lower, self._upper, self._watched = (
            self._lower[kept],
            self._upper[kept],
            self._watched[kept[always:]],
        )
        return kept

    def _add_sums(
        self, sensitivities: Floats, lower: Floats | float, upper: Floats | float, price: float
    ) -> None:
        """Rows that each limit a weighted sum of the sources."""
        sensitivities[:, self._buses_out] = 0.0
        fixed = sensitivities @ self._controls.fixed
        self._add_rows(self._controls.sensitivities(sensitivities), lower - fixed, upper - fixed, price)

    def _add_rows(self, rows: Floats, lower: Floats, upper: Floats, price: float) -> None:
        self._rows = np.concatenate([self._rows, rows])
        self._lower, self._upper = np.concatenate([self._lower, lower]), np.concatenate([self._upper, upper])
        self._breach_price = np.concatenate([self._breach_price, [price] * len(rows)])
