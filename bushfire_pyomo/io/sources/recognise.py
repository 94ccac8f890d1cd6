"""Which declared source a table is from, and the table as that source means it."""

import tomllib
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from importlib.resources import files
from typing import Literal

import numpy as np
from pydantic import Field

from bushfire_pyomo.case.settings import RuleSettings, Settings, SettingsSection, SourceSettings
from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.io.tables.records import PLACE_COLUMNS, find_column
from bushfire_pyomo.io.tables.table import Columns, Table, column_key, column_positions
from bushfire_pyomo.io.tables.zones import time_zone

DECLARE = "Declare the source under [[sources]] in the case file"
FIRE_COLUMNS = ("lon", "lat", "scan", "track", "confidence", "sensor", "satellite", "time_zone")


class Sensor(SettingsSection):
    """A satellite's instrument, as `declared.toml` explains it."""

    names: str
    pixel_km: float
    largest_km: float = np.inf
    classes: dict[int, Literal["low", "nominal", "high"]] = Field(default_factory=dict)
    shares: bool = False  # whether its confidence may run from 0 to 1


class Declared(SettingsSection):
    """The content of `declared.toml`."""

    kind_fields: tuple[str, ...]
    naming_fields: tuple[str, ...]
    incident_fields: tuple[str, ...]
    common_words: tuple[RuleSettings, ...]
    sensors: tuple[Sensor, ...]
    sources: tuple[SourceSettings, ...]


@cache
def declared() -> Declared:
    return Declared.model_validate(tomllib.loads((files(__package__) / "declared.toml").read_text("utf-8")))


def known_sources(settings: Settings) -> tuple[SourceSettings, ...]:
    """The user's own come first."""
    return (*settings.sources, *declared().sources)


def recognise(table: Table, settings: Settings, weather: bool = False) -> SourceSettings | None:
    """The first source whose fields the table has. With `weather`, only sources of weather are tried."""
    keys = set(map(column_key, table.headings))
    for source in (each for each in known_sources(settings) if each.holds == "weather" or not weather):
        if all(keys.intersection(map(column_key, names.split("|"))) for names in source.recognised_by):
            if source in settings.sources:
                _check_declaration(source, table)
            return source
    return None


def layouts(settings: Settings, weather: bool) -> Iterator[Columns]:
    """For `read_table` to find the header of each source, whatever it calls its places and times."""
    for source in known_sources(settings):
        placed = source.columns.keys() >= PLACE_COLUMNS.keys()
        if source.holds == "weather" if weather else placed:
            fields = {f"field {k}": names.split("|") for k, names in enumerate(source.recognised_by)}
            yield fields | {name: source.columns[name] for name in PLACE_COLUMNS if placed}


def as_declared(table: Table, source: SourceSettings) -> Table:
    """The table with its source's columns named, its order of dates, and its missing values empty."""
    cells = table.cells
    if source.missing:
        cells = np.where(is_among(cells, source.missing), "", cells).astype(cells.dtype)
    named = column_positions(source.columns, table.headings)
    order = source.date_order or table.settings.date_order
    settings = table.settings.model_copy(update={"date_order": order})
    return replace(table, cells=cells, positions=table.positions | named, settings=settings)


def is_among(cells: np.ndarray, codes: tuple[str, ...]) -> np.ndarray:
    """Whether each cell is one of the codes. A number may have zeros after its decimal mark."""
    spellings = [code + end for code in codes for end in ("", ".0", ".00", ",0", ",00")]
    return np.logical_or.reduce([cells == spelling for spelling in spellings])


def _check_declaration(source: SourceSettings, table: Table) -> None:
    """A misspelt field in a user's declaration must not leave its rule unused."""
    what = f"{table.source} is taken for '{source.name}' under [[sources]]"
    wanted = [source.time, *(rule.field for rule in source.rules), *source.columns.values()]
    wanted += [tuple(name.split("|")) for name in (source.clock, source.elapsed_minutes) if name]
    for names in filter(None, wanted):
        if find_column(table, *names) is None:
            raise InputError(
                f"{what}, but has no field {' or '.join(names)}. It has {listing(table.headings, 20)}."
            )
    if source.holds != "weather" and (unknown := source.columns.keys() - set(FIRE_COLUMNS)):
        raise InputError(
            f"{what}, whose `columns` has {listing(sorted(unknown))}. Use {listing(FIRE_COLUMNS, 9)}."
        )
    time_zone(source.time_zone)
