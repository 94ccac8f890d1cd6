"""The path between two buses along the pieces of a mapped line. Everything is flat, and in km."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Any

import networkx as nx
import numpy as np
import shapely

from bushfire_pyomo.arrays import Floats

# Within this distance two things are at one site.
SITE_KM = 0.5
# A km of gap counts as this many along a piece, so the path keeps to what is mapped.
GAP_WEIGHT = 100
# Joining a piece at its side cuts off the rest of it, so the side must be this many times nearer than an end.
SIDE_WEIGHT = 4

Stop = tuple[int, float]  # a piece, and how far along it
_START, _END = (-1, 0.0), (-2, 0.0)


@dataclass(frozen=True, eq=False)
class Trace:
    """A path between two buses along mapped pieces of line, and how well it fits them."""

    points: Floats  # from the first bus towards the second
    misses: tuple[float, float]  # from each bus to its end of the path
    widest_gap: float  # between two pieces
    cut: bool  # a piece runs on past one of the buses
    unused_km: float  # of the pieces, off the path

    @property
    def miss(self) -> float:
        return sum(self.misses)

    @property
    def km(self) -> float:
        return float(_distances_along(self.points)[-1])


def trace(
    pieces: Sequence[shapely.LineString], ends: Floats, reach: float = math.inf, gap: float = math.inf
) -> Trace | None:
    """The shortest path that starts and ends within `reach` of the buses, and jumps at most `gap`."""
    shapes = np.array(pieces, object)
    lengths = shapely.length(shapes).tolist()
    graph = nx.Graph()
    for bus, place in zip((_START, _END), shapely.points(ends), strict=True):
        graph.add_node(bus)
        _add_jumps(graph, [bus] * len(shapes), place, shapes, np.arange(len(shapes)), reach)
    if len(shapes) > 1:
        tips = np.concatenate([shapely.get_point(shapes, 0), shapely.get_point(shapes, -1)])
        stops = [(piece, 0.0) for piece in range(len(shapes))] + list(enumerate(lengths))
        tip, near = shapely.STRtree(shapes).query(tips, "dwithin", min(gap, 1e9))
        other = tip % len(shapes) != near
        _add_jumps(graph, [stops[each] for each in tip[other]], tips[tip[other]], shapes, near[other], gap)
    along: dict[int, list[float]] = defaultdict(list)
    for piece, km in sorted(graph.nodes - {_START, _END}):
        along[piece].append(km)
    for piece, marks in along.items():
        graph.add_weighted_edges_from(((piece, a), (piece, b), b - a) for a, b in pairwise(marks))
    try:
        path = nx.shortest_path(graph, _START, _END, weight="weight")[1:-1]
    except nx.NetworkXNoPath:
        return None
    runs = list(_runs(shapes, path))
    points = np.vstack(runs)
    return Trace(
        points[np.diff(_distances_along(points), prepend=-1) > 0],
        (math.dist(ends[0], points[0]), math.dist(ends[1], points[-1])),
        max((math.dist(a[-1], b[0]) for a, b in pairwise(runs)), default=0.0),
        any(SITE_KM < km < lengths[piece] - SITE_KM for piece, km in (path[0], path[-1])),
        sum(lengths) - sum(_distances_along(run)[-1] for run in runs),
    )


def _add_jumps(
    graph: nx.Graph, origins: list[Stop], places: Any, shapes: Any, pieces: Any, longest: float
) -> None:
    """Adds a jump from each origin to both ends of its piece, and to the nearest point of its side."""
    targets = shapes[pieces]
    landings = (
        (np.zeros(len(targets)), shapely.get_point(targets, 0), 1),
        (shapely.length(targets), shapely.get_point(targets, -1), 1),
        (shapely.line_locate_point(targets, places), targets, SIDE_WEIGHT),
    )
    # Last of all the ends, whose lower weight stands where the nearest point is one of them.
    for along, landing, weight in reversed(landings):
        distances = shapely.distance(places, landing)
        for row in np.flatnonzero(distances <= longest):
            stop = int(pieces[row]), float(along[row])
            graph.add_edge(origins[row], stop, weight=GAP_WEIGHT * weight * distances[row])


def _runs(shapes: Any, path: list[Stop]) -> Iterator[Floats]:
    """The stretch of each piece that the path follows."""
    for piece, stops in groupby(path, key=lambda stop: stop[0]):
        marks = [km for _, km in stops]
        corners = shapely.get_coordinates(shapes[piece])
        along = _distances_along(corners)
        low, high = sorted((marks[0], marks[-1]))
        kept = [low, *along[(along > low + 1e-9) & (along < high - 1e-9)], high]
        run = np.column_stack([np.interp(kept, along, axis) for axis in corners.T])
        yield run if marks[0] <= marks[-1] else run[::-1]


def _distances_along(points: Floats) -> Floats:
    return np.concatenate([[0.0], np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))])
