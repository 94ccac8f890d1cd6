"""Fire rasters: a stack with a layer for each period or time, or a simulator's arrival times."""

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from bushfire_pyomo import limits
from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.errors import InputError, Unusable, listing
from bushfire_pyomo.io.fires.rasterising.cover import require_listable, union
from bushfire_pyomo.io.fires.rasterising.pixels import CellPixels, MapPixels
from bushfire_pyomo.io.fires.rasterising.placing import how_distant
from bushfire_pyomo.io.fires.reports import (
    LONGEST,
    MICROSECONDS,
    Clock,
    Footprint,
    Reading,
    Reports,
    counted,
    duration,
)
from bushfire_pyomo.io.fires.times.names import time_in_name
from bushfire_pyomo.io.fires.times.timing import DATE_ALONE, start_time
from bushfire_pyomo.io.raster import open_raster
from bushfire_pyomo.io.text import unzipped_name

TIME_UNIT_OPTION = "time_unit under [observations]"
# What simulators write for "never burns" when they declare no nodata value.
_FILL_VALUES = (0, 255, 9999, 32767, 65535, 99999)


def read_rasters(
    path: Path, files: list[Path], case: Case, unusable: dict[Path, str] | None = None
) -> Reading:
    """The fire in `path`, one raster or their folder. An unreadable file goes in `unusable`, if given."""
    unit = case.settings.observations.time_unit
    tally = _Tally(case, path)
    names: list[str] = []
    layers: list[Ints] = []
    listed = 0
    for file in files:
        try:
            with open_raster(file) as raster:
                placing = (MapPixels if raster.crs else CellPixels)(raster, case, str(file))
                if unit and file == path and raster.count == 1:
                    arrivals = _arrivals(raster, placing, unit, tally)
                    return replace(arrivals, taken_for=[(file.name, "a raster of arrival times")])
                if file != path and raster.count > 1:
                    raise InputError(
                        f"{file}: has {raster.count} bands. Give a folder one band a file, or this alone."
                    )
                limits.require_within(
                    raster.count, limits.PERIODS, f"{file}: its number of bands", "Split it."
                )
                for band, description in enumerate(raster.descriptions, 1):
                    pixels = _burning_pixels(raster, band, f"{file}, band {band}")
                    layers.append(placing.cells(pixels[tally.on_grid(placing, pixels)]))
                    names.append(unzipped_name(file).stem if raster.count == 1 else description or "")
                    listed += len(layers[-1])
                    require_listable(listed, str(path))
        except Unusable as error:
            if unusable is None:
                raise
            unusable[file] = str(error)
    if not layers:
        return Reading(files=0)
    reading = tally.reading(f"{counted(len(layers), 'layer')} of what burns")
    reading.taken_for = [
        (file.name, "a raster of what burns") for file in files if file not in (unusable or ())
    ]
    if len(layers) > 2 and all(np.isin(a, b).all() for a, b in pairwise(layers)):
        reading.notes.append(
            "No cell ever goes out. If the layers are burnt extents, give arrival times instead."
        )
    times, clock = layer_times(path, names, case.settings, reading.notes)
    reading.reports.append(
        Reports("state", times, lambda chosen: Footprint.of(union(layers[i] for i in chosen)), clock)
    )
    return reading


