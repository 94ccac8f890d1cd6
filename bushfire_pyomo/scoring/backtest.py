"""Scores each forecast on the maps that came after it: for cells, for lines, and for early warnings."""

from collections.abc import Sequence
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from bushfire_pyomo.fire.skill import Scores, scored_cells
from bushfire_pyomo.fire.state import among
from bushfire_pyomo.forecast.outage_forecaster import WARNING_HOURS, OutageForecaster
from bushfire_pyomo.online.timeline import Step, Timeline
from bushfire_pyomo.risk.distribution import Chances
from bushfire_pyomo.scoring.line_scores import MOST_PERIODS_AHEAD, NEAR_KM, LineScores, OpenWarning

NEXT = "next"
# Each early warning of `moore` takes a simulation, so few are scored, and none from a large fire.
SIMULATED_WARNINGS, MOST_SIMULATED_CELLS = 4, 2000


class Backtest:
    """The running scores of a forecast over a replay."""

    def __init__(
        self,
        timeline: Timeline,
        forecaster: OutageForecaster,
        horizons: Sequence[int] = WARNING_HOURS,
        cells: bool = True,
    ) -> None:
        case = timeline.case
        self._forecaster, self._periods, self._buses = forecaster, timeline.periods, len(case.network.buses)
        minutes = case.settings.period_minutes
        # Maps cannot tell what had burnt by a time within a period.
        self._horizons = {
            hours: round(hours * 60 / minutes) for hours in horizons if hours * 60 % minutes == 0
        }
        self._unscored = [hours for hours in horizons if hours not in self._horizons]
        self.cells, self._score_cells = Scores(), cells
        self.lines = {name: LineScores() for name in (NEXT, *map(_name, self._horizons))}
        self._open: list[OpenWarning] = []
        self._near = cache(partial(forecaster.threat.nearness.by_cells, None, NEAR_KM))
        self._done = self._next_warning = 0

    def observe(self, step: Step, beforehand: Chances | None = None) -> list[dict[str, Any]]:
        """Scores the forecast of this period's map, if any. Then observes it, and returns its estimates."""
        forecaster, before, rows = self._forecaster, self._forecaster.fire, []
        self._done += 1
        if step.fire is not None:
            ahead = step.period - before.period if before else None
            if before is not None and ahead == 1 and self._score_cells:
                cells = scored_cells(before)
                clear = forecaster.fire_forecaster.during(cells, step.period).p_clear()
                self.cells.add(1 - clear, among(cells, np.sort(step.fire.cells)))
            risks = None
            if ahead is not None and ahead <= MOST_PERIODS_AHEAD:
                scored = self._near() & ~forecaster.outages().branches
                risks = (
                    1 - (beforehand or forecaster.chances(step.period)).branch_up if scored.any() else None
                )
            rows = forecaster.observe(step.fire, step.true_rates)
            if risks is not None:
                self.lines[NEXT].add(risks[scored], forecaster.outages().branches[scored])
            self._near = cache(partial(forecaster.threat.nearness.by_cells, forecaster.fire, NEAR_KM))
            if self._horizons:
                self._warn(step.period)
        for warning in self._open:
            if warning.last_period == step.period:
                self.lines[_name(warning.hours)].add(warning.chances, warning.reached[warning.scored])
        self._open = [warning for warning in self._open if warning.last_period > step.period]
        return rows

    def line_skill(self) -> dict[str, dict[str, Any]]:
        return {name: scores.summary() for name, scores in self.lines.items()}

    def line_reliability(self) -> pd.DataFrame:
        tables = {name: scores.reliability() for name, scores in self.lines.items()}
        return pd.concat(tables, names=["horizon"]).reset_index("horizon").reset_index(drop=True)

    def notes(self) -> list[str]:
        notes = []
        if hours := " or ".join(map(str, self._unscored)):
            notes.append(
                f"Early warnings of {hours} hours are not scored: that is no whole number of periods."
            )
        if self._next_warning:
            notes.append(
                f"Each early warning of `moore` takes a simulation, so about {SIMULATED_WARNINGS} maps are "
                f"scored, and none with over {MOST_SIMULATED_CELLS:,} burning cells."
            )
        return notes

    def _warn(self, period: int) -> None:
        forecaster = self._forecaster
        reached = forecaster.threat.outages(forecaster.fire).branches
        for warning in self._open:
            warning.reached = warning.reached | reached
        scored, left = self._near() & ~reached, self._periods - self._done
        horizons = [hours for hours, periods in self._horizons.items() if periods <= left]
        if not horizons or not scored.any() or period < self._next_warning:
            return
        if forecaster.tracker.forecast.simulates:
            self._next_warning = period + self._periods // SIMULATED_WARNINGS
            if forecaster.fire is None or len(forecaster.fire.cells) > MOST_SIMULATED_CELLS:
                return
        for hours, chances in forecaster.early_warning(period + 1, horizons).items():
            last = period + self._horizons[hours]
            if not np.isnan(chances).any():
                self._open.append(OpenWarning(hours, last, scored, chances[self._buses :][scored], reached))


def _name(hours: int) -> str:
    return f"{hours}h"
