"""A schedule's costs and shedding over a distribution of scenarios."""

from dataclasses import dataclass

import numpy as np

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.dispatch.redispatch.subproblems import Subproblems
from bushfire_pyomo.dispatch.schedule import Schedule
from bushfire_pyomo.model.options import Options
from bushfire_pyomo.risk.scenarios import Scenarios


@dataclass(frozen=True, eq=False)
class ScenarioResults:
    """A schedule's second-stage cost and shedding in each scenario."""

    scenarios: Scenarios
    costs: Floats  # in each scenario: of rises, of all shedding, and of overloads
    shed_mw: Floats
    risk_cost: float  # their mean, or its blend with their CVaR

    @property
    def expected_shed_mw(self) -> float:
        return max(0.0, float(self.scenarios.probabilities @ self.shed_mw))


def scenario_results(
    subproblems: Subproblems, schedule: Schedule, scenarios: Scenarios, options: Options
) -> ScenarioResults:
    responses = subproblems.responses(schedule)
    costs = np.array([response.cost + response.planned_shed_cost for response in responses])
    tail = _tail_mean(costs, scenarios.probabilities, 1 - options.cvar_level)
    risk = (1 - options.cvar_weight) * scenarios.probabilities @ costs + options.cvar_weight * tail
    return ScenarioResults(
        scenarios, costs, np.array([response.shed_mw for response in responses]), float(risk)
    )


def _tail_mean(costs: Floats, probabilities: Floats, tail: float) -> float:
    worst_first = np.argsort(-costs)
    reached = np.cumsum(probabilities[worst_first]).clip(max=tail)
    return float(np.diff(reached, prepend=0.0) @ costs[worst_first] / tail)
