"""What every way of solving gives back."""

from collections.abc import Sequence
from typing import Any, Protocol

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.errors import SolveError


class NoOptimum(SolveError):
    """A solve that ran and found no optimum. `infeasible` tells whether none exists."""

    def __init__(self, message: str, infeasible: bool = False) -> None:
        super().__init__(message)
        self.infeasible = infeasible


class LimitReached(NoOptimum):
    """A solve stopped by a limit of the user's, so that another try would only take as long again."""


class Solution(Protocol):
    """The optimum of one solve. Read it before the next: only `load` may be called later."""

    @property
    def objective(self) -> float: ...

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
