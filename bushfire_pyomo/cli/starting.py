"""Shortens a command's start, which is most of the time that a small plan takes."""

import gc
import sys
from importlib import import_module

PLANNING_COMMANDS = ("plan", "run", "watch")


def is_planning(words: list[str]) -> bool:
    return len(words) > 1 and words[0] in PLANNING_COMMANDS and "--help" not in words


def load_libraries() -> None:
    """Pyomo would import all of scipy.stats as soon as anything imports SciPy. This way it waits for need."""
    if "scipy" in sys.modules:
        return
    import_module("pyomo.common.dependencies")
    finders = list(sys.meta_path)
    sys.meta_path[:] = [each for each in finders if not type(each).__module__.startswith("pyomo")]
    try:
        import_module("scipy")
    finally:
        sys.meta_path[:] = finders


def collect_seldom() -> None:
    """Imports and models make a million objects that last, and Python's own pace goes over them too often."""
    gc.set_threshold(200_000)
