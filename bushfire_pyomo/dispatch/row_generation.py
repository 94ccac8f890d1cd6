"""Row generation: the model is solved again and again, while lazy constraints are added to it."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import accumulate, pairwise
from typing import Any, Protocol

from bushfire_pyomo.dispatch.edits.post_contingency import PostContingencyConstraints
from bushfire_pyomo.dispatch.edits.user_edits import Edits
from bushfire_pyomo.dispatch.redispatch.redispatcher import Redispatcher
from bushfire_pyomo.dispatch.schedule import Schedule
from bushfire_pyomo.model.options import Options
from bushfire_pyomo.model.transmission import allow_overloads
from bushfire_pyomo.risk.distribution import Outages
from bushfire_pyomo.solvers.adapter import Solver
from bushfire_pyomo.solvers.solution import LimitReached, MipLimits, NoOptimum, Solution

# The variables that a Schedule holds.
REPORTED = ("output", "flow", "shed", "below_minimum", "charge", "discharge", "spill", "deficit", "surplus")


class LazyConstraints(Protocol):
    """A family of constraints that are added only when a solution breaks them."""

    def refine(self, schedule: Schedule, solution: Solution) -> bool:
        """Tighten the model against this solution. False if there was no need."""


class WindowPart(LazyConstraints, Protocol):
    """The part that a window of periods takes in the solve of its first."""

    def read(self, schedule: Schedule, solution: Solution) -> None:
        """Of the last solution."""

    def read_prices(self, solution: Solution) -> None:
        """Of the solution with no tie-break."""


class Solve(Protocol):
    """A solve of the model as it is prepared."""

    def __call__(
        self, more: Sequence[LazyConstraints], limits: MipLimits | None = None, apart: bool = False
    ) -> tuple[Schedule, Solution]:
        """With further lazy constraints, or once within `limits`. `apart` uses a solver of its own."""


class RowGeneration:
    """The loop that solves the model until no lazy constraint is broken, and reads the schedule."""

    def __init__(self, m: Any, edits: Edits, redispatcher: Redispatcher, options: Options) -> None:
        self._m, self._edits, self._redispatcher, self._options = m, edits, redispatcher, options
        self._reported = [variable for name in REPORTED for variable in m.component(name).values()]
        self._spinning, self.holds_reserve = list(m.spinning.values()), False
        edges = accumulate((len(m.component(name)) for name in REPORTED), initial=0)
        self._parts = {name: slice(*pair) for name, pair in zip(REPORTED, pairwise(edges), strict=True)}

    def solve(
        self,
        solver: Solver,
        lazy: Sequence[LazyConstraints],
        now: Outages,
        marked: PostContingencyConstraints,
        penalty: Any,
        scope: ExitStack,
        cold: bool,
        limits: MipLimits | None = None,
    ) -> tuple[Schedule, Solution]:
        """`penalty` is a part of `risk_cost` that is not reported. Any overloads last as long as `scope`.

        With `cold`, the first round owes nothing to earlier plans.
        """
        overloads: dict[str, float] = {}
        iterations = solves = 0
        while True:
            solves += 1
            try:
                solution = solver.solve(cold, limits)
            except NoOptimum as failure:
                if limits is not None and isinstance(failure, LimitReached):
                    raise
                if (
                    overloads
                    or not failure.infeasible
                    or not (overloads := self._redispatcher.unavoidable_overloads(now))
                ):
                    raise NoOptimum(f"No plan was found: {failure}", failure.infeasible) from None
                for block in self._m.period.values() if self._options.window else [self._m]:
                    scope.enter_context(allow_overloads(block, overloads))
                continue
            schedule, cold = self._read(solution, now, marked, penalty), False
            iterations += schedule.iterations or 0
            for constraints in lazy:
                schedule.tentative |= constraints.refine(schedule, solution)
            if not schedule.tentative:
                break
        schedule.solves, schedule.overloads = solves, overloads
        schedule.iterations = None if schedule.iterations is None else iterations
        return schedule, solution

    def solve_without_ties(self, solver: Solver) -> Solution:
        """For its duals alone."""
        try:
            with self.without_ties():
                return solver.solve()
        except NoOptimum as failure:
            raise NoOptimum(f"No prices were found: {failure}", failure.infeasible) from None

    @contextmanager
    def without_ties(self) -> Iterator[None]:
        m = self._m
        size, m.tie_size = m.tie_size.value, 0.0
        try:
            yield
        finally:
            m.tie_size = size

    def _read(
        self, solution: Solution, now: Outages, marked: PostContingencyConstraints, penalty: Any
    ) -> Schedule:
        m, values, weights = self._m, solution.values(self._reported), self._edits.weights()
        held = 0.0 if penalty is None else solution.evaluate(penalty)
        left_out = weights.or_one("tie_break") * solution.evaluate(m.tie_break) + weights.of_security * held
        ahead = solution.evaluate(m.ahead_cost) if self._options.window else 0.0
        if self._options.window:
            left_out += weights.sense * (ahead + solution.evaluate(m.ahead_tie_break))
        parts: dict[str, Any] = {name: values[part] for name, part in self._parts.items()}
        schedule = Schedule(
            solution.objective - left_out,
            solution.evaluate(m.generation_cost),
            solution.evaluate(m.risk_cost) - held,
            solution.iterations,
            now,
            values,
            **parts,
            ahead_cost=ahead,
        )
        schedule.bound_gap = solution.gap
        if self.holds_reserve:
            schedule.spinning = solution.values(self._spinning).round(9).clip(min=0)
        if marked.rows:
            schedule.marked, schedule.gaps = marked, solution.values(marked.gaps)
            schedule.own = solution.values(marked.own)
        return schedule
