"""The waypoints of lines: from a table, a vector file or the network, each from its from-bus on."""

from pathlib import Path

import numpy as np
import pandas as pd

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.io.geography.features import field_values
from bushfire_pyomo.io.geography.locations import Locations
from bushfire_pyomo.io.geography.points import CELLS, LON_LAT, read_points
from bushfire_pyomo.io.geography.projection import kilometres
from bushfire_pyomo.io.tables.element_ids import LINE, known_rows, left_out, unknown_id
from bushfire_pyomo.io.tables.table import read_table
from bushfire_pyomo.io.vector.feature import simple_parts
from bushfire_pyomo.io.vector.read import VECTOR_SUFFIXES, read_vector
from bushfire_pyomo.network.network import Network

LINE_OR_ID = {"line": [*LINE["line"], "id", "name"]}
ORDER = {"order": ["sequence", "seq", "waypoint", "vertex", "vertex_index", "point"]}
# A waypoint may stray from the nearer bus by this many times the buses' distance, plus some km or cells.
STRAY_FACTOR = 2
STRAY_ALLOWANCE = 25
# A mapped line may stop short of its buses by half their distance in all, plus this.
END_ALLOWANCE_KM = 5

Pieces = dict[str, list[Floats]]  # by line: runs of points, in no order or direction


def read_routes(
    network: Network, locations: Locations, settings: Settings, notes: list[str]
) -> dict[str, Floats]:
    """Waypoints by branch id, in the units of `locations`."""
    routes = _from_file(Path(settings.routes), network, locations, settings, notes) if settings.routes else {}
    mapped = [line for line in network.lines if line.path and line.id not in routes]
    misplaced = []
    for line in mapped if locations.geographic else ():
        ends = locations.points[network.ends[network.branch_index[line.id]]]
        route = _joined([np.array(line.path, float)], ends, geographic=True)
        if _misfit(route, ends, geographic=True, whole=False):
            misplaced.append(line.id)
        else:
            routes[line.id] = route
    if misplaced:
        notes.append(
            f"The network's path of line {listing(misplaced)} is far from its buses and is not used."
        )
    if straight := len(network.branches) - len(routes):
        notes.append(f"{straight:,} of {len(network.branches):,} lines have no route and run straight.")
    return routes


def _from_file(
    path: Path, network: Network, locations: Locations, settings: Settings, notes: list[str]
) -> dict[str, Floats]:
    vector = path.suffix.lower() in VECTOR_SUFFIXES
    if vector and not locations.geographic:
        raise InputError(f"{path}: the buses are in cells, so routes must be too. Give a table of line,x,y.")
    if vector:
        pieces = _from_vector(path, network, settings, notes)
    else:
        pieces = _from_table(path, network, locations, settings, notes)
    routes = {}
    for line in pieces:
        branch = network.branch_index[line]
        ends = locations.points[network.ends[branch]]
        routes[line] = _joined(pieces[line], ends, locations.geographic)
        if misfit := _misfit(routes[line], ends, locations.geographic, whole=vector):
            start, end = network.branches[branch].from_bus, network.branches[branch].to_bus
            raise InputError(
                f"{path}: the route of line {line} {misfit} its buses, {start} and {end}. "
                "Check the line's id and the order of the coordinates."
            )
    if broken := [line for line in routes if len(pieces[line]) > 1]:
        notes.append(f"{path.name}: the separate pieces of line {listing(broken)} were joined end to end.")
    return routes


def _from_table(
    path: Path, network: Network, locations: Locations, settings: Settings, notes: list[str]
) -> Pieces:
    kinds = [LON_LAT, CELLS] if locations.geographic else [CELLS, LON_LAT]
    table = read_table(path, [{**LINE_OR_ID, **kind} for kind in kinds], ORDER, settings.tables)
    if ("lon" in table) != locations.geographic:
        raise InputError(f"{path}: routes must be placed as the buses are. Give line,{','.join(kinds[0])}.")
    table = table.select(known_rows(table, "line", network.branch_index, network))
    if "order" in table:
        table = table.select(np.argsort(table.numbers("order"), kind="stable"))
    lines, points = table.ids("line"), read_points(table, settings.grid)
    notes += table.notes()
    return {line: [points[rows]] for line, rows in pd.Series(lines).groupby(lines).indices.items()}


def _from_vector(path: Path, network: Network, settings: Settings, notes: list[str]) -> Pieces:
    import shapely

    strings: dict[str, list[shapely.Geometry]] = {}
    features = read_vector(path, settings.tables.encoding)
    for line, feature in field_values(features, "LineString", LINE_OR_ID, path, notes):
        parts = simple_parts(feature.geometry)
        strings.setdefault(line, []).extend(part for part in parts if part.geom_type == "LineString")
    # A map often shows more lines than a study models.
    unknown = [line for line in strings if line not in network.branch_index]
    if len(unknown) == len(strings):
        raise InputError(f"{path}: '{unknown[0]}' {unknown_id('line', network.branch_index)}")
    if unknown:
        notes.append(left_out(path.name, "line", unknown))
    merged = {
        line: shapely.line_merge(shapely.multilinestrings(parts))
        for line, parts in strings.items()
        if line in network.branch_index
    }
    return {line: [shapely.get_coordinates(part) for part in simple_parts(merged[line])] for line in merged}


def _distances(start: Floats, end: Floats, geographic: bool) -> Floats:
    return kilometres(start, end) if geographic else np.linalg.norm(np.atleast_2d(end - start), axis=1)


def _joined(pieces: list[Floats], ends: Floats, geographic: bool) -> Floats:
    """The pieces in turn from the from-bus, each time by the nearest loose end."""
    if len(pieces) == 1:
        ways = [pieces[0], pieces[0][::-1]]
        return min(ways, key=lambda way: _distances(way[[0, -1]], ends, geographic).sum())
    chain, left = [ends[:1]], list(pieces)
    while left:
        loose = np.vstack([piece[[0, -1]] for piece in left])
        nearest, backwards = divmod(int(_distances(chain[-1][-1], loose, geographic).argmin()), 2)
        chain.append(left.pop(nearest)[:: -1 if backwards else 1])
    return np.vstack(chain[1:])


def _misfit(route: Floats, ends: Floats, geographic: bool, whole: bool) -> str | None:
    """How the route misses its buses. A `whole` one is a mapped line, not only its corners."""
    span = _distances(ends[0], ends[1], geographic)[0]
    stray = np.minimum(*(_distances(end, route, geographic) for end in ends)).max()
    if stray > STRAY_FACTOR * span + STRAY_ALLOWANCE:
        return f"strays {stray:,.0f} {'km' if geographic else 'cells'} from"
    short = _distances(route[[0, -1]], ends, geographic).sum()
    if whole and short > span / 2 + END_ALLOWANCE_KM:
        return f"ends {short:,.0f} km short of"
    return None
