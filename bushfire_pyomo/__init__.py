"""Plan a power grid's dispatch while a bushfire approaches."""

__version__ = "0.1.0"
