"""Reads every period of a window from the solution of its last LP."""

import numpy as np

from bushfire_pyomo.dispatch.ahead.inputs import Stacked
from bushfire_pyomo.dispatch.ahead.present import Present
from bushfire_pyomo.dispatch.ahead.request import WindowRequest
from bushfire_pyomo.dispatch.ahead.results import WindowPeriods, WindowValue
from bushfire_pyomo.dispatch.ahead.search import Valuer
from bushfire_pyomo.dispatch.policy import SharedModel
from bushfire_pyomo.dispatch.schedule import Schedule
from bushfire_pyomo.solvers.changes import ParamVector
from bushfire_pyomo.solvers.solution import Solution

REPORTED = ("output", "flow", "shed", "below_minimum", "spill", "charge", "discharge")
RESERVES = ("spinning", "reserve_short")


class WindowReader:
    """The part that a window takes in the dispatcher's solve: lazy limits on storage, and the reading."""

    value: WindowValue

    def __init__(self, shared: SharedModel, valuer: Valuer) -> None:
        m = self._m = shared.m
        self._shared, self._valuer = shared, valuer
        names = REPORTED + RESERVES * (shared.options.spinning_reserve is not None)
        self._reported = {name: Stacked(m, name) for name in names}
        self._balance, self._demand = Stacked(m, "balance"), ParamVector(Stacked(m, "demand"))
        self._stored = [each for block in m.later_period.values() for each in block.stored.values()]
        self._stored += m.between.final.values()

    def start(self, request: WindowRequest) -> None:
        self._request, self._prices = request, np.full(self._balance.shape, np.nan)

    def refine(self, schedule: Schedule, solution: Solution) -> bool:
        return self._valuer.limits.refine(schedule, solution)

    def read(self, schedule: Schedule, solution: Solution) -> None:
        m = self._m
        self.value = self._valuer.value(schedule, solution, self._request)
        self._variables = {name: each.read(solution) for name, each in self._reported.items()}
        self._energy = solution.values(self._stored).reshape(len(m.period), -1)
        self._generation = np.array([solution.evaluate(block.generation_cost) for block in m.period.values()])
        self._switching = np.array([solution.evaluate(cost) for cost in m.between.switching_cost.values()])

    def read_prices(self, solution: Solution) -> None:
        """More load also raises the limit on shedding, which matters where all of it is shed."""
        marginals = solution.marginals(self._balance.members, self._reported["shed"].members)
        if marginals is not None:
            sense = self._valuer.sense()
            self._prices = (marginals[0] + sense * (sense * marginals[1]).clip(max=0)).reshape(
                self._balance.shape
            )

    def periods(self, present: Present, schedule: Schedule) -> WindowPeriods:
        self._prices[0] = np.nan if schedule.prices is None else schedule.prices
        return WindowPeriods(
            self._variables,
            np.vstack([present.stored_mwh, self._energy]),
            self._demand.get().reshape(self._balance.shape),
            self._generation,
            self._switching * self._shared.options.period_hours,
            self._prices,
        )
