"""Mapped extents of a fire: areas and lines, each with a time."""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from bushfire_pyomo.arrays import Ints
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.case.settings import SourceSettings
from bushfire_pyomo.io.fires.rasterising.cover import runs_under_geometry, union
from bushfire_pyomo.io.fires.rasterising.placing import how_distant
from bushfire_pyomo.io.fires.rasterising.runs import NO_RUNS, joined
from bushfire_pyomo.io.fires.rasterising.spans import Spans
from bushfire_pyomo.io.fires.reports import OFF_GRID, Footprint, Reading, Reports, counted, quiet_reports
from bushfire_pyomo.io.sources.rules import verdicts
from bushfire_pyomo.io.tables.table import Table
from bushfire_pyomo.io.vector.feature import Feature, simple_parts

# A longer edge would bend visibly on the way into the raster's projection.
LONGEST_EDGE_DEGREES = 0.05


class _Placed(NamedTuple):
    """One perimeter as placed on the raster."""

    footprint: Footprint
    cut: bool  # by the edge of the raster


class Perimeters:
    """The reader of fire perimeters. It keeps a file's shapes for the next, as snapshots repeat most."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._frame = shapely.box(0.5, 0.5, case.grid.columns + 0.5, case.grid.rows + 0.5)
        self._known: dict[bytes, _Placed] = {}

    def read(
        self,
        table: Table,
        source: SourceSettings,
        features: list[Feature],
        times_of: Callable[[Table, list[str]], Ints],
        reading: Reading,
    ) -> None:
        """Adds the perimeters to `reading`. The table's `lines` are positions in `features`."""

        def parse(rows: Table) -> tuple[Ints, list[str]]:
            notes: list[str] = []
            return times_of(rows, notes), notes

        table, (times, notes) = reading.good_rows(table, parse)
        features = [features[position] for position in table.lines]
        outlines = np.array([feature.geometry for feature in features], object)
        if source.outlines:
            outlines[:] = [*map(_filled, outlines)]
        has_area = shapely.area(outlines) > 0
        found = verdicts(table, source, has_area)
        fires = np.flatnonzero(reading.fires_among(found, np.ones(len(table), bool), table.source))
        for island in np.flatnonzero(found.means == "unburnt"):
            # A spot fire within the island is a perimeter of its own, and stays.
            around = fires[
                (times[fires] == times[island]) & ~shapely.within(outlines[fires], outlines[island])
            ]
            outlines[around] = shapely.difference(outlines[around], outlines[island])
        shapes = [replace(features[row], geometry=outlines[row]) for row in fires]
        placed = dict(zip(fires.tolist(), self._placed(shapes), strict=True))
        used = np.array([row for row, each in placed.items() if len(each.footprint.runs)], np.int64)
        if len(fires) and not len(used):
            lon, lat = shapely.get_coordinates(outlines[fires]).T
            reading.distant.append(how_distant(self._case, lon, lat, table.source))
        reading.left_out[OFF_GRID] += len(fires) - len(used)
        if cut := sum(placed[row].cut for row in used):
            notes.append(f"Cut {counted(cut, 'feature')} at the edge of the grid.")
        if thin := int((~has_area[used]).sum()):
            notes.append(f"Only the cells under them burn for {counted(thin, 'feature')} with no area.")
        footprints = [placed[row].footprint for row in used]

        def together(chosen: Ints) -> Footprint:
            return Footprint(
                joined(footprints[k].runs for k in chosen), union(footprints[k].spans for k in chosen)
            )

        reading.reports += [Reports("extent", times[used], together), quiet_reports(np.delete(times, used))]
        reading.notes += [*notes, *table.notes(unused=False)]

    def _placed(self, features: list[Feature]) -> list[_Placed]:
        keys = [hashlib.blake2b(feature.geometry.wkb, digest_size=16).digest() for feature in features]
        earlier, self._known = self._known, {}
        for key, feature in zip(keys, features, strict=True):
            self._known[key] = self._known.get(key) or earlier.get(key) or self._place(feature)
        return [self._known[key] for key in keys]

    def _place(self, feature: Feature) -> _Placed:
        grid, fine = self._case.grid, shapely.segmentize(feature.geometry, LONGEST_EDGE_DEGREES)
        corners = np.column_stack(grid.from_lon_lat(*shapely.get_coordinates(fine).T))
        # The projection fails for a shape far round the Earth.
        if not np.isfinite(corners).all():
            return _Placed(Footprint(NO_RUNS), False)
        shape = shapely.set_coordinates(fine, corners)
        footprint = Footprint(runs_under_geometry(grid, shape, feature.where), self._spans.within(shape))
        return _Placed(footprint, not self._frame.covers(shape.envelope))

    @cached_property
    def _spans(self) -> Spans:
        return Spans(self._case.layout)


def _filled(shape: shapely.Geometry) -> shapely.Geometry:
    """The shape with the area inside each of its closed lines."""
    parts = simple_parts(shape)
    closed = [
        part for part in parts if part.geom_type == "LineString" and part.is_closed and len(part.coords) > 3
    ]
    areas = [shapely.make_valid(shapely.Polygon(part.coords), method="structure") for part in closed]
    return shapely.union_all([*areas, *parts]) if areas else shape
