"""The report of `check`: a map of the network, its routes and the fire, in one file that opens offline."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from bushfire_pyomo.io.results.folder import Results, write_atomically
from bushfire_pyomo.report import style
from bushfire_pyomo.report.page import REPORT, template

# How each kind of line is named and drawn, the most worrying last and so on top.
ROUTES = {
    "straight": ("Straight, with no route", style.GREY, "none"),
    "routed": ("On its route", style.BLUE, "none"),
    "doubtful": ("Doubtful route", style.PINK, "none"),
    "unmatched": ("No route found, so straight", style.INK, "5 4"),
}
FIRE_NAMES = {"burnt": "Burnt earlier", "burning": "Burning in the last map"}


def write_check_page(results: Results) -> None:
    assert results.folder is not None
    summary, tables = results.summary, results.tables
    buses, lines, fire = tables["map_buses"], tables["map_lines"], tables["map_fire"]
    reasons = {row["line"]: row["reason"] for row in summary["doubtful_routes"] + summary["unmatched_lines"]}
    burnt = np.vstack([fire[["x", "y"]], fire[["x", "y"]].to_numpy() + fire[["width", "height"]].to_numpy()])
    views = {"Whole network": _view(np.vstack([buses[["x", "y"]], lines[["x", "y"]], burnt]))}
    if len(fire):
        views["Fire"] = _view(burnt)
    drawn = list(_lines(lines, reasons))
    html = template("check.html").render(
        summary=summary,
        views=views,
        lines=drawn,
        questioned=[line for line in drawn if line["reason"]],
        routes={kind: look for kind, look in ROUTES.items() if (lines.route == kind).any()},
        buses=[{"at": f"{bus.x:g} {-bus.y:g}", "label": _bus_label(bus)} for bus in buses.itertuples()],
        fire=[
            (FIRE_NAMES[state], style.FIRE[state], _rectangles(fire[fire.state == state]))
            for state in FIRE_NAMES
            if (fire.state == state).any()
        ],
        extent=_extent(buses),
    )
    write_atomically(results.folder / REPORT, html)


def _lines(table: pd.DataFrame, reasons: dict[str, str]) -> Iterator[dict[str, Any]]:
    """Each line as the page draws it. SVG counts y downwards, so every y here is negated."""
    points, names, kinds = table[["x", "y"]].to_numpy(float), table["name"].to_numpy(), table.route.to_numpy()
    for id_, rows in table.groupby("id", sort=False).indices.items():
        yield {
            "id": id_,
            "name": names[rows[0]],
            "route": kinds[rows[0]],
            "reason": reasons.get(id_, ""),
            "points": " ".join(f"{x:.2f},{-y:.2f}" for x, y in points[rows].tolist()),
            "view": _view(points[rows]),
        }


def _rectangles(fire: pd.DataFrame) -> str:
    return "".join(
        f"M{cell.x - 0.5} {0.5 - cell.y}h{cell.width}v-{cell.height}h-{cell.width}z"
        for cell in fire.itertuples()
    )


def _view(points: np.ndarray) -> str:
    (west, south), (east, north) = points.min(axis=0), points.max(axis=0)
    margin = max(0.05 * max(east - west, north - south), 3)
    box = west - margin, -north - margin, east - west + 2 * margin, north - south + 2 * margin
    return " ".join(f"{value:.2f}" for value in box)


def _bus_label(bus: Any) -> str:
    place = (
        f"longitude {bus.lon:.4f}, latitude {bus.lat:.4f}"
        if hasattr(bus, "lon")
        else f"cell {bus.x:g}, {bus.y:g}"
    )
    return f"Bus {bus.id}{f' ({bus.name})' if bus.name else ''}: {place}"


def _extent(buses: pd.DataFrame) -> str:
    """The buses' extent in words. With no coast on the map, it shows if they are in the right country."""
    if "lon" not in buses:
        return ""
    return (
        f"The buses lie from longitude {buses.lon.min():.2f} to {buses.lon.max():.2f}, "
        f"and latitude {buses.lat.min():.2f} to {buses.lat.max():.2f}."
    )
