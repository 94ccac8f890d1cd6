"""What `reach` is fitted to: cells and test lines around each map of a season, and what became of them."""

import pickle
from pathlib import Path
from typing import NamedTuple

import numpy as np
from seasons import fire_of

from bushfire_pyomo.fire.history import extended
from bushfire_pyomo.fire.reach.surroundings import Surroundings, Window
from bushfire_pyomo.fire.reach.transects import transects
from bushfire_pyomo.fire.state import among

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
    line_km2: np.ndarray
    worth: float  # the maps that this one stands for


def examples_of(name, hours, data, work):
    kept = Path(work) / f"{name}-{hours}h.examples"
    if not kept.exists():
        kept.write_bytes(pickle.dumps(list(_examples(fire_of(name, hours, data, work).maps, hours))))
    return pickle.loads(kept.read_bytes())


def _examples(maps, hours):
    random, history = np.random.default_rng(0), None
    # Maps with more fire are likelier to be taken, and count for less when they are.
    sizes = np.sqrt([len(fire.cells) + 1 for fire in maps])
    chances = (MAPS * sizes / sizes.sum()).clip(max=1)
    for index, fire in enumerate(maps[:-1]):
        history = extended(history, fire, hours)
        if random.random() < chances[index]:
            yield _example(history, maps[index + 1 :], 1 / chances[index], random)


def _example(history, later, worth, random):
    hours, gap = history.period_hours, later[0].period - history.period
    windows, flares = [Window((gap - 1) * hours, gap * hours, True)], [later[0].news.cells]
    # Early warnings, given just after the map and at some time in the silence that follows it.
    for silent in (0, int(random.integers(min(gap, 72 // hours)))):
        end = silent + max(random.choice([3, 6, 12, 24, 48]) // hours, 1)
        if history.period + end <= later[-1].period:
            news = [fire.news.cells for fire in later[:end] if fire.period <= history.period + end]
            windows.append(Window(silent * hours, end * hours, False))
            flares.append(np.unique(np.concatenate([np.empty(0, np.int64), *news])))
    around = Surroundings(history)
    every = np.unique(np.concatenate(flares))
    cells, km2 = around.sample(every, CELLS, random)
    line_cells, line, line_km2 = transects(history, every, LINES, random)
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
        worth,
    )
