"""The release, below every layer so that any may record it."""

__version__ = "0.1.0"
