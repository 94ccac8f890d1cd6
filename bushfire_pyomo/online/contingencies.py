"""A period's contingencies, and what it would cost to secure the credible ones."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from bushfire_pyomo.case.case import Case
from bushfire_pyomo.dispatch.contingencies.results import Securing
from bushfire_pyomo.dispatch.dispatcher import Dispatcher
from bushfire_pyomo.dispatch.models.nodal import Blind
from bushfire_pyomo.dispatch.security.credible import Credible
from bushfire_pyomo.dispatch.strategy import Strategy
from bushfire_pyomo.online.record import PlanRecord, SecurityCosts
from bushfire_pyomo.risk.contingencies import Contingency, JointLosses
from bushfire_pyomo.risk.distribution import OutageDistribution
from bushfire_pyomo.risk.scenarios import outage_scenarios

# Each takes a solve of its own.
MOST_COSTED_ALONE = 5
NOT_COSTED = "The time limit left some costs of securing contingencies unknown."


@lru_cache(maxsize=2)
def period_losses(case: Case, distribution: OutageDistribution) -> tuple[JointLosses, list[Contingency]]:
    settings = case.settings
    scenarios = outage_scenarios(
        case.network, distribution, settings.recourse.draws, settings.recourse.seed, None
    )
    credible_chance = 1 - (1 - settings.credible_chance) ** (settings.period_minutes / 60)
    joint = JointLosses(case.network, distribution, scenarios, credible_chance)
    return joint, joint.contingencies(case.contingencies)


def credible_contingencies(case: Case, distribution: OutageDistribution) -> tuple[Contingency, ...]:
    return tuple(each for each in period_losses(case, distribution)[1] if each.credible)


def security_costs(
    dispatcher: Dispatcher, blind: PlanRecord, credible: Sequence[Contingency], solve_seconds: float = 0.0
) -> SecurityCosts:
    """Over the fire-blind schedule: for all credible losses, and for the likeliest insecure ones alone.

    Those that there is no time for, at `solve_seconds` each, are left out.
    """
    base = blind.schedule

    def securing(contingencies: Sequence[Contingency]) -> Securing:
        conditions = replace(blind.conditions, contingencies=tuple(contingencies))
        secure = dispatcher.schedule(
            OutageDistribution.unchanging(base.now), conditions, Strategy(Blind, Credible)
        )
        binding = dispatcher.policy(Credible).binding(secure)
        insecure = list(dict.fromkeys(limit.contingency for limit, over_mw in binding if over_mw))
        cost = (
            dispatcher.edits.weights().sense * (secure.objective - base.objective)
            + secure.ahead_cost
            - base.ahead_cost
        )
        return Securing(
            cost, float((secure.shed - base.shed).sum()), secure.flow, [k for k, _ in binding], insecure
        )

    broken = blind.analysis.broken_limits(credible)
    insecure = [each for each, limits in zip(credible, broken, strict=True) if limits]
    nothing = Securing(0.0, 0.0, base.flow, [], [])
    alone, deadline = {each: nothing for each in credible if each not in insecure}, dispatcher.shared.deadline
    if insecure and deadline.left() <= solve_seconds:
        return SecurityCosts(Securing(math.nan, math.nan, base.flow, [], []), alone, (NOT_COSTED,))
    together = securing(credible) if insecure else nothing
    for each in insecure[:MOST_COSTED_ALONE]:
        if len(credible) > 1 and deadline.left() <= solve_seconds:
            return SecurityCosts(together, alone, (NOT_COSTED,))
        alone[each] = together if len(credible) == 1 else securing([each])
    return SecurityCosts(together, alone)
