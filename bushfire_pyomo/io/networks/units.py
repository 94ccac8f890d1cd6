"""Makes generators from what files hold, which may lack a cost or a limit."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.networks.notes import Notes
from bushfire_pyomo.network.cost import Cost, Piecewise, Polynomial
from bushfire_pyomo.network.elements import Bus, Generator

# pandapower writes this for "no limit".
UNLIMITED_MW = 1e9
# An unlimited unit may supply this many times the whole demand. More would coarsen its cost segments.
DEMAND_MULTIPLE = 2


@dataclass(frozen=True)
class Unit:
    """A generator as its file gives it."""

    id: str
    bus: str
    min_mw: float
    max_mw: float
    cost: Cost | None
    ramp_mw: float | None = None
    name: str = ""


def place_units(
    units: Sequence[Unit], buses: Sequence[Bus], notes: Notes
) -> tuple[tuple[Generator, ...], tuple[Bus, ...]]:
    """The generators, and the buses with what any unit must always draw."""
    if not units:
        notes.say("No generator is in service, so all load beyond fixed generation is shed.")
    default_cost = _default_cost(units, notes)
    ceiling = _ceiling(units, buses)
    fixed: dict[str, float] = defaultdict(float)
    generators = []
    for unit in units:
        low, high, ramp, cost = unit.min_mw, unit.max_mw, unit.ramp_mw, unit.cost or default_cost
        if low > high:
            raise InputError(
                f"generator {unit.id}: the minimum ({low:g} MW) is above the maximum ({high:g} MW). "
                "Correct one."
            )
        if low <= -UNLIMITED_MW:
            notes.about([unit.id], "Generators with no minimum are given 0 MW, so they absorb no surplus")
            low = min(0.0, high)
        if high >= UNLIMITED_MW:
            notes.about(
                [unit.id],
                f"Generators with no maximum may give {ceiling:,.0f} MW, and reach it in ten minutes",
            )
            high, ramp = ceiling, ceiling if ramp is None else ramp
        if high < 0:
            notes.about(
                [unit.id],
                "Generators with a negative maximum draw that much as demand at their bus, "
                "and their output shows only what they draw beyond it",
            )
            fixed[unit.bus] += high
            low, high, cost = low - high, 0.0, _measured_from(high, cost)
        generators.append(Generator(unit.id, unit.bus, high, cost, low, ramp, unit.name))
    return tuple(generators), tuple(
        replace(bus, fixed_generation_mw=bus.fixed_generation_mw + fixed[bus.id]) if bus.id in fixed else bus
        for bus in buses
    )


def _default_cost(units: Sequence[Unit], notes: Notes) -> Cost:
    """The same defaults as pandapower's optimal power flow."""
    unpriced = [unit.id for unit in units if unit.cost is None]
    if units and len(unpriced) == len(units):
        notes.say("The network has no costs, so every generator costs 1 per MWh.")
        return Polynomial(1.0)
    notes.about(unpriced, "Generators with no cost, among others that have one, are free")
    return Polynomial(0.0)


def _ceiling(units: Sequence[Unit], buses: Sequence[Bus]) -> float:
    demand = sum(max(mw, 0) for bus in buses for mw in (bus.load_mw, bus.shunt_mw, -bus.fixed_generation_mw))
    minimums = sum(abs(unit.min_mw) for unit in units if abs(unit.min_mw) < UNLIMITED_MW)
    return float(max(1, math.ceil(min(DEMAND_MULTIPLE * (demand + minimums), UNLIMITED_MW))))


def _measured_from(origin_mw: float, cost: Cost) -> Cost:
    if isinstance(cost, Piecewise):
        return Piecewise(tuple((mw - origin_mw, amount) for mw, amount in cost.points))
    return Polynomial(cost.linear + 2 * cost.quadratic * origin_mw, cost.quadratic, cost.at(origin_mw))
