"""The second-stage subproblems of a set of scenarios, under one period's limits and prices."""

from collections.abc import Sequence

import numpy as np

from bushfire_pyomo.arrays import Bools, Ints
from bushfire_pyomo.dispatch.redispatch.controls import Controls
from bushfire_pyomo.dispatch.redispatch.operating_point import (
    OperatingPoint,
    PostContingencyLimits,
    operating_point,
)
from bushfire_pyomo.dispatch.redispatch.subproblem import LineRows, Response, Subproblem
from bushfire_pyomo.dispatch.schedule import Schedule
from bushfire_pyomo.network.flows import Flows
from bushfire_pyomo.risk.distribution import Outages


class Subproblems:
    """The redispatch LPs of several scenarios, which share one factorisation of the network."""

    def __init__(
        self, controls: Controls, limits: PostContingencyLimits, outages: Sequence[Outages], feeding: Ints
    ) -> None:
        self.controls, self.limits, self._feeding = controls, limits, feeding
        down = np.array([scenario.branches[: len(controls.rating)] for scenario in outages])
        losses = np.count_nonzero(down, axis=0)
        flows = Flows(controls.network, controls.degrees_per_mw, losses < len(outages), losses > 0)
        line_rows = LineRows(flows, controls, len(outages))
        self.scenarios = [Subproblem(line_rows, limits, scenario) for scenario in outages]
        self._latest: tuple[Schedule, OperatingPoint] | None = None
        self._responses: dict[int, Response] = {}

    def operating_point(self, schedule: Schedule) -> OperatingPoint:
        if self._latest is None or self._latest[0] is not schedule:
            spill = np.zeros(len(self.controls.demand))
            spill[self._feeding] = schedule.spill
            self._latest = schedule, operating_point(self.controls, schedule, spill)
            self._responses = {}
        return self._latest[1]

    def responses(self, schedule: Schedule, only_bounded: Bools | None = None) -> list[Response]:
        """The cheapest in each scenario. Among equal redispatches, any may be given.

        In the scenarios marked `only_bounded`, a lower bound on the cost will do.
        """
        start, known, found = self.operating_point(schedule), self._responses, []
        for index, scenario in enumerate(self.scenarios):
            if index not in known and (only_bounded is None or not only_bounded[index]):
                known[index] = scenario.respond(start, like=self.scenarios[index - 1] if index else None)
            found.append(known[index] if index in known else scenario.stand_still(start))
        return found
