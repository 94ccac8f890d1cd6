"""Areas from polygons or rectangles. A cell belongs to the last shape that holds its centre."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import NDArray

from bushfire_pyomo.arrays import Ints
from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.fire.raster import Raster
from bushfire_pyomo.io.geography.area_classes import UNMAPPED, number_areas
from bushfire_pyomo.io.geography.features import field_values
from bushfire_pyomo.io.geography.projection import edge_cells, unwrapped
from bushfire_pyomo.io.tables.table import read_table
from bushfire_pyomo.io.vector.feature import simple_parts
from bushfire_pyomo.io.vector.read import read_vector

AREA = {"area": ["area_id", "class", "name"]}
RECTANGLE = {**AREA, "x_min": ["min_x"], "x_max": ["max_x"], "y_min": ["min_y"], "y_max": ["max_y"]}
TILE = 128  # cells
# Edges are straight in degrees and curved on the raster, so long ones are cut to this length.
EDGE_DEGREES = 0.02


@dataclass(frozen=True, eq=False)
class ShapeAreas:
    """Areas given by shapes, which are turned into cells a tile at a time as the fire reaches them."""

    names: tuple[str, ...]
    grid: Raster
    shapes: shapely.STRtree  # in the raster's units
    numbers: Ints  # the area of each shape
    elsewhere: int
    tiles: dict[int, NDArray[np.int16]] = field(default_factory=dict)

    def at(self, cells: Ints) -> Ints:
        if not cells.size:
            return np.zeros(cells.shape, np.int64)
        x, y = self.grid.xy(cells.ravel())
        keys, which = np.unique(y // TILE * self._tiles_across + x // TILE, return_inverse=True)
        tiles = np.array([self._tile(key) for key in keys.tolist()])
        return tiles[which, y % TILE, x % TILE].astype(np.int64).reshape(cells.shape)

    @property
    def _tiles_across(self) -> int:
        return self.grid.columns // TILE + 1

    def _tile(self, key: int) -> NDArray[np.int16]:
        if key not in self.tiles:
            south, west = (TILE * part for part in divmod(key, self._tiles_across))
            y, x = np.mgrid[south : south + TILE, west : west + TILE]
            tile = np.full((TILE, TILE), self.elsewhere, np.int16)
            for index in np.sort(self.shapes.query(shapely.box(west, south, west + TILE, south + TILE))):
                shape = self.shapes.geometries[index]
                shapely.prepare(shape)
                tile[shapely.intersects_xy(shape, x, y)] = self.numbers[index]
            self.tiles[key] = tile
        return self.tiles[key]


def read_rectangle_areas(path: Path, grid: Raster, settings: Settings, notes: list[str]) -> ShapeAreas:
    table = read_table(path, RECTANGLE, settings=settings.tables)
    if grid.geographic:
        raise InputError(f"{path}: rectangles are for buses placed in cells. Give polygons or a raster.")
    edges = {name: table.whole_numbers(name, low=1) for name in RECTANGLE if name != "area"}
    for axis, size in (("x", grid.columns), ("y", grid.rows)):
        low, high = edges[f"{axis}_min"], edges[f"{axis}_max"]
        table.require(low <= high, f"{axis}_min", f"is above {axis}_max. Exchange them.")
        if (high > size).any():
            notes.append(f"{path.name}: what lies past the grid's edge at {axis} = {size} is left out.")
    boxes = shapely.box(
        edges["x_min"] - 0.5, edges["y_min"] - 0.5, edges["x_max"] + 0.5, edges["y_max"] + 0.5
    )
    classes = table.ids("area")
    notes += table.notes()
    return _areas(list(zip(classes, boxes, strict=True)), grid, settings, path, notes)


def read_polygon_areas(path: Path, grid: Raster, settings: Settings, notes: list[str]) -> ShapeAreas:
    if not grid.geographic:
        raise InputError(
            f"{path}: polygons need the buses' longitude and latitude. Give those with --locations, "
            "or give the areas as rectangles of cells."
        )
    features = read_vector(path, settings.tables.encoding)
    # In a GIS a field called `area` is usually a size, so the user says which field it is.
    if settings.grid.area_field is None:
        fields = dict.fromkeys(name for feature in features for name in feature.fields)
        raise InputError(
            f"{path}: set `area_field` under [grid] to the field that gives each polygon's class. "
            f"It has: {', '.join(fields) or 'none'}."
        )
    surroundings = _surroundings(grid)
    shapes = [
        (name, _on_grid(piece, grid))
        for name, feature in field_values(features, "Polygon", {settings.grid.area_field: []}, path, notes)
        for part in simple_parts(feature.geometry)
        if part.intersects(surroundings)
        for piece in simple_parts(part.intersection(surroundings))
        if piece.geom_type == "Polygon"
    ]
    return _areas(shapes, grid, settings, path, notes)


def _surroundings(grid: Raster) -> shapely.Geometry:
    """A box of degrees round the raster, on both sides of the antimeridian. Far shapes project badly."""
    lon, lat = grid.to_lon_lat(*edge_cells(grid))
    lon = unwrapped(lon, lon[0])
    turns = np.array([-360, 0, 360])
    boxes = shapely.box(lon.min() - 1 + turns, lat.min() - 1, lon.max() + 1 + turns, lat.max() + 1)
    return shapely.union_all(boxes)


def _on_grid(polygon: shapely.Geometry, grid: Raster) -> shapely.Geometry:
    projected = shapely.transform(
        shapely.segmentize(polygon, EDGE_DEGREES), grid.from_lon_lat, interleaved=False
    )
    return shapely.make_valid(projected, method="structure")


def _areas(
    named: list[tuple[str, shapely.Geometry]], grid: Raster, settings: Settings, path: Path, notes: list[str]
) -> ShapeAreas:
    centres = shapely.box(0.75, 0.75, grid.columns + 0.25, grid.rows + 0.25)
    named = [(name, shape) for name, shape in named if shape.intersects(centres)]
    classes, shapes = [name for name, _ in named], [shape for _, shape in named]
    union = shapely.union_all(shapes)
    names, numbers = number_areas(classes, union.covers(centres), settings.grid.unburnable, path, notes)
    if shapely.area(shapes).sum() > union.area + 0.5:
        notes.append(f"{path.name}: some of its shapes overlap, and there the later one counts.")
    by_shape = np.array([numbers[name] for name in classes], np.int64)
    return ShapeAreas(names, grid, shapely.STRtree(shapes), by_shape, numbers[UNMAPPED])
