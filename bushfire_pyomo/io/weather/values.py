"""Wind, temperature and humidity in a table. A unit, and "from" or "to", is stated or it is an error."""

import re
from collections.abc import Mapping

import numpy as np

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.case.settings import WeatherSettings
from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.io.tables.table import Table

KMH = {"km/h": 1.0, "m/s": 3.6, "knots": 1.852, "mph": 1.609344}
FASTEST_KMH = 300
COMPASS = ["n", "nne", "ne", "ene", "e", "ese", "se", "sse", "s", "ssw", "sw", "wsw", "w", "wnw", "nw", "nnw"]

# Headings are matched in lower case, with letters and digits alone.
_SPEED_UNITS = {
    "km/h": "kmh|kph|kmph|kmhr|kmh1",
    "m/s": "ms|mps|ms1",
    "knots": "kt|kts|kn|knots?",
    "mph": "mph",
}
_SENSES = {"from": "from", "to": "to|towards?"}
_TEMPERATURE_UNITS = {"C": "c|celsius", "F": "f|fahrenheit", "K": "k|kelvin"}
_SPEED = rf"(?:wind|windspeed|windspd|speed|wspd|ws)(?:10m)?(?:in)?({'|'.join(_SPEED_UNITS.values())})?"
_COMPONENT = rf"(?:wind)?{{}}(?:wind)?(?:10m?)?({'|'.join(_SPEED_UNITS.values())})?"
_EAST, _NORTH = (_COMPONENT.format(name) for name in ("(?:u|eastward)", "(?:v|northward)"))
_BEARING = "(?:direction|dir|deg|degrees|true|10m|blowing)*"
_DIRECTION = rf"(?:wd|wdir|(?:wind)?(?=dir|from|to|deg|blowing)){_BEARING}(from|to|towards?)?{_BEARING}"
_DEGREES = rf"(?:2m)?(?:in)?(?:deg|degrees)?({'|'.join(_TEMPERATURE_UNITS.values())})"
_TEMPERATURE = rf"(?:(?:air)?temp(?:erature)?|tmp(?=.)){_DEGREES}?"
_DEW_POINT = rf"dewpoint{_DEGREES}"
_HUMIDITY = r"(?:rh|relh|rhum|relhum|(?:rel|relative)?humidity)(?:2m)?(percent|pct|fraction)?"


def has_wind(table: Table) -> bool:
    keys = [*map(_key, table.headings)]
    speed, direction, east, north = (
        any(re.fullmatch(pattern, key) for key in keys) for pattern in (_SPEED, _DIRECTION, _EAST, _NORTH)
    )
    return (speed and direction) or (east and north)


def wind_kmh(table: Table, settings: WeatherSettings) -> Floats:
    """The wind towards the east and the north; NaN where it is not given."""
    speed, direction = _find(table, _SPEED), _find(table, _DIRECTION)
    east, north = _find(table, _EAST), _find(table, _NORTH)
    if (speed is None or direction is None) and east and north:
        return np.column_stack([_speeds(table, *part, settings, signed=True) for part in (east, north)])
    if speed is None or direction is None:
        raise InputError(
            f"{table.source}: has no wind {'direction' if speed else 'speed'} (it has "
            f"{listing(table.headings, 20)}). Head two columns like wind_kmh and wind_from_degrees."
        )
    kmh = _speeds(table, *speed, settings)
    remedy = "Head it wind_from_degrees or wind_to_degrees, or set `wind_direction` under [weather]"
    sense = _stated(
        table, *direction, _SENSES, settings.wind_direction, "whether the wind blows from or to it", remedy
    )
    angle = np.radians(_bearings(table, direction[0]) + (180 if sense == "from" else 0))
    return np.where(kmh[:, None] == 0, 0.0, kmh[:, None] * np.column_stack([np.sin(angle), np.cos(angle)]))


