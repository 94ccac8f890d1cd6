"""The search for a commitment: cuts on the LP relaxation, and then integer solves until the gap is closed."""

import logging
import math
import time
from contextlib import suppress

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats
from bushfire_pyomo.dispatch.ahead.inputs import Stacked, WindowInputs
from bushfire_pyomo.dispatch.ahead.lean_network import LeanNetwork
from bushfire_pyomo.dispatch.ahead.outage_cuts import OutageCuts
from bushfire_pyomo.dispatch.ahead.request import WindowRequest
from bushfire_pyomo.dispatch.ahead.results import AgainstBlind, WindowPlan, WindowValue
from bushfire_pyomo.dispatch.ahead.storage_limits import StorageLimits
from bushfire_pyomo.dispatch.row_generation import Solve
from bushfire_pyomo.dispatch.schedule import Schedule
from bushfire_pyomo.errors import SolveError
from bushfire_pyomo.solvers.solution import LimitReached, MipLimits, Solution

LOG = logging.getLogger("bushfire_pyomo")
SECONDS_BETWEEN_REPORTS = 10.0
# As shares of the gap: what cuts may leave out of an LP, and where integer solves on cuts stop.
CUT_SHARE, MIP_SHARE = 0.1, 0.7
LEAST_GAP = 1e-9
# Each takes a solve of its own.
MOST_EXPLAINED = 8
EXTRA_FUEL = 0.01
MOST_DIVES, SURELY_ON, WHOLE = 40, 0.7, 1e-6


class Valuer:
    """The valuer of commitments, by solves of the whole window with its cuts."""

    def __init__(self, inputs: WindowInputs, cuts: OutageCuts, limits: StorageLimits) -> None:
        self.inputs, self.cuts, self.limits = inputs, cuts, limits
        self.lean = LeanNetwork(cuts.shared)
        self._shed = Stacked(cuts.shared.m, "shed")

    def value(self, schedule: Schedule, solution: Solution, request: WindowRequest) -> WindowValue:
        """Of the solution that the cuts last saw, with what they leave out put back."""
        m, hours = self.cuts.shared.m, self.cuts.shared.options.period_hours
        planned = (self._shed.read(solution) * ~np.array([known.buses for known in request.known])).sum(
            axis=1
        )
        added, shed = self.cuts.expected(solution, planned)
        missing, sense = added.sum() - solution.evaluate(m.between.outage_cost), self.sense()
        return WindowValue(
            self.inputs.by_generator(self.inputs.on.read(solution) > 0.5),
            self.limits.charge.read(solution),
            self.limits.discharge.read(solution),
            sense * solution.objective + missing,
            hours * float(self.cost(schedule) + missing),
            hours * added,
            hours * shed.round(9).clip(min=0),
        )

    def cost(self, schedule: Schedule) -> float:
        """The window's, as an hour of one period."""
        return self.sense() * schedule.objective + schedule.ahead_cost

    def lost_to_storage_limits(self, value: WindowValue) -> float:
        """The most that keeping storage to one direction a period may have cost beyond need."""
        unlimited, hours = self.limits.unlimited, self.cuts.shared.options.period_hours
        return 0.0 if unlimited is None else max(value.cost / hours - self.cost(unlimited), 0.0)

    def sense(self) -> float:
        return self.cuts.shared.edits.weights().sense


