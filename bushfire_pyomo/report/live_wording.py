"""The status of a watch in words, the same in the terminal and on its page."""

from typing import Any

from bushfire_pyomo.errors import listing
from bushfire_pyomo.report.wording import amount, asset


def clock_time(time: str) -> str:
    return f"{time[:16].replace('T', ' ')} UTC"


def age(minutes: float) -> str:
    if minutes < 120:
        return f"{int(minutes)} min"
    return f"{minutes / 60:.1f} hours" if minutes < 2880 else f"{int(minutes / 1440):,} days"


def newest(live: dict[str, Any]) -> str:
    return f"The newest report is of {clock_time(live['newest_report'])}." if live["newest_report"] else ""


def staleness(live: dict[str, Any]) -> str:
    if live["newest_report"] is None:
        return "STALE: no report has come, so this plan knows of no fire."
    return f"STALE: the newest report is over {live['stale_hours']:g} hours old. The fire may have moved."


def failure(live: dict[str, Any]) -> str:
    shown = (
        "The plan shown is the last good one, and is out of date."
        if live["number"]
        else "There is no plan yet."
    )
    return f"PLANNING FAILED at {clock_time(live['clock'])}. {shown} {live['failed']}"


def what_changed(changes: dict[str, Any] | None) -> str:
    if changes is None:
        return "This is the first plan."
    parts = [
        f"{words}: {listing((asset(row['kind'], row['id']) for row in changes[key]), 12)}."
        for key, words in (("went_out", "Newly out"), ("came_back", "Back in service"))
        if changes[key]
    ]
    if moves := changes["generators"]:
        rise = sum(max(move["p_mw"] - move["before_mw"], 0) for move in moves)
        parts.append(f"{len(moves):,} of the units moved, by {amount(rise)} MW upward in all.")
    for key, words, unit in (
        ("objective", "Expected cost", "an hour"),
        ("expected_shed_mw", "Expected shedding", "MW"),
    ):
        if abs(changes[key] or 0) >= 0.005:
            parts.append(
                f"{words} is {'up' if changes[key] > 0 else 'down'} by {amount(abs(changes[key]))} {unit}."
            )
    return " ".join(parts) or "No outage, dispatch or cost has changed."


def status_lines(live: dict[str, Any]) -> list[str]:
    """The status of a watch, as lines for a terminal or a log."""
    lines = [failure(live)] if live["failed"] else [what_changed(live["changes"])]
    lines += [staleness(live)] if live["stale"] else []
    lines += [f"{newest(live)} It is {age(live['age_minutes'])} old."] if live["newest_report"] else []
    return lines + live["alerts"]
