"""Colours that readers with any colour vision can tell apart, and the look that all figures share."""

from io import BytesIO
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from bushfire_pyomo.io.results.folder import Results

# Okabe and Ito's palette.
BLUE, ORANGE, GREEN, PINK = "#0072B2", "#E69F00", "#009E73", "#CC79A7"
SKY, VERMILION, YELLOW = "#56B4E9", "#D55E00", "#F0E442"
SERIES = (BLUE, ORANGE, GREEN, PINK, SKY, VERMILION, YELLOW)
INK, GREY, PALE = "#222222", "#8a8f98", "#d5d8dd"
FIRE = {"burnt": "#eadfce", "burning": "#f5a54a"}
# The least risk, the name and the colour of each class. Darker is worse, and none is the fire's hue.
RISK_CLASSES = (
    (0.0, "under 1%", "#aab0b9"),
    (0.01, "1 to 10%", "#56B4E9"),
    (0.1, "10 to 50%", "#0b62b5"),
    (0.5, "over 50%", "#5b0f8f"),
)
# The same for a line's flow over its rating. Only an overload is red.
LOADING_CLASSES = (
    (0.0, "under 60%", "#aab0b9"),
    (0.6, "60 to 90%", "#009E73"),
    (0.9, "90 to 100%", "#0b62b5"),
    (1.0001, "over 100%", "#c4001a"),
)
SETTINGS: Any = {
    "text.parse_math": False,  # a $ in a user's name is a dollar sign
    "font.size": 9.5,
    "axes.titlesize": 10.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#eceef1",
    "legend.frameon": False,
}
MONEY = "case's currency"


class ShownFigure(Figure):
    """A figure that a notebook shows, even where pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        image = BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def panels(rows: int = 1, columns: int = 1, height: float = 2.9, **shared: Any) -> tuple[Figure, list[Axes]]:
    figure = ShownFigure(figsize=(9.5, height * rows), layout="constrained")
    axes = list(np.ravel(figure.subplots(rows, columns, squeeze=False, **shared)))
    for panel in axes:
        panel.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 9) + 0.0:,.12g}"))
    return figure, axes


def label_periods(panel: Axes, results: Results) -> None:
    panel.set_xlabel(f"Period ({results.summary['settings']['period_minutes']:g} minutes each)")
    panel.xaxis.set_major_locator(MaxNLocator(integer=True))


def legend_above(figure: Figure, panel: Axes) -> None:
    figure.legend(*panel.get_legend_handles_labels(), loc="outside upper center", ncols=5)


def shortened(name: str, most: int = 22) -> str:
    return name if len(name) <= most else name[: most - 1] + "…"
