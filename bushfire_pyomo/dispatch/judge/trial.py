"""Schedules put through some outage states, under one period's limits and prices."""

from collections.abc import Sequence

import numpy as np

from bushfire_pyomo.arrays import Bools, Ints
from bushfire_pyomo.dispatch.judge.flows import Flows
from bushfire_pyomo.dispatch.judge.movers import Movers
from bushfire_pyomo.dispatch.judge.position import MarkedLimits, Position, position
from bushfire_pyomo.dispatch.judge.state import LineRows, Response, State
from bushfire_pyomo.dispatch.schedule import Schedule
from bushfire_pyomo.risk.outlook import Outages


class Trial:
    def __init__(
        self, movers: Movers, limits: MarkedLimits, outages: Sequence[Outages], feeding: Ints
    ) -> None:
        self.movers, self.limits, self._feeding = movers, limits, feeding
        down = np.array([state.branches[: len(movers.rating)] for state in outages])
        losses = np.count_nonzero(down, axis=0)
        flows = Flows(movers.network, movers.degrees_per_mw, losses < len(outages), losses > 0)
        line_rows = LineRows(flows, movers, len(outages))
        self.states = [State(line_rows, limits, state) for state in outages]
        self._latest: tuple[Schedule, Position] | None = None
        self._responses: dict[int, Response] = {}

    def position(self, schedule: Schedule) -> Position:
        if self._latest is None or self._latest[0] is not schedule:
            spill = np.zeros(len(self.movers.demand))
            spill[self._feeding] = schedule.spill
            self._latest = schedule, position(self.movers, schedule, spill)
            self._responses = {}
        return self._latest[1]

    def responses(self, schedule: Schedule, only_bounded: Bools | None = None) -> list[Response]:
        """The cheapest in each state. Among equal redispatches, any may be given.

        In the states marked `only_bounded`, a lower bound on the cost will do.
        """
        start, known, found = self.position(schedule), self._responses, []
        for index, state in enumerate(self.states):
            if index not in known and (only_bounded is None or not only_bounded[index]):
                known[index] = state.respond(start, like=self.states[index - 1] if index else None)
            found.append(known[index] if index in known else state.stand_still(start))
        return found
