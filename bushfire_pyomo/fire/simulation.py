"""A seeded fire that follows the neighbour rule."""

from copy import copy
from datetime import datetime

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.fire import kernel
from bushfire_pyomo.fire.areas import UNBURNABLE
from bushfire_pyomo.fire.counts import Counts
from bushfire_pyomo.fire.terrain import Terrain


class SimulatedFire:
    """A `Fire` that advances in place. Take a `snapshot` to keep a period."""

    time: datetime | None = None

    def __init__(self, terrain: Terrain, origins: Ints, reignite: bool, seed: int) -> None:
        self.grid = terrain.grid
        self.period = 1
        self.counts: Counts | None = None
        self._terrain, self._reignite, self._seed = terrain, reignite, seed
        self._burning = terrain.pack(origins)
        self._fuel = terrain.burnable & ~self._burning
        self._scratch = np.zeros_like(self._burning)
        self._spans = terrain.spans(self._burning.reshape(-1, terrain.stride))
        self._spans[0] = 1, len(self._spans) - 2

    def advance(self, rates: Floats) -> None:
        """Move on one period. `rates` holds spread, then containment, for each area."""
        terrain = self._terrain
        tallies = kernel.step(
            self._burning,
            self._fuel,
            self._scratch,
            self._spans,
            terrain.area_planes,
            terrain.area_spans,
            terrain.counters,
            rates,
            self._reignite,
            (self._seed + (self.period << 8)) % 2**63,
        )
        self.period += 1
        self.counts = Counts(tallies[:, 0], tallies[:, 1])

    def snapshot(self) -> "SimulatedFire":
        kept = copy(self)
        kept._burning, kept._fuel, kept._spans = self._burning.copy(), self._fuel.copy(), self._spans.copy()
        kept._scratch = np.zeros(self._scratch.shape, np.uint64)
        return kept

    @property
    def cells(self) -> Ints:
        return self._terrain.unpack(self._burning)

    @property
    def spent(self) -> Ints:
        return self._terrain.unpack(self._terrain.burnable & ~self._fuel)

    def has_fuel(self, cells: Ints) -> Bools:
        fuelled = self._terrain.holds(self._fuel, cells)
        outside = self._terrain.positions(cells) == 0
        fuelled[outside] = self._terrain.areas.at(cells[outside]) != UNBURNABLE
        return fuelled

    def pressure(self, cells: Ints) -> Ints:
        return kernel.pressure(
            self._burning, self._fuel, self._terrain.stride, self._terrain.positions(cells)
        )
