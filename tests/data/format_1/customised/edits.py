"""The code that the stored study was made with. Its text is part of that study's identity."""

import pyomo.environ as pyo


def capped(limit):
    def customise(m):
        m.cap = pyo.Constraint(expr=m.output["2"] <= limit)

    return customise
