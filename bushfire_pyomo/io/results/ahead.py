"""A day-ahead plan's window as results, beside the fire-blind one."""

from typing import Any

import numpy as np
import pandas as pd

from bushfire_pyomo.dispatch.ahead.results import WindowPlan
from bushfire_pyomo.online.ahead import SWITCHING, Ahead
from bushfire_pyomo.online.record import PlanRecord

FOR_FIRE = (*SWITCHING, "hours", "cost", "saving", "saved_mwh")
# Flows and prices by period are most of a plan's size, and are left to the CSVs.
IN_JSON = ("periods", "generators", "storage", "switching", "for_fire")
# Of the window's cost: a smaller saving is a solver's round-off.
LEAST_SAVING = 1e-7


def ahead_results(plan: PlanRecord, blind: PlanRecord) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """What the summary and the tables gain. Both are empty for a plan of one period."""
    window, blind_window = plan.schedule.window, blind.schedule.window
    if window is None or blind_window is None:
        return {}, {}
    ahead, other = Ahead(plan, window), Ahead(blind, blind_window)
    switchable = [g.id for g in plan.case.network.generators if g.commitment and plan.case.settings.commit]
    statuses = ahead.generators[["on"]].assign(blind_on=other.generators.on).reset_index()
    tables = {
        "periods": ahead.periods.reset_index(),
        "generators": ahead.generators.reset_index(),
        "commitment": statuses[statuses.id.isin(switchable)].reset_index(drop=True),
        "storage": ahead.storage.assign(blind_after_mwh=other.storage.stored_after_mwh).reset_index(),
        "lines": ahead.lines.reset_index(),
        "buses": ahead.buses.reset_index(),
        "switching": ahead.switching,
        "for_fire": _for_fire(ahead, window, blind_window),
    }
    unseeing = window.against_blind.blind if window.against_blind else None
    summary = {
        "hours": ahead.hours,
        "cost": ahead.cost,
        "bound": ahead.bound,
        "gap": ahead.gap,
        "outage_cost": window.value.outage_cost.sum(),
        "expected_shed_mwh": ahead.expected_shed_mwh,
        "paths": 0 if window.paths is None else len(window.paths.chances),
        "blind_cost": unseeing and unseeing.cost,
        "blind_outage_cost": unseeing and unseeing.outage_cost.sum(),
        "blind_expected_shed_mwh": unseeing and unseeing.shed_mwh.sum(),
        **{name: tables[name] for name in IN_JSON},
    }
    return {"ahead": summary}, {f"ahead_{name}": table for name, table in tables.items()}


def _for_fire(ahead: Ahead, window: WindowPlan, blind: WindowPlan) -> pd.DataFrame:
    """The units that run where the fire-blind plan's do not, and that lower the expected cost of outages.

    Each is set against this plan with that one unit put back. One that was not costed so has no figures.
    """
    value, rows, extra = window.value, [], window.on & ~blind.on
    costed = window.against_blind.without if window.against_blind else {}
    for unit in np.flatnonzero(extra.any(axis=0)).tolist():
        k = int(extra[:, unit].argmax())
        running = window.on[k - 1, unit] if k else window.present.on[unit]
        row = ahead.order(unit, k, "keep on" if running else "start")
        row["hours"] = extra[:, unit].mean() * ahead.hours
        if (without := costed.get(unit)) is not None:
            row["cost"] = value.scheduled_cost - without.scheduled_cost
            row["saving"] = (without.outage_cost - value.outage_cost).sum()
            row["saved_mwh"] = (without.shed_mwh - value.shed_mwh).sum()
        if row.get("saving", np.inf) > LEAST_SAVING * abs(value.cost):
            rows.append(row)
    return pd.DataFrame(rows, columns=FOR_FIRE).sort_values("saving", ascending=False, ignore_index=True)
