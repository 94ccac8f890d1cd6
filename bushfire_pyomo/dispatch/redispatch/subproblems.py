"""The second-stage subproblems of a set of scenarios, under one period's limits and prices.

A scenario costs settled + (first − settled) · R / T an hour, where R is the time to restore and T the period.
`first` is the redispatch within ten minutes' ramp, and `settled` the one with no such limit.
"""

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from itertools import takewhile
from typing import Literal, NamedTuple

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.deadline import NEVER, Deadline
from bushfire_pyomo.dispatch.redispatch.controls import Controls
from bushfire_pyomo.dispatch.redispatch.operating_point import (
    TOLERANCE_MW,
    OperatingPoint,
    PostContingencyLimits,
    operating_point,
)
from bushfire_pyomo.dispatch.redispatch.subproblem import Response, SharedRows, Subproblem
from bushfire_pyomo.dispatch.schedule import Schedule
from bushfire_pyomo.network.flows import Flows
from bushfire_pyomo.risk.distribution import Outages
from bushfire_pyomo.threads import in_threads, meanwhile

# Where only shedding counts, other moves keep this share of their prices, so that they stay small.
TOKEN_PRICE = 1e-6
# So many scenarios are solved in turn, each from the last one's basis. Threads take whole chains, and so
# their number changes no answer.
CHAIN = 32
# So many are solved however late it is.
FEWEST_IN_HASTE = 64
# On a smaller network the interpreter takes most of the time, and only one thread can use it.
THREADED_BUSES = 500
# A scenario's whole cost, and its shedding: straight after the redispatch, and over the period.
Figures = tuple[float, float, float]


class Stage(NamedTuple):
    """One redispatch in a scenario's cost. `lasting` is the shedding that no schedule could avoid."""

    kind: Literal["first", "settled", "lasting"]
    weight: float
    subproblem: Subproblem
    response: Response


class SecondStage(NamedTuple):
    """A schedule's fate in one scenario. Costs are per hour of the period, and planned shedding is apart."""

    cost: float
    shed_mw: float  # the energy unserved, over the period's length
    stages: tuple[Stage, ...]

    @property
    def first(self) -> Response:
        return self.stages[0].response

    @property
    def figures(self) -> Figures:
        return self.cost + self.first.planned_shed_cost, self.first.shed_mw, self.shed_mw


