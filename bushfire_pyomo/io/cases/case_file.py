"""The case file: TOML to checked settings with absolute paths, and back."""

import os
import tomllib
from collections.abc import Iterator, Mapping
from datetime import date
from difflib import get_close_matches
from operator import attrgetter
from pathlib import Path
from typing import Any, get_args

import numpy as np
import tomli_w
from pydantic import BaseModel, ValidationError

from bushfire_pyomo.case.settings import CASE_FORMAT, Settings
from bushfire_pyomo.errors import InputError, suggestion
from bushfire_pyomo.io.text import read_text

Values = dict[str, Any]

# A watch reads these again, and a fetcher may point a link at each new version.
LIVE_PATH_KEYS = (
    "weather.file",
    "ensemble.folder",
    "ensemble.burn_probability",
    "observations.file",
    "profiles.load",
    "profiles.availability",
    "shutoff.ignition_risk",
)
# `network` is apart, because it may be a name.
PATH_KEYS = (
    "generators",
    "locations",
    "routes",
    "shed_costs",
    "trip_chances",
    "contingencies",
    "grid.areas",
    "observations.fixed_spots",
    *LIVE_PATH_KEYS,
)


def read_case_file(path: Path) -> tuple[Values, list[str]]:
    """The file's keys, with paths other than the network's made absolute, and notes."""
    text, notes = read_text(path)
    try:
        values = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        remedy = (
            "Write paths with /." if "\\" in text else "Use plain spaces, and straight quotes round text."
        )
        raise InputError(f"{path}: not valid TOML: {error}. Correct that line. {remedy}") from None
    stated = values.get("format")
    if isinstance(stated, int) and stated > CASE_FORMAT:
        raise InputError(
            f"{path}: it has format {stated}, and this version reads format {CASE_FORMAT}. "
            "Upgrade bushfire_pyomo."
        )
    return with_absolute_paths(values, path.parent), notes


def write_case_file(settings: Settings, path: str | Path) -> None:
    """Every setting, defaults included, so that the file means the same under later versions."""
    values = with_absolute_paths(settings.model_dump(), Path())
    try:
        Path(path).write_text(tomli_w.dumps(values), encoding="utf-8", errors="replace")
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another place.") from None


def absolute_path(text: str, folder: Path, keeps_links: bool = False) -> Path:
    """Also reads a relative path that was written on Windows."""
    path = folder / os.path.expanduser(text)  # noqa: PTH111 (Path.expanduser raises on an unknown user)
    if "\\" in text and not exists(path):
        path = folder / text.replace("\\", "/")
    try:
        real = Path(os.path.realpath(path))
    except ValueError:
        raise InputError(f"{text!r} is not a path. Correct it.") from None
    return path.absolute() if keeps_links and ".." not in path.parts else real


def exists(path: Path) -> bool:
    return os.path.exists(path)  # noqa: PTH110 (Path.exists raises on an overlong name)


def with_absolute_paths(values: Mapping[str, Any], folder: Path) -> Values:
    """A copy in plain types, without the keys that are None."""
    plain = _plain(values)
    for key in PATH_KEYS:
        section, _, name = key.rpartition(".")
        holder = plain.get(section) if section else plain
        live = key in LIVE_PATH_KEYS
        if isinstance(holder, dict) and isinstance(holder.get(name), str):
            holder[name] = str(absolute_path(holder[name], folder, live))
        elif isinstance(holder, dict) and isinstance(holder.get(name), list):
            holder[name] = [
                str(absolute_path(each, folder, live)) if isinstance(each, str) else each
                for each in holder[name]
            ]
    return plain


def named_files(settings: Settings) -> dict[Path, str]:
    """The case's key for each file that it names, other than its fire."""
    keys = (key for key in ("network", *PATH_KEYS) if key != "observations.file")
    return {Path(os.path.realpath(path)): key for key in keys if (path := attrgetter(key)(settings))}


