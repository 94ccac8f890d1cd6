"""`n-1`: every flow stays within its emergency rating straight after the loss of any one line."""

import numpy as np
import pyomo.environ as pyo

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.dispatch.policy import Policy, Request, SharedModel
from bushfire_pyomo.dispatch.prices import RiskPrices
from bushfire_pyomo.dispatch.row_generation import LazyConstraints
from bushfire_pyomo.dispatch.schedule import Limit, Schedule
from bushfire_pyomo.dispatch.security.credible import Credible
from bushfire_pyomo.errors import listing
from bushfire_pyomo.model.params import mutable
from bushfire_pyomo.network.flows import Flows
from bushfire_pyomo.solvers.changes import ParamVector, set_param
from bushfire_pyomo.solvers.solution import Solution

TOLERANCE_MW = 1e-6
BINDING_MW = 1e-4
OUTAGES_AT_A_TIME = 128


class NMinusOne(Policy):
    """Preventive N-1 security: |β(line) + LODF · β(outage)| ≤ emergency rating, as lazy constraints.

    A phase shifter can make that impossible, so on such a network a row may be broken at the overload price.
    """

    def __init__(self, shared: SharedModel) -> None:
        super().__init__(shared)
        m, network = self._m, self._network = shared.m, shared.network
        given = {k.id: k.emergency_rating_mw for k in network.lines if k.emergency_rating_mw is not None}
        with shared.adding("n_minus_one") as block:
            block.emergency_rating = mutable(list(given), given)
            block.limit = pyo.Constraint(pyo.Any)
            block.factor = pyo.Param(pyo.Any, mutable=True, within=pyo.Reals)
            soft = list(m.lines) if any(line.shift_degrees for line in network.lines) else []
            block.overload = pyo.Var(soft, within=pyo.NonNegativeReals)
            block.overload_price = pyo.Param(initialize=0.0, mutable=True, within=pyo.NonNegativeReals)
            block.penalty = pyo.Expression(expr=block.overload_price * sum(block.overload.values()))
        self.block, self.blocks, self.cost = block, {block: True}, block.penalty
        # With the user's own list, those losses are secured in place of every line's.
        self._listed = Credible(shared, "listed_contingencies") if shared.options.contingencies else None
        if self._listed is not None:
            self.blocks, self.cost = self.blocks | self._listed.blocks, self._listed.cost
        self._ratings = {
            line: block.emergency_rating[line] if line in given else m.rating[line] for line in m.lines
        }
        self._rating_values = ParamVector(self._ratings)
        self._closed: Bools | None = None
        self._limits = self._rating_values.get()

    def prepare(self, request: Request) -> list[LazyConstraints]:
        if self._listed is not None:
            return self._listed.secure(request, self.shared.options.contingencies)
        network, controls = self._network, self.shared.redispatcher.controls(request.marked)
        set_param(self.block.overload_price, controls.overload_price)
        closed, ratings = ~request.distribution.now.branches[: len(network.lines)], self._rating_values.get()
        if self._closed is None or (self._closed != closed).any() or (ratings != self._limits).any():
            self._closed, self._limits = closed, ratings
            # A line whose loss makes an island is no outage here, and no other outage changes its flow.
            self._skipped = network.bridges(closed)
            self._meshed = np.setdiff1d(np.flatnonzero(closed), self._skipped)
            flows = Flows(
                len(network.buses),
                network.ends[: len(closed)],
                controls.degrees_per_mw,
                closed,
                np.zeros(len(closed), bool),
            )
            self._lodf = flows.lodf(self._meshed)
            self._renew_rows()
        return [self]

    def forget(self) -> None:
        self.block.limit.clear()

    def _renew_rows(self) -> None:
        """Most of what bound before a line was switched binds after it, so rows stay, with new factors."""
        block, lines = self.block, self._network.lines
        place = {lines[line].id: index for index, line in enumerate(self._meshed.tolist())}
        for line, outage, sign in list(block.limit):
            if line in place and outage in place:
                block.factor[line, outage, sign] = sign * float(self._lodf[place[outage], place[line]])
            else:
                del block.limit[line, outage, sign]

    def refine(self, schedule: Schedule, solution: Solution) -> bool:
        """Adds a row for each overloaded line, under the outage that is worst for it."""
        block, m, lines = self.block, self._m, self._network.lines
        outages, after = self._worst(schedule.flow)
        rows = len(block.limit)
        for column in np.flatnonzero(np.abs(after) > self._limits[self._meshed] + TOLERANCE_MW):
            line, outage = lines[self._meshed[column]].id, lines[self._meshed[outages[column]]].id
            key = line, outage, 1 if after[column] > 0 else -1
            if key not in block.limit:
                block.factor[key] = key[2] * float(self._lodf[outages[column], column])
                flow = key[2] * m.flow[line] + block.factor[key] * m.flow[outage]
                overload = block.overload[line] if len(block.overload) else 0
                block.limit[key] = flow - overload <= self._ratings[line]
        for line in self._skipped[
            np.abs(schedule.flow[self._skipped]) > self._limits[self._skipped] + TOLERANCE_MW
        ]:
            id_, sign = lines[line].id, 1 if schedule.flow[line] > 0 else -1
            if len(self._meshed) and (id_, "", sign) not in block.limit:
                block.limit[id_, "", sign] = sign * m.flow[id_] <= self._ratings[id_]
        return len(block.limit) > rows

    def finish(self, schedule: Schedule, solution: Solution) -> list[RiskPrices]:
        if self._listed is not None:
            return self._listed.finish(schedule, solution)
        outages, after = self._worst(schedule.flow)
        lines, meshed, limits = self._network.lines, self._meshed, self._limits[self._meshed]
        # A line that is full whatever is lost is held by its own rating, and by no outage.
        moved = np.abs(after - schedule.flow[meshed]) > BINDING_MW
        schedule.binding = [
            Limit(lines[meshed[k]].id, lines[meshed[outages[k]]].id, float(after[k]), float(limits[k]))
            for k in np.flatnonzero((np.abs(after) > limits - BINDING_MW) & moved)
        ]
        if len(self._skipped):
            schedule.notes["islanding"] = (
                f"N-1 skips {len(self._skipped):,} of {len(self._skipped) + len(meshed):,} lines, "
                "whose loss would make an island."
            )
        if broken := [k for k in schedule.binding if abs(k.flow_mw) > k.rating_mw + BINDING_MW]:
            cases = listing(
                f"line {k.line} by {abs(k.flow_mw) - k.rating_mw:,.3f} MW if {k.outage} is lost"
                for k in broken
            )
            schedule.notes["insecure"] = f"No schedule is N-1 secure: a phase shifter overloads {cases}."
        return []

    def _worst(self, flow: Floats) -> tuple[Ints, Floats]:
        """For each meshed line, the outage after which it carries most, and that flow."""
        before = flow[self._meshed]
        columns = np.arange(len(before))
        outages, worst = np.zeros(len(before), np.int64), np.zeros(len(before))
        for first in range(0, len(before), OUTAGES_AT_A_TIME):
            part = slice(first, first + OUTAGES_AT_A_TIME)
            after = self._lodf[part] * before[part, None] + before
            rows = np.abs(after).argmax(axis=0)
            worse = np.abs(after[rows, columns]) > np.abs(worst)
            outages[worse], worst[worse] = first + rows[worse], after[rows, columns][worse]
        return outages, worst
