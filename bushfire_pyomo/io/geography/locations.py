"""Where the buses are: from a table, a vector file of points, or the network itself."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.case.schematic import hosts
from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.io.geography.features import field_values
from bushfire_pyomo.io.geography.points import CELLS, LON_LAT, read_points
from bushfire_pyomo.io.geography.projection import kilometres
from bushfire_pyomo.io.tables.element_ids import BUS, left_out
from bushfire_pyomo.io.tables.table import as_id, column_key, read_table
from bushfire_pyomo.io.vector.read import is_vector, read_vector
from bushfire_pyomo.network.network import Network

BUS_OR_ID = {"bus": [*BUS["bus"], "id"]}
LABELS = {"area": ["area_id", "region", "region_id"], "name": ["bus_name"]}
# Longer than nearly any AC line, and than any DC link.
DOUBTFUL_LINE_KM = 1000
IMPOSSIBLE_LINE_KM = 3500

Places = dict[str, tuple[float, ...]]
Labels = dict[str, dict[str, str]]  # by bus: its area and its name, where given


@dataclass(frozen=True)
class Locations:
    """The position of each bus, and any area or name that came with it."""

    points: Floats  # of each bus
    geographic: bool  # (lon, lat), else cells
    labels: Labels = field(default_factory=dict)

    def labelled(self, network: Network) -> Network:
        """The network, with the areas and names that came with the locations."""
        if not any(self.labels.values()):
            return network
        given = ((bus, self.labels.get(bus.id, {})) for bus in network.buses)
        buses = (
            replace(bus, area=new.get("area", bus.area), name=new.get("name", bus.name)) for bus, new in given
        )
        return replace(network, buses=tuple(buses))


def read_locations(network: Network, settings: Settings, notes: list[str]) -> Locations | None:
    """Where the buses are, or None if there is no file and the network does not place them all."""
    own: Places = {bus.id: bus.lon_lat for bus in network.buses if bus.lon_lat and any(bus.lon_lat)}
    if settings.locations is None:
        if missing := _unplaced(network, own):
            if own:
                notes.append(f"The network's locations are not used, since bus {listing(missing)} has none.")
            return None
        return _checked(network, own, True, "The network's locations", notes)

    path = Path(settings.locations)
    places, labels, geographic = (_from_points if is_vector(path) else _from_table)(path, settings, notes)
    unknown = [bus for bus in places if bus not in network.bus_index]
    if geographic and len(unknown) < len(places):
        _refuse_mirror_image(places, own, path)
        if kept := [bus for bus in _unplaced(network, places) if bus in own]:
            notes.append(f"{path.name} lacks bus {listing(kept)}, so the network's own location is used.")
            places = places | {bus: own[bus] for bus in kept}
    if missing := _unplaced(network, places):
        hint = f" It lists bus {listing(unknown)}, which the network lacks." if unknown else ""
        raise InputError(f"{path}: bus {listing(missing)} has no location.{hint} Give every bus a row.")
    if unknown:
        notes.append(left_out(path.name, "bus", unknown))
    _report_areas(network, labels, path.name, notes)
    return replace(_checked(network, places, geographic, str(path), notes), labels=labels)


def _report_areas(network: Network, labels: Labels, name: str, notes: list[str]) -> None:
    given = {bus: labels.get(bus.id, {}).get("area") for bus in network.buses if bus.inside is None}
    if any(area not in (None, bus.area) for bus, area in given.items()):
        notes.append(
            f"{name} gives the buses' areas: {listing(sorted(set(filter(None, given.values()))), 8)}."
        )
        if kept := [bus.id for bus, area in given.items() if area is None]:
            notes.append(f"{name} gives no area for bus {listing(kept)}, which keeps the network's.")


def _from_table(path: Path, settings: Settings, notes: list[str]) -> tuple[Places, Labels, bool]:
    kinds = [CELLS, LON_LAT] if settings.grid.columns else [LON_LAT, CELLS]
    table = read_table(path, [{**BUS_OR_ID, **kind} for kind in kinds], LABELS, settings.tables)
    buses, points = table.ids("bus", unique=True), read_points(table, settings.grid)
    labels: Labels = {
        bus: {key: value for key, value in zip(LABELS, values, strict=True) if value}
        for bus, *values in zip(buses, table.ids("area", ""), table.text("name", ""), strict=True)
    }
    # The network's own table of buses may double as its locations, and then its other columns are used.
    notes += table.notes(unused=Path(settings.network) not in (path, path.parent))
    return dict(zip(buses, map(tuple, points.tolist()), strict=True)), labels, "lon" in table


def _from_points(path: Path, settings: Settings, notes: list[str]) -> tuple[Places, Labels, bool]:
    places: Places = {}
    labels: Labels = {}
    features = read_vector(path, settings.tables.encoding)
    for bus, feature in field_values(features, "Point", BUS_OR_ID, path, notes):
        if bus in places or feature.geometry.geom_type != "Point":
            raise InputError(f"{feature.where}: bus {bus} has more than one point. Keep one.")
        places[bus] = feature.geometry.coords[0]
        if not any(places[bus]):
            raise InputError(f"{feature.where}: 0, 0 stands for no location. Give that of bus {bus}.")
        fields = {column_key(key): value for key, value in feature.fields.items() if value not in (None, "")}
        labels[bus] = {
            label: as_id(fields[key])
            for label, aliases in LABELS.items()
            for key in map(column_key, reversed([label, *aliases]))
            if key in fields
        }
    return places, labels, True


def _unplaced(network: Network, places: Places) -> list[str]:
    return [bus.id for bus in network.buses if bus.inside is None and bus.id not in places]


def _refuse_mirror_image(places: Places, own: Places, path: Path) -> None:
    for bus in places:
        if bus in own and np.allclose(places[bus][::-1], own[bus], atol=0.1) and np.ptp(own[bus]) > 1:
            raise InputError(
                f"{path}: the network has bus {bus} at longitude {own[bus][0]:g}, latitude {own[bus][1]:g}. "
                "Longitude and latitude look swapped: exchange them."
            )


def _checked(network: Network, places: Places, geographic: bool, source: str, notes: list[str]) -> Locations:
    points = np.array([places[network.buses[host].id] for host in hosts(network)], float)
    if geographic and network.branches:
        lengths = kilometres(*points[network.ends.T])
        longest = network.branches[lengths.argmax()]
        finding = (
            f"{source}: line {longest.id} from bus {longest.from_bus} to bus {longest.to_bus} would be "
            f"{lengths.max():,.0f} km long. Check both for a lost sign, or swapped longitude and latitude."
        )
        if lengths.max() > IMPOSSIBLE_LINE_KM:
            raise InputError(finding)
        if lengths.max() > DOUBTFUL_LINE_KM:
            notes.append(finding)
    return Locations(points, geographic)
