"""Scores a forecast of ignitions against "the fire stays put"."""

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats, Ints
from bushfire_pyomo.fire.state import Fire

SCORED_MOVES = 20
FLOOR = 1e-4
BIN_EDGES = np.array([0, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.2, 0.4, 0.6, 0.8, 1])


def scored_cells(fire: Fire) -> Ints:
    near = fire.grid.within(fire.cells, SCORED_MOVES)
    return near[fire.has_fuel(near)]


class Scores:
    """The scores of cells' chances, pooled over all periods. Skill is 1 − score / that of staying put."""

    def __init__(self) -> None:
        self.steps = 0
        # The forecast's, then that of staying put.
        self._log, self._brier = np.zeros(2), np.zeros(2)
        self._bins = np.zeros((3, len(BIN_EDGES) - 1))

    def add(self, p_ignites: Floats, ignited: Bools) -> None:
        self.steps += 1
        for index, forecast in enumerate((p_ignites, np.zeros(len(ignited)))):
            p = forecast.clip(FLOOR, 1 - FLOOR)
            self._log[index] -= np.log(np.where(ignited, p, 1 - p)).sum()
            self._brier[index] += np.sum((p - ignited) ** 2)
        bins = np.searchsorted(BIN_EDGES[1:-1], p_ignites, side="right")
        self._bins += [
            np.bincount(bins, weights, self._bins.shape[1]) for weights in (None, p_ignites, ignited)
        ]

    def skill(self) -> dict[str, float | None]:
        """None where nothing ignited: staying put is then perfect, and a ratio to it says nothing."""
        ignitions = int(self._bins[2].sum())
        return {
            "log": float(1 - self._log[0] / self._log[1]) if ignitions else None,
            "brier": float(1 - self._brier[0] / self._brier[1]) if ignitions else None,
            "steps": self.steps,
            "cells": int(self._bins[0].sum()),
            "ignitions": ignitions,
        }

    def reliability(self) -> dict[str, Floats]:
        cells, forecast, ignited = self._bins[:, self._bins[0] > 0]
        return {"cells": cells.astype(int), "forecast": forecast / cells, "observed": ignited / cells}
