"""What was learned about the fire, and how well it was forecast."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from bushfire_pyomo.io.results.folder import Results
from bushfire_pyomo.learning.bank import PARAMETERS
from bushfire_pyomo.report import style
from bushfire_pyomo.report.wording import horizon

MOST_AREAS = 4


def estimates(results: Results) -> Figure:
    """The estimates of spread and containment over time, for the areas with the most observations."""
    table, changes = results.tables["estimates"], results.tables["change_points"]
    areas = table.groupby("area", sort=False).containment_mle.count().nlargest(MOST_AREAS).index
    figure, axes = style.panels(len(areas), 2, height=3.1 if len(areas) == 1 else 2.2, sharex=True)
    for index, panel in enumerate(axes):
        area, name = areas[index // 2], PARAMETERS[index % 2]
        # Periods with no estimate stay as gaps in the lines.
        rows = table[table.area == area].set_index("period").drop(columns="area").astype(float)
        rows = rows.reindex(range(rows.index.min(), rows.index.max() + 1))
        size = 3 if len(rows) < 300 else 1
        low, high, mle, truth = (rows[f"{name}_{part}"] for part in ("low", "high", "mle", "true"))
        panel.fill_between(
            rows.index, low, high, color=style.SKY, alpha=0.4, linewidth=0, step="mid", label="95% interval"
        )
        panel.plot(mle, ".", color=style.GREY, markersize=size, label="One period's estimate")
        if truth.notna().any():
            panel.plot(truth, color=style.VERMILION, linewidth=1.6, drawstyle="steps-mid", label="Truth")
        panel.plot(rows[name], color=style.BLUE, linewidth=1, drawstyle="steps-mid", label="Learned")
        found = changes.period[(changes.area == area) & (changes.parameter == name)]
        panel.plot(
            found,
            np.full(len(found), 0.03),
            "^",
            color=style.INK,
            markersize=size + 1.5,
            transform=panel.get_xaxis_transform(),
            label="Change found",
        )
        where = f" in {style.shortened(area)}" if table.area.nunique() > 1 else ""
        panel.set(title=name.capitalize() + where, ylabel="Probability a period")
        # Room under 0 for the change points.
        panel.set_ylim(bottom=-0.08 * panel.get_ylim()[1])
    for panel in axes[-2:]:
        style.label_periods(panel, results)
    style.legend_above(figure, axes[0])
    return figure


def quantiles(results: Results) -> Figure:
    errors = results.tables["errors"]
    figure, axes = style.panels(1, 2, height=3.6)
    for panel, name in zip(axes, PARAMETERS, strict=True):
        rows = errors[errors.parameter == name]
        panel.axline((0, 0), slope=1, color=style.GREY, linewidth=1)
        panel.plot(rows.normal_quantile, rows.standardised_error, "o", color=style.BLUE, markersize=3)
        panel.set(
            title=name.capitalize(),
            xlabel="Normal quantile (standard deviations)",
            ylabel="Error (standard deviations)",
        )
    return figure


def reliability(results: Results) -> Figure:
    bins = results.tables["reliability"].rename(columns={"cells": "count"})
    return _reliability({"": bins}, "Forecast chance of ignition (%)", "Share that ignited (%)", "Cells")


def line_reliability(results: Results) -> Figure:
    table = results.tables["line_reliability"].rename(columns={"lines": "count"})
    curves = {horizon(name): bins for name, bins in table.groupby("horizon", sort=False)}
    figure = _reliability(curves, "Chance given to the line (%)", "Share that came true (%)", "Lines")
    style.legend_above(figure, figure.axes[0])
    return figure


def _reliability(
    curves: dict[str, pd.DataFrame], forecast_label: str, share_label: str, counted: str
) -> Figure:
    floor = 1e-5
    figure, (panel, sizes) = style.panels(1, 2, height=3.6)
    panel.plot([floor, 1], [floor, 1], color=style.GREY, linewidth=1)
    for (name, bins), colour in zip(curves.items(), style.SERIES, strict=False):
        forecast = bins.forecast.clip(lower=floor)
        panel.plot(forecast, bins.observed.clip(lower=floor), "o-", color=colour, clip_on=False, label=name)
        sizes.plot(forecast, bins["count"], "o-", color=colour, clip_on=False)
    panel.set(title="Reliability", ylabel=share_label, ylim=(floor, 1))
    sizes.set(title="How often each forecast was made", ylabel=f"{counted} (count, over all periods)")
    percent = FuncFormatter(
        lambda share, _: f"≤{100 * floor:g}" if share < 1.5 * floor else f"{100 * share:g}"
    )
    for each in (panel, sizes):
        each.set(xscale="log", yscale="log", xlim=(floor, 1), xlabel=forecast_label)
        each.xaxis.set_major_formatter(percent)
        each.minorticks_off()
    panel.yaxis.set_major_formatter(percent)
    sizes.yaxis.set_major_formatter("{x:,.0f}")
    return figure
