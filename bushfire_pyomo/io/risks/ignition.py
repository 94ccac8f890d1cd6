"""Each line's risk of starting a fire: from a table, a PowerModelsWildfire case, or a raster of fire danger.

A risk is an index, and no probability.
"""

from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.case.case import Case, Profile
from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.fire.raster import nearest_cell
from bushfire_pyomo.io.fires.rasterising.pixels import CellPixels, MapPixels
from bushfire_pyomo.io.networks.matpower.script import parse_script
from bushfire_pyomo.io.networks.matpower.syntax import number
from bushfire_pyomo.io.networks.notes import Notes, at
from bushfire_pyomo.io.profiles.read import SeriesProfile
from bushfire_pyomo.io.profiles.time_axis import AXES, read_axis
from bushfire_pyomo.io.raster import RASTER_SUFFIXES, open_raster
from bushfire_pyomo.io.tables.element_ids import LINE, known_rows
from bushfire_pyomo.io.tables.table import Columns, read_table
from bushfire_pyomo.io.text import read_text, unzipped_name

COLUMNS: Columns = {"line": [*LINE["line"], "id", "uid"], "risk": ["ignition_risk", "power_risk"]}
SAMPLES_A_PIXEL, MOST_SAMPLES = 8, 20_000


@dataclass(frozen=True, eq=False)
class SteadyRisk:
    """Risks that are the same in every period."""

    risks: Floats

    def at(self, period: int, time: datetime | None) -> Floats:
        return self.risks


def risk_file(settings: Settings) -> str | None:
    """A MATPOWER network may hold its own risks."""
    shutoff = settings.shutoff
    own = settings.network if shutoff.wanted and settings.network.lower().endswith(".m") else None
    if shutoff.ignition_risk and not shutoff.wanted:
        raise InputError("Ignition risks need --risk-budget SHARE or --risk-price X. Give one.")
    if shutoff.wanted and not (shutoff.ignition_risk or own):
        raise InputError("A shutoff needs each line's risk. Give --ignition-risk FILE.")
    return shutoff.ignition_risk or own


def read_ignition_risk(path: str | Path, case: Case, notes: list[str]) -> Profile:
    """By branch, with NaN for one that is not listed."""
    path, network = Path(path), case.network
    suffix, profile = unzipped_name(path).suffix.lower(), None
    if suffix == ".m":
        risks = _from_matpower(path, case, notes)
    elif suffix in RASTER_SUFFIXES:
        risks = _from_raster(path, case, notes)
    else:
        risks, profile = _from_table(path, case, notes)
    notes.append(
        f"{path.name} gives the ignition risk of {(~np.isnan(risks)).sum():,} of {len(network.branches):,} "
        "lines. Any other is never switched off."
    )
    return profile or SteadyRisk(risks)


def _from_table(path: Path, case: Case, notes: list[str]) -> tuple[Floats, Profile | None]:
    network = case.network
    table = read_table(
        path, [*({**COLUMNS, **axis} for axis in AXES), COLUMNS], settings=case.settings.tables
    )
    if not len(table):
        raise InputError(f"{table.source}: there are no rows under the headings. Add them.")
    table = table.select(known_rows(table, "line", network.branch_index, network))
    lines = np.array([network.branch_index[id_] for id_ in table.ids("line")])
    timed = any(name in table for name in ("time", "date", "period"))
    axis, steps = read_axis(table, case.settings, notes) if timed else (None, np.zeros(len(table), np.int64))
    first = np.unique(steps * len(network.branches) + lines, return_index=True)[1]
    table.require(np.isin(np.arange(len(table)), first), "line", "is listed twice. Keep one row.")
    risks = np.full((steps.max() + 1, len(network.branches)), np.nan)
    risks[steps, lines] = table.numbers("risk", 0)
    if len(partly := np.flatnonzero(np.isnan(risks).any(axis=0) & ~np.isnan(risks).all(axis=0))):
        raise InputError(
            f"{table.source}: line {listing(network.branches[k].id for k in partly)} has a risk at only some "
            "times. Give it one at each, even if that is 0."
        )
    notes += table.notes()
    every = np.arange(len(network.branches))
    return risks[0], None if axis is None else SeriesProfile(axis, risks, every, np.ones(len(every)))


