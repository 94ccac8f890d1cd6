"""The waypoints of lines, each from its from-bus on. A route that cannot be used costs only its own line."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.io.geography.locations import Locations
from bushfire_pyomo.io.geography.projection import local_grid
from bushfire_pyomo.io.geography.routes.sources import Drawn, from_map, from_table
from bushfire_pyomo.io.tables.element_ids import left_out
from bushfire_pyomo.io.vector.feature import simple_parts
from bushfire_pyomo.io.vector.read import is_vector
from bushfire_pyomo.network.network import Network

# A waypoint may stray from the nearer bus by this many times the buses' distance, plus some km or cells.
STRAY_FACTOR = 2
STRAY_ALLOWANCE = 25
# A mapped line may stop short of its buses by half their distance in all, plus this.
END_ALLOWANCE_KM = 5
# A route with a wider gap, between its pieces or to a bus, is used but doubted.
DOUBTFUL_GAP_KM = 2
# Buses this close are in one substation, and what joins them needs no route.
SUBSTATION_KM = 0.2


@dataclass(frozen=True)
class Routes:
    """The routes of lines by branch id: waypoints in the locations' units, and reasons for doubt."""

    waypoints: dict[str, Floats] = field(default_factory=dict)
    doubtful: dict[str, str] = field(default_factory=dict)  # these have a route, which may be wrong
    unmatched: dict[str, str] = field(default_factory=dict)  # the file has no route that fits these


def read_routes(network: Network, locations: Locations, settings: Settings, notes: list[str]) -> Routes:
    """The lines' routes, from the case's file or the network. Adds its assumptions to `notes`."""
    routes = Routes()
    mapped = [line for line in network.lines if line.path and locations.geographic]
    if settings.routes or mapped:
        router = _Router(network, locations, routes, notes)
        if settings.routes:
            router.read(Path(settings.routes), settings)
        misplaced = [
            line.id
            for line in mapped
            if line.id not in routes.waypoints and router.take_corners(line.id, np.array(line.path, float))
        ]
        if misplaced:
            notes.append(
                f"The network's path of line {listing(misplaced)} is far from its buses and is not used."
            )
        if settings.routes:
            router.report(Path(settings.routes).name)
    if straight := len(network.branches) - len(routes.waypoints):
        notes.append(f"{straight:,} of {len(network.branches):,} lines have no route and run straight.")
    return routes


