"""A study's regret, learner by learner."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bushfire_pyomo.io.results.folder import Results
from bushfire_pyomo.report import style
from bushfire_pyomo.report.wording import amount
from bushfire_pyomo.studies.table import LATE_TRUTH


def draw_regret(panel: Axes, curves: pd.DataFrame) -> None:
    looks = zip(cycle(style.SERIES), cycle(("-", "--", "-.")))
    for (name, curve), (colour, dashes) in zip(curves.groupby("learner", sort=False), looks, strict=False):
        if name == LATE_TRUTH:
            panel.plot(curve.period, curve["mean"], ":", color=style.INK, label=name)
            continue
        panel.fill_between(
            curve.period, curve.low.clip(lower=0), curve.high, color=colour, alpha=0.13, linewidth=0
        )
        panel.plot(curve.period, curve["mean"], dashes, color=colour, label=style.shortened(name))
    panel.set(xlabel="Period", ylabel=f"Mean regret ({style.MONEY})")
    # A little room, or a learner with no regret would hide under the axis.
    panel.set_ylim(bottom=-0.02 * panel.get_ylim()[1])


def zoom_past_the_worst(panel: Axes, curves: pd.DataFrame) -> bool:
    """Where one learner dwarfs the others, fit the axis to the others and say where that one ends."""
    final = curves.groupby("learner").last().sort_values("mean")
    if len(final) < 3 or not 0 < 2.5 * final["mean"].iloc[-2] < final["mean"].iloc[-1]:
        return False
    panel.set_ylim(0, 1.25 * final[["mean", "high"]].iloc[:-1].max(axis=None))
    worst = f"{style.shortened(final.index[-1])} rises to {amount(final['mean'].iloc[-1])}"
    panel.text(0.99, 0.98, worst, transform=panel.transAxes, ha="right", va="top", color=style.INK)
    return True


def regret(results: Results) -> Figure:
    figure, (whole, close) = style.panels(1, 2, height=4.2)
    for panel in (whole, close):
        draw_regret(panel, results.tables["regret"])
        style.label_periods(panel, results)
    if zoom_past_the_worst(close, results.tables["regret"]):
        close.set_title("Close up")
    else:
        close.remove()
        whole.set_subplotspec(whole.get_gridspec()[0, :])  # type: ignore[index]
    style.legend_above(figure, whole)
    return figure


def differences(results: Results) -> Figure:
    pairs = results.tables["differences"]
    figure, (panel,) = style.panels(height=1 + 0.28 * len(pairs))
    rows = np.arange(len(pairs))
    panel.axvline(0, color=style.GREY, linewidth=1)
    panel.hlines(rows, pairs.low, pairs.high, color=style.BLUE)
    panel.plot(pairs["mean"], rows, "o", color=style.BLUE)
    panel.set_yticks(
        rows,
        [f"{style.shortened(pair.learner)} − {style.shortened(pair.less)}" for pair in pairs.itertuples()],
    )
    panel.set(xlabel=f"Difference in final regret ({style.MONEY})", ylabel="Learners")
    panel.invert_yaxis()
    return figure
