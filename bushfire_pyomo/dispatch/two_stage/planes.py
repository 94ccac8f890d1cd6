"""A plane under each scenario's cost, which stands in for the scenario until it is solved again."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.dispatch.redispatch.subproblem import Subproblem
from bushfire_pyomo.dispatch.redispatch.subproblems import SecondStage
from bushfire_pyomo.dispatch.two_stage.benders_rows import CutRows

# A round solves the scenarios that had this share of the planes' error, and no fewer than so many.
SHARE_RENEWED, FEWEST_RENEWED = 0.9, 64


class Member(NamedTuple):
    """One redispatch behind a scenario's plane, with its duals."""

    scenario: int
    weight: float
    subproblem: Subproblem
    duals: Floats
    limits: Ints


class Plane(NamedTuple):
    """height + slopes · variables."""

    height: float
    slopes: Floats
    members: list[Member]


class Planes:
    """The latest planes. Most scenarios' costs are all but linear in the schedule, and need no new one."""

    def __init__(self, rows: CutRows, scenarios: int) -> None:
        self._rows = rows
        self.slopes = np.zeros((scenarios, rows.size))
        self.members: list[list[Member]] = [[] for _ in range(scenarios)]
        self._heights = np.zeros(scenarios)
        self._errors: Floats | None = None
        self._unused: dict[int, SecondStage] = {}

    def costs(self) -> Floats:
        """Lower bounds at the rows' schedule, which is a new one."""
        self._unused = {}
        return self._heights + self.slopes @ self._rows.point

    def weighted_slopes(self, scenarios: list[int], weights: Floats) -> Floats:
        """Their sum, with no copy of the rows."""
        picked = csr_array((weights, scenarios, [0, len(scenarios)]), shape=(1, len(self.slopes)))
        return (picked @ self.slopes)[0]

    def doubtful(self, among: Ints) -> Ints:
        """The scenarios whose planes were furthest out, in the order given."""
        if self._errors is None or len(among) <= FEWEST_RENEWED:
            return among
        worst = np.argsort(-self._errors[among], kind="stable")
        reached = np.cumsum(self._errors[among[worst]])
        count = max(int(np.searchsorted(reached, SHARE_RENEWED * reached[-1])) + 1, FEWEST_RENEWED)
        return among[np.sort(worst[:count])]

    def correct(self, costs: Floats, found: Mapping[int, SecondStage], chances: Floats) -> None:
        """Puts the true costs of the scenarios just solved in place of their bounds."""
        solved = [scenario for scenario in found if scenario not in self._unused]
        true = np.array([found[scenario].cost for scenario in solved])
        if self._errors is None:
            self._errors = np.zeros(len(costs))
            self._errors[solved] = chances[solved] * (true - [found[each].first.dark_cost for each in solved])
        else:
            errors, expected = (
                chances[solved] * (true - costs[solved]).clip(min=0),
                self._errors[solved].sum(),
            )
            # The others' errors will have shrunk as these have.
            if not self._unused and errors.sum() < expected:
                self._errors *= errors.sum() / expected
            self._errors[solved] = errors
        costs[solved] = true
        self._unused.update(found)

    def renew(self) -> None:
        """Makes the planes of those scenarios, which only a new cut needs."""
        for scenario, stage in self._unused.items():
            self.adopt(self.touching({scenario: stage}))

    def touching(self, found: Mapping[int, SecondStage]) -> dict[int, Plane]:
        """At the rows' schedule."""
        planes = {}
        for scenario, stage in found.items():
            slopes = self._rows.slopes(scenario, stage)
            members = [
                Member(scenario, weight, subproblem, response.duals, response.limits)
                for _, weight, subproblem, response in stage.stages
            ]
            planes[scenario] = Plane(stage.cost - float(slopes @ self._rows.point), slopes, members)
        return planes

    def adopt(self, planes: Mapping[int, Plane]) -> None:
        for scenario, plane in planes.items():
            self._heights[scenario], self.slopes[scenario], self.members[scenario] = plane
