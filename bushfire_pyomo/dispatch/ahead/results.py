"""A planned window as arrays, by period and then in the order of the network's elements."""

from dataclasses import dataclass, field
from typing import NamedTuple

from bushfire_pyomo.arrays import Bools, Floats
from bushfire_pyomo.dispatch.ahead.present import Course, Present
from bushfire_pyomo.risk.paths import OutagePaths


class WindowValue(NamedTuple):
    """What one commitment and one course of storage are expected to cost, over the whole window."""

    on: Bools
    charge: Floats
    discharge: Floats
    objective: float  # the solver's, to be minimised, with any penalty of a security rule
    cost: float
    outage_cost: Floats  # by period: what new outages are expected to add
    shed_mwh: Floats  # by period, planned or not

    @property
    def scheduled_cost(self) -> float:
        return self.cost - float(self.outage_cost.sum())


class AgainstBlind(NamedTuple):
    """The fire-blind plan under the same paths, and this plan with single units put back to that one."""

    blind: WindowValue | None  # None where it breaks a rule or a constraint that this plan meets
    without: dict[int, WindowValue]  # by generator


class WindowPeriods(NamedTuple):
    """The schedule of every period, if nothing more is lost."""

    variables: dict[str, Floats]  # by their names in a period's block
    stored_mwh: Floats  # at each period's start, and at the last one's end
    demand_mw: Floats
    generation_cost: Floats  # an hour
    switching_cost: Floats  # of each period's starts and stops
    prices: Floats


@dataclass(frozen=True, eq=False)
class WindowPlan:
    """A planned window, with what it is expected to cost."""

    present: Present
    value: WindowValue
    bound: float
    committed: int  # the periods whose statuses are decided: fewer than all between two commitments
    provisional: bool  # it was made before any map of the fire
    periods: WindowPeriods
    paths: OutagePaths | None
    against_blind: AgainstBlind | None = None
    notes: dict[str, str] = field(default_factory=dict)

    @property
    def on(self) -> Bools:
        return self.value.on[: self.committed]

    @property
    def gap(self) -> float:
        return abs(self.value.cost - self.bound) / max(abs(self.value.cost), 1e-9)

    def course(self) -> Course:
        return Course(self.present, self.on, self.periods.variables["output"], self.periods.stored_mwh[1:])
