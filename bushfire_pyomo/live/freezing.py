"""Serialises what was learned as JSON and arrays. Thawing makes only our classes, and runs no code."""

import io
import json
import sys
from collections import deque
from collections.abc import Mapping
from copy import deepcopy
from datetime import datetime
from typing import Any

import numpy as np

from bushfire_pyomo.errors import InputError

OWN_PACKAGES = tuple(f"bushfire_pyomo.{name}." for name in ("fire", "learning", "forecast", "io.fires"))


def freeze(value: Any, shared: Mapping[str, object]) -> tuple[bytes, list[Any]]:
    """The bytes, and copies of any objects of the user's own, which no file can hold.

    The `shared` objects go by their names, so that others can stand in for them when it is thawed.
    """
    arrays: dict[str, Any] = {}
    foreign: list[Any] = []
    seen: dict[int, Any] = {id(item): {"shared": name} for name, item in shared.items()}

    def encoded(item: Any) -> Any:
        if isinstance(item, np.generic):
            return item.item()
        if item is None or isinstance(item, str | int | float):
            return item
        if isinstance(item, datetime):
            return {"time": item.isoformat()}
        if id(item) in seen:
            return seen[id(item)]
        number = len(seen)
        seen[id(item)] = {"same": number}
        return {"number": number, **content(item)}

    def content(item: Any) -> dict[str, Any]:
        kind = type(item)
        if kind is np.ndarray:
            arrays[name := f"array{len(arrays)}"] = item
            return {"array": name}
        if kind in (list, tuple, deque):
            return {kind.__name__: [*map(encoded, item)], "longest": getattr(item, "maxlen", None)}
        if kind.__module__.startswith(OWN_PACKAGES):
            fields = dict(zip(kind._fields, item, strict=True)) if isinstance(item, tuple) else vars(item)
            return {
                "module": kind.__module__,
                "class": kind.__name__,
                "fields": {k: encoded(v) for k, v in fields.items()},
            }
        foreign.append(item)
        return {"foreign": len(foreign) - 1}

    text, buffer = json.dumps(encoded(value)), io.BytesIO()
    np.savez(buffer, text=np.frombuffer(text.encode(), np.uint8), **arrays)
    return buffer.getvalue(), _copied(foreign, shared)


def thaw(state: bytes, foreign: list[Any], shared: Mapping[str, object]) -> Any:
    arrays, foreign = np.load(io.BytesIO(state), allow_pickle=False), _copied(foreign, shared)
    made: dict[int, Any] = {}

    def decoded(item: Any) -> Any:
        match item:
            case {"shared": name}:
                return shared[name]
            case {"time": text}:
                return datetime.fromisoformat(text)
            case {"same": number}:
                return made[number]
            case {"number": number}:
                made[number] = content(item)
                return made[number]
        return item

    def content(item: dict[str, Any]) -> Any:
        match item:
            case {"array": name}:
                return arrays[name]
            case {"list": parts}:
                return [*map(decoded, parts)]
            case {"tuple": parts}:
                return tuple(map(decoded, parts))
            case {"deque": parts, "longest": longest}:
                return deque(map(decoded, parts), longest)
            case {"foreign": index}:
                return foreign[index]
        return _instance(
            item["module"], item["class"], {name: decoded(field) for name, field in item["fields"].items()}
        )

    return decoded(json.loads(arrays["text"].tobytes()))


def _instance(module: str, name: str, fields: dict[str, Any]) -> Any:
    kind = getattr(sys.modules.get(module), name, None)
    if not isinstance(kind, type) or not kind.__module__.startswith(OWN_PACKAGES):
        raise ValueError(f"{module}.{name} is no part of what is learned")
    if issubclass(kind, tuple):
        return tuple.__new__(kind, fields.values())
    instance: Any = object.__new__(kind)
    vars(instance).update(fields)
    return instance


def _copied(foreign: list[Any], shared: Mapping[str, object]) -> list[Any]:
    try:
        return deepcopy(foreign, {id(item): item for item in shared.values()})
    except Exception as error:  # a user's own object may raise anything
        raise InputError(
            f"A watch goes back for a late report, so it must copy your learner and forecast ({error!r}). "
            "Give them a __deepcopy__."
        ) from error