class CommitmentSearch:
    """One search. Its objective and its bound are those of the solver: an hour of one period, minimised."""

    def __init__(self, valuer: Valuer, request: WindowRequest, solve: Solve) -> None:
        self._valuer, self._inputs, self._cuts = valuer, valuer.inputs, valuer.cuts
        self._request, self._solve, self._gap = request, solve, max(request.gap, LEAST_GAP)
        self._began = self._reported = time.monotonic()
        self._tried: dict[bytes, WindowValue] = {}
        self.bound, self.timed_out = -math.inf, False

    def best(self) -> WindowValue:
        request, inputs = self._request, self._inputs
        self._valuer.lean.in_use = False
        if not request.commits and request.standing is not None:
            return self._only(request.standing)
        if not inputs.leaves_choice():
            return self._only(inputs.most_on())
        inputs.free()
        self._valuer.lean.start(request.known)
        schedule, solution = self._solve([self._cuts.aim(CUT_SHARE * self._gap)])
        self._valuer.lean.learn(solution)
        relaxed = inputs.on.read(solution)
        self.bound = self._valuer.sense() * solution.objective
        self._size = abs(self._valuer.cost(schedule))
        for known in (None if request.blind is None else request.blind.on, request.standing):
            if known is not None and len(known):
                self._try(known[np.arange(len(request.known)).clip(max=len(known) - 1)])
        if not self._closed():
            with suppress(SolveError):
                self._try(self._dive(relaxed))
        while not self._closed() and (on := self._integer_solve()) is not None:
            if on.tobytes() in self._tried:
                break
            self._tried[on.tobytes()] = self._valued(on)
        if not self._tried:
            self._try(inputs.most_on())
        if not self._tried:
            raise SolveError("No commitment was found within the time limit. Raise --time-limit.")
        return self._incumbent()

    def with_sound_storage(self, best: WindowValue) -> WindowValue:
        """The same plan. Under a sure outage many courses of storage tie: this one burns least fuel."""
        self._cuts.weigh_fuel(EXTRA_FUEL)
        found = self._valued(best.on)
        self._cuts.weigh_fuel(0.0)
        return best._replace(charge=found.charge, discharge=found.discharge)

    def against(self, best: WindowValue, blind: WindowPlan) -> AgainstBlind:
        more = (best.on & ~blind.on).sum(axis=0) * [g.max_mw for g in self._cuts.shared.network.generators]
        without, whole = {}, None
        for unit in np.argsort(-more, kind="stable")[: min(np.count_nonzero(more), MOST_EXPLAINED)].tolist():
            on = best.on.copy()
            on[:, unit] = blind.on[:, unit]
            with suppress(SolveError):
                without[unit] = self._tried.get(on.tobytes()) or self._valued(on)
        with suppress(SolveError):
            whole = self._valued(blind.on, blind.value)
        return AgainstBlind(whole, without)

    def _only(self, on: Bools) -> WindowValue:
        value = self._valued(on)
        self.bound = min(self._relaxed, value.objective - self._valuer.lost_to_storage_limits(value))
        return value

    def _valued(self, on: Bools, storage: WindowValue | None = None) -> WindowValue:
        limits = self._valuer.limits
        self._inputs.hold(on)
        limits.clear()
        if storage is not None:
            limits.hold(storage.charge, storage.discharge)
        # With no storage, cuts at a fixed commitment are exact at once.
        share = CUT_SHARE if len(limits.charge.members) else CUT_SHARE**3
        schedule, solution = self._solve([self._cuts.aim(share * self._gap), limits])
        self._valuer.lean.learn(solution)
        self._relaxed = self._valuer.sense() * solution.objective
        return self._valuer.value(schedule, solution, self._request)

    def _try(self, on: Bools) -> None:
        if on.tobytes() not in self._tried and self._inputs.allows(on):
            with suppress(SolveError):  # it may break a least time, or a constraint of the user's
                self._tried[on.tobytes()] = self._valued(on)

    def _dive(self, relaxed: Floats) -> Bools:
        """Turns on the units that a relaxation has most nearly on, and solves again, until all are whole."""
        inputs, raised = self._inputs, np.zeros(relaxed.shape, bool)
        self._valuer.limits.clear()
        for _ in range(MOST_DIVES):
            part = relaxed * (np.abs(relaxed - relaxed.round()) > WHOLE)
            if not part.any():
                break
            self._report(math.inf)
            raised |= part >= min(part.max(), SURELY_ON) - WHOLE
            inputs.free(raised)
            relaxed = inputs.on.read(self._solve([])[1])
        return inputs.by_generator(relaxed > WHOLE)

    def _incumbent(self) -> WindowValue:
        return min(self._tried.values(), key=lambda value: value.objective)

    def _closed(self) -> bool:
        return bool(self._tried) and self._incumbent().objective - self.bound <= self._gap * self._size

    def _integer_solve(self) -> Bools | None:
        """The statuses that it finds, or None when the time is up."""
        inputs, left = self._inputs, self._request.seconds - (time.monotonic() - self._began)
        self.timed_out = left <= 0
        if self.timed_out:
            return None
        start = []
        if self._tried:
            self._report(self._incumbent().objective - self.bound)
            start = list(
                zip(inputs.on.members, self._incumbent().on[:, inputs.units].ravel() * 1.0, strict=True)
            )
        gap = self._gap * self._size * (MIP_SHARE if self._cuts.periods else 1.0)
        inputs.free()
        self._valuer.limits.clear()
        inputs.make_whole(True)
        try:
            with self._valuer.lean.standing_in():
                limits = MipLimits(gap, left, self._size, start, self._report)
                _, solution = self._solve([], limits, apart=self._valuer.lean.in_use)
        except LimitReached:
            self.timed_out = True
            return None
        finally:
            inputs.make_whole(False)
        self.timed_out = time.monotonic() - self._began >= self._request.seconds
        self.bound = max(self.bound, self._valuer.sense() * solution.objective - solution.gap)
        return inputs.by_generator(inputs.on.read(solution) > 0.5)

    def _report(self, gap: float) -> None:
        if (now := time.monotonic()) >= self._reported + SECONDS_BETWEEN_REPORTS:
            self._reported = now
            found = (
                f"the gap is {gap / max(self._size, 1e-9):.2%}" if math.isfinite(gap) else "none is found yet"
            )
            LOG.info(f"Searching for a commitment: after {now - self._began:.0f} s, {found}.")
