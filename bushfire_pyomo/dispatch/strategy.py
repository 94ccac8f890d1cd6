"""Switches one Pyomo model between ways of planning, so that the user's edits hold in all of them."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import pyomo.environ as pyo

from bushfire_pyomo.dispatch.edits import Edits
from bushfire_pyomo.dispatch.options import Options
from bushfire_pyomo.dispatch.recourse.readiness import Readiness
from bushfire_pyomo.dispatch.recourse.recourse import Recourse
from bushfire_pyomo.dispatch.security.n_minus_one import NMinusOne
from bushfire_pyomo.dispatch.security.proximity import Proximity
from bushfire_pyomo.dispatch.solvers.ownership import mark_also
from bushfire_pyomo.dispatch.transmission import FlowLaw
from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.network.network import Network

Part = TypeVar("Part")


class Strategy(NamedTuple):
    model: str
    security: str = "none"
    foresees: bool = False  # it is told the one state that will come

    @property
    def redispatches(self) -> bool:
        """Whether it looks at what can be done after an outage."""
        return self.model == "recourse" or self.security == "proximity"


BLIND = Strategy("blind")


class Parts:
    """What a strategy adds to the model. Each part is built when it is first used."""

    def __init__(
        self, m: Any, network: Network, options: Options, flow_law: FlowLaw, edits: Edits, solver_name: str
    ) -> None:
        self._m, self._network, self._options, self._flow_law = m, network, options, flow_law
        self._edits, self._solver_name = edits, solver_name
        self._nodal_risk = m.risk_cost.expr
        self._switched: list[tuple[Any, Callable[[Strategy], bool]]] = []
        self._risks: dict[Strategy, tuple[Any, Any]] = {}

    @cached_property
    def ready(self) -> Readiness:
        block = self._block("outage_readiness", lambda strategy: strategy.redispatches)
        return self._own(lambda: Readiness(block, self._m, self._network, self._options))

    @cached_property
    def recourse(self) -> Recourse:
        m, ready = self._m, self.ready
        self._require_free("state", "probability", "value_at_risk", "bus_survival")
        block = self._block("outage_cuts", lambda strategy: strategy.model == "recourse")
        part = self._own(
            lambda: Recourse(block, m, ready, self._network, self._options, self._flow_law, self._solver_name)
        )
        self._switched.append((m.state, lambda strategy: strategy.model == "recourse" and not part.by_cuts))
        return part

    @cached_property
    def n_minus_one(self) -> NMinusOne:
        block = self._block("n_minus_one", lambda strategy: strategy.security == "n-1")
        return self._own(lambda: NMinusOne(block, self._m, self._network))

    @cached_property
    def proximity(self) -> Proximity:
        ready, block = self.ready, self._block("proximity", lambda strategy: strategy.security == "proximity")
        return self._own(lambda: Proximity(block, self._m, ready, self._network))

    def penalty(self, strategy: Strategy) -> Any:
        """What holds a schedule to any security rule. It is in `risk_cost`, and in no report."""
        if strategy.security == "none":
            return None
        return (self.n_minus_one if strategy.security == "n-1" else self.proximity).block.penalty

    def arrange(self, strategy: Strategy) -> None:
        risk = self.recourse.risk if strategy.model == "recourse" else self._nodal_risk
        if (penalty := self.penalty(strategy)) is not None:
            # The same sum each time, so that a solver sees no edit.
            if strategy not in self._risks or self._risks[strategy][0] is not risk:
                self._risks[strategy] = risk, sum([penalty, risk])
            risk = self._risks[strategy][1]
        if self._switched and self._m.risk_cost.expr is not risk:
            self._m.risk_cost.expr = risk
        for block, used in self._switched:
            if used(strategy) and not block.active:
                block.activate()
            elif block.active and not used(strategy):
                block.deactivate()

    def _block(self, name: str, used: Callable[[Strategy], bool]) -> Any:
        self._require_free(name)
        block = pyo.Block()
        self._own(lambda: self._m.add_component(name, block))
        self._switched.append((block, used))
        return block

    def _require_free(self, *names: str) -> None:
        if taken := [name for name in names if self._m.component(name) is not None]:
            raise InputError(
                f"This plan needs the name {listing(taken)} in the model. Rename your component."
            )

    def _own(self, build: Callable[[], Part]) -> Part:
        before = {id(component): component for component in self._m.component_objects()}
        part = build()
        added = {id(new): new for new in self._m.component_objects() if id(new) not in before}
        self._edits.own |= added
        mark_also(self._m, added.values())
        return part
