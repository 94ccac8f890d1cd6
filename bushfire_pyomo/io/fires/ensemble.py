"""A forecast from the user's own simulator: a folder of arrival times, or a raster of burn probabilities."""

from pathlib import Path

import numpy as np

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.fire.ensemble import CellValues, Ensemble
from bushfire_pyomo.io.fires.files import folder_entries
from bushfire_pyomo.io.fires.formats.rasters import arrival_pixels
from bushfire_pyomo.io.fires.rasterising.cover import require_listable
from bushfire_pyomo.io.fires.rasterising.pixels import CellPixels, MapPixels
from bushfire_pyomo.io.fires.reports import MICROSECONDS, counted
from bushfire_pyomo.io.raster import RASTER_SUFFIXES, is_raster, open_raster
from bushfire_pyomo.io.tables.times import parse_time

# A later arrival is a filler for "never".
LATEST_HOURS = 24 * 366


def read_ensemble(folder: str | Path, case: Case, notes: list[str]) -> Ensemble:
    folder, settings = Path(folder), case.settings
    if not folder.is_dir():
        raise InputError(
            f"{folder}: an ensemble is a folder, with a raster of arrival times for each member. "
            "For one raster of chances, use --burn-probability."
        )
    entries, others = folder_entries(folder)
    files = list(filter(is_raster, entries))
    skipped = sorted(entry.name for entry in (*entries, *others) if not is_raster(entry))
    if not files:
        raise InputError(
            f"{folder}: holds no raster. Export each member as one of {listing(RASTER_SUFFIXES)}."
        )
    unit, start = settings.ensemble.time_unit, settings.ensemble.start
    if unit is None:
        unit, start = settings.observations.time_unit, start or settings.observations.start
    if unit is None:
        raise InputError(
            f"{folder}: the unit of its arrival times is not stated. "
            "Give --ensemble-unit seconds, minutes, hours or days, or `time_unit` under [ensemble]."
        )
    members, off_grid = [], 0
    for file in files:
        with open_raster(file) as raster:
            _require_one_band(raster.count, file)
            pixels, elapsed = arrival_pixels(raster, str(file))
            hours = elapsed * MICROSECONDS[unit] / MICROSECONDS["hours"]
            if hours.max(initial=0) > LATEST_HOURS:
                raise InputError(
                    f"{file}: {elapsed.max():g} {unit} is over a year. Count from the simulation's start, "
                    "and declare a value that means 'never' as nodata."
                )
            placing = (MapPixels if raster.crs else CellPixels)(raster, case, str(file))
            member, lost = _least_by_cell(placing, pixels, hours)
        members.append(member)
        off_grid += lost
        require_listable(sum(len(each.cells) for each in members), str(folder))
    _require_on_grid(members, off_grid, folder)
    zone, order = settings.observations.time_zone, settings.tables.date_order
    began = parse_time(start, "The ensemble's start", zone, order) if start else None
    ensemble = Ensemble(tuple(members), began)
    since = f"{began:%Y-%m-%d %H:%M} UTC" if began else "the start of the period planned (--ensemble-start)"
    notes.append(
        f"{folder.name}: read {counted(len(members), 'member')}, "
        f"with arrival times in {unit} from {since}, the last "
        f"after {ensemble.last_hour:.3g} hours. Left out: {off_grid:,} pixels off the grid. "
        "Fire outside the members has no chance of spreading."
    )
    if skipped:
        notes.append(f"Not read in {folder.name}: {listing(skipped)}.")
    return ensemble


def read_burn_chances(path: str | Path, case: Case, notes: list[str]) -> CellValues:
    path = Path(path)
    with open_raster(path) as raster:
        _require_one_band(raster.count, path)
        band = raster.read(1, masked=True).astype(float) * raster.scales[0] + raster.offsets[0]
        values = np.nan_to_num(band.filled(0).ravel(), nan=0.0)
        if values.min() < 0 or values.max() > 1 + 1e-6:
            raise InputError(
                f"{path}: its values run from {values.min():g} to {values.max():g}. "
                "Give probabilities from 0 to 1, "
                "not per cent or counts, and declare any filler as nodata."
            )
        pixels = np.flatnonzero(values)
        require_listable(len(pixels), str(path))
        placing = (MapPixels if raster.crs else CellPixels)(raster, case, str(path))
        negated, off_grid = _least_by_cell(placing, pixels, -values[pixels].clip(max=1))
    _require_on_grid([negated], off_grid, path)
    hours = case.settings.ensemble.probability_hours
    span = (
        f"within {hours:g} hours, at a steady rate"
        if hours
        else "in the planned period (`probability_hours` under [ensemble])"
    )
    notes.append(
        f"{path.name}: read the chances that {counted(len(negated.cells), 'cell')} burn {span}. "
        f"Left out: {off_grid:,} pixels off the grid."
    )
    return CellValues(negated.cells, -negated.values)


def _least_by_cell(placing: CellPixels | MapPixels, pixels: Ints, values: Floats) -> tuple[CellValues, int]:
    """The least value among the pixels that touch each cell, and how many pixels touch none."""
    order = np.argsort(values, kind="stable")
    pixel, cells = placing.touches(pixels[order])
    distinct, first = np.unique(cells, return_index=True)
    placed = np.count_nonzero(np.diff(pixel, prepend=-1))
    return CellValues(distinct, values[order[pixel[first]]]), len(pixels) - int(placed)


def _require_one_band(bands: int, path: Path) -> None:
    if bands != 1:
        raise InputError(
            f"{path}: has {bands} bands, so it is unclear which to read. Export that band alone."
        )


def _require_on_grid(layers: list[CellValues], off_grid: int, path: Path) -> None:
    if off_grid and not any(len(layer.cells) for layer in layers):
        raise InputError(f"{path}: all of its fire is off the grid. Check its CRS, and the buses' locations.")
