"""The features that `reach` forecasts from, which say where a cell stands towards the fire.

They are in kilometres and hours, so that one prior serves every cell size and period.
"""

import math
from dataclasses import replace
from datetime import timedelta
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.compiled import kernel
from bushfire_pyomo.fire.ensemble import CellValues
from bushfire_pyomo.fire.history import History
from bushfire_pyomo.fire.raster import Raster
from bushfire_pyomo.fire.state import among

# Further than this from any recent fire, along either axis, the chance of flaring is taken to be 0.
REACH_KM = 30
# Fire is classed by the hours since it last flared. Past the last edge it counts only in its own cell.
AGES = np.array([5.9, 23.9, 71.9, 168.0])
# Fire around a cell is summed with weights that fall by e over each of these distances.
SCALES_KM = np.array([1.0, 3.0, 10.0])
# Land is built up where the load within so many kilometres is this dense.
TOWN_KM, TOWN_MW_A_KM2 = 12, 1.0
# After the classes of age come these: ground first burnt within a day, and recent fire on built-up land.
ADVANCING, IN_TOWN = len(AGES), len(AGES) + 1
# How much each class counts in the heading.
PULLS = np.array([1, 0.5, 0.05, 0, 0, 0])
LONGEST_HOURS = 336
# Satellites pass at least daily, so a longer silence than this means that they saw no fire.
UNWATCHED_HOURS = 24
# Columns of `Standing.features`.
_BURNT, _SINCE_LAST, _RECENT_WIDE = -4, -3, [8, 11, 14, 17]


class Window(NamedTuple):
    """The time that a forecast is for, in hours after the latest map."""

    silent: float  # so many are known to have passed with no report
    end: float
    mapped: bool  # the forecast is of a map made at the end, and not of all reports until then


class Standing(NamedTuple):
    """The features of those cells that are within reach. All but `near` have a row for each of those."""

    near: Bools
    features: Floats
    km: Floats  # to the nearest fire of the last three days
    heading: Floats  # east and north, away from the fire; shorter than 1 where fire lies on several sides
    burnt: Bools


