"""Numba's decorators, put off until a kernel is first called. Many a command needs none, and Numba is slow
to load.
"""

import threading
from collections.abc import Callable
from functools import partial, update_wrapper
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])
_LOCK = threading.RLock()
# By name, the kernels that another process is compiling, each with a function that waits for it.
AWAITED: dict[str, Callable[[], object]] = {}


class Kernel:
    """A function that stands in for its compiled form, in Python and in other kernels."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        self._function, self._options = function, options
        self._compiled: Any = None

    def __call__(self, *arguments: Any) -> Any:
        return (self._compiled or self.compiled())(*arguments)

    def compiled(self) -> Any:
        """Numba's dispatcher. The kernels that it calls become theirs too, which is how Numba knows them."""
        from numba import njit

        with _LOCK:
            if self._compiled is None:
                AWAITED.pop(self._function.__name__, int)()
                names = self._function.__globals__
                for name in self._function.__code__.co_names:
                    if isinstance(names.get(name), Kernel):
                        names[name] = names[name].compiled()
                self._compiled = njit(**self._options)(self._function)
        return self._compiled


def _deferred(**options: Any) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        return cast(Function, Kernel(function, options))

    return decorate


# Called from Python. Threads may run these side by side.
kernel = partial(_deferred, cache=True, nogil=True)
# Only kernels may call these, so no wrappers are compiled for them.
part = partial(_deferred, no_cpython_wrapper=True, no_cfunc_wrapper=True, error_model="numpy")
