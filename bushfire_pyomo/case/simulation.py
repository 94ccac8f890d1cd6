"""A case's simulated fires: their origins, their true probabilities and their seeds."""

from collections.abc import Iterator

import numpy as np

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.fire.areas import UNBURNABLE
from bushfire_pyomo.fire.moore.bit_planes import BitPlanes, CellWindow
from bushfire_pyomo.fire.moore.simulation import SimulatedFire
from bushfire_pyomo.fire.moore.true_rates import draw_rates
from bushfire_pyomo.fire.raster import nearest_cell
from bushfire_pyomo.fire.state import Fire

# Origins are the first burnable cells among this many drawn at random.
CANDIDATES = 20_000
# A fire placed near the network starts this many cells outside a bus's zone.
NEAR = (3, 8)


class Simulator:
    """The source of a case's fires. A sequence fixes the probabilities, and replications vary the rest."""

    def __init__(self, case: Case) -> None:
        self._case, self._settings = case, case.settings.simulation
        self._planes: BitPlanes | None = None

    def check(self) -> None:
        """Raises now what the settings would otherwise raise once results had been started."""
        self.rates()
        self.origins(np.random.default_rng(0))

    def rates(self, sequence: int = 0) -> Floats:
        settings = self._settings
        seed = np.random.SeedSequence(settings.seed, spawn_key=(sequence, 0))
        ranges = settings.spread, settings.containment
        return draw_rates(ranges, len(self._case.areas.names), settings.periods, settings.changes, seed)

    def ignite(self, sequence: int = 0, replication: int = 0) -> SimulatedFire:
        case = self._case
        random = np.random.default_rng(
            np.random.SeedSequence(self._settings.seed, spawn_key=(sequence, 1 + replication))
        )
        seed = int(random.integers(2**63))
        origins = self.origins(random)
        window = CellWindow.around(case.grid, origins, self._settings.periods)
        if self._planes is None or self._planes.window != window:
            self._planes = BitPlanes(case.grid, case.areas, window)
        return SimulatedFire(self._planes, origins, case.settings.grid.reignite, seed)

    def origins(self, random: np.random.Generator) -> Ints:
        case, origins, placement = self._case, self._settings.origins, self._settings.placement
        if not isinstance(origins, int):
            cells = case.grid.cells(*np.transpose(origins))
            if (cells < 0).any() or (case.areas.at(cells) == UNBURNABLE).any():
                raise InputError("An origin under [simulation] is off the grid or cannot burn. Move it.")
            return cells
        cells = self._near_network(random) if placement == "near-network" else self._anywhere(random)
        area = case.areas.at(cells)
        cells, area = cells[area != UNBURNABLE], area[area != UNBURNABLE]
        if placement == "one-per-area":
            firsts = np.unique(area, return_index=True)[1]
            cells = cells[random.permutation(firsts)]
        cells = cells[np.sort(np.unique(cells, return_index=True)[1])]
        if len(cells) < origins:
            raise InputError(
                f'{origins} origins were asked for, but placement "{placement}" finds room for {len(cells)}. '
                "Ask for fewer, or list them under [simulation]."
            )
        return cells[:origins]

    def _anywhere(self, random: np.random.Generator) -> Ints:
        return random.integers(self._case.grid.columns * self._case.grid.rows, size=CANDIDATES)

    def _near_network(self, random: np.random.Generator) -> Ints:
        """Around buses chosen in proportion to their load."""
        case = self._case
        load = case.network.load_mw.clip(min=0)
        buses = random.choice(len(load), CANDIDATES, p=load / load.sum() if load.any() else None)
        angle = random.uniform(0, 2 * np.pi, CANDIDATES)
        heading = np.column_stack([np.cos(angle), np.sin(angle)])
        moves = case.settings.grid.clearance + random.integers(NEAR[0], NEAR[1] + 1, CANDIDATES)
        offsets = heading / np.abs(heading).max(axis=1, keepdims=True) * moves[:, None]
        cells = case.grid.cells(*nearest_cell(case.layout.positions[buses] + offsets).T)
        return cells[cells >= 0] if (cells >= 0).any() else self._anywhere(random)


def simulate(case: Case) -> Iterator[Fire]:
    """Simulate a fire by the neighbour rule.

    Args:
        case: From `load_case`. Its simulation settings give the seed, origins, rates and periods.

    Returns:
        The fire in each period in turn, as `Planner.observe` takes it.
    """
    simulator = Simulator(case)
    fire = simulator.ignite()
    yield fire.snapshot()
    for rates in simulator.rates()[:-1]:
        fire.advance(rates)
        yield fire.snapshot()