@dataclass
class _Tally:
    """A count of the burning pixels on and off the case's raster, over all layers."""

    case: Case
    path: Path
    burning: int = 0
    off_grid: int = 0
    by_cell: bool = False
    elsewhere: list[np.ndarray] = field(default_factory=list)  # a sample, as rows of longitude and latitude

    def on_grid(self, placing: CellPixels | MapPixels, pixels: Ints) -> Bools:
        on_grid = placing.on_grid(pixels)
        self.burning += len(pixels)
        self.off_grid += int((~on_grid).sum())
        if isinstance(placing, CellPixels):
            self.by_cell = True
        elif self.off_grid == self.burning:
            self.elsewhere.append(np.column_stack(placing.lon_lat(pixels[:: len(pixels) // 1000 + 1])))
        return on_grid

    def reading(self, content: str) -> Reading:
        reading = Reading()
        if self.burning and self.off_grid == self.burning:
            points = np.vstack(self.elsewhere)
            if not (np.abs(points) <= (360, 90)).all():
                raise InputError(f"{self.path}: its coordinates do not fit its CRS. Declare the true CRS.")
            reading.distant.append(how_distant(self.case, points[:, 0], points[:, 1], str(self.path)))
        reading.notes.append(
            f"{self.path.name}: read {content}, with {counted(self.burning, 'burning pixel')}. "
            f"Left out: {self.off_grid:,} off the grid."
        )
        if self.by_cell:
            reading.notes.append("With no CRS, each pixel is one cell, north up.")
        return reading


def _positions(chosen: Bools, source: str) -> Ints:
    what = f"{source}: its number of burning pixels"
    limits.require_within(int(chosen.sum()), limits.LISTED_CELLS, what, "Crop or coarsen it.")
    return np.flatnonzero(chosen)


def _burning_pixels(raster: Any, band: int, source: str) -> Ints:
    values = raster.read(band, masked=True).filled(0).ravel()
    pixels = _positions(values > 0, source)
    if len(kinds := np.unique(values[pixels])) > 1:
        raise InputError(
            f"{source}: holds several values above 0 ({listing(kinds)}), so it is unclear which burn. "
            f"For one band of arrival times, set {TIME_UNIT_OPTION}. "
            "Otherwise write 1 for burning and 0 for not."
        )
    return pixels


def arrival_pixels(raster: Any, source: str) -> tuple[Ints, Floats]:
    """The pixels that ever burn, and when, in the raster's own unit."""
    values = raster.read(1, masked=True)
    burns = ~np.ma.getmaskarray(values) & np.isfinite(values.data) & (values.data >= 0)
    edge = np.ma.concatenate([values[0], values[-1], values[:, 0], values[:, -1]])
    for fill in _FILL_VALUES:
        if (edge.astype(float) == fill).filled(False).mean() > 0.5:
            raise InputError(
                f"{source}: most of its edge is {fill}, which looks like 'never burns' but would be read as "
                f"an arrival time. Declare {fill} as its nodata value, or write -1 there."
            )
    pixels = _positions(burns, source)
    return pixels, values.data.ravel()[pixels].astype(float) * raster.scales[0] + raster.offsets[0]


def _arrivals(raster: Any, placing: CellPixels | MapPixels, unit: str, tally: _Tally) -> Reading:
    pixels, elapsed = arrival_pixels(raster, str(tally.path))
    on_grid = tally.on_grid(placing, pixels)
    pixels, elapsed = pixels[on_grid], elapsed[on_grid]
    reading = tally.reading(f"arrival times in {unit}")
    times, clock = _from_start(elapsed, MICROSECONDS[unit], tally.path, tally.case.settings, reading.notes)
    reading.reports.append(
        Reports("arrival", times, lambda chosen: Footprint.of(placing.cells(pixels[chosen])), clock)
    )
    return reading


def layer_times(path: Path, names: list[str], settings: Settings, notes: list[str]) -> tuple[Ints, Clock]:
    zone = settings.observations.time_zone or "UTC"
    named = [time_in_name(name, settings) for name in names]
    times = [each and each.time for each in named]
    if None not in times:
        if len(set(times)) < len(times):
            raise InputError(f"{path}: two layers' names hold the same time. Name them like 2020-01-31T1430.")
        notes.append(f"Times are from the layers' names, in {zone} unless they name a zone.")
        notes += [] if all(each and each.has_clock for each in named) else [DATE_ALONE]
        return np.array(times, np.int64), "utc"
    if any(time is not None for time in times):
        raise InputError(
            f"{path}: layer '{names[times.index(None)]}' has no time in its name. Name all alike."
        )
    numbers = np.arange(len(names))
    unit = settings.observations.time_unit
    if path.is_dir():
        numbers = np.array([_number_in(name, path) for name in names])
        if len(set(numbers)) < len(names):
            raise InputError(f"{path}: two files' names end in the same number. Give each its own period.")
        if unit:
            notes.append(f"The last number in each file's name is taken as {unit} from the start.")
            return _from_start(numbers, MICROSECONDS[unit], path, settings, notes)
        notes.append(
            f"The last number in each file's name counts periods, with {numbers.min():g} as period 1."
        )
    elif unit:
        raise InputError(
            f"{path}: has {len(names)} bands, but arrival times need one. "
            f"Export that band alone, or remove {TIME_UNIT_OPTION}."
        )
    else:
        notes.append("Each band is one period, in order.")
    return _from_start(
        numbers - numbers.min(), duration(settings.period_minutes, "minutes"), path, settings, notes
    )


def _number_in(name: str, folder: Path) -> float:
    if numbers := re.findall(r"\d+(?:\.\d+)?", name):
        return float(numbers[-1])
    raise InputError(f"{folder}: '{name}' has no time or period in its name. Name it like fire_012.")


def _from_start(
    steps: np.ndarray, step: int, path: Path, settings: Settings, notes: list[str]
) -> tuple[Ints, Clock]:
    if np.abs(steps).max(initial=0) > LONGEST / step:
        raise InputError(
            f"{path}: {steps.max():g} is no plausible time. If it means 'never', declare it as nodata."
        )
    elapsed = np.round(steps * float(step)).astype(np.int64)
    start = start_time(settings)
    if start is None:
        notes.append("The periods have no dates: `start` under [observations] would give them.")
        return elapsed, "elapsed"
    return start + elapsed, "utc"
