"""The rows that each period adds to a run's tables."""

from collections.abc import Iterable, Sequence
from itertools import repeat
from typing import Any

from bushfire_pyomo.dispatch.schedule import Limit, Redispatch
from bushfire_pyomo.forecast.tracker import CHANGE_COLUMNS, ESTIMATE_COLUMNS
from bushfire_pyomo.io.results.map_tables import FIRE_COLUMNS, fire_picture
from bushfire_pyomo.io.results.risk_rows import RISK_COLUMNS, risk_rows
from bushfire_pyomo.online.losses import Loss
from bushfire_pyomo.online.period import Period
from bushfire_pyomo.online.record import tidy

# `costs` is written last in each period, so a period that it lists is whole in every table.
COLUMNS: dict[str, Sequence[str]] = {
    "dispatch": (
        *("period", "generator", "bus", "p_mw", "below_minimum_mw"),
        *("redispatched_mw", "blind_mw", "reserve_mw"),
    ),
    "flows": ("period", "line", "flow_mw"),
    "prices": ("period", "bus", "price", "planned_shed_mw"),
    "storage": ("period", "storage", "p_mw", "stored_before_mwh", "stored_after_mwh"),
    "risks": RISK_COLUMNS,
    "outages": Loss._fields,
    "estimates": ESTIMATE_COLUMNS,
    "change_points": CHANGE_COLUMNS,
    "map_fire": FIRE_COLUMNS,
    "binding": ("period", *Limit._fields),
    "overloads": ("period", "plan", "kind", "id", "mw"),
    "physical": (
        "period",
        "plan",
        "cost",
        "fuel_cost",
        "premium_cost",
        "shed_cost",
        "scheduled_cost",
        "shed_mw",
        "first_shed_mw",
        "overloads_before",
        "loading_before",
    ),
    "costs": (
        *("period", "time", "observed", "objective", "generation_cost", "expected_shed_mw", "sampling_error"),
        *("regret", "physical_cost", "shed_mw", "blind_physical_cost", "blind_shed_mw", "disconnected_mw"),
        "bound_gap",
    ),
}


# Only a run that commits units has it.
STATUSES = {"ahead_statuses": ("period", "plan", "generator", "on")}


def period_costs(period: Period) -> dict[str, Any]:
    plan, outcome, blind = period.plan, period.outcomes["plan"], period.outcomes["blind"]
    return {
        "period": plan.period,
        "time": plan.time,
        "observed": period.fire is not None,
        "objective": plan.schedule.objective,
        "generation_cost": plan.schedule.generation_cost,
        "expected_shed_mw": plan.assessment.shed_mw,
        "sampling_error": plan.assessment.sampling_error,
        "regret": period.regret,
        "physical_cost": outcome.physical_cost,
        "shed_mw": outcome.shed_mw,
        "blind_physical_cost": blind.physical_cost,
        "blind_shed_mw": blind.shed_mw,
        "disconnected_mw": outcome.disconnected_mw,
        "bound_gap": plan.schedule.bound_gap,
    }


def physical(after: Redispatch) -> dict[str, float]:
    return {
        "cost": after.physical_cost,
        "fuel_cost": after.fuel_cost,
        "premium_cost": after.premium_cost,
        "shed_cost": after.shed_cost,
        "scheduled_cost": after.scheduled_cost,
        "shed_mw": after.shed_mw,
        "first_shed_mw": after.first_shed_mw,
        "overloads_before": after.overloads_before,
        "loading_before": after.loading_before,
    }


def period_rows(period: Period, with_picture: bool) -> dict[str, Iterable[Iterable[Any]]]:
    plan, outcome = period.plan, period.outcomes["plan"]
    units, branches, buses, storage = plan.generators(), plan.branches(), plan.buses(), plan.storage()
    columns = {
        "dispatch": (
            *(units[column] for column in ("id", "bus", "p_mw", "below_minimum_mw")),
            tidy(outcome.output),
            tidy(period.blind.output),
            units["reserve_mw"],
        ),
        "flows": (branches["id"], branches["flow_mw"]),
        "prices": (buses["id"], buses["price"], buses["planned_shed_mw"]),
        "storage": (storage["id"], storage["p_mw"], storage["stored_mwh"], tidy(outcome.stored_mwh)),
    }
    picture = []
    if with_picture and period.fire is not None:
        picture = fire_picture(period.fire) or [(plan.period, "none", 0, 0, 0, 0)]
    statuses = [
        (plan.period, name, unit.id, on)
        for name, running in period.statuses.items()
        for unit, on in zip(plan.case.network.generators, running.tolist(), strict=True)
        if unit.commitment
    ]
    return {
        "ahead_statuses": statuses,
        **{name: zip(repeat(plan.period), *values) for name, values in columns.items()},
        "risks": risk_rows(plan, period.outages),
        "outages": period.losses,
        "estimates": ([row.get(column) for column in ESTIMATE_COLUMNS] for row in period.estimates),
        "change_points": (point.values() for point in period.change_points),
        "map_fire": picture,
        "binding": ((plan.period, *limit) for limit in plan.schedule.binding),
        "overloads": (
            (plan.period, name, kind, *excess)
            for name, after in period.outcomes.items()
            for kind, broken in (("line", after.overloads), ("constraint", after.breaches))
            for excess in broken.items()
        ),
        "physical": (
            (plan.period, name, *physical(after).values()) for name, after in period.outcomes.items()
        ),
        "costs": [period_costs(period).values()],
    }