def _from_matpower(path: Path, case: Case, notes: list[str]) -> Floats:
    network, risks = case.network, np.full(len(case.network.branches), np.nan)
    text = read_text(path, case.settings.tables.encoding)[0]
    with at(path):
        given = parse_script(text, Notes())
        columns, rows = given.column_names.get("branch_risk", ["power_risk"]), given.table("branch")
        if given.risks is None or "power_risk" not in columns:
            raise InputError("it has no mpc.branch_risk with a column power_risk. Give --ignition-risk FILE.")
        if len(given.risks) != len(rows) or any(len(cells) < len(columns) for cells in given.risks):
            raise InputError(f"mpc.branch_risk needs a whole row for each of the {len(rows):,} branches.")
        for row, cells in enumerate(given.risks):
            id_, risk = str(row + 1), number(cells[columns.index("power_risk")], {})
            if not 0 <= risk < np.inf:
                raise InputError(f"row {id_} of mpc.branch_risk is {risk:g}. Give a risk of 0 or more.")
            if id_ in network.left_out and id_ not in network.branch_index:
                continue
            line = network.branches[network.branch_index[id_]] if id_ in network.branch_index else None
            if line is None or [line.from_bus, line.to_bus] != [f"{bus:.0f}" for bus in rows[row, :2]]:
                raise InputError(f"its branch {id_} is not the network's. Give a table of line,risk.")
            risks[network.branch_index[id_]] = risk
    notes.append(f"{path.name}: only the branches' power_risk is used, and no risk of a bus, unit or load.")
    return risks


def _from_raster(path: Path, case: Case, notes: list[str]) -> Floats:
    """The index, summed over each km of a route. On a grid that is not on the Earth, over each cell."""
    layout, risks, uncovered = case.layout, np.zeros(len(case.network.branches)), []
    if layout.schematic:
        raise InputError(f"{path}: a raster needs to know where the lines are. Give --locations.")
    with open_raster(path) as raster:
        if raster.count != 1:
            raise InputError(f"{path}: it has {raster.count} bands. Export the one for the day.")
        band = raster.read(1, masked=True).astype(float) * raster.scales[0] + raster.offsets[0]
        index, placing = (
            band.filled(np.nan),
            (MapPixels if raster.crs else CellPixels)(raster, case, str(path)),
        )
        for branch in range(len(risks)):
            for start, end in pairwise(layout.path(branch)):
                pixels = np.ptp(_pixels(raster, placing, np.array([start, end])), axis=1).sum()
                count = int(min(SAMPLES_A_PIXEL * (pixels + 1), MOST_SAMPLES))
                points = start + np.outer((np.arange(count) + 0.5) / count, end - start)
                row, column = _pixels(raster, placing, points)
                inside = (row >= 0) & (row < raster.height) & (column >= 0) & (column < raster.width)
                values, length = index[row[inside], column[inside]], float(np.hypot(*(end - start)))
                if (values < 0).any():
                    raise InputError(
                        f"{path}: it is {np.nanmin(values):g} under line {case.network.branches[branch].id}. "
                        "Give an index of 0 or more, and declare any filler as nodata."
                    )
                risks[branch] += np.nansum(values) * length / count
                uncovered += [case.network.branches[branch].id] * bool(
                    length and np.isfinite(values).sum() < count
                )
    if not risks.any() and uncovered:
        raise InputError(f"{path}: it has no value under any line. Check its place and its CRS.")
    unit = "km" if case.grid.geographic else "cell"
    notes.append(
        f"{path.name}: its index runs up to {np.nanmax(index):g}, and is summed over each {unit} of line."
    )
    if uncovered:
        notes.append(
            f"{path.name} has no value under part of line {listing(dict.fromkeys(uncovered))}: 0 is used."
        )
    return np.where(risks > 0, risks * (case.grid.cell_km if case.grid.geographic else 1.0), np.nan)


def _pixels(raster: Any, placing: MapPixels | CellPixels, points: Floats) -> Ints:
    """The row and the column under each point of the grid."""
    if isinstance(placing, CellPixels):
        x, y = nearest_cell(points).T
        return np.array([y - 1 if placing.south_first else raster.height - y, x - 1])
    east, north = placing.projection.transform(*placing.grid.to_lon_lat(*points.T), direction="INVERSE")
    column, row = ~raster.transform * (np.asarray(east), np.asarray(north))
    return np.floor(np.nan_to_num([row, column], posinf=-1, neginf=-1)).astype(np.int64)