def _plain(value: Any) -> Any:
    if isinstance(value, BaseModel):
        value = value.model_dump(exclude_unset=True)
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, date):
        return value.isoformat()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def merged_settings(values: Values, overrides: Values, source: str) -> Settings:
    """Sections merge key by key. `source` names where `values` came from."""
    merged = dict(values)
    for key, value in overrides.items():
        both_sections = isinstance(value, dict) and isinstance(values.get(key), dict)
        merged[key] = {**values[key], **value} if both_sections else value
    try:
        return Settings.model_validate(merged)
    except ValidationError as invalid:
        # A misspelt key also makes the right one missing, and is the better thing to report.
        errors = sorted(invalid.errors(), key=lambda error: error["type"] != "extra_forbidden")
        problems: dict[str, str] = {}
        for error in errors:
            keys = _keys(error["loc"], error["type"])
            origin = "The options given" if _holds(overrides, keys) else source
            problems.setdefault(".".join(keys), f"{origin}: {_problem(keys, error, merged)}")
        raise InputError("\n".join(list(problems.values())[:5])) from None


def known_keys(section: type[BaseModel] = Settings) -> Iterator[str]:
    """Every key and section, dotted: `grid`, `grid.rows`."""
    for name, field in section.model_fields.items():
        yield name
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                yield from (f"{name}.{key}" for key in known_keys(kind))


def _keys(location: tuple[int | str, ...], kind: str) -> list[str]:
    """Pydantic's location also holds list positions and the names of a union's members."""
    names = [part for part in location if isinstance(part, str)]
    if kind == "extra_forbidden":
        return names
    return names[:2] if ".".join(names[:2]) in known_keys() else names[:1]


def _holds(values: Values, keys: list[str]) -> bool:
    if not keys or keys[0] not in values:
        return False
    return len(keys) == 1 or not isinstance(values[keys[0]], dict) or keys[1] in values[keys[0]]


def _problem(keys: list[str], error: Mapping[str, Any], values: Values) -> str:
    key = ".".join(keys)
    if error["type"] == "extra_forbidden":
        return f"'{key}' is not a setting. {_nearest_key(keys)}"
    if error["type"] == "missing" and isinstance(error["input"], dict):
        return f"'{key}' is missing. Add it."
    value: Any = values
    for name in keys:
        value = value[name] if isinstance(value, dict) else error["input"]
    remedy = {
        "model_type": f"Write it as a section, with its keys under [{key}].",
        "tuple_type": f"Write each under [[{key}]]."
        if key in ("storage", "sources")
        else "Give a list, like [1, 2].",
        "missing": "Give two values.",
        "too_long": "Give two values.",
        "float_type": "Give a number, without quotes.",
        "int_type": "Give a whole number, without quotes.",
        "string_type": "Give text, in quotes.",
    }.get(error["type"], error["msg"].replace("Input", "It").replace("Value error, g", "G") + ".")
    if key == "spinning_reserve":
        remedy = 'Give MW, 0 or more, or "largest".'
    if key == "simulation.origins":
        remedy = "Give a count, or cells counted from 1 like [[5, 7], [20, 3]]."
    return f"{key} = {repr(value)[:80]} cannot be used. {remedy}"


def _nearest_key(keys: list[str]) -> str:
    places: dict[str, list[str]] = {}
    for known in known_keys():
        section, _, name = known.rpartition(".")
        places.setdefault(name, []).append(section)
    here = ".".join(keys[:-1])
    nearest = get_close_matches(keys[-1].lower(), places, n=1, cutoff=0.8)
    if nearest and here not in places[nearest[0]]:
        homes = (
            f"under [{home}]" if home else "at the top, above every section" for home in places[nearest[0]]
        )
        return f"Did you mean '{nearest[0]}', which belongs {' or '.join(homes)}?"
    return suggestion(keys[-1], [name for name, sections in places.items() if here in sections])
