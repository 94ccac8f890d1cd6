"""Makes generators from what files hold, which may lack a cost or a limit."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.networks.notes import Notes
from bushfire_pyomo.network.commitment import Commitment
from bushfire_pyomo.network.cost import Cost, Piecewise, Polynomial
from bushfire_pyomo.network.elements import Bus, Generator, Line, Link

# pandapower writes this for "no limit".
UNLIMITED_MW = 1e9
# An unlimited unit may supply this many times all that can be drawn, which leaves room for losses.
DEMAND_MULTIPLE = 2
# Of the usual price: enough to outweigh the model's tie-break.
EXPORT_DISCOUNT = 1e-4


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
    hourly_ramps: tuple[float, float] | None = None
    initial_mw: float | None = None
    commitment: Commitment | None = None

    @property
    def open_above(self) -> bool:
        return self.max_mw >= UNLIMITED_MW

    @property
    def open_below(self) -> bool:
        return self.min_mw <= -UNLIMITED_MW


@dataclass(frozen=True)
class Swing:
    """The most that a case's profiles and storage add to the network's own demand and infeed."""

    demand_mw: float = 0.0
    infeed_mw: float = 0.0


def place_units(
    units: Sequence[Unit], buses: Sequence[Bus], branches: Sequence[Line | Link], swing: Swing, notes: Notes
) -> tuple[tuple[Generator, ...], tuple[Bus, ...]]:
    """The generators, and the buses with what any unit must always draw."""
    if not units:
        notes.say("No generator is in service, so all load beyond fixed generation is shed.")
    default_cost = _default_cost(units, notes)
    units = [replace(unit, cost=unit.cost or default_cost) for unit in units]
    ceiling = _ceiling(units, buses, branches, swing)
    fixed: dict[str, float] = defaultdict(float)
    generators = []
    for unit in units:
        low, high, ramp, cost = unit.min_mw, unit.max_mw, unit.ramp_mw, unit.cost or default_cost
        if low > high:
            raise InputError(
                f"generator {unit.id}: the minimum ({low:g} MW) is above the maximum ({high:g} MW). "
                "Correct one."
            )
        if unit.open_below:
            low = min(float(-_exports(unit, units, buses, ceiling, swing)), high)
            if low < min(high, 0.0):
                notes.about([unit.id], f"Generators with no minimum take exports, of up to {-low:,.0f} MW")
                cost = _with_discounted_exports(unit, cost, units, notes)
        if unit.open_above:
            notes.about(
                [unit.id],
                f"Generators with no maximum may give {ceiling:,.0f} MW, and reach it in ten minutes",
            )
            high, ramp = ceiling, ceiling - min(low, 0.0) if ramp is None else ramp
        if high < 0:
            notes.about(
                [unit.id],
                "Generators with a negative maximum draw that much as demand at their bus, "
                "and their output shows only what they draw beyond it",
            )
            fixed[unit.bus] += high
            low, high, cost = low - high, 0.0, _measured_from(high, cost)
        generators.append(
            Generator(
                unit.id,
                unit.bus,
                high,
                cost,
                low,
                ramp,
                unit.name,
                unit.hourly_ramps,
                unit.initial_mw,
                unit.commitment,
            )
        )
    return tuple(generators), tuple(
        replace(bus, fixed_generation_mw=bus.fixed_generation_mw + fixed[bus.id]) if bus.id in fixed else bus
        for bus in buses
    )


def _default_cost(units: Sequence[Unit], notes: Notes) -> Cost:
    """The cost of a unit that has none, as in pandapower's optimal power flow."""
    unpriced = [unit.id for unit in units if unit.cost is None]
    if units and len(unpriced) == len(units):
        notes.say(
            "The network has no costs, so every generator costs 1 per MWh. "
            "Give them in a table, as `generators` in the case file."
        )
        return Polynomial(1.0)
    notes.about(unpriced, "Generators with no cost, among others that have one, are free")
    return Polynomial(0.0)


def _ceiling(
    units: Sequence[Unit], buses: Sequence[Bus], branches: Sequence[Line | Link], swing: Swing
) -> float:
    """The figure that an LP takes for "no maximum", which lies past all that can be drawn."""
    demand = sum(max(mw, 0) for mw in _draws(buses)) + swing.demand_mw
    demand += sum(max(-unit.max_mw, 0) if unit.open_below else abs(unit.min_mw) for unit in units)
    lines = [k for k in branches if isinstance(k, Line)]
    losses = sum(k.loss * max(k.max_mw, 0) for k in branches if isinstance(k, Link))
    ceiling = max(DEMAND_MULTIPLE * demand, demand + losses)
    # One unlimited unit may sell to another, and then the lines between them are the limit.
    sellers, buyers = [u for u in units if u.open_above], [u for u in units if u.open_below]
    if any(seller.cost != buyer.cost for seller in sellers for buyer in buyers):
        at = {unit.bus for unit in (*sellers, *buyers)}
        ceiling += sum(k.rating_mw for k in lines if {k.from_bus, k.to_bus} & at and k.rating_mw < math.inf)
    return float(max(1, math.ceil(min(ceiling, UNLIMITED_MW))))


def _exports(buyer: Unit, units: Sequence[Unit], buses: Sequence[Bus], ceiling: float, swing: Swing) -> int:
    """The figure for "no minimum": all that must be fed in, and all that it might pay to sell."""
    offers = (
        unit.min_mw if unit.cost == buyer.cost else ceiling if unit.open_above else unit.max_mw
        for unit in units
    )
    infeed = sum(max(-mw, 0) for mw in _draws(buses)) + swing.infeed_mw
    return math.ceil(min(infeed + sum(max(mw, 0) for mw in offers), UNLIMITED_MW))


def _draws(buses: Sequence[Bus]) -> list[float]:
    return [mw for bus in buses for mw in (bus.load_mw, bus.shunt_mw, -bus.fixed_generation_mw)]


def _with_discounted_exports(unit: Unit, cost: Cost, units: Sequence[Unit], notes: Notes) -> Cost:
    """The cost, with exports paid a hair less than imports where external grids share one price.

    Otherwise power could come in at one external grid and leave at another for nothing.
    """
    linear = {u.id: u.cost.linear for u in units if isinstance(u.cost, Polynomial) and not u.cost.quadratic}
    twins = [u for u in units if u.open_below and u.id in linear and linear[u.id] == linear.get(unit.id)]
    if len(twins) < 2:
        return cost
    notes.about(
        [unit.id], "Generators that pay a hair less for exports, so that no power circles between them"
    )
    discount = EXPORT_DISCOUNT * median([abs(price) for price in linear.values() if price] or [1.0])
    return Piecewise(((-1.0, cost.at(-1) + discount), (0.0, cost.at(0)), (1.0, cost.at(1))))


def _measured_from(origin_mw: float, cost: Cost) -> Cost:
    if isinstance(cost, Piecewise):
        return Piecewise(tuple((mw - origin_mw, amount) for mw, amount in cost.points))
    return Polynomial(cost.linear + 2 * cost.quadratic * origin_mw, cost.quadratic, cost.at(origin_mw))
