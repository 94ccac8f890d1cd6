"""The rows of risks.csv, which leaves out what is up and certain to stay so."""

from collections.abc import Iterator

import numpy as np

from bushfire_pyomo.arrays import Bools
from bushfire_pyomo.online.record import PlanRecord
from bushfire_pyomo.risk.distribution import Outages

# `mw` is a bus's load, or a line's planned flow.
RISK_COLUMNS = ("period", "kind", "id", "p_up", "mw", "up_before", "up_after")
# A plan adds a column for each early warning, headed by this and its hours.
REACHED = "p_reached_"


def risk_rows(
    plan: PlanRecord, after: Outages | None = None, also: Bools | bool = False
) -> Iterator[tuple[object, ...]]:
    network, distribution = plan.case.network, plan.distribution
    assets = (*network.buses, *network.branches)
    p_up, mw = (
        np.concatenate([distribution.bus_up, distribution.branch_up]),
        np.concatenate([plan.demand_mw, plan.schedule.flow]),
    )
    down_before, down_after = np.concatenate(distribution.now), np.concatenate(after or distribution.now)
    for index in np.flatnonzero((p_up < 1) | down_before | down_after | also):
        if getattr(assets[index], "inside", None) is None:
            kind = "bus" if index < len(network.buses) else "line"
            ups = not down_before[index], None if after is None else not down_after[index]
            yield plan.period, kind, assets[index].id, p_up[index], round(mw[index], 9) + 0.0, *ups
