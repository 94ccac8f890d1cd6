"""The interface of every dispatch model and security rule, and the Pyomo model that they share."""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cached_property
from typing import Any, NamedTuple

import pyomo.environ as pyo

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.deadline import NEVER, Deadline
from bushfire_pyomo.dispatch.costs import FuelCurves
from bushfire_pyomo.dispatch.edits.post_contingency import PostContingencyConstraints
from bushfire_pyomo.dispatch.edits.user_edits import Edits
from bushfire_pyomo.dispatch.inputs import ModelInputs
from bushfire_pyomo.dispatch.prices import RiskPrices
from bushfire_pyomo.dispatch.redispatch.redispatcher import Redispatcher
from bushfire_pyomo.dispatch.row_generation import LazyConstraints
from bushfire_pyomo.dispatch.schedule import Assessment, Conditions, Schedule
from bushfire_pyomo.dispatch.two_stage.first_stage import FirstStage
from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.model.build import build_model
from bushfire_pyomo.model.options import Options
from bushfire_pyomo.model.shortfall import Shortfalls
from bushfire_pyomo.model.spinning import add_held_reserve
from bushfire_pyomo.model.transmission import choose_flow_law
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.distribution import OutageDistribution
from bushfire_pyomo.risk.scenarios import Scenarios, outage_scenarios
from bushfire_pyomo.solvers.changes import set_param
from bushfire_pyomo.solvers.ownership import mark_own
from bushfire_pyomo.solvers.solution import Solution

Pricing = Callable[[], Floats | str]  # solves for the LMPs, or says why there are none


class SharedModel:
    """The one Pyomo model that every plan is a solve of, so that the user's edits hold in them all."""

    solver_name: str
    deadline = NEVER  # of the work in hand

    def __init__(self, network: Network, options: Options) -> None:
        self.network, self.options = network, options
        self.flow_law = choose_flow_law(network, options.formulation)
        self.m = m = build_model(network, options, self.flow_law)
        self.inputs = ModelInputs(m, network, options, self.flow_law)
        self.shortfalls, self.nodal_risk = Shortfalls(m, network, options), m.risk_cost.expr
        self.fuel = FuelCurves(m, network, options)
        mark_own(m, m.component_objects())
        self.edits = Edits(m, self.inputs.switchgear)
        self._spinning = m.spinning
        self._held: Any = None
        self.redispatcher = Redispatcher(m, network, options, self.fuel)

    @cached_property
    def first_stage(self) -> FirstStage:
        with self.adding("outage_readiness") as block:
            return FirstStage(block, self.m, self.network, self.options)

    @contextmanager
    def until(self, deadline: Deadline) -> Iterator[None]:
        before, self.deadline = self.deadline, deadline
        try:
            yield
        finally:
            self.deadline = before

    def within(self, share: float) -> AbstractContextManager[None]:
        """For a step that may take this share of the time left."""
        return self.until(self.deadline.share(share))

    def hold_reserve(self) -> bool:
        """Whether an edit uses `spinning`. If so, it is all that a unit can rise by after an outage."""
        chosen, m = self.edits.touch(self._spinning), self.m
        if chosen and self._held is None:
            with self.adding("held_reserve") as self._held:
                add_held_reserve(self._held, m, self.options)
        if self._held is not None:
            (self._held.activate if chosen else self._held.deactivate)()
            set_param(self._held.preferred, float(chosen))
        return chosen

    @contextmanager
    def adding(self, name: str, *other_names: str) -> Iterator[Any]:
        """Gives a new block. What is added to the model meanwhile is the package's, and no edit."""
        m = self.m
        if taken := [each for each in (*other_names, name) if m.component(each) is not None]:
            raise InputError(
                f"This plan needs the name {listing(taken)} in the model. Rename your component."
            )
        before = {id(component): component for component in m.component_objects()}
        m.add_component(name, pyo.Block())
        yield m.component(name)
        mark_own(m, [new for new in m.component_objects() if id(new) not in before])


class Request(NamedTuple):
    """One period to be scheduled."""

    distribution: OutageDistribution
    conditions: Conditions
    marked: PostContingencyConstraints
    foresees: bool  # the distribution is the one scenario that will come
    scope: ExitStack  # it is closed once the schedule is made
    deadline: Deadline


class Policy:
    """A dispatch model or a security rule. Its constructor adds its components to the shared model.

    This base class adds nothing, and so is the security rule `none`.
    """

    redispatches = False  # it looks at corrective redispatch, and so needs the units' reserve
    needs_near_fire = needs_contingencies = False  # which `Conditions` then holds
    shares_solver = False  # its rows are so few that the solver of the plain model serves it too
    cost: Any = None  # its part of `risk_cost`. That of a security rule is a penalty, and is not reported

    def __init__(self, shared: SharedModel) -> None:
        self.shared = shared
        self.blocks: dict[Any, bool] = {}  # each with whether it is active while this policy is in use

    def prepare(self, request: Request) -> list[LazyConstraints]:
        """Writes a period's numbers into its components. Returns whatever must check each solution."""
        return []

    def forget(self) -> None:
        """Drops the rows that earlier plans left, for a solve that must not depend on them."""

    def pricing(self, plain: Pricing) -> Pricing:
        """How to find the LMPs, where one plain solve would not give them."""
        return plain

    def finish(self, schedule: Schedule, solution: Solution) -> list[RiskPrices]:
        """Gives a final schedule its binding limits and notes. Returns what the policy adds to the LMPs."""
        return []


class DispatchModel(Policy):
    """A policy that values the risk of outages, and so can also assess a schedule that another has made."""

    sees_fire = True
    as_printed = False  # it is the paper's LP, which needs a Pyomo model and a distribution of its own
    starts_cold = False  # the period just prepared must be solved without a warm start

    def settle(self, schedule: Schedule, distribution: OutageDistribution) -> None:
        """Corrects the costs of a schedule just made, where the solver's objective is only a bound."""

    def assess(self, schedule: Schedule, distribution: OutageDistribution) -> Assessment:
        raise NotImplementedError

    def unseen(
        self, schedule: Schedule, distribution: OutageDistribution, planned: Assessment
    ) -> Callable[[], Assessment] | None:
        """An out-of-sample assessment, to be made when it is asked for. None where nothing is sampled."""
        return None

    def scenarios(self, distribution: OutageDistribution) -> Scenarios:
        options = self.shared.options
        return outage_scenarios(self.shared.network, distribution, options.draws, options.seed, None)

    def recosted(self, schedule: Schedule, risk_cost: float) -> tuple[float, float]:
        """The objective with another `risk_cost`, and its sense."""
        edits = self.shared.edits
        change = edits.weights().risk_cost * (risk_cost - schedule.risk_cost)
        return schedule.objective + (change if edits.risk_stands_apart() else math.nan), edits.weights().sense