class Subproblems:
    """The redispatch LPs of several scenarios, which share one factorisation of the network."""

    def __init__(
        self, controls: Controls, limits: PostContingencyLimits, outages: Sequence[Outages], feeding: Ints
    ) -> None:
        self.controls, self.limits, self._feeding = controls, limits, feeding
        self._outages, self.threaded = outages, len(controls.demand) >= THREADED_BUSES
        # A plan solves its first schedule before it needs this.
        self._shared = meanwhile(self._factorise, self.threaded and len(outages) > CHAIN)
        self._latest: tuple[Schedule, OperatingPoint, OperatingPoint] | None = None
        self._known: dict[int, SecondStage] = {}
        self._first: tuple[OperatingPoint, dict[int, Figures]] | None = None
        self._settling: dict[int | None, Subproblem] = {}
        self._lasting: dict[int, Stage] = {}

    def _factorise(self) -> SharedRows:
        controls, lines = self.controls, len(self.controls.rating)
        losses = np.count_nonzero([scenario.branches[:lines] for scenario in self._outages], axis=0)
        flows = Flows(
            len(controls.demand),
            controls.network.ends[:lines],
            controls.degrees_per_mw,
            losses < len(self._outages),
            losses > 0,
            np.concatenate([controls.source, controls.drawn_from]),
        )
        return SharedRows(flows, controls, self.limits)

    @cached_property
    def scenarios(self) -> list[Subproblem]:
        return [Subproblem(self._shared(), scenario) for scenario in self._outages]

    def operating_points(self, schedule: Schedule) -> tuple[OperatingPoint, OperatingPoint]:
        """For the first redispatch, and for the settled one."""
        if self._latest is None or self._latest[0] is not schedule:
            spill = np.zeros(len(self.controls.demand))
            spill[self._feeding] = schedule.spill
            point = operating_point(self.controls, schedule, spill)
            self._latest, self._known = (schedule, point, point.settled(self.controls)), {}
        return self._latest[1:]

    def second_stages(
        self, schedule: Schedule, wanted: Ints, deadline: Deadline = NEVER
    ) -> dict[int, SecondStage]:
        """The cheapest in each scenario `wanted`. Among equal redispatches, any may be given.

        If the deadline comes first, it gives the first of them that there was time for.
        """
        point, indices = self.operating_points(schedule)[0], wanted.tolist()
        unknown, scenarios = [index for index in indices if index not in self._known], self.scenarios

        def solve(start: int) -> None:
            chain = unknown[start : start + CHAIN] if start < FEWEST_IN_HASTE or deadline.left() else []
            for before, index in zip([None, *chain], chain, strict=False):
                like = None if before is None else scenarios[before]
                first = scenarios[index].respond(point, like=like).without_values()
                self._known[index] = self._restored(index, first, schedule, before)

        in_threads(solve, range(0, len(unknown), CHAIN), self.threaded)
        found = {index: self._known[index] for index in takewhile(self._known.__contains__, indices)}
        self._first = self._first or (point, {index: each.figures for index, each in found.items()})
        return found

    def figures(self, schedule: Schedule, wanted: Ints, deadline: Deadline = NEVER) -> dict[int, Figures]:
        """Likewise. Those of the first schedule are kept, since the fire-blind one is mostly the same."""
        if self._first is not None and self._first[0].is_like(self.operating_points(schedule)[0]):
            known = self._first[1]
            if known.keys() >= set(wanted.tolist()) and self.controls.restore_share <= 1:
                return {index: known[index] for index in wanted.tolist()}
        return {index: each.figures for index, each in self.second_stages(schedule, wanted, deadline).items()}

    @cached_property
    def sheds(self) -> Bools:
        """By scenario, the controls of shedding that are alive."""
        buses = self.controls.kinds["shed"].elements
        return ~np.array([scenario.buses[buses] for scenario in self._outages])

    def lasting(self, index: int, start: OperatingPoint | None = None) -> Stage:
        """The least shedding in a scenario. It is the same from any `start`, and quicker from a near one."""
        if index not in self._lasting:
            controls, shed = self.controls, self.controls.part["shed"]
            at = controls.free.copy() if start is None else start.at.copy()
            at[shed] = 0.0
            point = OperatingPoint(
                at, at - controls.lowest, controls.highest - at, 0 * self.limits.on_own.sum(0)
            )
            solved = Subproblem(self._shedding_only, self.scenarios[index].outages)
            response = solved.respond(point, like=self.scenarios[index])
            cost = (
                controls.price[shed] @ response.values[shed] + controls.overload_price * response.excess.sum()
            )
            weight = 1 - controls.restore_share
            self._lasting[index] = Stage("lasting", weight, solved, response._replace(cost=float(cost)))
        return self._lasting[index]

    def _restored(self, index: int, first: Response, schedule: Schedule, before: int | None) -> SecondStage:
        scenario, share = self.scenarios[index], self.controls.restore_share
        point, freed = self.operating_points(schedule)
        if share < 1:
            settling, settled = scenario, first
            if self._ramps_bind(first.worth, point, freed):
                if index not in self._settling:
                    self._settling[index] = scenario.twin()
                settling = self._settling[index]
                settled = settling.respond(freed, like=self._settling.get(before, scenario)).without_values()
            return _blend(
                Stage("first", share, scenario, first), Stage("settled", 1 - share, settling, settled)
            )
        if share == 1 or not scenario.outages.beyond(schedule.now):
            return _alone(scenario, first)
        # To subtract the settled cost would not be convex, so its lower bound over all schedules is taken.
        cut_off = scenario.stand_still(point)
        if first.shed_mw - cut_off.shed_mw + first.planned_shed_cost > TOLERANCE_MW or first.excess.any():
            lasting = self.lasting(index, point)
        else:
            lasting = Stage("lasting", 1 - share, scenario, cut_off)
        blend = _blend(Stage("first", share, scenario, first), lasting)
        return blend._replace(cost=max(blend.cost + (share - 1) * first.planned_shed_cost, 0.0))

    def _ramps_bind(self, worth: Floats, point: OperatingPoint, freed: OperatingPoint) -> bool:
        """If not, the first redispatch is optimal as the settled one too."""
        return bool(((worth > self.controls.price + 1e-9) & (freed.rise > point.rise + TOLERANCE_MW)).any())

    @cached_property
    def _shedding_only(self) -> SharedRows:
        """Constraints on the user's own variables are left out, since those go with a schedule."""
        limits, own = copy(self.limits), self.limits.on_own.any(axis=1)
        limits.lower, limits.upper = np.where(own, -np.inf, limits.lower), np.where(own, np.inf, limits.upper)
        return SharedRows(self._shared().flows, self.controls.shedding_only(TOKEN_PRICE), limits)


def _alone(subproblem: Subproblem, first: Response) -> SecondStage:
    return SecondStage(first.cost, first.shed_mw, (Stage("first", 1.0, subproblem, first),))


def _blend(*stages: Stage) -> SecondStage:
    cost = sum(stage.weight * stage.response.cost for stage in stages)
    return SecondStage(cost, sum(stage.weight * stage.response.shed_mw for stage in stages), stages)
