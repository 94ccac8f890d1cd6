"""A schedule's costs and shedding over a distribution of scenarios."""

from dataclasses import dataclass

import numpy as np

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.deadline import NEVER, Deadline
from bushfire_pyomo.dispatch.redispatch.subproblems import Subproblems
from bushfire_pyomo.dispatch.schedule import Schedule
from bushfire_pyomo.model.options import Options
from bushfire_pyomo.risk.distribution import Outages
from bushfire_pyomo.risk.scenarios import Scenarios


@dataclass(frozen=True, eq=False)
class ScenarioResults:
    """A schedule's second-stage cost and shedding in each scenario."""

    scenarios: Scenarios
    costs: Floats  # in each scenario: of rises, of all shedding, and of overloads
    shed_mw: Floats  # straight after the redispatch
    expected_shed_mw: float  # the energy unserved, over the period's length
    risk_cost: float  # the costs' mean, or its blend with their CVaR

    def heaviest(self, count: int = 4) -> tuple[Outages, ...]:
        """The scenarios whose shedding, beyond that of the mildest, adds most to the expectation."""
        expected = self.scenarios.probabilities * (self.shed_mw - self.shed_mw[self.scenarios.order].min())
        worst = np.argsort(-expected, kind="stable")[:count].tolist()
        return tuple(self.scenarios.outages[index] for index in worst if expected[index] > 1e-9)


def scenario_results(
    subproblems: Subproblems,
    schedule: Schedule,
    scenarios: Scenarios,
    options: Options,
    deadline: Deadline = NEVER,
) -> ScenarioResults:
    """Its own `scenarios` are those that there was time for. The figures of the others are 0."""
    found = subproblems.figures(schedule, scenarios.order, deadline)
    scenarios, figures = scenarios.first(len(found)), np.zeros((len(scenarios.outages), 3))
    figures[list(found)] = list(found.values())
    costs, first_mw, mean_mw = figures.T
    tail = _tail_mean(costs, scenarios.probabilities, 1 - options.cvar_level)
    risk = (1 - options.cvar_weight) * scenarios.probabilities @ costs + options.cvar_weight * tail
    shed_mw = max(0.0, float(scenarios.probabilities @ mean_mw))
    return ScenarioResults(scenarios, costs, first_mw, shed_mw, float(risk))


def _tail_mean(costs: Floats, probabilities: Floats, tail: float) -> float:
    worst_first = np.argsort(-costs)
    reached = np.cumsum(probabilities[worst_first]).clip(max=tail)
    return float(np.diff(reached, prepend=0.0) @ costs[worst_first] / tail)
