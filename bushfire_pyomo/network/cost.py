"""A generator's cost per hour, and the straight segments that stand for it in an LP."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bushfire_pyomo.errors import InputError

# A chord may lie above a quadratic by this share of the unit's variable cost at that output, or of the
# average unit's if that is more: thousands of slivers of tiny units would only slow the solver.
CHORD_TOLERANCE = 1e-4
# Where a unit's marginal cost is this many times the highest price, its chords may be so much longer.
DEAR, DEAR_STRETCH = 3.0, 5.0
# Round the output at the optimum there are further knots, at these shares of a chord's length.
NEAR_OPTIMUM = (0.0, 1 / 64, 1 / 16, 1 / 4)
# Files round their points, which bends a straight curve by about this share of its height.
ROUNDING = 1e-5


@dataclass(frozen=True)
class Segments:
    """A piecewise-linear cost: `start_cost` at `start_mw`, rising by each slope over each width in turn."""

    start_mw: float
    start_cost: float
    widths: tuple[float, ...]
    slopes: tuple[float, ...]


class BaseDispatch(NamedTuple):
    """A unit's output in the DC OPF with no fire, and what else of that solution its knots need."""

    mw: float
    highest_price: float
    average_cost: float  # the variable cost of the average unit with a curve, there
    average_full_cost: float  # and at its full output


@dataclass(frozen=True)
class Polynomial:
    """A cost of constant + linear · MW + quadratic · MW², per hour."""

    linear: float
    quadratic: float = 0.0
    constant: float = 0.0

    def __post_init__(self) -> None:
        if not all(map(math.isfinite, (self.linear, self.quadratic, self.constant))):
            raise InputError("a cost coefficient is not a finite number. Correct it.")
        if self.quadratic < 0:
            raise InputError(
                f"the quadratic cost is {self.quadratic:g}, and an LP needs costs that bend upward. "
                "Make it 0 or more."
            )

    def at(self, mw: float) -> float:
        return self.constant + mw * (self.linear + mw * self.quadratic)

    def marginal(self, mw: float) -> float:
        return self.linear + 2 * self.quadratic * mw

    def segments(self, min_mw: float, max_mw: float, spacing: int | BaseDispatch = 1) -> Segments:
        """Chords from 0 (or a negative minimum) to `max_mw`: so many above the minimum, or graded."""
        start = min(min_mw, 0.0)
        if self.quadratic == 0 or max_mw == start:
            return Segments(start, self.at(start), (max_mw - start,), (self.linear,))
        if isinstance(spacing, int):
            knots = sorted({start, *np.linspace(min_mw, max_mw, spacing + 1).tolist()})
        else:
            knots = sorted({start, *self._graded_knots(min_mw, max_mw, spacing)})
        return Segments(
            start,
            self.at(start),
            tuple(b - a for a, b in pairwise(knots)),
            tuple(self.linear + self.quadratic * (a + b) for a, b in pairwise(knots)),
        )

    def _graded_knots(self, min_mw: float, max_mw: float, optimum: BaseDispatch) -> list[float]:
        """From the optimum outwards, so that limits far beyond it change nothing near it."""
        base, span = self.at(max(min_mw, 0.0)), max_mw - min_mw
        full = max(abs(self.at(max_mw) - base), optimum.average_full_cost, self.quadratic * span**2)

        def length(mw: float) -> float:
            scale = max(abs(self.at(mw) - base), self.quadratic * mw**2, optimum.average_cost) or full
            dear = abs(self.marginal(mw)) > DEAR * optimum.highest_price
            return math.sqrt(
                4 * CHORD_TOLERANCE * min(scale * DEAR_STRETCH ** (2 * dear), full) / self.quadratic
            )

        centre = min(max(optimum.mw, min_mw), max_mw)
        knots = [centre + side * share * length(centre) for share in NEAR_OPTIMUM for side in (1, -1)]
        margin = NEAR_OPTIMUM[1] * length(centre) / 16
        knots *= min_mw + margin < centre < max_mw - margin
        for side in (1, -1):
            mw = centre
            while min_mw < (mw := mw + side * length(mw)) < max_mw:
                knots.append(mw)
        return [min_mw, *(mw for mw in knots if min_mw + margin < mw < max_mw - margin), max_mw]


@dataclass(frozen=True)
class Piecewise:
    """Straight lines through (MW, cost per hour) points, carried on past the first and the last."""

    points: tuple[tuple[float, float], ...]

    def __post_init__(self) -> None:
        if len(self.points) < 2 or not np.isfinite(self.points).all():
            raise InputError("a piecewise cost needs two or more finite points. Correct them.")
        if any(b[0] <= a[0] for a, b in pairwise(self.points)):
            raise InputError("the MW of a piecewise cost must rise from point to point. Sort them.")
        mw, cost = np.transpose(self.points)
        gap = cost - np.interp(mw, *np.transpose(self._hull()))
        if gap.max() > ROUNDING * np.abs(cost).max():
            raise InputError(
                f"the piecewise cost bends downward at {mw[gap.argmax()]:g} MW, and an LP needs slopes "
                "that rise. Remove that point."
            )

    def _hull(self) -> list[tuple[float, float]]:
        hull: list[tuple[float, float]] = []
        for point in self.points:
            while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-1], point):
                hull.pop()
            hull.append(point)
        return hull

    def at(self, mw: float) -> float:
        return max(a[1] + _slope(a, b) * (mw - a[0]) for a, b in pairwise(self._hull()))

    def segments(self, min_mw: float, max_mw: float, spacing: int | BaseDispatch = 1) -> Segments:
        """The curve's own pieces from 0 (or a negative minimum) to `max_mw`."""
        start = min(min_mw, 0.0)
        hull = self._hull()
        if max_mw == start:
            return Segments(start, self.at(start), (0.0,), (_slope(hull[0], hull[1]),))
        knots = [start, *(mw for mw, _ in hull[1:-1] if start < mw < max_mw), max_mw]
        curve = [(mw, self.at(mw)) for mw in knots]
        return Segments(
            start,
            curve[0][1],
            tuple(b - a for a, b in pairwise(knots)),
            tuple(_slope(a, b) for a, b in pairwise(curve)),
        )


def _slope(a: tuple[float, float], b: tuple[float, float]) -> float:
    return (b[1] - a[1]) / (b[0] - a[0])


Cost = Polynomial | Piecewise


def raised(cost: Cost, per_hour: float) -> Cost:
    """The same curve, with so much more at every output."""
    if isinstance(cost, Piecewise):
        return Piecewise(tuple((mw, amount + per_hour) for mw, amount in cost.points))
    return Polynomial(cost.linear, cost.quadratic, cost.constant + per_hour)