class _Router:
    """The matcher of drawn routes to lines, which fills `routes`. It measures in flat km, or in cells."""

    def __init__(self, network: Network, locations: Locations, routes: Routes, notes: list[str]) -> None:
        self._network, self._routes, self._notes = network, routes, notes
        self._plane = local_grid(locations.points, 1000, 0) if locations.geographic else None
        self._buses = self._flat(locations.points)
        self._ends = dict(zip(network.branch_index, self._buses[network.ends], strict=True))
        self._misfits: dict[str, str] = {}

    def read(self, path: Path, settings: Settings) -> None:
        faults: list[str] = []
        if not is_vector(path):
            drawn = from_table(path, self._plane is not None, settings, faults, self._notes)
        elif self._plane:
            drawn = from_map(path, self._network, settings, faults, self._notes)
        else:
            raise InputError(
                f"{path}: the buses are in cells, so routes must be too. Give a table of line,x,y."
            )
        spare = self._take_by_id(drawn, path)
        if spare and self._plane:
            self._take_by_ends(spare, path.name)
        if not self._routes.waypoints and (drawn or faults):
            raise InputError(faults[0] if faults else f"{path}: {self._why_none_fits()}")
        if faults:
            self._notes.append(
                f"{path.name}: routes that cannot be read are left out ({len(faults):,}). {faults[0]}"
            )

    def take_corners(self, line: str, corners: Floats) -> str | None:
        """Takes waypoints that are in order, either way round, or else says how they miss the buses."""
        flat, ends = self._flat(corners), self._ends[line]
        if misfit := self._stray(flat, ends):
            return misfit
        ahead, back = (np.linalg.norm(flat[tips] - ends, axis=1).sum() for tips in ([0, -1], [-1, 0]))
        self._routes.waypoints[line] = corners if ahead <= back else corners[::-1]
        return None

    def report(self, name: str) -> None:
        routes = self._routes
        for line, ends in self._ends.items():
            if line not in routes.waypoints and (line in self._misfits or math.dist(*ends) > SUBSTATION_KM):
                misfit = self._misfits.get(line)
                routes.unmatched[line] = (
                    f"its route {misfit} its buses" if misfit else "no route joins its buses"
                )
        refused = {line: why for line, why in routes.unmatched.items() if line in self._misfits}
        for found, finding in ((routes.doubtful, "doubtful, but used"), (refused, "not used")):
            if found:
                reasons = listing((f"line {line} ({why})" for line, why in found.items()), 3)
                self._notes.append(f"{name}: routes that are {finding} ({len(found):,}): {reasons}.")
        if absent := [line for line in routes.unmatched if line not in refused]:
            self._notes.append(f"{name} has no route for line {listing(absent)}.")

    def _take_by_id(self, drawn: list[Drawn], path: Path) -> list[Drawn]:
        """Takes the routes that bear a line's id, and returns those still to be placed."""
        named: dict[str, list[Floats]] = defaultdict(list)
        for each in drawn:
            if each.label in self._ends:
                named[each.label] += each.pieces
        remarks: list[str] = []
        mapped = is_vector(path)
        for line, pieces in named.items():
            misfit = self._take_mapped(line, pieces, remarks) if mapped else self.take_corners(line, *pieces)
            if misfit:
                self._misfits[line] = misfit
        # A GIS numbers its features from 1, as MATPOWER does its branches, and a few then fit by chance.
        if self._plane and len(self._misfits) > max(len(named) / 2, 1):
            self._notes.append(
                f"{path.name}: most of its ids do not fit the network's lines, so none is used."
            )
            for taken in (self._routes.waypoints, self._routes.doubtful, self._misfits):
                taken.clear()
            return drawn
        if remarks:
            self._notes.append(
                f"{path.name}: pieces off the path between the buses are left out: {listing(remarks)}."
            )
        # A map often shows more lines than a study models.
        unknown = {each.label: None for each in drawn if each.label and each.label not in self._ends}
        if unknown and named:
            self._notes.append(left_out(path.name, "line", unknown))
        placed = self._routes.waypoints.keys() | (
            self._network.left_out - self._ends.keys() if named else set()
        )
        return [each for each in drawn if each.label not in placed]

    def _take_mapped(self, line: str, pieces: list[Floats], remarks: list[str]) -> str | None:
        """Takes the path along a line's pieces, or else says how it misses the buses."""
        from bushfire_pyomo.io.geography.routes.trace import trace

        ends, strings = self._ends[line], self._strings(pieces)
        path = trace(strings, ends) if strings else None
        if path is None:
            return "has no length between"
        if misfit := self._stray(path.points, ends):
            return misfit
        if path.miss > math.dist(*ends) / 2 + END_ALLOWANCE_KM:
            return f"ends {path.miss:,.0f} km short of"
        self._routes.waypoints[line] = self._lon_lat(path.points)
        if (gap := max(path.widest_gap, *path.misses)) > DOUBTFUL_GAP_KM:
            self._routes.doubtful[line] = f"its route has a gap of {gap:,.1f} km"
        if path.unused_km > 0.005:
            remarks.append(f"{path.unused_km:,.2f} km of line {line}")
        return None

    def _take_by_ends(self, spare: list[Drawn], name: str) -> None:
        from bushfire_pyomo.io.geography.routes.matching import match_by_ends

        routes = self._routes
        wanted = {
            line: ends
            for line, ends in self._ends.items()
            if line not in routes.waypoints and math.dist(*ends) > SUBSTATION_KM
        }
        matches = match_by_ends([self._strings(each.pieces) for each in spare], wanted, self._buses)
        for line, match in matches.items():
            routes.waypoints[line] = self._lon_lat(match.points)
            if line in self._misfits:
                routes.doubtful[line] = (
                    f"the route with its id {self._misfits[line]} its buses, so another is taken"
                )
            elif match.doubt:
                routes.doubtful[line] = match.doubt
        if matches:
            self._notes.append(f"{name}: {len(matches):,} lines are matched to a route by their ends.")

    def _why_none_fits(self) -> str:
        for line, misfit in self._misfits.items():
            branch = self._network.branches[self._network.branch_index[line]]
            return (
                f"the route of line {line} {misfit} its buses, {branch.from_bus} and {branch.to_bus}. "
                "Check the line's id and the order of the coordinates."
            )
        return (
            "no route has the id of a line in service, or ends at both buses of one. Check the locations and "
            f"the order of the coordinates, or give each route a `line`: {listing(self._ends) or 'none'}."
        )

    def _stray(self, route: Floats, ends: Floats) -> str | None:
        stray = np.linalg.norm(route[:, None] - ends, axis=2).min(axis=1).max()
        if stray <= STRAY_FACTOR * math.dist(*ends) + STRAY_ALLOWANCE:
            return None
        return f"strays {stray:,.0f} {'km' if self._plane else 'cells'} from"

    def _strings(self, pieces: list[Floats]) -> list[Any]:
        """Flat lines, with those that simply continue each other made one."""
        import shapely

        strings = [shapely.linestrings(self._flat(piece)) for piece in pieces if np.ptp(piece, axis=0).any()]
        if len(strings) < 2:
            return strings
        return simple_parts(shapely.line_merge(shapely.multilinestrings(strings)))

    def _flat(self, points: Floats) -> Floats:
        return np.column_stack(self._plane.from_lon_lat(*points.T)) if self._plane else points

    def _lon_lat(self, flat: Floats) -> Floats:
        assert self._plane is not None
        return np.column_stack(self._plane.to_lon_lat(*flat.T))