class Surroundings:
    """The fire around any cell at one map. Fine cells are pooled into blocks of about a kilometre."""

    def __init__(self, history: History, loads: CellValues) -> None:
        """`loads` has the MW of load in each cell, which is the sign of built-up land."""
        self.history, self._loads, grid = history, loads, history.grid
        self._pool = max(round(1 / grid.cell_km), 1)
        self._blocks = Raster(-(-grid.columns // self._pool), -(-grid.rows // self._pool))
        self._km = grid.cell_km * self._pool
        self._moves = max(int(REACH_KM / self._km), 3)

        age = (history.period - history.last) * history.period_hours
        live = (age <= AGES[-1]) | among(history.cells, history.burning)
        self._sources, block = np.unique(self._block_of(history.cells[live]), return_inverse=True)
        since_first = (history.period - history.first[live]) * history.period_hours
        self._loaded, place = np.unique(self._block_of(loads.cells), return_inverse=True)
        self._load_mw = np.bincount(place, loads.values, len(self._loaded)).astype(float)
        in_town = (self._load_density(self._sources)[block, 1] > TOWN_MW_A_KM2) & (age[live] <= AGES[2])
        self._areas = np.zeros((len(self._sources), IN_TOWN + 1))
        np.add.at(self._areas, (block, np.searchsorted(AGES[:-1], age[live])), 1)
        np.add.at(self._areas[:, ADVANCING], block, since_first <= AGES[1])
        np.add.at(self._areas[:, IN_TOWN], block, in_town)
        self._areas *= grid.cell_km**2
        self._aged: Surroundings | None = None
        self._asked: tuple[Ints, Standing] | None = None

    def standing(self, cells: Ints) -> Standing:
        # The cells under the network are asked about again for each period ahead and each early warning.
        asked = self._asked
        if asked is None or not np.array_equal(asked[0], cells):
            asked = self._asked = cells.copy(), self._standing(cells)
        return asked[1]

    def _standing(self, cells: Ints) -> Standing:
        history = self.history
        blocks = self._block_of(cells)
        near = among(blocks, self._in_reach)
        blocks, block = np.unique(blocks[near], return_inverse=True)
        kernels, columns = _kernels(self._moves, self._km), self._blocks.columns
        found = np.stack(
            [
                _look_around(blocks, self._sources[areas > 0], areas[areas > 0], columns, kernels)
                for areas in self._areas.T
            ],
            axis=1,
        )[block]
        nearest, sums = found[:, :, 0], found[:, :, 1:4]
        heading = np.einsum("ckd,k->cd", found[:, :, 4:], PULLS) / (sums[:, :, 1] @ PULLS + 1e-12)[:, None]
        nearest[:, :ADVANCING] = np.minimum.accumulate(nearest[:, :ADVANCING], axis=1)

        burnt, rows = history.find(cells[near])
        nearest[~burnt] = nearest[~burnt].clip(min=1)
        own = np.zeros((len(burnt), 4))
        own[burnt] = np.column_stack(
            [
                np.ones(len(rows)),
                _log_hours((history.period - history.last[rows]) * history.period_hours),
                _log_hours((history.last - history.first)[rows] * history.period_hours),
                np.log(history.days[rows].clip(max=30)),
            ]
        )
        if not history.hotspots:
            own[:] = 0
        features = np.column_stack(
            [
                np.log(nearest + 0.5),
                np.log(sums.reshape(len(sums), (IN_TOWN + 1) * len(SCALES_KM)) + 0.01),
                np.hypot(*heading.T),
                np.log1p(self._load_density(blocks) / TOWN_MW_A_KM2)[block],
                own,
            ]
        )
        return Standing(near, features, nearest[:, 2], heading, burnt)

    def after_silence(self, window: Window) -> tuple["Surroundings", Window]:
        """The same forecast, made from a later map on which nothing flared, where a silence says as much."""
        history = self.history
        if not history.hotspots or window.silent <= UNWATCHED_HOURS:
            return self, window
        step = max(int(UNWATCHED_HOURS / 2 / history.period_hours), 1)
        periods = step * math.ceil((window.silent - UNWATCHED_HOURS) / history.period_hours / step)
        hours, aged = periods * history.period_hours, self._aged
        if aged is None or aged.history.period != history.period + periods:
            time = history.time and history.time + timedelta(hours=hours)
            aged = self._aged = Surroundings(
                replace(history, period=history.period + periods, time=time), self._loads
            )
        return aged, Window(window.silent - hours, window.end - hours, window.mapped)

    def clock(self, window: Window) -> Floats:
        """The cosine and sine of the sun's hour at the fire, averaged over the time that is forecast."""
        history, hours = self.history, window.end - window.silent
        if history.time is None or not history.grid.geographic or not len(self._sources):
            return np.zeros(2)
        angle = (history.time.timestamp() / 3600 + window.end - hours / 2 + self._longitude / 15) * np.pi / 12
        return np.sinc(min(hours, 24) / 24) * np.array([np.cos(angle), np.sin(angle)])

    def timing(self, window: Window) -> Floats:
        """The features that all cells share."""
        history = self.history
        clock = self.clock(window) if history.hotspots else np.zeros(2)
        followed = min((history.period - history.start) * history.period_hours, 48)
        hours = [max(window.end, 1), window.silent, np.clip(history.period_hours, 1, 24), followed]
        return np.array([history.hotspots, window.mapped, *_log_hours(np.array(hours)), *clock], float)

    def sample(self, flared: Ints, count: int, random: np.random.Generator) -> tuple[Ints, Floats]:
        """Cells to learn from, and the km² that each stands for.

        Up to `count` come from each of: those that `flared`, others close to the fire, and the rest in reach.
        """
        grid, flared = self.history.grid, flared[among(self._block_of(flared), self._in_reach)]
        close = self._blocks.within(self._sources[self._areas[:, :3].any(axis=1)], 3)
        chosen = random.choice(flared, min(count, len(flared)), replace=False)
        cells = [chosen]
        weights = [np.full(len(chosen), len(flared) / max(len(chosen), 1) * grid.cell_km**2)]
        for blocks in (close, self._in_reach):
            picked = random.choice(blocks, min(count, len(blocks)), replace=False)
            weight = len(blocks) / max(len(picked), 1) * self._km**2
            picked = picked if blocks is close else picked[~among(picked, close)]
            x, y = self._blocks.xy(picked)
            dx, dy = random.integers(self._pool, size=(2, len(picked)))
            chosen = grid.cells(x * self._pool - dx, y * self._pool - dy)
            cells.append(chosen[(chosen >= 0) & ~among(chosen, flared)])
            weights.append(np.full(len(cells[-1]), weight))
        return np.concatenate(cells), np.concatenate(weights)

    def _load_density(self, blocks: Ints) -> Floats:
        """MW a km² around each block, at each of SCALES_KM."""
        kernels = _kernels(max(int(TOWN_KM / self._km), 1), self._km)
        sums = _look_around(blocks, self._loaded, self._load_mw, self._blocks.columns, kernels)[:, 1:4]
        return sums / (kernels[:, :, 1:4].sum(axis=(0, 1)) * self._km**2)

    def _block_of(self, cells: Ints) -> Ints:
        if self._pool == 1:
            return cells
        x, y = self.history.grid.xy(cells)
        return self._blocks.cells((x - 1) // self._pool + 1, (y - 1) // self._pool + 1)

    @cached_property
    def _in_reach(self) -> Ints:
        return self._blocks.within(self._sources, self._moves)

    @cached_property
    def _longitude(self) -> float:
        x, y = self._blocks.xy(self._sources)
        return float(self.history.grid.to_lon_lat(np.median(x) * self._pool, np.median(y) * self._pool)[0])


def echoes(features: Floats, timing: Floats) -> Floats:
    """Whether a cell's last hotspot came at the forecast map's time of day: for any, and for a lone one.

    A small fixed source shows only to the same pass of a satellite, as at night. `timing` may have rows.
    """
    burnt, since, wide = (features[:, column] for column in (_BURNT, _SINCE_LAST, _RECENT_WIDE))
    mapped, end, period = (timing[..., column] for column in (1, 2, 4))
    hours = np.expm1(since) + np.expm1(end)
    echo = (
        burnt * mapped * np.sinc(np.expm1(period) / 24) * np.cos(hours * np.pi / 12) * (hours < LONGEST_HOURS)
    )
    lone = 1 / (1 + np.exp(wide).sum(axis=1) / 10)
    return np.column_stack([echo, echo * lone, burnt * lone])


def _log_hours(hours: np.ndarray) -> Floats:
    return np.log1p(np.minimum(hours, LONGEST_HOURS))


@cache
def _kernels(moves: int, block_km: float) -> Floats:
    dy, dx = np.mgrid[-moves : moves + 1, -moves : moves + 1]
    apart = np.hypot(dx, dy)
    # Neighbouring blocks count as a kilometre apart whatever their size, since they touch.
    km = np.where(apart > 0, (apart - 1) * block_km + 1, 0.0)
    weights = [np.exp(-km / scale) for scale in SCALES_KM]
    return np.dstack([km, *weights, *(-weights[1] * step / apart.clip(min=1) for step in (dx, dy))])


@kernel(fastmath=True)
def _look_around(blocks: Ints, sources: Ints, areas: Floats, columns: int, kernels: Floats) -> Floats:
    """For each block: the km to the nearest source, the area at each scale, and the pull east and north.

    `kernels` holds, by a source's offset: its km, its weight at each scale, and its two pulls.
    """
    moves = len(kernels) // 2
    found = np.zeros((len(blocks), 6))
    # Both are sorted, so each row's first source only ever moves forward.
    firsts = np.zeros(len(kernels), np.int64)
    for index, block in enumerate(blocks):
        west, east = min(moves, block % columns), min(moves, columns - 1 - block % columns)
        nearest, close, middling, wide, eastward, northward = 1.5 * REACH_KM, 0.0, 0.0, 0.0, 0.0, 0.0
        for row in range(len(kernels)):
            middle, source = block + (row - moves) * columns, firsts[row]
            while source < len(sources) and sources[source] < middle - west:
                source += 1
            firsts[row] = source
            while source < len(sources) and sources[source] <= middle + east:
                column, area = np.uint64(sources[source] - middle + moves), areas[source]
                nearest = min(nearest, kernels[row, column, 0])
                close += area * kernels[row, column, 1]
                middling += area * kernels[row, column, 2]
                wide += area * kernels[row, column, 3]
                eastward += area * kernels[row, column, 4]
                northward += area * kernels[row, column, 5]
                source += 1
        # To assign a whole row takes seconds longer to compile.
        for place, value in enumerate((nearest, close, middling, wide, eastward, northward)):
            found[index, place] = value
    return found
