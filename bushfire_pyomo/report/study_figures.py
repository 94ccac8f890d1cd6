"""A study's regret, learner by learner."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bushfire_pyomo.io.results.folder import Results
from bushfire_pyomo.online.study_table import LATE_TRUTH
from bushfire_pyomo.report import style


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
    panel.set_ylim(bottom=0)


def regret(results: Results) -> Figure:
    figure, (panel,) = style.panels(height=4.2)
    draw_regret(panel, results.tables["regret"])
    style.label_periods(panel, results)
    figure.legend(loc="outside right upper")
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
