"""Plan a power grid's dispatch while a bushfire approaches.

The names in `__all__` are the public interface. Each is imported when it is first used, so that the
command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bushfire_pyomo.caches import provide_caches
from bushfire_pyomo.version import __version__ as __version__

if TYPE_CHECKING:
    from bushfire_pyomo.api.check import check as check
    from bushfire_pyomo.api.fit import fit as fit
    from bushfire_pyomo.api.pandapower import ac_check as ac_check
    from bushfire_pyomo.api.pandapower import to_pandapower as to_pandapower
    from bushfire_pyomo.api.plan import plan as plan
    from bushfire_pyomo.api.run import run as run
    from bushfire_pyomo.api.study import study as study
    from bushfire_pyomo.api.watch import watch as watch
    from bushfire_pyomo.case.case import Case as Case
    from bushfire_pyomo.case.simulation import simulate as simulate
    from bushfire_pyomo.errors import InputError as InputError
    from bushfire_pyomo.errors import SolveError as SolveError
    from bushfire_pyomo.fire.maps import FireMap as FireMap
    from bushfire_pyomo.io.cases.builtin import builtin_cases as builtin_cases
    from bushfire_pyomo.io.cases.builtin import copy_case as copy_case
    from bushfire_pyomo.io.cases.load import load_case as load_case
    from bushfire_pyomo.io.fires.read import read_fire as read_fire
    from bushfire_pyomo.io.results.folder import Results as Results
    from bushfire_pyomo.io.results.stored import load_results as load_results
    from bushfire_pyomo.online.plan import Plan as Plan
    from bushfire_pyomo.online.planner import Planner as Planner
    from bushfire_pyomo.report.figures import figures as figures

_HOMES = {
    "load_case": "io.cases.load",
    "builtin_cases": "io.cases.builtin",
    "copy_case": "io.cases.builtin",
    "Case": "case.case",
    "read_fire": "io.fires.read",
    "simulate": "case.simulation",
    "FireMap": "fire.maps",
    "Planner": "online.planner",
    "Plan": "online.plan",
    "to_pandapower": "api.pandapower",
    "ac_check": "api.pandapower",
    "check": "api.check",
    "plan": "api.plan",
    "watch": "api.watch",
    "run": "api.run",
    "fit": "api.fit",
    "study": "api.study",
    "Results": "io.results.folder",
    "load_results": "io.results.stored",
    "figures": "report.figures",
    "InputError": "errors",
    "SolveError": "errors",
}
__all__ = list(_HOMES)

provide_caches()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
