"""A seeded fire that follows the neighbour rule."""

from copy import copy
from datetime import datetime

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.fire.areas import UNBURNABLE
from bushfire_pyomo.fire.counts import Counts
from bushfire_pyomo.fire.moore.bit_planes import BitPlanes


class SimulatedFire:
    """A `Fire` that advances in place. Take a `snapshot` to keep a period."""

    time: datetime | None = None

    def __init__(self, planes: BitPlanes, origins: Ints, reignite: bool, seed: int) -> None:
        self.grid = planes.grid
        self.period = 1
        self.counts: Counts | None = None
        self._planes, self._reignite, self._seed = planes, reignite, seed
        self._burning = planes.pack(origins)
        self._fuel = planes.burnable & ~self._burning
        self._scratch = np.zeros_like(self._burning)
        self._spans = planes.spans(self._burning.reshape(-1, planes.stride))
        self._spans[0] = 1, len(self._spans) - 2

    def __repr__(self) -> str:
        return f"SimulatedFire(period {self.period}, {len(self.cells):,} cells burning)"

    def advance(self, rates: Floats) -> None:
        """Move on one period. `rates` holds spread, then containment, for each area."""
        planes = self._planes
        from bushfire_pyomo.fire.moore import kernel  # which loads Numba

        tallies = kernel.step(
            self._burning,
            self._fuel,
            self._scratch,
            self._spans,
            planes.area_planes,
            planes.area_spans,
            planes.counters,
            rates,
            self._reignite,
            (self._seed + (self.period << 8)) % 2**63,
        )
        self.period += 1
        self.counts = Counts(tallies[:, 0], tallies[:, 1])

    def snapshot(self) -> "SimulatedFire":
        kept = copy(self)
        kept.detach()
        return kept

    def detach(self) -> None:
        """Stop sharing planes with the fire that this is a copy of."""
        self._burning, self._fuel, self._spans = self._burning.copy(), self._fuel.copy(), self._spans.copy()
        self._scratch = np.zeros(self._scratch.shape, np.uint64)

    @property
    def cells(self) -> Ints:
        return self._planes.unpack(self._burning)

    @property
    def spent(self) -> Ints:
        return self._planes.unpack(self._planes.burnable & ~self._fuel)

    def has_fuel(self, cells: Ints) -> Bools:
        fuelled = self._planes.holds(self._fuel, cells)
        outside = self._planes.positions(cells) == 0
        fuelled[outside] = self._planes.areas.at(cells[outside]) != UNBURNABLE
        return fuelled

    def pressure(self, cells: Ints) -> Ints:
        from bushfire_pyomo.fire.moore import kernel

        return kernel.pressure(self._burning, self._fuel, self._planes.stride, self._planes.positions(cells))