def temperature_c(table: Table, settings: WeatherSettings, pattern: str = _TEMPERATURE) -> Floats:
    if (found := _find(table, pattern)) is None:
        return np.full(len(table), np.nan)
    remedy = (
        "Head it temperature_c, temperature_f or temperature_k, or set `temperature_unit` under [weather]"
    )
    unit = _stated(table, *found, _TEMPERATURE_UNITS, settings.temperature_unit, "its unit", remedy)
    values = table.numbers(found[0], default=np.nan)
    celsius = {"C": values, "F": (values - 32) / 1.8, "K": values - 273.15}[unit]
    problem = f"is no air temperature in {unit}. Correct it, or leave it empty."
    # So many that would fit another unit are no stray rows, and the others are then wrong too.
    if (fahrenheit := (celsius > 60) & (celsius < 135)).mean() > 0.1:
        table.fail(int(fahrenheit.argmax()), found[0], problem)
    table.require(~(np.abs(celsius) > 60), found[0], problem)
    return celsius


def humidity_percent(table: Table, temperature: Floats) -> Floats:
    if (found := _find(table, _HUMIDITY)) is None:
        # The Magnus formula, with the constants of Alduchov and Eskridge (1996).
        dew, air = (
            17.625 * each / (243.04 + each)
            for each in (temperature_c(table, WeatherSettings(), _DEW_POINT), temperature)
        )
        return (100 * np.exp(dew - air)).clip(max=100)
    column, unit = found
    if unit == "fraction" or any(text.endswith("%") for text in table.text(column, default="")):
        return 100 * table.numbers(column, 0, 1, default=np.nan)
    values = table.numbers(column, 0, 105, default=np.nan)
    if unit is None and "%" not in table.heading(column) and not (values > 1).any():
        table.require(
            np.isnan(values),
            column,
            "could be a share or per cent. Head it humidity_percent or humidity_fraction.",
        )
    return values.clip(max=100)


def is_quantity(name: str) -> bool:
    patterns = (_SPEED, _DIRECTION, _EAST, _NORTH, _TEMPERATURE, _DEW_POINT, _HUMIDITY)
    return any(re.fullmatch(pattern, _key(name)) for pattern in patterns)


def _key(heading: str) -> str:
    return re.sub(r"[^a-z0-9]", "", heading.lower())


def _find(table: Table, pattern: str) -> tuple[int, str | None] | None:
    """The column that its source declares, or whose heading fits, and the unit in that name."""
    for name, column in table.positions.items():
        if match := re.fullmatch(pattern, _key(name)):
            return column, match[1]
    keys = [*map(_key, table.headings)]
    found = [(column, match[1]) for column, key in enumerate(keys) if (match := re.fullmatch(pattern, key))]
    if len(found) > 1:
        names = listing(table.heading(column) for column, _ in found)
        raise InputError(f"{table.source}: the columns {names} give the same thing. Keep one.")
    return found[0] if found else None


def _stated(
    table: Table,
    column: int,
    word: str | None,
    spellings: Mapping[str, str],
    setting: str | None,
    what: str,
    remedy: str,
) -> str:
    headed = next((name for name, words in spellings.items() if re.fullmatch(words, word or "")), None)
    where = f"{table.source}: the heading '{table.heading(column)}'"
    if headed and setting and headed != setting:
        raise InputError(f"{where} says {headed}, and [weather] says {setting}. Correct one.")
    if (stated := headed or setting) is None:
        raise InputError(f"{where} does not say {what}. {remedy}.")
    return stated


def _speeds(
    table: Table, column: int, word: str | None, settings: WeatherSettings, signed: bool = False
) -> Floats:
    remedy = "End it in kmh, ms, knots or mph, or set `wind_unit` under [weather]"
    unit = _stated(table, column, word, _SPEED_UNITS, settings.wind_unit, "its unit", remedy)
    kmh = table.numbers(column, -np.inf if signed else 0, default=np.nan) * KMH[unit]
    table.require(
        ~(np.abs(kmh) > FASTEST_KMH), column, f"is no wind speed in {unit}. Correct it, or leave it empty."
    )
    return kmh


def _bearings(table: Table, column: int) -> Floats:
    """A column of degrees or points of the compass, as degrees clockwise from north."""
    named = {point: 22.5 * index for index, point in enumerate(COMPASS)} | dict.fromkeys(
        ("calm", "vrb", "variable"), np.nan
    )
    words = [text.lower() for text in table.text(column, default="")]
    worded = np.array([word in named for word in words], bool)
    degrees = np.array([named.get(word, np.nan) for word in words])
    degrees[~worded] = table.select(~worded).numbers(column, 0, 360, default=np.nan)
    return degrees
