"""A solved dispatch as arrays, in the order of the network's elements."""

from dataclasses import dataclass

from bushfire_pyomo.arrays import Floats


@dataclass(frozen=True, eq=False)
class Conditions:
    """What differs from period to period, besides the fire. None leaves the model's own values."""

    load_mw: Floats | None = None
    availability: Floats | None = None
    last_output: Floats | None = None
    stored_mwh: Floats | None = None


@dataclass(eq=False)
class Schedule:
    objective: float
    generation_cost: float
    risk_cost: float  # the part of the objective that depends on the outage probabilities
    iterations: int | None
    values: Floats  # all of the arrays below, end to end
    output: Floats
    flow: Floats
    shed: Floats
    below_minimum: Floats
    charge: Floats
    discharge: Floats
    spill: Floats  # for the buses that have infeed
    deficit: Floats  # the paper's model only
    surplus: Floats
    prices: Floats | None = None


@dataclass(frozen=True)
class Assessment:
    """A schedule's prospects under some outage probabilities."""

    cost: float  # the objective, had it been computed with these probabilities
    shed_mw: float
    sampled_mass: float = 0.0
    sampling_error: float = 0.0


@dataclass(frozen=True, eq=False)
class Redispatch:
    """What a schedule becomes once the outages are known."""

    cost: float  # of rising, shedding and stored energy; the schedule's own cost comes on top
    shed_mw: float
    disconnected_mw: float  # load at buses that are themselves out
    output: Floats
    stored_mwh: Floats
