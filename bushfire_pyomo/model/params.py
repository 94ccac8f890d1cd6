"""Mutable Pyomo Params, which hold the data that may change between solves."""

from typing import Any

import pyomo.environ as pyo


def mutable(index: Any, values: Any, within: Any = pyo.NonNegativeReals) -> pyo.Param:
    return pyo.Param(index, initialize=values, mutable=True, within=within)
