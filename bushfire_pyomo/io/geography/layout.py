"""Places a network on a raster: in cells, on the Earth, or schematically."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.case.schematic import schematic_layout
from bushfire_pyomo.case.settings import GridSettings, Settings
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.fire.raster import Raster
from bushfire_pyomo.io.geography.locations import read_locations
from bushfire_pyomo.io.geography.projection import DEFAULT_CELL_METRES, local_grid
from bushfire_pyomo.io.geography.routes.read import read_routes
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.layout import Layout

MARGIN_CELLS = 10

Placed = tuple[Raster, Floats, dict[str, Floats]]  # the raster, and buses and waypoints in its units


@dataclass(frozen=True, eq=False)
class RoutedLayout(Layout):
    """A layout with what a user should check about its routes: a reason, by branch id."""

    doubtful: Mapping[str, str] = field(default_factory=dict)
    unmatched: Mapping[str, str] = field(default_factory=dict)


def read_layout(network: Network, settings: Settings, notes: list[str]) -> Layout:
    """Where the buses and lines lie on the raster. Adds to `notes` whatever it assumed or left out."""
    locations = read_locations(network, settings, notes)
    if locations is None:
        layout = _schematic(network, settings, notes)
    else:
        network = locations.labelled(network)
        routes = read_routes(network, locations, settings, notes)
        place = _on_the_earth if locations.geographic else _in_cells
        grid, positions, waypoints = place(locations.points, routes.waypoints, settings.grid, notes)
        layout = RoutedLayout(
            network, grid, positions, waypoints, doubtful=routes.doubtful, unmatched=routes.unmatched
        )
    layout.require_listable(settings.grid.clearance)
    return layout


def _schematic(network: Network, settings: Settings, notes: list[str]) -> Layout:
    if settings.routes:
        raise InputError(f"{settings.routes}: routes need the buses' locations. Give them with --locations.")
    layout = schematic_layout(network, settings.grid.columns, settings.grid.rows, settings.grid.cell_metres)
    notes.append(
        f"The buses have no locations, so the layout is schematic, on {_size(layout.grid)}: "
        "it is not where they really are. Give locations with --locations."
    )
    return layout


def _in_cells(points: Floats, routes: dict[str, Floats], stated: GridSettings, notes: list[str]) -> Placed:
    columns, rows = np.vstack([points, *routes.values()]).max(axis=0).astype(int) + MARGIN_CELLS
    grid = Raster(stated.columns or int(columns), stated.rows or int(rows), stated.cell_metres)
    if not (stated.columns and stated.rows):
        notes.append(
            f"x and y are read as cells, on a grid of {_size(grid)} that reaches {MARGIN_CELLS} past the "
            "network. Set `columns` and `rows` under [grid] for another size."
        )
    return grid, points, routes


def _on_the_earth(
    points: Floats, routes: dict[str, Floats], stated: GridSettings, notes: list[str]
) -> Placed:
    runs = [points, *routes.values()]
    lon_lat = np.vstack(runs)
    grid = local_grid(lon_lat, stated.cell_metres or DEFAULT_CELL_METRES, stated.margin_km)
    if stated.cell_metres is None:
        notes.append(
            f"Cells are {DEFAULT_CELL_METRES:,.0f} m wide. Set `cell_metres` under [grid] to change it."
        )
    if stated.columns or stated.rows:
        notes.append(f"`columns` and `rows` are not used: the locations give a grid of {_size(grid)}.")
    projected = np.column_stack(grid.from_lon_lat(*lon_lat.T))
    positions, *waypoints = np.split(projected, np.cumsum([len(run) for run in runs])[:-1])
    return grid, positions, dict(zip(routes, waypoints, strict=True))


def _size(grid: Raster) -> str:
    return f"{grid.columns:,} by {grid.rows:,} cells"
