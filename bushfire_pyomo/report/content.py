"""What each report says, in the order that a reader needs it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from bushfire_pyomo.io.results.folder import Results
from bushfire_pyomo.io.results.risk_rows import REACHED
from bushfire_pyomo.online.losses import WARNING_RISK
from bushfire_pyomo.report.payoff_wording import (
    binding_table,
    drivers_table,
    payoff_sentences,
    plan_verdict,
    plans_table,
)
from bushfire_pyomo.report.wording import (
    amount,
    asset,
    chance,
    interval,
    line_scores,
    line_verdict,
    lost_assets,
    moment,
    score,
    verdict,
)

MOST_ROWS = 300
MAP_HELP = "Hover for details, drag to move, and scroll with Ctrl held to zoom."


@dataclass
class Section:
    title: str
    text: str = ""
    figure: str | None = None  # left out, with its section, where there is nothing to draw
    headings: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    map: bool = False


@dataclass
class Content:
    title: str
    lead: str
    cards: list[tuple[str, str, str]]  # label, value, remark
    sections: list[Section] = field(default_factory=list)


def content(results: Results) -> Content:
    return {"plan": _plan, "run": _run, "fit": _fit, "study": _study}[results.summary["kind"]](results)


def _names(results: Results) -> dict[tuple[str, str], str]:
    tables = {"bus": results.tables["map_buses"], "line": results.tables["map_lines"]}
    return {
        (kind, id_): name
        for kind, table in tables.items()
        for id_, name in zip(table.id, table.name.fillna(""), strict=True)
    }


def _losses(results: Results) -> Section:
    first: dict[tuple[str, str], dict[str, Any]] = {}
    for outage in results.summary["outages"]:
        first.setdefault((outage["kind"], outage["id"]), outage)
    if not first:
        return Section("Assets lost", "The fire took nothing out.")
    names, warned = _names(results), sum(outage["risk"] >= WARNING_RISK for outage in first.values())
    return Section(
        "Assets lost, and the warning each had",
        f"{warned:,} of {len(first):,} had been given a risk of {WARNING_RISK:.0%} or more for the period "
        "in which they were first lost. The last column counts such periods in a row.",
        headings=("Asset", "Name", "Lost in period", "Risk given beforehand", "Periods of warning"),
        rows=[
            (
                asset(kind, id_),
                names[kind, id_],
                moment(lost["period"], lost["time"]),
                chance(lost["risk"]),
                str(lost["periods_warned"]),
            )
            for (kind, id_), lost in first.items()
        ],
    )


def _learned(results: Results) -> Section:
    summary = results.summary
    return Section(
        "What was learned about the fire",
        "Spread is the chance that a burning cell lights a neighbour in one period, "
        "and containment the chance that it goes out. "
        f"The learner is {summary['arguments'].get('learner', summary['settings']['learner'])}.",
        "estimates",
    )


def _early_warning(risks: pd.DataFrame, names: dict[tuple[str, str], str]) -> list[Section]:
    columns = list(risks.filter(like=REACHED))
    if not columns or not len(risks):
        return []
    return [
        Section(
            "Early warning",
            "The chance that fire reaches each asset, counted from the start of the planned period. "
            "An asset that is reached may not trip.",
            headings=(
                "Asset",
                "Name",
                *(f"Within {column.removeprefix(REACHED)[:-1]} hours" for column in columns),
            ),
            rows=[
                (
                    asset(row["kind"], row["id"]),
                    names[row["kind"], row["id"]],
                    *(chance(row[c]) for c in columns),
                )
                for row in risks.sort_values(columns[::-1], ascending=False).to_dict("records")
            ],
        )
    ]


def _plan(results: Results) -> Content:
    summary, risks, names = results.summary, results.tables["risks"], _names(results)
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
        (asset(row.kind, row.id), names[row.kind, row.id], chance(1 - row.p_up), amount(abs(row.mw)))
        for row in threatened.itertuples()
    ]
    sections = [
        Section(
            "Fire and network",
            f"Colours show the chance of being out in the planned period. {MAP_HELP}",
            map=True,
        ),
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
    explained = [
        Section(
            "What the plan insures against",
            "The outages that account for most of its saving. Each figure is a mean over the states "
            "with that outage, whatever else is out in them, after the best redispatch.",
            None,
            *drivers_table(summary),
        ),
        Section("Limits that bind", "Each with the outage behind it.", None, *binding_table(summary)),
    ]
    sections[:0], lead = [section for section in explained if section.rows], plan_verdict(summary)
    return Content(f"Plan for period {moment(summary['period'], summary['time'])}", lead, cards, sections)


def _run(results: Results) -> Content:
    summary = results.summary
    plan, blind = summary["physical"]["plan"], summary["physical"]["blind"]
    lost, which = lost_assets(summary)
    cards = [
        ("Physical cost", amount(plan["cost"]), f"fire-blind: {amount(blind['cost'])}"),
        (
            "Unserved energy",
            f"{amount(plan['shed_mwh'])} MWh",
            f"fire-blind: {amount(blind['shed_mwh'])} MWh",
        ),
        (
            "Disconnected by the fire",
            f"{amount(summary['physical']['disconnected_mwh'])} MWh",
            "at buses that were out, under any plan",
        ),
        ("Assets lost", f"{lost:,}", which),
    ]
    sections = [
        Section("The plans compared", " ".join(payoff_sentences(summary)), None, *plans_table(summary)),
        _losses(results),
        Section(
            "Fire and network",
            f"Colours show the chance of being out in the next period. {MAP_HELP}",
            map=True,
        ),
        Section(
            "Did planning pay?",
            "Both plans meet the same fire. Each is judged by a DC redispatch within ramp limits after "
            "the outages.",
            "outcome",
        ),
        Section("Dispatch", "The units that are named are those that the plan moved most.", "dispatch"),
        _learned(results),
        Section(
            "Regret", "The plan's expected cost above that of one who knew the true probabilities.", "regret"
        ),
    ]
    kind = "replay" if summary["regret"] is None else "simulated run"
    return Content(
        f"{summary['periods']:,}-period {kind}, {summary['settings']['model']} model",
        verdict(summary),
        cards,
        sections,
    )


def _fit(results: Results) -> Content:
    summary, skill = results.summary, results.summary["skill"]
    scores = ["none" if skill[name] is None else f"{skill[name]:.3f}" for name in ("log", "brier")]
    cards = [
        ("Log skill", scores[0], "1 is perfect; 0 is “the fire stays put”"),
        ("Brier skill", scores[1], "on the same scale"),
        ("Ignitions scored", f"{skill['ignitions']:,}", f"in {skill['steps']:,} steps of one period"),
        ("Change points", f"{len(summary['change_points']):,}", "in spread and containment"),
    ]
    episodes = [
        (e["area"], e["parameter"], f"{e['first_period']:,} to {e['last_period']:,}", f"{e['mean']:.4f}")
        for e in summary["episodes"]
    ]
    sections = [
        _learned(results),
        Section(
            "Can the cells' chances be trusted?",
            "Forecasts are made before their maps are seen. On the diagonal, cells ignite as often as said.",
            "reliability",
        ),
        _losses(results),
        Section(
            "Are the errors normal?",
            "Each period's error, from the truth if it is known and else from its episode's mean. "
            "On the diagonal, the variances are right. "
            "A steeper line means that the fire is more erratic than the model allows.",
            "quantiles",
        ),
        Section(
            "Episodes",
            "The mean estimate between change points.",
            None,
            ("Area", "Probability", "Periods", "Mean"),
            episodes,
        ),
    ]
    lead = "No cell ignited between two successive maps, so the forecast has no score."
    if skill["log"] is not None:
        how = "better" if skill["log"] > 0 else "no better"
        lead = f"One period ahead, the forecast did {how} than “the fire stays put”."
    # Results stored by the first release have no scores for lines.
    if "line_skill" in summary:
        lines = summary["line_skill"]["next"]
        sections[1].text += f" {lead} Its log skill is {scores[0]} and its Brier skill {scores[1]}."
        lead = line_verdict(summary)
        cards = [
            ("Risks over losses", score(lines["ratio"]), "1 is right; above it, risks are overstated"),
            ("Log skill for lines", score(lines["log"]), "1 is perfect; 0 is the same risk for all"),
            ("Brier skill for lines", score(lines["brier"]), "on the same scale"),
            ("Log skill for cells", scores[0], f"on {skill['ignitions']:,} ignitions"),
        ]
        sections.insert(
            0,
            Section(
                "Did the risks given to lines come true?",
                "Each forecast is made before its maps are seen, "
                "and is scored on the lines in service within "
                "20 km of the fire. On the diagonal, lines are lost as often as said.",
                "line_reliability",
                *line_scores(summary),
            ),
        )
    return Content(f"Fit to {summary['periods']:,} periods of fire", lead, cards, sections)


def _study(results: Results) -> Content:
    summary, bound, pairs = results.summary, results.summary["bound"], results.tables["differences"]
    ranked = sorted(summary["regret"].items(), key=lambda item: item[1]["mean"])
    best, own = ranked[0][0], pairs[(pairs.learner == ranked[0][0]) | (pairs.less == ranked[0][0])]
    tied = [
        pair.less if pair.learner == best else pair.learner
        for pair in own.itertuples()
        if not pair.low * pair.high > 0
    ]
    lead = f"{best} has the least regret."
    if tied:
        lead = f"These fires do not separate the best learners: {', '.join([best, *tied])}."
    cards = [
        ("Least regret", amount(ranked[0][1]["mean"]), best),
        ("Truth one period late", amount(summary["late_truth"]["mean"]), "what the changes themselves cost"),
        (
            "Fires",
            f"{summary['replications']:,}",
            f"over {summary['sequences']:,} sequences of probabilities",
        ),
        ("Theorem 2's bound", "none", "a line has no rating")
        if bound["regret"] is None
        else (
            "Theorem 2's bound",
            f"{bound['regret']:.2g}",
            f"K⁺ = {bound['k_plus']:.2g}, K⁻ = {bound['k_minus']:.2g}",
        ),
    ]
    sections = [
        Section(
            "Regret",
            "Expected cost above the clairvoyant's, on the same fires. "
            "Bands are 95% intervals over sequences.",
            "regret",
            ("Learner", "Final regret", "95% interval"),
            [(name, amount(result["mean"]), interval(result["ci95"])) for name, result in ranked],
        ),
        Section(
            "Paired differences",
            "Where an interval holds 0, the two learners tie.",
            "differences",
            ("Learner", "Less", "Difference", "95% interval"),
            [
                (p.learner, p.less, amount(p.mean), interval(None if p.low != p.low else (p.low, p.high)))
                for p in pairs.itertuples()
            ],
        ),
    ]
    return Content(f"Study of {summary['periods']:,}-period fires", lead, cards, sections)
