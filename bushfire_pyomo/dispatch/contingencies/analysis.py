"""Contingency analysis of one schedule: which losses matter, and what each would overload or shed."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.dispatch.contingencies.first_moments import FirstMoments, first_moments
from bushfire_pyomo.dispatch.contingencies.results import OVERLOADED, ContingencyResult, FlowLimit
from bushfire_pyomo.dispatch.redispatch.redispatcher import Redispatcher
from bushfire_pyomo.dispatch.schedule import Schedule
from bushfire_pyomo.risk.contingencies import Contingency, JointLosses
from bushfire_pyomo.risk.distribution import Outages

# Besides the user's own, the table has so many of the likeliest, and so many by each measure of danger.
LIKELIEST, MOST_DANGEROUS = 12, 5
# And of the credible ones, so many in all.
MOST_CREDIBLE = 40
LIMITS_A_LOSS = 5
# Of the unlikely losses, so many get a power flow.
MOST_SCREENED = 16


class ContingencyAnalysis:
    """The analysis of a schedule under the limits that it was made with. Later edits do not change it.

    `losses` gives the joint chances of the period, and the contingencies to choose from.
    The `heaviest` scenarios are always listed.
    """

    def __init__(
        self,
        schedule: Schedule,
        redispatcher: Redispatcher,
        losses: Callable[[], tuple[JointLosses, list[Contingency]]],
        heaviest: Sequence[Outages],
    ) -> None:
        self._schedule, self._losses, self._heaviest = schedule, losses, heaviest
        self._controls = redispatcher.controls(schedule.marked)
        self._subproblems_for = redispatcher.as_it_stands(schedule.marked, self._controls)

    @property
    def credible(self) -> list[Contingency]:
        return [each for each in self._losses()[1] if each.credible]

    @cached_property
    def table(self) -> list[ContingencyResult]:
        """The credible losses that do harm come first, and otherwise the likeliest."""
        every, flow = self._worth_screening(), self._schedule.flow
        heaviest = {each[:2]: each for each in map(self._losses()[0].of_scenario, self._heaviest)}
        known = {each[:2] for each in every}
        every += [each for lost, each in heaviest.items() if lost not in known and each.chance]
        moments, chances = self._moments(every), np.array([each.chance for each in every])
        excess = [
            (np.abs(each.flows(flow)) - self._controls.emergency_rating).max(initial=0) for each in moments
        ]
        cut_off = [each.shortfall_mw(flow) for each in moments]
        credible = np.array([each.credible for each in every], bool)
        chosen = {index for index, each in enumerate(every) if each.name or each[:2] in heaviest}
        for scores, count in (
            (chances, LIKELIEST),
            (chances * excess, MOST_DANGEROUS),
            (chances * cut_off, MOST_DANGEROUS),
            (chances * credible * (1e-6 + np.add(excess, cut_off)), MOST_CREDIBLE),
        ):
            chosen |= {
                index
                for index in np.argsort(-scores, kind="stable")[:count].tolist()
                if scores[index] > 1e-12
            }
        found = self._results([every[k] for k in sorted(chosen)], [moments[k] for k in sorted(chosen)])

        def rank(row: ContingencyResult) -> tuple[bool, float]:
            harmful = row.shed_mw > 0 or row.loadings.max(initial=0) > OVERLOADED
            return not (row.contingency.credible and harmful), -row.contingency.chance

        return sorted(found, key=rank)

    def what_if(self, contingency: Contingency) -> ContingencyResult:
        named = [self._losses()[0].rated(contingency)]
        return self._results(named, self._moments(named))[0]

    def broken_limits(self, contingencies: Sequence[Contingency]) -> list[list[FlowLimit]]:
        """For each loss, the limits on its worst overloads."""
        moments, flow = self._moments(contingencies), self._schedule.flow
        return [
            broken_limits(each, moment, flow) for each, moment in zip(contingencies, moments, strict=True)
        ]

    def _worth_screening(self) -> list[Contingency]:
        """A loss overloads or cuts off about as much as it interrupts, at the most."""
        every, mw = self._losses()[1], np.abs(self._schedule.flow).tolist()
        branches_at = self._controls.network.branches_at

        def expected_mw(loss: Contingency) -> float:
            lost = {*loss.branches, *(branch for bus in loss.buses for branch in branches_at[bus])}
            return loss.chance * sum(mw[branch] for branch in lost)

        likely = max(LIKELIEST + sum(bool(each.name) for each in every), len(self.credible))
        return every[:likely] + sorted(every[likely:], key=expected_mw, reverse=True)[:MOST_SCREENED]

    def _moments(self, contingencies: Sequence[Contingency]) -> list[FirstMoments]:
        now, network = self._schedule.now, self._controls.network
        return first_moments(self._controls, now, [each.after(network, now) for each in contingencies])

    def _results(
        self, contingencies: list[Contingency], moments: list[FirstMoments]
    ) -> list[ContingencyResult]:
        if not contingencies:
            return []
        schedule, demand, results = self._schedule, self._controls.demand, []
        subproblems = self._subproblems_for([each.after for each in moments])
        point = subproblems.operating_points(schedule)[0]
        earlier = self._controls.network.islands(~schedule.now.branches)
        for contingency, moment, subproblem in zip(
            contingencies, moments, subproblems.scenarios, strict=True
        ):
            flows, buses_out = moment.flows(schedule.flow), moment.after.buses
            shed = subproblem.respond(point).shed_mw - schedule.shed[~buses_out].sum()
            disconnected = float((demand - schedule.shed)[buses_out & ~schedule.now.buses].sum())
            islands, pickup = moment.islands(schedule.flow, earlier)
            results.append(
                ContingencyResult(
                    contingency,
                    flows,
                    moment.loadings(flows),
                    islands,
                    pickup,
                    max(round(shed, 6), 0.0),
                    disconnected,
                )
            )
        return results


def broken_limits(contingency: Contingency, moment: FirstMoments, before: Floats) -> list[FlowLimit]:
    """The limits on the lines that a loss would overload most, from these flows."""
    flows = moment.flows(before)
    loadings, limits = moment.loadings(flows), []
    over = np.flatnonzero(loadings > OVERLOADED)
    for line in over[np.argsort(-loadings[over], kind="stable")][:LIMITS_A_LOSS].tolist():
        sign = float(np.sign(flows[line]))
        moved = zip(moment.lost.tolist(), (sign * moment.factors(line)).tolist(), strict=True)
        factors = {line: sign} | {branch: factor for branch, factor in moved if abs(factor) > 1e-9}
        limits.append(FlowLimit(contingency, line, factors, float(moment.ratings[line])))
    return limits
