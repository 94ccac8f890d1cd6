"""The controls of a corrective redispatch, as one list, with a period's limits and prices."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.dispatch.schedule import Schedule
from bushfire_pyomo.model.reserve import most_reserve
from bushfire_pyomo.network.flow_kernels import join
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.distribution import Outages

# An overload, or a breach of a marked constraint, costs this many times the dearest shedding.
OVERLOAD_FACTOR = 100.0


class ControlKind(NamedTuple):
    """Controls of one kind. A control's value is what it injects, so charging and spilling are negative."""

    elements: Ints  # positions among the network's generators, storage, buses or branches
    lowest: Floats
    highest: Floats
    price: Floats  # for each MW above the schedule. Falling is free


@dataclass(frozen=True, eq=False)
class Controls:
    """Everything that a redispatch can move: generators, storage, shedding, spill, DC links and gaps."""

    network: Network
    # By the name of the model's variable: output, discharge, charge, shed, spill, flow (links) and gap.
    kinds: dict[str, ControlKind]
    source: Ints  # the source of `Flows` that each control adds to
    share: Floats  # how much it adds for each MW
    drawn_from: Ints  # for each link, the bus that it takes its flow from
    asset: Ints  # the bus or branch whose loss stops each control, among the buses and then the branches
    fixed: Floats  # the sources that do not move: infeed less demand, then phase shifts
    link_cost: Floats  # per MWh
    ramp: Floats  # for each generator
    demand: Floats
    shed_cost: Floats
    rating: Floats
    emergency_rating: Floats
    shared_pickup: (
        bool  # in the first moments, all units make up an imbalance, and not the reference bus alone
    )
    degrees_per_mw: Floats
    may_overload: bool  # without a phase shifter every rating can be met, by shedding if need be
    restore_share: float  # the time to restore, over the period's length
    stored_mw: Floats  # each storage unit's energy, over the period's length

    @cached_property
    def part(self) -> dict[str, slice]:
        edges = np.cumsum([0, *(len(kind.elements) for kind in self.kinds.values())]).tolist()
        return {name: slice(edges[k], edges[k + 1]) for k, name in enumerate(self.kinds)}

    @cached_property
    def lowest(self) -> Floats:
        return np.concatenate([kind.lowest for kind in self.kinds.values()])

    @cached_property
    def highest(self) -> Floats:
        return np.concatenate([kind.highest for kind in self.kinds.values()])

    @cached_property
    def price(self) -> Floats:
        return np.concatenate([kind.price for kind in self.kinds.values()])

    @cached_property
    def free(self) -> Floats:
        return np.zeros(len(self.asset))

    @cached_property
    def suppliers(self) -> Ints:
        """The controls that can feed a bus, each link twice."""
        controls = np.arange(len(self.asset))
        return np.concatenate(
            [
                controls[: self.part["shed"].start],
                controls[self.part["spill"]],
                *[controls[self.part["flow"]]] * 2,
            ]
        )

    @cached_property
    def supply_buses(self) -> Ints:
        return np.concatenate(
            [self.source[self.suppliers[: len(self.suppliers) - len(self.drawn_from)]], self.drawn_from]
        )

    @cached_property
    def overload_price(self) -> float:
        return OVERLOAD_FACTOR * float(self.shed_cost.max())

    def shedding_only(self, share: float = 0.0) -> "Controls":
        """For a first redispatch alone, in which all but shedding has only this `share` of its price."""
        cheap = {name: kind._replace(price=share * kind.price) for name, kind in self.kinds.items()}
        return replace(self, kinds=cheap | {"shed": self.kinds["shed"]}, restore_share=1.0)

    def sensitivities(self, to_sources: Floats) -> Floats:
        """Turns each row of sensitivities to `source`, and then to `drawn_from`, into one to the controls."""
        if (self.share == 1).all() and not len(self.drawn_from):
            return to_sources
        to_controls = to_sources[:, : len(self.source)] * self.share
        to_controls[:, self.part["flow"]] -= to_sources[:, len(self.source) :]
        return to_controls

    def reserve(self, schedule: Schedule) -> Floats:
        """How far each generator can rise. One that is consuming may first stop, however slow its ramp."""
        units, reserve = self.kinds["output"], np.zeros(len(self.ramp))
        ramp = self.ramp if schedule.spinning is None else np.minimum(self.ramp, schedule.spinning)
        reserve[units.elements] = most_reserve(
            schedule.output[units.elements], ramp[units.elements], units.highest
        )
        return reserve

    def stays_shed(self, now: Outages) -> Bools:
        """The buses that have supply now. The others are served again if the outages allow."""
        buses = len(self.demand)
        group = join(buses, self.network.ends, ~now.branches)[0]
        supplying = [
            self.asset[self.part[name]][self.kinds[name].highest > 0] for name in ("output", "discharge")
        ]
        supplied = np.zeros(buses, bool)
        supplied[group[np.concatenate([*supplying, self.kinds["spill"].elements])]] = True
        return supplied[group] & ~now.buses

    def spread(self, name: str, values: Floats, size: int) -> Floats:
        """One kind's part of `values`, with 0 for the elements that cannot move."""
        full = np.zeros(size)
        full[self.kinds[name].elements] = values[self.part[name]]
        return full
