"""Outage risks from the user's own fire model: a table of `kind,id,p_up`."""

from pathlib import Path

from bushfire_pyomo.case.case import Case
from bushfire_pyomo.io.risks.by_asset import read_by_asset


def read_risk(path: str | Path, case: Case, notes: list[str] | None = None) -> dict[tuple[str, str], float]:
    """The chance of escaping the fire, by ("bus" or "line", id). Adds to `notes` whatever it assumed."""
    notes = [] if notes is None else notes
    risks = read_by_asset(path, "p_up", case.network, case.settings, notes)
    if not risks:
        notes.append(f"{Path(path).name} lists nothing, so nothing is at risk.")
    return risks
