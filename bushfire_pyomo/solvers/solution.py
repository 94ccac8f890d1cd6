"""What every way of solving gives back."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.errors import SolveError


class NoOptimum(SolveError):
    """A solve that ran and found no optimum. `infeasible` tells whether none exists."""

    def __init__(self, message: str, infeasible: bool = False) -> None:
        super().__init__(message)
        self.infeasible = infeasible


class LimitReached(NoOptimum):
    """A solve stopped by a limit of the user's, so that another try would only take as long again."""


def open_gap(objective: float, bound: float) -> float:
    """What an integer solve left between them, or 0 where that is round-off."""
    gap = abs(objective - bound)
    return gap if not gap <= 1e-6 + 1e-8 * abs(objective) else 0.0


class MipLimits(NamedTuple):
    """Where an integer solve may stop, with the best solution that it has."""

    gap: float  # in the objective's units
    seconds: float
    size: float  # of the objective, for solvers that take the gap as a share of it
    start: Sequence[tuple[Any, float]]  # variables and their values in a known solution
    progress: Callable[[float], object]  # called now and then, with the gap that is left
    share: float = 0.0  # it may also stop within this share of its own objective


class Solution(Protocol):
    """The optimum of one solve. Read it before the next: only `load` may be called later."""

    @property
    def objective(self) -> float: ...

    @property
    def gap(self) -> float:
        """By how much an integer solve may have missed the optimum. Infinite where none can say."""

    @property
    def iterations(self) -> int | None:
        """Simplex iterations, where the solver tells."""

    def values(self, variables: Sequence[Any]) -> Floats:
        """The variables' values. Pass the same unchanged sequence, and it is looked up only once."""

    def evaluate(self, expression: Any) -> float:
        """The value of a named expression."""

    def marginals(self, constraints: Sequence[Any], variables: Sequence[Any]) -> tuple[Floats, Floats] | None:
        """Duals and reduced costs. None where there are none, as with integer variables."""

    def load(self) -> None:
        """Write the values into the model's variables."""
