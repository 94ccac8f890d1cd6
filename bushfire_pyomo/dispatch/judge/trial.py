"""Schedules put through some outage states, under one period's limits and prices."""

from collections.abc import Iterable, Sequence

import numpy as np

from bushfire_pyomo.arrays import Ints
from bushfire_pyomo.dispatch.judge.flows import Flows
from bushfire_pyomo.dispatch.judge.movers import Movers
from bushfire_pyomo.dispatch.judge.position import MarkedLimits, Position, position
from bushfire_pyomo.dispatch.judge.state import Response, State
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
        self.states = [State(flows, movers, limits, state) for state in outages]
        self._latest: tuple[Schedule, Position] | None = None
        self._responses: dict[int, Response] = {}

    def position(self, schedule: Schedule) -> Position:
        if self._latest is None or self._latest[0] is not schedule:
            spill = np.zeros(len(self.movers.demand))
            spill[self._feeding] = schedule.spill
            self._latest = schedule, position(self.movers, schedule, spill)
            self._responses = {}
        return self._latest[1]

    def responses(self, schedule: Schedule, states: Iterable[int] | None = None) -> list[Response]:
        """The cheapest in each of these states, or in all. Among equal redispatches, any may be given."""
        start, known = self.position(schedule), self._responses
        asked = range(len(self.states)) if states is None else list(states)
        for state in asked:
            if state not in known:
                known[state] = self.states[state].respond(start)
        return [known[state] for state in asked]
