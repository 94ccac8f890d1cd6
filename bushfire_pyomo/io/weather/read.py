"""A table of weather: time, place, wind, and optionally temperature and humidity."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from bushfire_pyomo.arrays import Bools, Floats
from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.fire.raster import Raster
from bushfire_pyomo.fire.reach.weather import FURTHEST_KM, Weather
from bushfire_pyomo.io.fires.formats.hotspots import HOTSPOT_COLUMNS, lon_lat_of
from bushfire_pyomo.io.fires.times.time_fields import TIME_OF_DAY
from bushfire_pyomo.io.tables.table import Columns, Table, read_table
from bushfire_pyomo.io.tables.zones import ZONED, zoned_headings
from bushfire_pyomo.io.weather.values import humidity_percent, temperature_c, wind_kmh

_VALID = ["valid_time", "valid", "datetime", "date_time", "timestamp", "time", "date"]
TIME: Columns = {"valid_time": zoned_headings(_VALID)}
_ISSUED = [
    "issued",
    "issue_time",
    "issued_at",
    "time_of_issue",
    "reference_time",
    "init_time",
    "base_time",
    "run_time",
]
OPTIONAL: Columns = {
    "date": zoned_headings(["date"]),
    "issued": zoned_headings(_ISSUED),
    "station": ["station_id", "station_name", "site", "name"],
    **HOTSPOT_COLUMNS,
}


def read_weather(path: str | Path, grid: Raster, settings: Settings, notes: list[str]) -> Weather:
    """The weather in a table. Adds to `notes` what it read, assumed and left out."""
    if not grid.geographic:
        raise InputError(
            f"{path}: weather needs buses in longitude and latitude. Give them with --locations."
        )
    table = read_table(path, TIME, OPTIONAL, settings.tables)
    if not len(table):
        raise InputError(f"{table.source}: has no rows. Add some, or leave --weather out.")
    if "lon" not in table or "lat" not in table:
        raise InputError(f"{table.source}: does not say where its weather is. Add the columns lon and lat.")
    if "station" in table:
        table.text("station", default="")
    lon, lat = lon_lat_of(table)
    valid, known, forecast = _times(table, lon, settings)
    wind = _on_grid(grid, lon, lat, wind_kmh(table, settings.weather))
    temperature, humidity = temperature_c(table, settings.weather), humidity_percent(table)

    positions = np.column_stack(grid.from_lon_lat(lon, lat))
    _refuse_conflicts(
        table, np.column_stack([lon, lat, valid, known]), np.column_stack([wind, temperature, humidity])
    )
    beyond = np.maximum(1 - positions, positions - (grid.columns, grid.rows)).max(axis=1) * grid.cell_km
    near = beyond < FURTHEST_KM
    if not near.any():
        raise InputError(
            f"{table.source}: no station is within {FURTHEST_KM:g} km of the grid; the first is at longitude "
            f"{lon[0]:g}, latitude {lat[0]:g}. Check that the two are not swapped."
        )
    rows = np.flatnonzero(near)[np.argsort(valid[near], kind="stable")]
    places, station = np.unique(positions[rows], axis=0, return_inverse=True)
    first, last = (np.datetime64(round(hours * 60), "m") for hours in valid[rows[[0, -1]]])
    notes += [
        f"{table.path.name}: read {(near & ~forecast).sum():,} observations and {(near & forecast).sum():,} "
        f"forecasts of weather at {len(places):,} places, from {first} to {last} UTC. "
        f"{np.isnan(wind[rows]).any(axis=1).sum():,} have no wind. Left out: "
        f"{(~near).sum():,} far off the grid.",
        *table.notes(),
    ]
    return Weather(
        grid, places, station, valid[rows], known[rows], wind[rows], temperature[rows], humidity[rows]
    )


def _refuse_conflicts(table: Table, keys: Floats, values: Floats) -> None:
    """A row may be repeated, but no place may have two kinds of weather at once."""
    given = pd.DataFrame(values).groupby(list(keys.T)).transform("first").to_numpy()
    agrees = (np.isnan(values) | (values == given)).all(axis=1)
    table.require(
        agrees,
        "valid_time",
        "has other weather at this place in an earlier row. Keep one, or give times of issue.",
    )


def _times(table: Table, lon: Floats, settings: Settings) -> tuple[Floats, Floats, Bools]:
    """When each row holds and when it became known, in hours since 1970, and which rows are forecasts."""
    split = "date" in table and table.positions["date"] != table.positions["valid_time"]
    split = split and all(
        len(text) <= 8 or text.count("-") + text.count("/") < 2 for text in set(table.text("valid_time"))
    )
    if split and all(re.fullmatch(r"[01]?\d|2[0-4]", text) for text in set(table.text("valid_time"))):
        table.fail(0, "valid_time", "could be hours or minutes. Write times of day like 14:30.")
    column, clock = ("date", "valid_time") if split else ("valid_time", None)
    valid = _hours(table, column, clock, settings)
    known = valid.copy()
    if not split and not any(map(TIME_OF_DAY.search, set(table.text("valid_time")))):
        local = settings.observations.time_zone or table.zone_in_heading(None, "valid_time")
        valid = valid + 12 - (0 if local else ((lon + 180) % 360 - 180) / 15)
        known = valid + 12
        table.assumed.append(
            f"{table.path.name}: a row stands for a whole day{'' if local else ', by the sun'}, "
            "and an observation is not used until its day is over."
        )
    forecast = ~table.missing("issued")
    if forecast.any():
        issues = table.select(forecast)
        if not any(map(TIME_OF_DAY.search, set(issues.text("issued")))):
            issues.fail(0, "issued", "has no time of day. Write it like 2020-01-31 14:30.")
        known[forecast] = _hours(issues, "issued", None, settings)
    elif hinted := [h for h in map(table.heading, table.unused()) if re.search("issue|forecast", h.lower())]:
        table.assumed.append(
            f"{table.path.name}: every row counts as an observation. "
            f"If {listing(hinted)} holds times of issue, head it 'issued'."
        )
    return valid, known, forecast


def _hours(table: Table, column: str, clock: str | None, settings: Settings) -> Floats:
    zone = settings.observations.time_zone
    if stated := table.zone_in_heading(zone, column, clock):
        zone = stated
    elif not all(map(ZONED.search, set(table.text(clock or column)))):
        table.assumed.append(
            f"{table.path.name}: times that name no zone are taken as {zone or 'UTC'} (time_zone under "
            "[observations])."
        )
    return table.times(column, clock, zone).astype(np.int64) / 3.6e9


def _on_grid(grid: Raster, lon: Floats, lat: Floats, wind: Floats) -> Floats:
    """The wind along the raster's axes, whose north is not true north away from its middle."""
    east, north = np.array(grid.from_lon_lat(lon, np.minimum(lat + 0.01, 90))) - grid.from_lon_lat(lon, lat)
    turned = (wind[:, 0] + 1j * wind[:, 1]) * np.exp(-1j * np.arctan2(east, north))
    return np.column_stack([turned.real, turned.imag])
