"""A solved dispatch as arrays, in the order of the network's elements."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats
from bushfire_pyomo.dispatch.ahead.results import WindowPlan
from bushfire_pyomo.dispatch.edits.post_contingency import NONE_MARKED, PostContingencyConstraints
from bushfire_pyomo.risk.contingencies import Contingency
from bushfire_pyomo.risk.distribution import Outages

NOTHING = np.empty(0)


@dataclass(frozen=True, eq=False)
class Conditions:
    """A period's load, availability and initial state. None leaves the model's own values."""

    load_mw: Floats | None = None
    availability: Floats | None = None
    last_output: Floats | None = None
    stored_mwh: Floats | None = None
    near_fire: Bools | None = None  # the branches that the proximity rule covers
    contingencies: tuple[Contingency, ...] = ()  # those that the credible rule secures
    units_out: Bools | None = None  # those that the operator says are out, whose availability is then 0
    reserve_mw: float | None = None
    ignition_risk: Floats | None = None  # by branch; NaN for one that is never switched off
    rating_mw: Floats | None = None  # of the lines in `Options.rating_varies`
    link_values: Floats | None = None  # for each of `Options.link_varies`, its `LINK_VALUES`
    extra_cost: Floats | None = None  # per MWh, of the generators in `Options.cost_varies`


class Limit(NamedTuple):
    """A limit that binds a schedule under a security rule."""

    line: str | None  # None where it is the units' reserve that runs out
    outage: str  # the ids of the lines lost
    flow_mw: float  # after that outage
    rating_mw: float


class BindingConstraint(NamedTuple):
    """A constraint of the user's own that a schedule is held at."""

    name: str
    value: float
    dual: float  # the rise in the objective as its limit rises by 1. NaN where there are no prices


@dataclass(eq=False)
class Schedule:
    """The pre-contingency dispatch of one period, with its costs."""

    objective: float
    generation_cost: float
    risk_cost: float  # the part of the objective that depends on the outage probabilities
    iterations: int | None
    now: Outages  # the network on which it is a power flow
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
    marked: PostContingencyConstraints = NONE_MARKED
    gaps: Floats = field(default_factory=lambda: NOTHING)  # the values of `marked.gaps`
    own: Floats = field(default_factory=lambda: NOTHING)  # and of `marked.own`
    spinning: Floats | None = None  # the reserve held, where an edit makes that a choice
    bound_gap: float = 0.0  # by how much `objective` may lie above the optimum
    solves: int = 1
    tentative: bool = False  # it breaks a row that was added after it
    overloads: dict[str, float] = field(default_factory=dict)  # MW that a phase shifter forces, by line
    # These only of a window's first period. Its costs are an hour of this period.
    ahead_cost: float = 0.0
    switching_cost: float = 0.0
    window: WindowPlan | None = None
    # These only of a final schedule.
    prices: Floats | None = None
    congestion_prices: Floats | None = None  # by branch
    constraints: list[BindingConstraint] = field(default_factory=list)
    ratings: Floats = field(default_factory=lambda: NOTHING)  # by line: normal, then emergency
    reserve: Floats = field(default_factory=lambda: NOTHING)
    binding: list[Limit] = field(default_factory=list)
    notes: dict[str, str] = field(default_factory=dict)  # by kind

    def towards(self, other: "Schedule", share: float) -> "Schedule":
        """So far from this to the `other`, in all that a redispatch starts from."""
        names = ["output", "flow", "shed", "charge", "discharge", "spill", "gaps", "own"]
        names += [] if self.spinning is None else ["spinning"]
        return replace(
            other, **{k: (1 - share) * getattr(self, k) + share * getattr(other, k) for k in names}
        )


@dataclass(frozen=True)
class Assessment:
    """A schedule's expected cost and shedding under some outage probabilities."""

    # Had it been computed with these probabilities. NaN where an edit uses them otherwise than by a weight.
    objective: float
    sense: float  # −1 where it is maximised
    shed_mw: float
    sampled_mass: float = 0.0
    sampling_error: float = 0.0
    heaviest: tuple[Outages, ...] = ()  # the scenarios with the most expected shedding, where it has any

    @property
    def cost(self) -> float:
        return self.sense * self.objective


@dataclass(frozen=True, eq=False)
class Redispatch:
    """The corrective redispatch of a schedule once the outages are known. Its costs are money, per hour."""

    scheduled_cost: float  # the generation cost that the schedule had. It is no part of the physical cost
    fuel_cost: float  # of the final dispatch
    premium_cost: float  # what rises are paid above their fuel
    shed_cost: float
    shed_mw: float  # the energy unserved, over the period's length
    first_shed_mw: float  # straight after the redispatch
    disconnected_mw: float  # load at buses that are themselves out
    output: Floats  # straight after the redispatch
    last_output: Floats  # at the period's end
    stored_mwh: Floats
    overloads: dict[str, float]  # MW, by line
    breaches: dict[str, float]  # by marked constraint
    overloads_before: int  # the lines over their emergency ratings straight after new outages
    loading_before: float  # the highest then. NaN with no new outage

    @property
    def physical_cost(self) -> float:
        return self.fuel_cost + self.premium_cost + self.shed_cost


class Driver(NamedTuple):
    """A contingency that a plan insures against. Its figures are means over the scenarios that have it."""

    assets: list[int]  # among the buses, then the branches
    chance: float
    shed_mw: float
    blind_shed_mw: float
    saving: float  # an hour, in the cost of redispatch and shedding
