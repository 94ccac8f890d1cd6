"""A plan's shutoff as plain data, under the user's ids."""

from typing import Any

import numpy as np

from bushfire_pyomo.dispatch.shutoff.results import Shutoff, Switching
from bushfire_pyomo.online.record import PlanRecord

VISIBLE_MW = 1e-6


def shutoff_summary(plan: PlanRecord) -> dict[str, Any] | None:
    if (shutoff := plan.shutoff) is None:
        return None
    network, settings, schedule = plan.case.network, plan.case.settings.shutoff, plan.schedule
    opened = shutoff.chosen.opened & ~shutoff.before.branches
    sheds = np.atleast_2d(schedule.window.periods.variables["shed"] if schedule.window else schedule.shed)
    sheds = sheds * ~shutoff.before.buses
    lines = [
        {
            "id": network.branches[k].id,
            "from": network.branches[k].from_bus,
            "to": network.branches[k].to_bus,
            "risk": float(shutoff.risks[opened[:, k], k].max()),
            "periods": (plan.period + np.flatnonzero(opened[:, k])).tolist(),
        }
        for k in np.flatnonzero(opened.any(axis=0))
    ]
    buses = [
        {"id": network.buses[bus].id, "shed_mw": round(float(sheds[:, bus].max()), 6)}
        for bus in np.flatnonzero(sheds.max(axis=0) > VISIBLE_MW)
    ]
    return {
        "budget": settings.budget,
        "price": settings.price,
        "total_risk": float(np.nansum(shutoff.risks) / len(opened)),
        **_figures(shutoff, shutoff.chosen),
        "shed_mw": round(float(sheds.sum(axis=1).mean()), 6) + 0.0,
        "gap": shutoff.gap if np.isfinite(shutoff.gap) else None,
        "lines": sorted(lines, key=lambda line: -line["risk"]),
        "buses": sorted(buses, key=lambda bus: -bus["shed_mw"]),
        "riskiest_first": shutoff.riskiest_first and _figures(shutoff, shutoff.riskiest_first),
        "curve": [
            {"budget": point.budget, "rule": rule, **_figures(shutoff, switching)}
            for point in shutoff.curve
            for rule, switching in (("least cost", point.best), ("riskiest first", point.riskiest_first))
            if switching
        ],
    }


def _figures(shutoff: Shutoff, switching: Switching) -> dict[str, Any]:
    return {
        "risk_left": shutoff.share_left(switching),
        "opened": int((switching.opened & ~shutoff.before.branches).any(axis=0).sum()),
        "shed_mw": round(switching.shed_mw, 6) + 0.0,
        "cost": switching.cost,
    }
