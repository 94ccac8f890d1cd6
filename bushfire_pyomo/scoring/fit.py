"""The estimates of a fire's spread (the paper's Section 4), and a backtest of the forecast."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bushfire_pyomo.forecast.outage_forecaster import OutageForecaster
from bushfire_pyomo.forecast.tracker import CHANGE_COLUMNS, ESTIMATE_COLUMNS
from bushfire_pyomo.learning.bank import PARAMETERS
from bushfire_pyomo.online.losses import Loss, Losses
from bushfire_pyomo.online.timeline import Timeline
from bushfire_pyomo.scoring.backtest import Backtest


def fit_fire(
    timeline: Timeline, forecaster: OutageForecaster, progress: Callable[[int, int], object] | None
) -> tuple[dict[str, pd.DataFrame], Backtest]:
    """The tables, and the forecast's scores."""
    backtest, losses = Backtest(timeline, forecaster), Losses(timeline.case.network)
    rows: list[dict[str, Any]] = []
    lost: list[Loss] = []
    forecaster.start_replay()
    for done, step in enumerate(timeline, 1):
        beforehand = forecaster.chances(step.period)
        rows += backtest.observe(step, beforehand)
        lost += losses.update(step, forecaster.outages(), beforehand)
        if progress is not None:
            progress(done, timeline.periods)

    estimates = pd.DataFrame(rows, columns=ESTIMATE_COLUMNS)
    changes = pd.DataFrame(forecaster.tracker.new_change_points(), columns=CHANGE_COLUMNS)
    episodes, errors = _episodes(estimates, changes)
    tables = {
        "estimates": estimates,
        "change_points": changes,
        "episodes": episodes,
        "errors": errors,
        "reliability": pd.DataFrame(backtest.cells.reliability()),
        "line_skill": pd.DataFrame([{"horizon": name} | row for name, row in backtest.line_skill().items()]),
        "line_reliability": backtest.line_reliability(),
        "outages": pd.DataFrame(lost, columns=Loss._fields),
    }
    return tables, backtest


def _episodes(estimates: pd.DataFrame, changes: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The mean between change points, and each estimate's standardised error with its normal quantile.

    An error is taken from the truth where that is known, and from the episode's mean otherwise.
    """
    episodes, errors = [], []
    for parameter in PARAMETERS:
        for area, rows in estimates.dropna(subset=f"{parameter}_mle").groupby("area", sort=False):
            starts = changes.period[(changes.area == area) & (changes.parameter == parameter)]
            for _, episode in rows.groupby(np.searchsorted(starts, rows.period, side="right")):
                mle, se, true = (
                    episode[parameter + part].to_numpy(float) for part in ("_mle", "_se", "_true")
                )
                count, periods = len(mle), episode.period.tolist()
                episodes.append((area, parameter, periods[0], periods[-1], count, mle.mean()))
                if not np.isnan(true).any():
                    standardised = (mle - true) / se
                elif count > 1:
                    # Each estimate is itself part of the mean, which shrinks its distance from it.
                    standardised = (mle - mle.mean()) / np.sqrt(
                        se**2 * (1 - 2 / count) + np.sum(se**2) / count**2
                    )
                else:
                    continue
                errors += [
                    (period, area, parameter, z) for period, z in zip(periods, standardised, strict=True)
                ]
    table = pd.DataFrame(errors, columns=["period", "area", "parameter", "standardised_error"])
    groups = table.astype({"standardised_error": float}).groupby("parameter").standardised_error
    table["normal_quantile"] = ndtri(
        ((groups.rank(method="first") - 0.5) / groups.transform("size")).astype(float)
    )
    columns = ["area", "parameter", "first_period", "last_period", "observations", "mean"]
    return pd.DataFrame(episodes, columns=columns), table
