"""The shape of a report, and the sections that several kinds share."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from bushfire_pyomo.io.results.folder import Results
from bushfire_pyomo.io.results.map_tables import drawn_assets
from bushfire_pyomo.online.losses import WARNING_RISK
from bushfire_pyomo.report.wording import asset, chance, moment

AssetNames = dict[tuple[str, str], tuple[str, str]]  # by kind and id

MOST_ROWS = 300
MAP_HELP = "Hover for details, drag to move, and scroll with Ctrl held to zoom."


@dataclass
class Section:
    """One titled part of a report: its text, and any figure, table or map."""

    title: str
    text: str = ""
    figure: str | None = None  # left out, with its section, where there is nothing to draw
    headings: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    map: bool = False
    picks: bool = False  # a click on a row shows that contingency on the map


@dataclass
class Content:
    """All that a report says: its title, lead sentence, headline figures and sections."""

    title: str
    lead: str
    cards: list[tuple[str, str, str]]  # label, value, remark
    sections: list[Section] = field(default_factory=list)
    briefing: Sequence[tuple[str, str]] = ()  # questions and their answers


def asset_names(results: Results) -> AssetNames:
    """The first two cells of an asset's row in a table: its label and its name."""
    tables = {"bus": results.tables["map_buses"], "line": results.tables["map_lines"]}
    return {
        (kind, id_): (asset(kind, id_), name)
        for kind, table in tables.items()
        for id_, name, _ in drawn_assets(table)
    }


def losses_section(results: Results) -> Section:
    first: dict[tuple[str, str], dict[str, Any]] = {}
    for outage in results.summary["outages"]:
        first.setdefault((outage["kind"], outage["id"]), outage)
    if not first:
        return Section("Assets lost", "The fire took nothing out.")
    names, warned = asset_names(results), sum(outage["risk"] >= WARNING_RISK for outage in first.values())
    return Section(
        "Assets lost, and the warning each had",
        f"{warned:,} of {len(first):,} had been given a risk of {WARNING_RISK:.0%} or more for the period "
        "in which they were first lost. The last column counts such periods in a row.",
        headings=("Asset", "Name", "Lost in period", "Risk given beforehand", "Periods of warning"),
        rows=[
            (
                *names[key],
                moment(lost["period"], lost["time"]),
                chance(lost["risk"]),
                str(lost["periods_warned"]),
            )
            for key, lost in first.items()
        ],
    )


def learned_section(results: Results) -> Section:
    summary = results.summary
    return Section(
        "What was learned about the fire",
        "Spread is the chance that a burning cell lights a neighbour in one period, "
        "and containment the chance that it goes out. "
        f"The learner is {summary['arguments'].get('learner', summary['settings']['learner'])}.",
        "estimates",
    )
