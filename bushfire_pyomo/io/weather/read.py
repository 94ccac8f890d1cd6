"""A file of weather: time, place, wind, and optionally temperature and humidity."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from bushfire_pyomo.arrays import Bools, Floats
from bushfire_pyomo.case.settings import Settings, SourceSettings
from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.fire.raster import Raster
from bushfire_pyomo.fire.reach.weather import FURTHEST_KM, Weather
from bushfire_pyomo.io.fires.reports import MICROSECONDS
from bushfire_pyomo.io.fires.times.time_fields import TIME_OF_DAY, UNIX
from bushfire_pyomo.io.fires.times.timing import clock_in_name
from bushfire_pyomo.io.sources.recognise import DECLARE, as_declared, recognise
from bushfire_pyomo.io.tables.columns import BadRows
from bushfire_pyomo.io.tables.records import (
    find_column,
    from_good_rows,
    lon_lat_of,
    times_by_zone,
    zones_in_column,
)
from bushfire_pyomo.io.tables.table import Table, column_key
from bushfire_pyomo.io.tables.zones import ZONED
from bushfire_pyomo.io.weather.files import OPTIONAL, weather_table
from bushfire_pyomo.io.weather.values import humidity_percent, is_quantity, temperature_c, wind_kmh

# No weather has these values, so they mean "missing" whoever wrote them.
MISSING = ("M", "-9999", "-999", "-999.9", "-9999.9", "9999", "9999.9")
UNDECLARED = SourceSettings(name="a table", holds="weather", recognised_by=("",))


class _Parsed(NamedTuple):
    """The columns of a table of weather. Times are in hours since 1970."""

    lon: Floats
    lat: Floats
    valid: Floats
    known: Floats
    forecast: Bools
    values: Floats  # the wind's two parts, the temperature and the humidity


def read_weather(path: str | Path, grid: Raster, settings: Settings, notes: list[str]) -> Weather:
    """The weather in a file. Adds to `notes` what it read, assumed and left out."""
    if not grid.geographic:
        raise InputError(
            f"{path}: weather needs buses in longitude and latitude. Give them with --locations."
        )
    unread: list[InputError] = []
    whole, source = _recognised(weather_table(Path(path), grid, settings, unread), settings)
    if not len(whole):
        raise (
            unread[0]
            if unread
            else InputError(f"{whole.source}: has no rows. Add some, or leave --weather out.")
        )
    table, parsed, faults = from_good_rows(whole, lambda rows: _parse(rows, source, grid, settings))
    lon, lat, valid, known, forecast, values = parsed

    positions = np.column_stack(grid.from_lon_lat(lon, lat))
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
    bad, values = len(whole) - len(table) + len(unread), values[rows]
    notes += [
        f"{table.path.name}: read {(near & ~forecast).sum():,} observations and {(near & forecast).sum():,} "
        f"forecasts of weather at {len(places):,} places, from {first} to {last} UTC. "
        f"{np.isnan(values[:, :2]).any(axis=1).sum():,} have no wind. Left out: "
        f"{(~near).sum():,} far off the grid{f', {bad:,} that cannot be read' if bad else ''}.",
        *([] if source is UNDECLARED else [f"{table.path.name} was read as {source.name}."]),
        *(f"{table.path.name}, left out: {fault}" for fault in [*unread, *faults][:3]),
        *table.notes(),
    ]
    return Weather(grid, places, station, valid[rows], known[rows], values[:, :2], *values[:, 2:].T)


def no_weather(grid: Raster) -> Weather:
    """Stands in for a file that cannot be read yet."""
    pairs, none = np.empty((0, 2)), np.empty(0)
    return Weather(grid, pairs, np.empty(0, np.int64), none, none, pairs, none, none)


def _recognised(table: Table, settings: Settings) -> tuple[Table, SourceSettings]:
    source = recognise(table, settings, weather=True) or UNDECLARED
    if unknown := [
        name for name in source.columns if name not in (*OPTIONAL, "time_zone") and not is_quantity(name)
    ]:
        raise InputError(
            f"'{source.name}' under [[sources]] has {listing(unknown)} in `columns`. "
            "Use our headings, like lon, issued, wind_kmh, wind_from_degrees and temperature_c."
        )
    table = as_declared(table, source.model_copy(update={"missing": (*source.missing, *MISSING)}))
    own = {"valid_time": find_column(table, *source.time)}
    if source.clock:
        own = {"date": own["valid_time"], "valid_time": find_column(table, source.clock)}
    table = replace(table, positions=table.positions | {name: k for name, k in own.items() if k is not None})
    if "valid_time" not in table:
        raise InputError(f"{table.source}: has no column of times. Head it 'time'. Otherwise: {DECLARE}.")
    if len(table) and ("lon" not in table or "lat" not in table):
        raise InputError(f"{table.source}: does not say where its weather is. Add the columns lon and lat.")
    if "station" in table:
        table.text("station", default="")
    return table, source


def _parse(table: Table, source: SourceSettings, grid: Raster, settings: Settings) -> _Parsed:
    lon, lat = lon_lat_of(table)
    valid, known, forecast = _times(table, lon, source, settings)
    wind = _on_grid(grid, lon, lat, wind_kmh(table, settings.weather))
    temperature = temperature_c(table, settings.weather)
    values = np.column_stack([wind, temperature, humidity_percent(table, temperature)])
    _require_agreement(table, np.column_stack([lon, lat, valid, known]), values)
    return _Parsed(lon, lat, valid, known, forecast, values)


def _require_agreement(table: Table, keys: Floats, values: Floats) -> None:
    """A row may be repeated. Where a place has two kinds of weather at once, neither is used."""
    groups = pd.DataFrame(values).groupby(list(keys.T))
    agrees = (np.isnan(values) | (values == groups.transform("first").to_numpy())).all(axis=1)
    try:
        problem = "has other weather at this place in an earlier row. Keep one, or give times of issue."
        table.require(agrees, "valid_time", problem)
    except BadRows as error:
        group = groups.ngroup().to_numpy()
        error.lines = table.lines[np.isin(group, group[~agrees])]
        raise


def _times(
    table: Table, lon: Floats, source: SourceSettings, settings: Settings
) -> tuple[Floats, Floats, Bools]:
    """When each row holds and when it became known, in hours since 1970, and which rows are forecasts."""
    split = "date" in table and table.positions["date"] != table.positions["valid_time"]
    split = split and all(
        len(text) <= 8 or text.count("-") + text.count("/") < 2 for text in set(table.text("valid_time"))
    )
    if split and all(re.fullmatch(r"[01]?\d|2[0-4]", text) for text in set(table.text("valid_time"))):
        table.fail(0, "valid_time", "could be hours or minutes. Write times of day like 14:30.")
    column, clock = ("date", "valid_time") if split else ("valid_time", None)
    valid = _hours(table, column, clock, source, settings)
    known = valid.copy()
    # pandas writes a column of midnights as dates alone, and a model's run often begins then.
    instants = "issued" in source.columns
    if not (split or instants) and not any(map(TIME_OF_DAY.search, set(table.text("valid_time")))):
        zone = settings.observations.time_zone or table.zone_in_heading(None, "valid_time")
        local = zone or find_column(table, "time_zone", "tz") is not None
        valid = valid + 12 - (0 if local else ((lon + 180) % 360 - 180) / 15)
        known = valid + 12
        table.assumed.append(
            f"{table.path.name}: a row stands for a whole day{'' if local else ', by the sun'}, "
            "and an observation is not used until its day is over."
        )
    forecast = ~table.missing("issued")
    if forecast.any():
        issues = table.select(forecast)
        if not instants and not any(map(TIME_OF_DAY.search, set(issues.text("issued")))):
            issues.fail(0, "issued", "has no time of day. Write it like 2020-01-31 14:30.")
        known[forecast] = _hours(issues, "issued", None, source, settings)
    elif source.snapshot and (fetched := clock_in_name(table.path, settings)) is not None:
        forecast = valid > fetched / MICROSECONDS["hours"]
        known[forecast] = fetched / MICROSECONDS["hours"]
    elif source.snapshot:
        table.assumed.append(
            f"{table.path.name} does not say when it was issued, so no row is used before its own time. "
            "For a forecast, put the time of the download in the file's name."
        )
    elif hinted := [
        h for h in map(table.heading, table.unused()) if re.search("issue|forecast|^time$", column_key(h))
    ]:
        table.assumed.append(
            f"{table.path.name}: every row counts as an observation. "
            f"If {listing(hinted)} holds times of issue, head it 'issued'."
        )
    return valid, known, forecast


def _hours(
    table: Table, column: str, clock: str | None, source: SourceSettings, settings: Settings
) -> Floats:
    setting, texts = settings.observations.time_zone, set(table.text(clock or column))
    stated, zones = table.zone_in_heading(setting, column, clock), zones_in_column(table, setting)
    if clock is None and all(map(UNIX.fullmatch, texts)):
        counts = table.numbers(column)
        return counts / np.where(counts < 1e10, 3600, 3.6e6)
    if stated or zones is None:
        zone = stated or source.time_zone or setting or "UTC"
        if not stated and not all(map(ZONED.search, texts)):
            reason = "as this source publishes them" if source.time_zone else "time_zone under [observations]"
            table.assumed.append(
                f"{table.path.name}: times that name no zone are taken as {zone} ({reason})."
            )
        zones = np.full(len(table), zone, object)
    date, clock_column = table.positions[column], table.positions[clock] if clock else None
    return times_by_zone(table, date, clock_column, zones) / MICROSECONDS["hours"]


def _on_grid(grid: Raster, lon: Floats, lat: Floats, wind: Floats) -> Floats:
    """The wind along the raster's axes, whose north is not true north away from its middle."""
    east, north = np.array(grid.from_lon_lat(lon, np.minimum(lat + 0.01, 90))) - grid.from_lon_lat(lon, lat)
    turned = (wind[:, 0] + 1j * wind[:, 1]) * np.exp(-1j * np.arctan2(east, north))
    return np.column_stack([turned.real, turned.imag])
