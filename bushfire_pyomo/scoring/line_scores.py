"""Scores the risks given to lines, against giving every line near the fire the same risk."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bushfire_pyomo.arrays import Bools, Floats
from bushfire_pyomo.fire.skill import BIN_EDGES, FLOOR

NEAR_KM = 20
MOST_PERIODS_AHEAD = 2


class LineScores:
    """The scores of line risks. The baseline is the rate that turned out, which no forecast could know."""

    def __init__(self) -> None:
        self._risks, self._lost = [np.empty(0)], [np.empty(0, bool)]

    def add(self, risks: Floats, lost: Bools) -> None:
        self._risks.append(risks)
        self._lost.append(lost)

    def summary(self) -> dict[str, Any]:
        """The ratio and the skills are None where nothing was lost, and the skills where everything was."""
        risks, lost = np.concatenate(self._risks), np.concatenate(self._lost)
        losses = int(lost.sum())
        ours, same = _scores(risks, lost), _scores(np.full(len(lost), losses / max(len(lost), 1)), lost)
        log, brier = (1 - ours / same).tolist() if 0 < losses < len(lost) else (None, None)
        return {
            "steps": len(self._risks) - 1,
            "lines": len(lost),
            "losses": losses,
            "expected": float(risks.sum()),
            "ratio": float(risks.sum()) / losses if losses else None,
            "log": log,
            "brier": brier,
            "log_score": float(ours[0]),
            "log_baseline": float(same[0]),
            "brier_score": float(ours[1]),
            "brier_baseline": float(same[1]),
        }

    def reliability(self) -> pd.DataFrame:
        rows = pd.DataFrame({"risk": np.concatenate(self._risks), "lost": np.concatenate(self._lost)})
        bins = rows.groupby(np.searchsorted(BIN_EDGES[1:-1], rows.risk, side="right"))
        return bins.agg(lines=("lost", "size"), forecast=("risk", "mean"), observed=("lost", "mean"))


@dataclass
class OpenWarning:
    """An early warning whose hours have not yet run out."""

    hours: int
    last_period: int
    scored: Bools  # the lines that it is scored on
    chances: Floats
    reached: Bools  # so far


def _scores(risks: Floats, lost: Bools) -> Floats:
    kept = risks.clip(FLOOR, 1 - FLOOR)
    return np.array([-np.log(np.where(lost, kept, 1 - kept)).sum(), np.sum((kept - lost) ** 2)])
