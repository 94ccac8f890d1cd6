"""The report of `plan`."""

import pandas as pd

from bushfire_pyomo.io.results.folder import Results
from bushfire_pyomo.io.results.risk_rows import REACHED
from bushfire_pyomo.report.ahead_wording import ahead_briefing, for_fire_table, periods_table, switching_table
from bushfire_pyomo.report.content.sections import MAP_HELP, AssetNames, Content, Section, asset_names
from bushfire_pyomo.report.content.shutoff import lost_supply_table, openings_table, shutoff_briefing
from bushfire_pyomo.report.contingency_wording import (
    briefing,
    constraints_table,
    contingency_table,
    headline,
    limits_table,
)
from bushfire_pyomo.report.payoff_wording import binding_table, drivers_table, plan_verdict
from bushfire_pyomo.report.wording import amount, chance, moment


def _early_warning(risks: pd.DataFrame, names: AssetNames) -> list[Section]:
    columns = list(risks.filter(like=REACHED))
    if not columns or not len(risks):
        return []
    horizons = [f"Within {column.removeprefix(REACHED)[:-1]} hours" for column in columns]
    return [
        Section(
            "Early warning",
            "The chance that fire reaches each asset, counted from the start of the planned period. "
            "An asset that is reached may not trip.",
            headings=("Asset", "Name", *horizons),
            rows=[
                (*names[row["kind"], row["id"]], *(chance(row[column]) for column in columns))
                for row in risks.sort_values(columns[::-1], ascending=False).to_dict("records")
            ],
        )
    ]


def _day_ahead(results: Results) -> list[Section]:
    summary = results.summary
    sections = [
        Section(
            "Units that run because of the fire",
            "Each is set against this plan with that one unit as the fire-blind plan has it. "
            "The saving is in the expected cost of outages.",
            None,
            *for_fire_table(summary),
        ),
        Section(
            "Commitment", "The units that differ from the fire-blind plan come first.", "ahead_commitment"
        ),
        Section("Starts and stops", "", None, *switching_table(summary)),
        Section("Stored energy", "In all storage, if nothing more is lost.", "ahead_storage"),
        Section(
            "Period by period",
            "Outages are what new ones are expected to add.",
            None,
            *periods_table(summary),
        ),
    ]
    return [section for section in sections if section.rows or section.figure] if "ahead" in summary else []


def _shutoff(results: Results) -> list[Section]:
    summary = results.summary
    sections = [
        Section("Lines to switch off", "They are out in everything below.", None, *openings_table(summary)),
        Section("Load that loses supply", "", None, *lost_supply_table(summary)),
        Section(
            "Load shed against ignition risk",
            "Each point is the best found within that budget, in a shorter search than the plan's own. "
            "The usual rule opens the riskiest lines first.",
            "shutoff",
        ),
    ]
    return [section for section in sections if section.rows or section.figure] if "shutoff" in summary else []


def plan_content(results: Results) -> Content:
    summary, risks, names = results.summary, results.tables["risks"], asset_names(results)
    in_service = risks[risks.up_before.astype(bool)]
    threatened = in_service[in_service.p_up < 1].sort_values("p_up")
    blind_cost, blind_shed = summary.get("blind_expected_cost"), summary.get("blind_expected_shed_mw")
    cards = [
        (
            "Expected cost an hour",
            amount(summary["objective"]),
            "generation, expected shedding and penalties"
            if blind_cost is None
            else f"fire-blind: {amount(blind_cost)}",
        ),
        (
            "Generation cost an hour",
            amount(summary["generation_cost"]),
            f"fire-blind: {amount(summary['blind_generation_cost'])}",
        ),
        (
            "Expected shedding",
            f"{amount(summary['expected_shed_mw'])} MW",
            f"by the {summary['settings']['model']} model"
            + ("" if blind_shed is None else f"; fire-blind: {amount(blind_shed)} MW"),
        ),
        ("Assets at risk", f"{len(threatened):,}", f"and {len(risks) - len(in_service):,} out now"),
    ]
    rows = [
        (*names[row.kind, row.id], chance(1 - row.p_up), amount(abs(row.mw)))
        for row in threatened.itertuples()
    ]
    sections = [
        Section(
            "Most at risk",
            "" if rows else "Nothing that is up is at risk.",
            None,
            ("Asset", "Name", "Chance of being out", "Flow or load (MW)"),
            rows,
        ),
        *_early_warning(in_service, names),
        Section(
            "Dispatch", "The units that differ most from the fire-blind plan, then the largest.", "dispatch"
        ),
    ]
    if "ac_check" in summary:
        sections.append(Section("AC check", summary["ac_check"]["message"]))
    leading = [
        Section(
            "Contingencies",
            "Loading is flow over emergency rating, straight after the loss. "
            "Shedding is after the redispatch. A star marks a credible loss. "
            "Click a row to see its flows on the map.",
            None,
            *contingency_table(summary),
            picks=True,
        ),
        Section(
            "Fire and network",
            f"Colours show the risks, the loading, or the flows after a contingency. {MAP_HELP}",
            map=True,
        ),
        Section(
            "Flow limits that would make each credible loss safe",
            "Each holds for the flows before the loss. The cost is that of securing the one loss alone, "
            "on top of the fire-blind dispatch.",
            None,
            *limits_table(summary),
        ),
        Section(
            "What the plan insures against",
            "The outages that account for most of its saving. Each figure is a mean over the scenarios "
            "with that outage, whatever else is out in them, after the best redispatch.",
            None,
            *drivers_table(summary),
        ),
        Section("Limits that bind", "Each with the outage behind it.", None, *binding_table(summary)),
        Section(
            "Your constraints that bind",
            "A dual is the rise in cost an hour as the limit rises by 1.",
            None,
            *constraints_table(summary),
        ),
    ]
    sections[:0] = [section for section in leading if section.rows or section.map]
    sections[:0] = _shutoff(results) + _day_ahead(results)
    title, lead, answers = (
        f"Plan for period {moment(summary['period'], summary['time'])}",
        headline(summary),
        shutoff_briefing(summary) + briefing(summary) + ahead_briefing(summary),
    )
    if (costs := plan_verdict(summary)) not in lead:
        answers.append(("What the plan costs", costs))
    return Content(title, lead, cards, sections, answers)
