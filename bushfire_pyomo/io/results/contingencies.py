"""A plan's contingency analysis as tables: the flows after each loss, and the limits that would secure it."""

from typing import Any

import numpy as np
import pandas as pd

from bushfire_pyomo.dispatch.contingencies.results import OVERLOADED, FlowLimit
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.online.record import PlanRecord, SecurityCosts

# For the map: the lines whose flows a loss changes most, and by at least so many MW.
MOST_CHANGED, LEAST_CHANGE_MW = 300, 0.05
LIMIT_COLUMNS = ("contingency", "line", "constraint", "factors", "limit_mw", "planned_mw", "cost")


def contingency_flows(plan: PlanRecord) -> pd.DataFrame:
    """`contingency` is the row of the table of contingencies, counted from 1."""
    lines, rows = plan.case.network.lines, list[tuple[int, str, float]]()
    for number, result in enumerate(plan.analysis.table, 1):
        change = np.abs(result.flows - plan.schedule.flow[: len(lines)])
        changed = np.flatnonzero(change >= LEAST_CHANGE_MW)
        changed = changed[np.argsort(-change[changed], kind="stable")[:MOST_CHANGED]]
        shown = np.union1d(changed, np.flatnonzero(result.loadings > OVERLOADED)).tolist()
        rows += [(number, lines[line].id, round(result.flows[line], 3) + 0.0) for line in shown]
    return pd.DataFrame(rows, columns=["contingency", "line", "flow_mw"])


def flow_limits(plan: PlanRecord, costs: SecurityCosts) -> pd.DataFrame:
    """For each credible loss: the limits that bind once it is secured, and those that the plan breaks."""
    network, credible, rows = plan.case.network, plan.analysis.credible, []
    for contingency, broken in zip(credible, plan.analysis.broken_limits(credible), strict=True):
        alone = costs.alone.get(contingency)
        binding = [k for k in costs.together.limits if k.contingency == contingency] + (
            alone.limits if alone else []
        )
        for limit in {(k.line, k.factors[k.line]): k for k in broken + binding}.values():
            factors = {
                network.branches[branch].id: round(factor, 9) for branch, factor in limit.factors.items()
            }
            planned = float(plan.schedule.flow[list(limit.factors)] @ list(limit.factors.values()))
            named = contingency.label(network), network.lines[limit.line].id, _equation(network, limit)
            rows.append((*named, factors, limit.limit_mw, round(planned, 6), alone.cost if alone else np.nan))
    return pd.DataFrame(rows, columns=LIMIT_COLUMNS)


def security_summary(plan: PlanRecord, costs: SecurityCosts) -> dict[str, Any]:
    network, credible = plan.case.network, plan.analysis.credible
    together = costs.together
    lost = dict.fromkeys(branch for limit in together.limits for branch in list(limit.factors)[1:])
    return {
        "credible": len(credible),
        "insecure": sum(map(bool, plan.analysis.broken_limits(credible))),
        "cost": together.cost,
        "shed_mw": round(together.shed_mw, 6) + 0.0,
        "flows": [
            {"line": network.branches[k].id, "flow_mw": plan.schedule.flow[k], "secure_mw": together.flows[k]}
            for k in lost
        ],
        "cannot_be_secured": [each.label(network) for each in together.insecure],
    }


def _equation(network: Network, limit: FlowLimit) -> str:
    """Like `0.559 flow[340] - flow[520] <= 150`."""
    terms = ""
    for branch, factor in sorted(limit.factors.items(), key=lambda item: item[1] < 0):
        size = f"{abs(factor):.3g} "
        terms += f"{'-' if factor < 0 else '+'} {size * (size != '1 ')}flow[{network.branches[branch].id}] "
    return f"{terms.removeprefix('+ ')}<= {limit.limit_mw:g}"
