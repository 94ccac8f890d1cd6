"""Plan a power grid's dispatch while a bushfire approaches.

The names in `__init__.pyi` are the public interface. Each is imported when it is first used, so that the
command line starts at once.
"""

from lazy_loader import attach_stub

from bushfire_pyomo.caches import provide_caches

__getattr__, __dir__, _names = attach_stub(__name__, __file__)
__all__ = [name for name in _names if name != "__version__"]

provide_caches()
