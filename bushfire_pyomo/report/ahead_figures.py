"""The commitment and the stored energy of a day-ahead plan, beside the fire-blind plan's."""

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from bushfire_pyomo.io.results.folder import Results
from bushfire_pyomo.report import style

MOST_UNITS = 30
STATUSES = {
    "Off": "#f4f5f7",
    "On only in the fire-blind plan": style.ORANGE,
    "On only in this plan": style.BLUE,
    "On in both": style.GREY,
}


def commitment(results: Results) -> Figure:
    """The units that differ from the fire-blind plan, then those that switch."""
    table = results.tables["ahead_commitment"]
    codes = table.assign(code=2 * table.on.astype(int) + table.blind_on.astype(int)).pivot(
        index="id", columns="period", values="code"
    )
    interest = 1000 * codes.isin([1, 2]).sum(axis=1) + (codes.nunique(axis=1) > 1)
    shown = codes.loc[interest.sort_values(ascending=False, kind="stable").index[:MOST_UNITS]]
    figure, (panel,) = style.panels(height=1.3 + 0.22 * len(shown))
    edges = np.append(shown.columns, shown.columns[-1] + 1) - 0.5
    colours = ListedColormap(list(STATUSES.values()))
    panel.pcolormesh(
        edges, np.arange(len(shown) + 1), shown, cmap=colours, vmin=0, vmax=3, ec="white", lw=0.8
    )
    panel.set_yticks(np.arange(len(shown)) + 0.5, [style.shortened(id_) for id_ in shown.index])
    panel.set_ylabel("Unit" if len(shown) == len(codes) else f"Unit ({len(shown)} of {len(codes):,})")
    panel.invert_yaxis()
    panel.grid(visible=False)
    style.label_periods(panel, results)
    handles = [Patch(color=colour, label=label) for label, colour in reversed(STATUSES.items())]
    figure.legend(handles=handles, loc="outside upper center", ncols=4)
    return figure


def storage(results: Results) -> Figure:
    """The sum over all units."""
    total = results.tables["ahead_storage"].groupby("period").sum(numeric_only=True)
    figure, (panel,) = style.panels(height=2.6)
    edges, first = np.append(total.index, total.index[-1] + 1) - 0.5, total.stored_mwh.iloc[0]
    panel.plot(edges, [first, *total.stored_after_mwh], color=style.BLUE, label="This plan")
    panel.plot(edges, [first, *total.blind_after_mwh], "--", color=style.ORANGE, label="Fire-blind plan")
    panel.set_ylabel("Stored energy (MWh)")
    style.label_periods(panel, results)
    style.legend_above(figure, panel)
    return figure
