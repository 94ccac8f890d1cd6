"""A fingerprint of a user's code, of the code that it calls, and of the values that it has captured."""

import hashlib
import inspect
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

LIBRARIES = [
    *(Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "platstdlib", "purelib", "platlib")),
    *(Path(folder).resolve() for folder in (*site.getsitepackages(), site.getusersitepackages())),
    Path(__file__).resolve().parents[1],
]


def digest(content: str | bytes) -> str:
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()[:16]


def is_users(module: str | None) -> bool:
    """Whether it is a script, a notebook or a file of the user's, and no installed library."""
    loaded = sys.modules.get(module or "")
    if loaded is None or module == "__main__":
        return True
    file = getattr(loaded, "__file__", None)
    return file is not None and not any(map(Path(file).resolve().is_relative_to, LIBRARIES))


def code_print(value: Any) -> str:
    """The same in every process of one Python version. Libraries count by name alone.

    Our own objects may have other names and fields in another release. If it has captured any, those follow.
    """
    known: dict[int, tuple[Any, str]] = {}
    found = _print(value, known)
    ours = [item for item, _ in known.values() if type(item).__module__.startswith("bushfire_pyomo.")]
    shapes = {(type(item).__name__, *getattr(type(item), "__annotations__", ())) for item in ours}
    return f"{found} {digest(repr(sorted(shapes)))}" if ours else found


def of_another_release(stored: str | None, now: str | None) -> bool:
    """Whether two fingerprints cannot be compared."""
    return bool(stored and now and " " in now and stored.split()[1:] != now.split()[1:])


def _print(value: Any, known: dict[int, tuple[Any, str]]) -> str:
    if value is None or isinstance(value, str | bytes | int | float | complex):
        return repr(value)
    if id(value) not in known:
        known[id(value)] = value, "itself"
        parts = [_print(part, known) for part in _parts(value)]
        known[id(value)] = value, digest(repr(sorted(parts) if isinstance(value, set | frozenset) else parts))
    return known[id(value)][1]


def _parts(value: Any) -> list[Any]:
    if isinstance(value, list | tuple | set | frozenset):
        return list(value)
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, np.ndarray):
        return [value.shape, value.tolist() if value.dtype.hasobject else digest(value.tobytes())]
    if isinstance(value, ModuleType):
        return [value.__name__]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_names, value.co_consts]
    if isinstance(value, FunctionType):
        return _function_parts(value)
    if isinstance(value, type):
        if not is_users(value.__module__):
            return [value.__qualname__]
        members = {name: item for name, item in vars(value).items() if not _is_bookkeeping(name, item)}
        return [value.__bases__, members]
    if isinstance(value, property):
        return [value.fget, value.fset]
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    if is_dataclass(value):
        return [type(value), *(getattr(value, field.name, None) for field in fields(value))]
    if callable(value) or isinstance(value, classmethod):
        with suppress(AttributeError):
            return [value.__wrapped__]
    try:
        reduced = value.__reduce_ex__(4)
    except Exception:  # a lock, an open file or the like, which holds no number
        return [type(value), getattr(value, "__dict__", None)]
    if isinstance(reduced, str):
        return [reduced]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _function_parts(function: FunctionType) -> list[Any]:
    if not is_users(function.__module__):
        return [function.__qualname__]
    captured = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not yet assigned
            captured.append(cell.cell_contents)
    names = sorted(set(_names(function.__code__)))
    used = {name: function.__globals__[name] for name in names if name in function.__globals__}
    modules = [item for item in (*used.values(), *captured) if isinstance(item, ModuleType)]
    for module in modules:
        if is_users(module.__name__):
            members = {name: vars(module)[name] for name in names if name in vars(module)}
            used |= {f"{module.__name__}.{name}": member for name, member in members.items()}
            modules += [m for m in members.values() if isinstance(m, ModuleType) and m not in modules]
    # The code that runs, and not its source: the file may have been edited since it was imported.
    return [function.__code__, function.__defaults__, function.__kwdefaults__, captured, used]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _is_bookkeeping(name: str, member: Any) -> bool:
    return name == "_abc_impl" or (name.startswith("__") and not isinstance(member, FunctionType))
