"""A generator's commitment data: what it takes to start it and to stop it."""

import math
from dataclasses import dataclass
from itertools import pairwise

from bushfire_pyomo.errors import InputError

# Hours that differ by less than this share of a period are the same.
ROUND_OFF = 1e-6


def whole_periods(hours: float, period_hours: float) -> int:
    """The fewest periods that last so long: 2.2 hours take three periods of an hour."""
    return math.ceil(min(max(hours, 0.0) / period_hours, 1e9) - ROUND_OFF)


@dataclass(frozen=True)
class Commitment:
    """The data of a unit that can be switched. Only a plan that commits units uses it."""

    min_up_hours: float = 0.0
    min_down_hours: float = 0.0
    notice_hours: float = 0.0  # from the order to the start
    start_costs: tuple[tuple[float, float], ...] = ((0.0, 0.0),)  # from so many hours off, hottest first
    stop_cost: float = 0.0
    start_mw: float | None = None  # the most in its first period; by default its minimum and a period's ramp
    stop_mw: float | None = None  # the same for its last
    must_run: bool = False
    initial_on: bool | None = None
    initial_hours: float = math.inf  # for which it has been so
    # PyPSA's, which a unit has only where it can be switched off.
    min_mw: float | None = None
    standby_cost: float = 0.0

    def start_cost(self, hours_off: float) -> float:
        costs = [cost for lag, cost in self.start_costs if lag <= hours_off + ROUND_OFF]
        return costs[-1] if costs else self.start_costs[0][1]

    def check(self, unit: str, min_mw: float, initial_mw: float | None) -> None:
        amounts = {
            "min_up_hours": self.min_up_hours,
            "min_down_hours": self.min_down_hours,
            "notice_hours": self.notice_hours,
            "start_cost": self.start_costs[0][1],
            "stop_cost": self.stop_cost,
            "initial_hours": self.initial_hours,
        }
        problems = [
            f"{name} is {value:g}. Give 0 or more." for name, value in amounts.items() if not value >= 0
        ]
        if any(b[0] <= a[0] or b[1] < a[1] for a, b in pairwise(self.start_costs)):
            problems.append("its start costs must rise with the time that it has been off. Correct them.")
        if min_mw < 0:
            problems.append("it can consume, so it cannot be switched. Leave out its commitment data.")
        if self.initial_on is False and initial_mw:
            problems.append(f"it is off at first, yet gives {initial_mw:g} MW. Correct one.")
        waiting = max(self.notice_hours, self.min_down_hours - self.initial_hours)
        if self.must_run and self.initial_on is False and waiting > 0:
            problems.append(f"it must run, but is off and cannot start for {waiting:g} hours. Correct one.")
        if problems:
            raise InputError(f"generator {unit}: {problems[0]}")
