"""Writes a run as it goes, so that an interrupted one keeps every period that it finished."""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from bushfire_pyomo.io.results.csv_cells import csv_text
from bushfire_pyomo.io.results.folder import (
    SUMMARY,
    header,
    write_json,
    write_tables,
    writing,
)
from bushfire_pyomo.io.results.map_tables import map_summary, network_tables
from bushfire_pyomo.io.results.provenance import provenance, write_provenance
from bushfire_pyomo.io.results.run_tables import COLUMNS, STATUSES, period_costs, period_rows
from bushfire_pyomo.io.results.stored import StoredTables
from bushfire_pyomo.online.period import Period
from bushfire_pyomo.online.timeline import Timeline
from bushfire_pyomo.scoring.payoff import DailyCosts, payoff

MOST_PICTURES = 120
SECONDS_BETWEEN_SUMMARIES = 2.0


class RunWriter:
    """The writer of a run's tables and summary."""

    def __init__(
        self, folder: Path, timeline: Timeline, arguments: dict[str, Any], compared: Sequence[str]
    ) -> None:
        self._folder, self._timeline, self._arguments = folder, timeline, arguments
        self._totals: defaultdict[str, float] = defaultdict(float)
        self._warnings: dict[str, str] = {}
        self._warning_counts: Counter[str] = Counter()
        self._overloads: Counter[str] = Counter()
        self._picture_due = 0
        self._summarised = 0.0
        self.periods = 0
        case = timeline.case
        self._ledger = DailyCosts(["plan", *compared], case.settings.period_minutes)
        write_provenance(folder, case, arguments)
        write_tables(places := network_tables(case), folder)
        tables = {**COLUMNS, **(STATUSES if case.settings.commit else {})}
        self._tables = [*tables, *places]
        for name, columns in tables.items():
            self._append(name, [columns])
        self._summarise()

    def add(self, period: Period) -> None:
        total = self._timeline.periods
        pictured = period.fire is not None and (
            self.periods >= self._picture_due or self.periods + 1 == total
        )
        if pictured:
            self._picture_due = self.periods + math.ceil(total / MOST_PICTURES)
        for name, rows in period_rows(period, pictured).items():
            self._append(name, rows)
        self.periods += 1
        self._ledger.add(period.outcomes)
        self._overloads.update({name: after.overloads_before for name, after in period.outcomes.items()})
        for name, hourly in period_costs(period).items():
            if isinstance(hourly, float):
                self._totals[name] += hourly * self._timeline.case.settings.period_minutes / 60
        for kind, warning in period.warnings().items():
            self._warnings.setdefault(kind, f"Period {period.plan.period}: {warning}")
            self._warning_counts[kind] += 1
        if time.monotonic() > self._summarised + SECONDS_BETWEEN_SUMMARIES:
            self._summarise()

    def finish(self, notes: Sequence[str]) -> None:
        # Read back only now, so that a long run neither holds its outages nor rewrites them.
        self._summarise(notes, StoredTables(self._folder, ["outages"])["outages"])

    def _summarise(self, notes: Sequence[str] = (), outages: object = None) -> None:
        case, observations, totals = self._timeline.case, self._timeline.observations, self._totals
        warnings = [
            warning
            + (f" Likewise in {more:,} later periods." if (more := self._warning_counts[kind] - 1) else "")
            for kind, warning in self._warnings.items()
        ]
        physical = {
            name: parts | {"overloads_before": self._overloads[name]}
            for name, parts in self._ledger.totals().items()
        }
        summary = header("run", case.name) | {
            "complete": self.periods == self._timeline.periods,
            "periods": self.periods,
            "restore_minutes": case.restore_minutes,
            "cost": totals["objective"],
            "regret": totals["regret"] if observations is None else None,
            "physical": physical | {"disconnected_mwh": totals["disconnected_mw"]},
            # Only at the end, since resampling a long run takes a while.
            "payoff": None if outages is None else payoff(self._ledger.plans, self._ledger.days()),
            "outages": outages,
            "notes": [*case.notes, *self._timeline.notes(), *notes, *warnings],
            "map": map_summary(case),
            **provenance("run", case, self._arguments),
            "out": self._folder,
            "tables": self._tables,
        }
        write_json(self._folder / SUMMARY, summary)
        self._summarised = time.monotonic()

    def _append(self, name: str, rows: Iterable[Iterable[Any]]) -> None:
        if text := csv_text(rows):
            path = self._folder / f"{name}.csv"
            with writing(path), path.open("a", encoding="utf-8", newline="") as file:
                file.write(text)
