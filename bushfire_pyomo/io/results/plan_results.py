"""A plan as results."""

from collections.abc import Sequence

import pandas as pd

from bushfire_pyomo.io.results.folder import Results, header, plain
from bushfire_pyomo.io.results.map_tables import FIRE_COLUMNS, fire_picture, map_summary, network_tables
from bushfire_pyomo.io.results.provenance import provenance
from bushfire_pyomo.io.results.risk_rows import RISK_COLUMNS, risk_rows
from bushfire_pyomo.online.plan import Plan


def plan_results(plan: Plan, blind: Plan, notes: Sequence[str], arguments: dict[str, object]) -> Results:
    case, fire = plan._details.case, plan._details.fire
    tables = {
        "generators": plan.generators.assign(blind_mw=blind.generators.p_mw),
        "lines": plan.lines,
        "links": plan.links,
        "buses": plan.buses,
        "storage": plan.storage,
    }
    tables = {name: table.reset_index() for name, table in tables.items()}
    summary = header("plan", case.name) | {
        "period": plan.period,
        "time": plan.time,
        "objective": plan.objective,
        "generation_cost": plan.generation_cost,
        "expected_shed_mw": plan.expected_shed_mw,
        "expected_disconnected_mw": plan.expected_disconnected_mw,
        "sampling_error": plan.sampling_error,
        "blind_generation_cost": blind.generation_cost,
        **tables,
        "notes": [*case.notes, *notes, *plan.notes],
        "map": map_summary(case),
        **provenance("plan", case, arguments),
    }
    tables["risks"] = pd.DataFrame(risk_rows(plan), columns=RISK_COLUMNS)
    tables["map_fire"] = pd.DataFrame(fire_picture(fire) if fire else [], columns=FIRE_COLUMNS)
    return Results(plain(summary), tables | network_tables(case))
