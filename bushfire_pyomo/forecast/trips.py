"""The trips of assets under fire, each of which trips only with some chance."""

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.fire.streams import stream_starts, uniforms

_REPLAY_STREAMS = 2


def trip_chances(case: Case) -> Floats:
    """Of each bus and then each branch."""
    usual = case.settings.trip_chance
    return np.array([case.trip_chances.get(asset, usual) for asset in case.network.assets], float)


class Trips:
    """The assets that have tripped. Each trips or rides through once for each spell of fire under it.

    A replay draws which, from the seed, the asset and the spell's first period. Live, nobody has told us,
    so whatever can trip is taken to be out.
    """

    def __init__(self, chances: Floats) -> None:
        self._chances = chances
        self._streams: np.ndarray | None = None
        self._under_fire = self.tripped = np.zeros(len(chances), bool)

    @property
    def drawn(self) -> bool:
        return self._streams is not None

    def draw_with(self, seed: int) -> None:
        self._streams = stream_starts(np.arange(len(self._chances)), seed, _REPLAY_STREAMS)

    def observe(self, under_fire: Bools, period: int) -> None:
        trips = self._chances > 0
        if self._streams is not None:
            trips = uniforms(self._streams, np.full(len(self._streams), period)) < self._chances
        self.tripped = under_fire & np.where(self._under_fire, self.tripped, trips)
        self._under_fire = under_fire

    def chances(self) -> Floats:
        """Of being out next period if fire is then under it. A replay knows that of a spell under way."""
        return np.where(self._under_fire & self.drawn, self.tripped, self._chances)
