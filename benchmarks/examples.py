"""What `reach` is fitted to: cells and test lines around each map of a season, and what became of them."""

import pickle
from pathlib import Path
from typing import NamedTuple

import numpy as np
from seasons import case_of, maps_to_fit

from bushfire_pyomo.fire.history import extended
from bushfire_pyomo.fire.patches import SIDES_KM, SIZE_OF_TILING, squares_of
from bushfire_pyomo.fire.reach.surroundings import Surroundings, Window
from bushfire_pyomo.fire.reach.transects import transects
from bushfire_pyomo.fire.state import among
from bushfire_pyomo.forecast.threat import Threat
from bushfire_pyomo.scoring.line_scores import NEAR_KM

PERIOD_HOURS = (1, 3, 12, 24)
MAPS = 110  # about so many of a record, at each length of period
CELLS, LINES = 100, 20


class Example(NamedTuple):
    """One map. It has an outcome for each window: a row of `timings`, and of `flared`."""

    grid: object
    period: int
    time: object
    windows: list
    timings: np.ndarray
    cells: np.ndarray
    standing: object
    flared: np.ndarray
    km2: np.ndarray  # that each cell stands for; 0 for the cells of test lines
    line: np.ndarray  # −1 for the other cells
    line_km2: np.ndarray  # or for a line of the network, how many it stands for
    test_lines: int  # those of the network come after so many
    worth: float  # the maps that this one stands for


def examples_of(name, hours, data, work):
    kept = Path(work) / f"{name}-{hours}h.examples"
    if not kept.exists():
        case, maps = case_of(name, hours, data, work), maps_to_fit(name, hours, data, work)
        kept.write_bytes(pickle.dumps(list(_examples(case, maps, hours))))
    return pickle.loads(kept.read_bytes())


def _examples(case, maps, hours):
    threat, loads = Threat(case), case.layout.loads()
    random, history = np.random.default_rng(0), None
    # Maps with more fire are likelier to be taken, and count for less when they are.
    sizes = np.sqrt([len(fire.cells) + 1 for fire in maps])
    chances = (MAPS * sizes / sizes.sum()).clip(max=1)
    for index, fire in enumerate(maps[:-1]):
        history = extended(history, fire, hours)
        if random.random() < chances[index]:
            yield _example(
                Surroundings(history, loads), threat, fire, maps[index + 1 :], 1 / chances[index], random
            )


def _real_lines(threat, fire, flared, random):
    """Lines of the network that are near the fire and clear of it, each with the cells of its buses.

    Up to LINES come from each of: those that `flared` crosses, others close to the fire, and the rest.
    """
    exposure, grid = threat.physical, fire.grid
    network, under = exposure.hazards.network, exposure.under.tocsr()
    near = (
        threat.nearness.by_cells(fire, NEAR_KM)
        & ~exposure.outages(among(exposure.cells, fire.cells)).branches
    )
    hit = exposure.outages(among(exposure.cells, flared)).branches
    sort = np.where(hit, 0, np.where(threat.nearness.by_cells(fire, 5), 1, 2))
    cells, weights = [], []
    for members in (np.flatnonzero(near & (sort == each)) for each in range(3)):
        for branch in random.permutation(members)[:LINES]:
            own = exposure.cells[
                np.unique(under[[len(network.buses) + branch, *network.ends[branch]]].indices)
            ]
            # The fit needs the cells of each square together.
            cells.append(
                own[np.lexsort(squares_of(grid, own)[np.searchsorted(SIZE_OF_TILING, range(len(SIDES_KM)))])]
            )
            weights.append(max(len(members) / LINES, 1))
    line = np.repeat(np.arange(len(cells)), [len(each) for each in cells])
    return np.concatenate([np.empty(0, np.int64), *cells]), line.astype(np.int64), np.array(weights)


def _example(around, threat, fire, later, worth, random):
    history = around.history
    hours, gap = history.period_hours, later[0].period - history.period
    windows, flares = [Window((gap - 1) * hours, gap * hours, True)], [later[0].news.cells]
    # Early warnings, given just after the map and at some time in the silence that follows it.
    for silent in (0, int(random.integers(min(gap, 72 // hours)))):
        end = silent + max(random.choice([3, 6, 12, 24, 48]) // hours, 1)
        if history.period + end <= later[-1].period:
            news = [fire.news.cells for fire in later[:end] if fire.period <= history.period + end]
            windows.append(Window(silent * hours, end * hours, False))
            flares.append(np.unique(np.concatenate([np.empty(0, np.int64), *news])))
    every = np.unique(np.concatenate(flares))
    cells, km2 = around.sample(every, CELLS, random)
    line_cells, line, line_km2 = transects(history, every, LINES, random)
    real_cells, real, real_weights = _real_lines(threat, fire, every, random)
    tests = len(line_km2)
    line_cells, line = np.append(line_cells, real_cells), np.append(line, real + tests)
    line_km2 = np.append(line_km2, real_weights)
    km2, line = np.append(km2, np.zeros(len(line))), np.append(np.full(len(cells), -1), line)
    cells = np.append(cells, line_cells)
    kept = np.full(len(cells), True) if history.hotspots else ~among(cells, history.cells)
    standing = around.standing(cells[kept])
    kept[kept] = standing.near
    return Example(
        history.grid,
        history.period,
        history.time,
        windows,
        np.array([around.timing(window) for window in windows], np.float32),
        cells[kept],
        standing._replace(features=standing.features.astype(np.float32)),
        np.array([among(cells[kept], flared) for flared in flares]),
        km2[kept],
        line[kept],
        line_km2,
        tests,
        worth,
    )
