"""The interface of a fire forecast: the one that users implement, and that of the built-in models."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.fire.areas import Areas
from bushfire_pyomo.fire.members import Members
from bushfire_pyomo.fire.patches import Patches, hazard_of
from bushfire_pyomo.fire.state import Fire

FireDistribution = Patches | Members
NO_WEATHER = "The weather is not used: only `reach`, on an observed fire, takes it."


@dataclass(frozen=True, eq=False)
class Rates:
    """Spread (p⁺) and containment (p⁻) for each area."""

    areas: Areas
    spread: Floats
    containment: Floats

    def at(self, cells: Ints) -> tuple[Floats, Floats]:
        """Both for each cell. Unburnable ground never ignites, and fire seen on it goes out as usual."""
        area = self.areas.at(cells)
        return np.append(self.spread, 0.0)[area], np.append(self.containment, self.containment.mean())[area]


class Forecast(Protocol):
    """A user's fire forecast. It may also have `draws`, to say which cells burn together."""

    def observe(self, fire: Fire) -> None:
        """Learn from the next map. Maps come in order, and `fire.period` shows any gap."""

    def p_clear(self, fire: Fire, cells: Ints, rates: Rates, ahead: int) -> Floats:
        """The chance that each cell is not burning `ahead` periods after `fire`, the latest map."""


class FireModel(Forecast):
    """A fire forecast as the planner uses it. The defaults suit one whose cells burn independently."""

    independent = True  # so `p_clear` says all
    takes_new_fires = True
    uses_spread = True  # it forecasts from the learned probabilities
    simulates = False  # each early warning takes a simulation

    def observe(self, fire: Fire) -> None:
        """The learners do the learning, unless a model has its own."""

    def during(self, fire: Fire, cells: Ints, rates: Rates, ahead: int) -> FireDistribution:
        """What a map would show `ahead` periods after `fire`, the latest."""
        return Patches(fire.grid, cells, hazard_of(self.p_clear(fire, cells, rates, ahead)), None)

    def within(
        self, fire: Fire, cells: Ints, rates: Rates, ahead: int, horizons: Sequence[float]
    ) -> list[list[FireDistribution]] | None:
        """What burns at any time in so many hours from that period's start. None leaves it to `during`."""
        return None

    def notes(self, fire: Fire) -> list[str]:
        return []

    def warning_notes(self, fire: Fire, ahead: int, hours: float) -> list[str]:
        return ["With your own forecast, an early warning is only the chance in its riskiest period."]

    def weather_notes(self, ahead: int | None) -> list[str]:
        """On the weather given, for one plan or (with None) for a whole replay."""
        return [NO_WEATHER]
