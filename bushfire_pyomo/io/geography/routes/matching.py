"""Finds the routes of lines by their ends, on a map that shares no ids with the network. All in km."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.io.geography.routes.trace import SITE_KM, Trace, trace
from bushfire_pyomo.io.vector.feature import simple_parts
from bushfire_pyomo.network.islands import islands

# A route may end this far from a bus: maps and models place a substation differently.
REACH_KM = 2.0
# Separate features are one line only where they all but touch.
JOINT_KM = 0.1
# Pieces that come to this many times the buses' distance may be a way round, and not the line.
DOUBTFUL_DETOUR = 2.0
LONGEST_CHAIN = 4.0
# Routes that part by more than this meet different fires.
CORRIDOR_KM = 1.0

Pieces = Sequence[shapely.LineString]


@dataclass(frozen=True, eq=False)
class Match:
    """The route found for a line by its ends, and any reason to doubt it."""

    points: Floats  # from the line's from-bus on
    doubt: str | None


def match_by_ends(features: Sequence[Pieces], lines: Mapping[str, Floats], buses: Floats) -> dict[str, Match]:
    """The match of each line that has one. `lines` gives the places of each line's two buses."""
    circuits: dict[tuple[tuple[float, ...], ...], list[str]] = defaultdict(list)
    for line, ends in lines.items():
        circuits[tuple(sorted(map(tuple, ends.tolist())))].append(line)
    atlas = _Atlas(features, buses)
    fits = {pair: atlas.single_features(np.array(pair)) for pair in circuits}
    best_fit: dict[int, tuple[float, str]] = {}
    for pair, found in fits.items():
        for feature, path in found.items():
            if not path.cut:
                fit = path.miss, circuits[pair][0]
                best_fit[feature] = min(best_fit.get(feature, fit), fit)
    matches = {}
    for pair, ids in circuits.items():
        options: list[tuple[Trace, tuple[float, str] | None]]
        options = [(path, best_fit.get(feature)) for feature, path in fits[pair].items()]
        if all(path.cut for path, _ in options):
            chains = atlas.chains(np.array(pair), best_fit)
            if chains and not (options and chains[0].cut):
                options = [(chain, None) for chain in chains]
        # Circuits between the same buses each take a route of their own, while there are enough.
        for position, line in enumerate(ids if options else ()):
            path, rival = options[position % len(options)]
            forward = tuple(lines[line][0]) == pair[0]
            doubt = next(_doubts(path, [other for other, _ in options], rival), None)
            matches[line] = Match(path.points if forward else path.points[::-1], doubt)
    return matches


def _doubts(path: Trace, options: list[Trace], rival: tuple[float, str] | None) -> Iterator[str]:
    apart = max((_apart(path, other) for other in options if other is not path), default=0)
    if apart > CORRIDOR_KM:
        yield f"{len(options)} routes join its buses, up to {apart:,.1f} km apart"
    if path.cut:
        yield "its route is cut from a longer one"
    if rival and rival[0] + SITE_KM < path.miss:
        yield f"its route fits line {rival[1]} better"
    if max(path.misses) > REACH_KM / 2:
        yield f"its route ends {max(path.misses):.1f} km from a bus"
    # Only a chain is neither cut nor the best fit of any line.
    chained = rival is None and not path.cut
    if chained and path.km > DOUBTFUL_DETOUR * math.dist(*path.points[[0, -1]]) + REACH_KM:
        yield f"its route is in pieces, which go {path.km:,.0f} km round"
    if path.widest_gap > REACH_KM:
        yield f"its route has a gap of {path.widest_gap:,.1f} km"


def _apart(one: Trace, other: Trace) -> float:
    return float(
        shapely.hausdorff_distance(shapely.linestrings(one.points), shapely.linestrings(other.points))
    )


class _Atlas:
    """A spatial index of the map's lines, to find those that join two buses."""

    def __init__(self, features: Sequence[Pieces], buses: Floats) -> None:
        self._features = features
        self._pieces = np.array([piece for pieces in features for piece in pieces], object)
        self._owners = np.repeat(np.arange(len(features)), [len(pieces) for pieces in features])
        self._tree = shapely.STRtree(self._pieces)
        self._buses = shapely.STRtree(shapely.points(buses))

    def single_features(self, ends: Floats) -> dict[int, Trace]:
        """The features that best join two buses."""
        first, second = (set(self._owners[self._near(end, REACH_KM)].tolist()) for end in ends)
        traced = {each: trace(self._features[each], ends, REACH_KM) for each in sorted(first & second)}
        return _best({each: path for each, path in traced.items() if path and _fits(path, ends)})

    def chains(self, ends: Floats, taken: Collection[int]) -> list[Trace]:
        """The best paths over several features, none of which is the whole of another line."""
        longest = LONGEST_CHAIN * math.dist(*ends) + REACH_KM
        at_both = np.intersect1d(*(self._strands[self._near(end, REACH_KM)] for end in ends))
        paths = {}
        for strand in at_both:
            members = np.flatnonzero(self._strands == strand)
            free = self._pieces[[piece for piece in members if self._owners[piece] not in taken]]
            merged = simple_parts(shapely.line_merge(shapely.multilinestrings(free))) if len(free) else []
            path = trace(merged, ends, REACH_KM, JOINT_KM) if merged else None
            if path and len(free) > 1 and _fits(path, ends) and path.km <= longest:
                paths[int(strand)] = path
        return list(_best(paths).values())

    @cached_property
    def _strands(self) -> Ints:
        """A number for each piece, shared by those that hang together. Pieces that meet at a bus do not."""
        tips = np.concatenate([shapely.get_point(self._pieces, end) for end in (0, -1)])
        joints = np.setdiff1d(np.arange(len(tips)), self._buses.query(tips, "dwithin", JOINT_KM)[0])
        tip, piece = self._tree.query(tips[joints], "dwithin", JOINT_KM)
        return islands(len(self._pieces), np.column_stack([joints[tip] % len(self._pieces), piece]))

    def _near(self, place: Floats, km: float) -> np.ndarray:
        return self._tree.query(shapely.Point(place), "dwithin", km)


def _fits(path: Trace, ends: Floats) -> bool:
    """Whether a path joins two buses. One that just passes them, or covers little of the way, does not."""
    return path.miss < math.dist(*ends) / 2 and not (path.cut and max(path.misses) > SITE_KM)


def _best(paths: dict[int, Trace]) -> dict[int, Trace]:
    """The paths that fit about as well as any does, best first."""
    ranked = sorted(paths.items(), key=lambda item: (item[1].cut, item[1].miss))
    return {
        key: path
        for key, path in ranked
        if path.cut == ranked[0][1].cut and path.miss <= ranked[0][1].miss + SITE_KM
    }
