"""What each format is read into: reports of fire, each with a time and the cells it covers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from bushfire_pyomo.arrays import Ints

MICROSECONDS = {"seconds": 10**6, "minutes": 60 * 10**6, "hours": 3600 * 10**6, "days": 86_400 * 10**6}
# Over 30,000 years, and far enough inside int64 that sums of times and durations cannot overflow.
LONGEST = 10**18

# hotspot: its cells burn for `burn_hours`, and again after each later hotspot.
# extent:  its cells burn for `burn_hours` from the first report that covers them.
# arrival: as `extent`, from a simulator, so a period with no arrival is known and is no gap.
# state:   its cells are all that burns in its period.
Meaning = Literal["hotspot", "extent", "arrival", "state"]
# Microseconds since 1970, microseconds from an unknown start, or period numbers.
Clock = Literal["utc", "elapsed", "periods"]


@dataclass(frozen=True, eq=False)
class Reports:
    meaning: Meaning
    times: Ints  # one for each report, in any order
    cells: Callable[[Ints], Ints]  # the sorted, distinct cells of the reports at these positions
    notes: list[str]
    clock: Clock = "utc"


def duration(amount: float, unit: str) -> int:
    return max(round(min(amount * MICROSECONDS[unit], LONGEST)), 1)


def counted(count: float, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
