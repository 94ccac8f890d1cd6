"""A plan as results."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.io.contingencies.con_file import CON_FILE, con_text
from bushfire_pyomo.io.results.ahead import ahead_results
from bushfire_pyomo.io.results.contingencies import contingency_flows, flow_limits, security_summary
from bushfire_pyomo.io.results.drivers import driver_rows
from bushfire_pyomo.io.results.folder import Results, header, plain
from bushfire_pyomo.io.results.map_tables import FIRE_COLUMNS, fire_picture, map_summary, network_tables
from bushfire_pyomo.io.results.provenance import provenance
from bushfire_pyomo.io.results.risk_rows import REACHED, RISK_COLUMNS, risk_rows
from bushfire_pyomo.online.record import Benefit, Columns, PlanRecord
from bushfire_pyomo.online.shutoff_summary import shutoff_summary

SLACK_PICKUP = (
    "Where a contingency takes units or load, or makes an island, each island's reference bus makes up the "
    'difference until the redispatch, as in pandapower. Set `pickup = "shared"` to spread it over all units.'
)


def plan_results(
    plan: PlanRecord,
    blind: PlanRecord,
    benefit: Benefit,
    notes: Sequence[str],
    arguments: dict[str, object],
    warnings: Mapping[int, Floats],
) -> Results:
    case, fire, lines = plan.case, plan.fire, len(plan.case.network.lines)
    network = case.network
    reached = pd.DataFrame(network.assets, columns=["kind", "id"])
    reached = reached.assign(
        **{f"{REACHED}{hours}h": p for hours, p in warnings.items() if not np.isnan(p).any()}
    )

    def warned(kind: str, columns: Columns) -> pd.DataFrame:
        own = reached[reached.kind == kind].set_index("id").drop(columns="kind")
        return pd.DataFrame(columns).astype({"id": reached.id.dtype}).join(own, on="id")

    branches = warned("line", plan.branches())
    tables = {
        "generators": pd.DataFrame(plan.generators() | {"blind_mw": blind.generators()["p_mw"]}),
        "lines": branches.iloc[:lines],
        "links": branches.iloc[lines:].reset_index(drop=True),
        "buses": warned("bus", plan.buses()),
        "storage": pd.DataFrame(plan.storage()),
        "binding": pd.DataFrame(plan.binding()),
        "constraints": pd.DataFrame(plan.constraints()),
        "contingencies": pd.DataFrame(plan.contingencies()),
        "flow_limits": flow_limits(plan, benefit.security),
    }
    con_file = con_text(network, (row.contingency for row in plan.analysis.table))
    if tables["contingencies"].pickup_mw.any() and case.settings.pickup == "slack":
        notes = [*notes, SLACK_PICKUP]
    ahead, of_window = ahead_results(plan, blind)
    shutoff = shutoff_summary(plan)
    summary = header("plan", case.name) | {
        **plan.headline(),
        **plan.unseen,
        "restore_minutes": case.restore_minutes,
        "expected_disconnected_mw": plan.expected_disconnected_mw,
        "blind_generation_cost": blind.schedule.generation_cost,
        "blind_expected_cost": benefit.blind.objective,
        "blind_expected_shed_mw": benefit.blind.shed_mw,
        "drivers": driver_rows(network, benefit.drivers),
        "security": security_summary(plan, benefit.security),
        **tables,
        **ahead,
        **({"shutoff": shutoff} if shutoff else {}),
        "notes": [*case.notes, *notes, *plan.all_notes(), *benefit.security.notes],
        "map": map_summary(case),
        **provenance("plan", case, arguments),
    }
    in_reach = (reached.filter(like=REACHED) > 0).any(axis=1).to_numpy()
    risks = pd.DataFrame(risk_rows(plan, also=in_reach), columns=RISK_COLUMNS)
    tables["risks"] = (
        risks.join(reached.set_index(["kind", "id"]), on=["kind", "id"])
        if len(risks)
        else risks.reindex(columns=[*risks, *reached.columns[2:]])
    )
    if shutoff and shutoff["curve"]:
        tables["shutoff_curve"] = pd.DataFrame(shutoff["curve"])
    tables["contingency_flows"] = contingency_flows(plan)
    tables["map_fire"] = pd.DataFrame(fire_picture(fire) if fire else [], columns=FIRE_COLUMNS)
    return Results(
        plain(summary), tables | of_window | network_tables(case), files={CON_FILE: con_file}, record=plan
    )


def results_to_draw(plan: PlanRecord) -> Results:
    """As much as the figures need, of a plan that has no fire-blind one beside it."""
    case = plan.case
    summary = (
        header("plan", case.name)
        | plan.headline()
        | {"map": map_summary(case)}
        | provenance("plan", case, {})
    )
    tables = {
        "generators": pd.DataFrame(plan.generators()),
        "risks": pd.DataFrame(risk_rows(plan), columns=RISK_COLUMNS),
        "map_fire": pd.DataFrame(fire_picture(plan.fire) if plan.fire else [], columns=FIRE_COLUMNS),
    }
    return Results(plain(summary), tables | network_tables(case))
