"""Numba's decorators, put off until a kernel is first called. Numba is slow to load, and often not needed."""

import hashlib
import threading
from collections.abc import Callable
from functools import partial, update_wrapper
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])
_LOCK = threading.RLock()


class Kernel:
    """A function that stands in for its compiled form, in Python and in other kernels."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        self.function, self._options = function, options
        self.wait: Callable[[], object] | None = None  # for another process that is compiling it
        self._compiled: Any = None

    def __call__(self, *arguments: Any) -> Any:
        return (self._compiled or self.compiled())(*arguments)

    def called(self) -> dict[str, "Kernel"]:
        names = self.function.__globals__
        return {k: names[k] for k in self.function.__code__.co_names if isinstance(names.get(k), Kernel)}

    def files(self) -> set[str]:
        """Its own, and those of all that it calls."""
        return {self.function.__code__.co_filename}.union(*(each.files() for each in self.called().values()))

    def cache_name(self) -> str:
        """Numba would miss a change to a kernel in another file that this one calls, and run the old code."""
        sources = b"".join(sorted(Path(file).read_bytes() for file in self.files()))
        return f"{self.function.__name__}_{hashlib.blake2b(sources, digest_size=4).hexdigest()}"

    def compiled(self) -> Any:
        """Numba's dispatcher, of a copy of the function that calls the other kernels' dispatchers."""
        from numba import njit

        with _LOCK:
            if self._compiled is None:
                if self.wait is not None:
                    self.wait()
                names = self.function.__globals__ | {k: each.compiled() for k, each in self.called().items()}
                copy = FunctionType(self.function.__code__, names, argdefs=self.function.__defaults__)
                if self._options.get("cache"):
                    copy.__qualname__ = self.cache_name()
                self._compiled = njit(**self._options)(copy)
        return self._compiled


def _deferred(**options: Any) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        return cast(Function, Kernel(function, options))

    return decorate


# Called from Python. Threads may run these side by side.
kernel = partial(_deferred, cache=True, nogil=True)
# Only kernels may call these, so no wrappers are compiled for them.
part = partial(_deferred, no_cpython_wrapper=True, no_cfunc_wrapper=True, error_model="numpy")
