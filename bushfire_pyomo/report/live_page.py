"""The page of a watch: a plan's report, with its status and what changed, and with tables for its figures."""

from operator import itemgetter
from typing import Any

from bushfire_pyomo.io.results.folder import Results
from bushfire_pyomo.report import live_wording as words
from bushfire_pyomo.report.content.plan import plan_content
from bushfire_pyomo.report.content.sections import Content, Section, asset_names
from bushfire_pyomo.report.map_data import map_data
from bushfire_pyomo.report.page import page_html
from bushfire_pyomo.report.wording import amount, chance, units_out


class LivePage:
    """The page of one plan, or of none yet, to be shown under one status after another."""

    def __init__(self, results: Results | None) -> None:
        self._content, self._map = Content("No plan", "There is no plan yet.", []), None
        if results is not None:
            self._content, self._map = plan_content(results), map_data(results)
            self._content.sections[:0] = _changes(results)
            self._content.sections += _state(results)

    def html(self, summary: dict[str, Any], signal: str | None = None, token: str = "") -> str:
        """The page's HTML. With a `signal`, it reloads when that script gives another token."""
        live = summary["live"]
        script = {key: live[key] for key in ("newest_report", "stale_hours", "clock_stands_still")}
        status = {
            "signal": signal,
            "failure": live["failed"] and words.failure(live),
            "staleness": words.staleness(live),
            "made": f"Plan {live['number']:,} was made at {words.clock_time(live['made_at'])}."
            if live["number"]
            else "",
            "newest": words.newest(live),
            "age": live["newest_report"] and words.age(live["age_minutes"]),
            "script": script | {"signal": signal, "token": token, "period_end": summary.get("time")},
        }
        return page_html(self._content, summary, self._map, {}, status)


def _changes(results: Results) -> list[Section]:
    changes, names = results.summary["live"]["changes"], asset_names(results)
    moves, risks = (changes["generators"], changes["risks"]) if changes else ([], [])
    sections = [
        Section(
            "What changed since the last plan",
            words.what_changed(changes),
            headings=("Unit", "Was (MW)", "Now (MW)", "Change"),
            rows=[
                (id_, amount(was), amount(now), f"{now - was:+,.2f}")
                for id_, was, now in map(itemgetter("id", "before_mw", "p_mw"), moves)
            ],
        ),
        Section(
            "Risks that changed",
            "The chance of being out in the planned period.",
            headings=("Asset", "Name", "Was", "Now"),
            rows=[
                (*names[row["kind"], row["id"]], chance(1 - row["before_p_up"]), chance(1 - row["p_up"]))
                for row in risks
            ],
        ),
    ]
    return sections[: 1 + bool(risks)]


def _state(results: Results) -> list[Section]:
    risks, names = results.tables["risks"], asset_names(results)
    out = risks[~risks.up_before.astype(bool)]
    rows = [(*names[row.kind, row.id], chance(row.p_up)) for row in out.itertuples()]
    rows += [(f"generator {unit['id']}", f"at bus {unit['bus']}", "") for unit in units_out(results.summary)]
    units = sorted(
        results.summary["generators"], key=lambda g: (-round(abs(g["p_mw"] - g["blind_mw"]), 3), -g["p_mw"])
    )
    return [
        Section(
            "Out now",
            "" if rows else "Nothing is out.",
            headings=("Asset", "Name", "Chance of being back in the planned period"),
            rows=rows,
        ),
        Section(
            "Dispatch",
            "The units that differ most from the fire-blind plan, then the largest.",
            headings=("Unit", "Bus", "Plan (MW)", "Fire-blind (MW)", "Reserve (MW)"),
            rows=[
                (g["id"], g["bus"], *(amount(g[key]) for key in ("p_mw", "blind_mw", "reserve_mw")))
                for g in units
            ],
        ),
    ]
