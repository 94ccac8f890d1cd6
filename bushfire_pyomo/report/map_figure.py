"""A still of the report's map, when most was at risk."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from bushfire_pyomo.io.results.folder import Results
from bushfire_pyomo.report import style
from bushfire_pyomo.report.map_data import map_data


def still_map(results: Results) -> Figure:
    data = map_data(results)
    frame = data["frames"][data["first"]]
    figure, (panel,) = style.panels(height=6.4)
    for state, colour in style.FIRE.items():
        x, y, width, height = np.reshape(frame["fire"][state], (-1, 4)).T
        corners = np.array([(x, y), (x + width, y), (x + width, y + height), (x, y + height)]) - 0.5
        panel.add_collection(PolyCollection(list(corners.transpose(2, 0, 1)), color=colour, linewidth=0.3))

    floors, colours = [floor for floor, _, _ in style.RISK_CLASSES], [hue for _, _, hue in style.RISK_CLASSES]
    grade = np.zeros(len(data["assets"]), int)
    for asset, risk, _ in frame["risks"]:
        grade[asset] = np.searchsorted(floors, risk, side="right") - 1
    grade[frame["out"]] = -1
    for level in (0, -1, *range(1, len(floors))):
        members = [data["assets"][index] for index in np.flatnonzero(grade == level)]
        paths = [np.reshape(asset[3:], (-1, 2)) for asset in members if asset[0] == "line"]
        buses = np.reshape([asset[3:] for asset in members if asset[0] == "bus"], (-1, 2))
        colour, width = (style.INK, 1.0) if level < 0 else (colours[level], 1.1 + 0.8 * level)
        panel.add_collection(
            LineCollection(paths, color=colour, linewidth=width, linestyle=":" if level < 0 else "-")
        )
        panel.plot(*buses.T, "x" if level < 0 else "o", color=colour, markersize=3 + 2 * width)

    for text, x, y in data["labels"]:
        panel.annotate(text, (x, y), (4, 4), textcoords="offset points", fontsize=8, fontweight="bold")

    west, south, east, north = data["views"][data["view"]]
    unit = f"cells of {data['cell_metres']:,g} m" if data["cell_metres"] else "cells"
    panel.set(xlim=(west, east), ylim=(south, north), aspect="equal")
    panel.set(title=frame["label"], xlabel=f"x ({unit})", ylabel=f"y ({unit})")
    panel.grid(visible=False)
    if lines := data["graticules"][data["view"]]:
        _draw_degrees(panel, lines, data["cell_metres"] / 1000)
    keys = [
        *(Patch(color=colour, label=state.capitalize()) for state, colour in reversed(style.FIRE.items())),
        *(
            Line2D([], [], color=colour, marker="o", linewidth=2, label=f"Risk {name}")
            for _, name, colour in style.RISK_CLASSES
        ),
        Line2D([], [], color=style.INK, marker="x", linestyle=":", label="Out"),
    ]
    panel.legend(handles=keys, loc="upper left", bbox_to_anchor=(1.01, 1))
    return figure


def _draw_degrees(panel: Axes, lines: list[list[Any]], cell_km: float) -> None:
    """Labels the axes where meridians and parallels meet them, and adds a scale bar."""
    limits = panel.get_xlim(), panel.get_ylim()
    for along, (kind, axis, name) in enumerate(
        (("lon", panel.xaxis, "Longitude"), ("lat", panel.yaxis, "Latitude"))
    ):
        paths = {line[1]: np.reshape(line[2:], (-1, 2)) for line in lines if line[0] == kind}
        panel.add_collection(LineCollection(list(paths.values()), color=style.PALE, linewidth=0.5, zorder=0))
        places = [
            np.interp(limits[1 - along][0], path[:, 1 - along], path[:, along]) for path in paths.values()
        ]
        axis.set_ticks(places, list(paths))
        axis.set_label_text(name)
    panel.set(xlim=limits[0], ylim=limits[1])
    km = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, np.ptp(limits[0]) * cell_km)[1]
    panel.add_artist(
        AnchoredSizeBar(panel.transData, km / cell_km, f"{km:g} km", "lower left", frameon=False)
    )
