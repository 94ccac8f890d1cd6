"""Mapped extents of a fire, each with a time, in one vector file or a folder of them."""

from collections import Counter
from pathlib import Path

import numpy as np
import shapely

from bushfire_pyomo.arrays import Ints
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.fire.grid import Grid
from bushfire_pyomo.io.fires import rfs
from bushfire_pyomo.io.fires.cover import cells_under_geometry, union
from bushfire_pyomo.io.fires.fields import field_table
from bushfire_pyomo.io.fires.placing import nowhere_near
from bushfire_pyomo.io.fires.reports import Reports, counted
from bushfire_pyomo.io.fires.timing import TIME_FIELD_OPTION, report_times, start_time, time_in_name
from bushfire_pyomo.io.vector.feature import Feature

# A longer edge would bend visibly on the way into the grid's projection.
LONGEST_EDGE_DEGREES = 0.05


def perimeter_reports(path: Path, files: dict[Path, list[Feature]], case: Case) -> Reports:
    notes: list[str] = []
    times = _times(path, files, case.settings, notes)
    features = [feature for each in files.values() for feature in each]
    others = [rfs.other_incident(feature) for feature in features]
    mapped = np.array([not feature.geometry.is_empty for feature in features], bool)
    outlines = np.array([feature.geometry for feature in features], object)
    shapes = _in_cells(outlines, case.grid)
    frame = shapely.box(0.5, 0.5, case.grid.columns + 0.5, case.grid.rows + 0.5)
    on_grid = shapely.intersects(frame, shapes)
    if mapped.any() and not on_grid.any():
        lon, lat = shapely.get_coordinates(outlines).T
        raise nowhere_near(case, lon, lat, str(path))

    used = np.flatnonzero(on_grid & np.array([other is None for other in others], bool))
    left_out = [f"{(mapped & ~on_grid).sum():,} off the grid"]
    if not mapped.all():
        left_out.append(f"{(~mapped).sum():,} with no geometry")
    if kinds := Counter(other for other, on in zip(others, on_grid, strict=True) if other and on):
        left_out.append(f"{kinds.total():,} that are no vegetation fire ({listing(kinds)})")
    if len(layers := dict.fromkeys(feature.layer for feature in features)) > 1 and not path.is_dir():
        notes.append(f"All {len(layers):,} layers were read as fire: {listing(layers)}.")
    if crossing := int((~shapely.covers(frame, shapes[used])).sum()):
        notes.append(f"Cut {counted(crossing, 'feature')} at the edge of the grid.")
    if thin := int((shapely.area(shapes[used]) == 0).sum()):
        notes.append(f"Only the cells under them burn for {counted(thin, 'point or line feature')}.")
    total = (
        f"{path.name}: read {counted(len(features), 'feature')}"
        f"{f' in {len(files):,} files' if len(files) > 1 else ''} and kept {len(used):,}. "
        f"Left out: {', '.join(left_out)}."
    )
    return Reports(
        "extent",
        times[used],
        lambda chosen: union(
            cells_under_geometry(case.grid, shapes[i], features[i].where) for i in used[chosen]
        ),
        [total, *dict.fromkeys(notes)],
    )


def _in_cells(outlines: np.ndarray, grid: Grid) -> np.ndarray:
    """None for a shape so far round the Earth that the projection fails."""
    shapes = np.full(len(outlines), None, object)
    for position, outline in enumerate(outlines):
        fine = shapely.segmentize(outline, LONGEST_EDGE_DEGREES)
        corners = np.column_stack(grid.from_lon_lat(*shapely.get_coordinates(fine).T))
        if np.isfinite(corners).all():
            shapes[position] = shapely.set_coordinates(fine, corners)
    return shapes


def _times(path: Path, files: dict[Path, list[Feature]], settings: Settings, notes: list[str]) -> Ints:
    filled = {file: features for file, features in files.items() if features}
    field = settings.observations.time_field
    snapshots = {
        file: rfs.snapshot_time(features)
        for file, features in filled.items()
        if rfs.is_snapshot(features) and (field == "pubDate" or field not in features[0].fields)
    }
    if snapshots:
        notes.append("Each RFS snapshot is dated by its latest pubDate, read as day-first and UTC.")
        named = {file: time for file in snapshots if (time := time_in_name(file.stem)) is not None}
        if len(named) == len(snapshots):
            # When the newest incident closes, the latest pubDate goes back; the snapshot must not.
            latest = min(snapshots.values())
            for file in sorted(named, key=named.__getitem__):
                snapshots[file] = latest = max(latest, snapshots[file])
    times = [np.empty(0, np.int64)]
    for file, features in filled.items():
        own = (
            snapshots[file]
            if file in snapshots
            else _file_times(file, features, settings, file == path, notes)
        )
        times.append(np.broadcast_to(own, len(features)))
    return np.concatenate(times)


def _file_times(
    file: Path, features: list[Feature], settings: Settings, alone: bool, notes: list[str]
) -> Ints | int:
    table = field_table(file, features, settings.tables)
    times = report_times(table, settings, notes)
    notes += table.notes(unused=False)
    if times is not None:
        return times
    if alone and (start := start_time(settings)) is not None:
        notes.append("No field holds times, so every feature is dated by `start`.")
        return start
    zone = settings.observations.time_zone or "UTC"
    if (named := time_in_name(file.stem, zone)) is not None:
        notes.append(f"No field holds times, so file names give them, in {zone} unless they name a zone.")
        return named
    raise InputError(
        f"{file}: no field holds a time (it has {listing(table.headings, 20) or 'none'}). Name one as "
        f"{TIME_FIELD_OPTION}, or put the time in the file's name, like fire_2020-01-31T1430{file.suffix}."
    )
