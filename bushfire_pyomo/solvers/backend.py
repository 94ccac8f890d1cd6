"""What a mirror needs of a solver's own library."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, cast

from scipy.sparse import csc_array

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.solvers.solution import MipLimits

Limits = Sequence[tuple[float, float]]


class Optimum(NamedTuple):
    """A backend's optimal values and objective, with its duals and reduced costs on request."""

    values: list[float]
    objective: float
    iterations: int
    marginals: Callable[[], tuple[list[float], list[float]] | None]  # by row, and by column
    gap: float = 0.0


class Backend(Protocol):
    """A solver's library, as a mirror drives it.

    Rows and columns are numbered from 0. Deleting some, given in rising order, closes the gaps.
    """

    def add_columns(self, count: int) -> None: ...

    def set_columns(self, columns: list[int], limits: Limits) -> None: ...

    def set_whole(self, column: int, whole: bool) -> None: ...

    def delete_columns(self, columns: list[int]) -> None: ...

    def add_rows(self, limits: Limits, starts: Ints, columns: Ints, values: Floats) -> None:
        """Appends sparse rows. `starts` says where each begins in `columns` and `values`."""

    def set_row(self, row: int, lower: float, upper: float) -> None: ...

    def set_coefficient(self, row: int, column: int, value: float) -> None: ...

    def delete_rows(self, rows: list[int]) -> None: ...

    def set_costs(self, columns: Ints, costs: Floats) -> None: ...

    def set_curvature(self, matrix: csc_array | None) -> None:
        """The objective's xᵀ Q x, with Q symmetric. It is sent again after any change of the columns."""

    def set_sense(self, maximise: bool) -> None: ...

    def solve(self, has_integers: bool) -> Optimum:
        """The optimum. Raises `NoOptimum` where it finds none."""

    def search(self, limits: MipLimits) -> Optimum:
        """The best integer solution within the limits, whose `start` names columns."""


class _Nowhere:
    """A backend that forgets whatever it is sent."""

    def __getattr__(self, _: str) -> Callable[..., None]:
        return lambda *_: None


NOWHERE = cast(Backend, _Nowhere())
