"""A plan as results."""

from collections.abc import Sequence

import pandas as pd

from bushfire_pyomo.io.results.folder import Results, header, plain
from bushfire_pyomo.io.results.map_tables import FIRE_COLUMNS, fire_picture, map_summary, network_tables
from bushfire_pyomo.io.results.provenance import provenance
from bushfire_pyomo.io.results.risk_rows import RISK_COLUMNS, risk_rows
from bushfire_pyomo.online.record import PlanRecord


def plan_results(
    plan: PlanRecord, blind: PlanRecord, notes: Sequence[str], arguments: dict[str, object]
) -> Results:
    case, fire, lines = plan.case, plan.fire, len(plan.case.network.lines)
    branches = pd.DataFrame(plan.branches())
    tables = {
        "generators": pd.DataFrame(plan.generators() | {"blind_mw": blind.generators()["p_mw"]}),
        "lines": branches.iloc[:lines],
        "links": branches.iloc[lines:].reset_index(drop=True),
        "buses": pd.DataFrame(plan.buses()),
        "storage": pd.DataFrame(plan.storage()),
    }
    summary = header("plan", case.name) | {
        **plan.headline(),
        "expected_disconnected_mw": plan.expected_disconnected_mw,
        "blind_generation_cost": blind.schedule.generation_cost,
        **tables,
        "notes": [*case.notes, *notes, *plan.all_notes()],
        "map": map_summary(case),
        **provenance("plan", case, arguments),
    }
    tables["risks"] = pd.DataFrame(risk_rows(plan), columns=RISK_COLUMNS)
    tables["map_fire"] = pd.DataFrame(fire_picture(fire) if fire else [], columns=FIRE_COLUMNS)
    return Results(plain(summary), tables | network_tables(case))
