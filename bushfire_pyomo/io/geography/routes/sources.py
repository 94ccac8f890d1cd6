"""The routes that a table or a vector file holds, before any is tied to a line."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.geography.features import holding
from bushfire_pyomo.io.geography.points import CELLS, LON_LAT, read_points
from bushfire_pyomo.io.tables.element_ids import LINE
from bushfire_pyomo.io.tables.table import as_id, column_key, read_table
from bushfire_pyomo.io.vector.feature import Feature, simple_parts
from bushfire_pyomo.io.vector.read import read_vector
from bushfire_pyomo.network.network import Network

LINE_OR_ID = {"line": [*LINE["line"], "id", "name"]}
ORDER = {"order": ["sequence", "seq", "waypoint", "vertex", "vertex_index", "point"]}


@dataclass(frozen=True, eq=False)
class Drawn:
    """One route as its file draws it, not yet tied to a line."""

    label: str  # what the file calls it, which may be no id of the network's
    pieces: list[Floats]  # runs of points, in no order or direction


def from_table(
    path: Path, geographic: bool, settings: Settings, faults: list[str], notes: list[str]
) -> list[Drawn]:
    """The routes in a table of waypoints. Adds to `faults` why any cannot be read."""
    kinds = [LON_LAT, CELLS] if geographic else [CELLS, LON_LAT]
    table = read_table(path, [{**LINE_OR_ID, **kind} for kind in kinds], ORDER, settings.tables)
    if ("lon" in table) != geographic:
        raise InputError(f"{path}: routes must be placed as the buses are. Give line,{','.join(kinds[0])}.")
    if "order" in table:
        table = table.select(np.argsort(table.numbers("order"), kind="stable"))
    labels = table.ids("line")
    rows_of = pd.Series(labels).groupby(labels).indices
    try:
        points = read_points(table, settings.grid)
        drawn = [Drawn(label, [points[rows]]) for label, rows in rows_of.items()]
    except InputError:
        drawn = []
        for label, rows in rows_of.items():
            try:
                drawn.append(Drawn(label, [read_points(table.select(rows), settings.grid)]))
            except InputError as error:
                faults.append(str(error))
    notes += table.notes()
    return drawn


def from_map(
    path: Path, network: Network, settings: Settings, faults: list[str], notes: list[str]
) -> list[Drawn]:
    """The routes in a vector file. Adds to `faults` why any feature cannot be read."""
    import shapely

    errors: list[InputError] = []
    features = read_vector(path, settings.tables.encoding, errors)
    faults += map(str, errors)
    if faults and not features:
        return []
    features = holding(features, "LineString", path, notes)
    field = _id_field(features, network)
    if field and column_key(field) != "line":
        notes.append(f"{path.name}: the field '{field}' gives each feature's line.")
    drawn = []
    for feature in features:
        strings = (part for part in simple_parts(feature.geometry) if part.geom_type == "LineString")
        drawn.append(Drawn(_label(feature, field), list(map(shapely.get_coordinates, strings))))
    return drawn


def _id_field(features: list[Feature], network: Network) -> str | None:
    """The first likely field that names any of the network's lines."""
    present = {column_key(name): name for feature in features for name in feature.fields}
    likely = (present[key] for key in map(column_key, ["line", *LINE_OR_ID["line"]]) if key in present)
    return next(
        (f for f in likely if any(_label(each, f) in network.branch_index for each in features)), None
    )


def _label(feature: Feature, field: str | None) -> str:
    value = feature.fields.get(field) if field else None
    return "" if value is None else as_id(value)
