"""The network and the fire, frame by frame, as the map draws them."""

from typing import Any

import numpy as np
import pandas as pd

from bushfire_pyomo.io.results.folder import Results
from bushfire_pyomo.io.results.map_tables import drawn_assets
from bushfire_pyomo.io.results.risk_rows import REACHED
from bushfire_pyomo.report.contingency_wording import what_follows
from bushfire_pyomo.report.graticule import graticule
from bushfire_pyomo.report.style import FIRE, LOADING_CLASSES, RISK_CLASSES, shortened
from bushfire_pyomo.report.wording import moment

# The view of a fire shows at least this many cells around it.
MARGIN = 25


def map_data(results: Results) -> dict[str, Any]:
    """All that the map draws. Each frame shows one map of the fire and the risks planned from it.

    An asset is [kind, id, name, x, y, x, y, ...].
    """
    tables, grid = results.tables, results.summary["map"]
    assets: dict[tuple[str, str], list[Any]] = {
        (kind, id_): [kind, id_, name, *points.ravel().tolist()]
        for kind, table in (("line", "map_lines"), ("bus", "map_buses"))
        for id_, name, points in drawn_assets(tables[table], "x", "y")
    }
    position = {key: index for index, key in enumerate(assets)}
    fire, risks = tables["map_fire"], tables["risks"]
    warned = list(risks.filter(like=REACHED))
    by_period = risks.groupby("period").indices

    def listed(period: int) -> pd.DataFrame:
        rows = risks.iloc[by_period.get(period, [])]
        return rows.assign(asset=[position[key] for key in zip(rows.kind, rows.id, strict=True)])

    def frame(picture: pd.DataFrame, label: str, out: pd.Series, ahead: pd.DataFrame) -> dict[str, Any]:
        rectangles = picture[["x", "y", "width", "height"]]
        return {
            "label": label,
            "fire": {state: rectangles[picture.state == state].to_numpy().ravel().tolist() for state in FIRE},
            "out": out.tolist(),
            "risks": [
                [row.asset, float(f"{1 - row.p_up:.4g}"), round(row.mw, 2)] for row in ahead.itertuples()
            ],
            "warnings": [
                [float(f"{p:.4g}") for p in row] for row in ahead[warned].to_numpy().tolist() if row
            ],
        }

    if results.summary["kind"] == "plan":
        planned = listed(results.summary["period"])
        label = "Plan for period " + moment(results.summary["period"], results.summary["time"])
        frames = [frame(fire, label, planned.asset[~planned.up_before.astype(bool)], planned)]
    else:
        times, frames = tables["costs"].set_index("period").time, []
        for period, picture in fire.groupby("period"):
            ended = listed(period)
            label = "Period " + moment(period, times.get(period))
            frames.append(
                frame(picture, label, ended.asset[~ended.up_after.astype(bool)], listed(period + 1))
            )

    whole = _bounds(tables["map_buses"].x, tables["map_buses"].y, 0)
    if not grid["geographic"]:
        whole = [0.5, 0.5, grid["columns"] + 0.5, grid["rows"] + 0.5]
    fire = fire[fire.state != "none"]
    near = whole
    if len(fire):
        near = _bounds([*fire.x, *(fire.x + fire.width)], [*fire.y, *(fire.y + fire.height)], MARGIN)
    at_stake = [
        sum(risk for asset, risk, _ in one["risks"] if asset not in out)
        for one in frames
        for out in [set(one["out"])]
    ]
    return {
        "assets": list(assets.values()),
        "frames": frames,
        "labels": [_label(driver, assets) for driver in results.summary.get("drivers", ())],
        "warning_hours": [int(column.removeprefix(REACHED)[:-1]) for column in warned],
        "first": int(np.argmax(at_stake)) if frames else 0,
        "views": {"fire": near, "network": whole},
        "view": "fire" if grid["geographic"] else "network",
        "cell_metres": None if grid["schematic"] else grid["cell_metres"],
        "fire_colours": FIRE,
        "risk_classes": RISK_CLASSES,
        "graticules": {name: graticule(grid, view) for name, view in (("fire", near), ("network", whole))},
        **_flows(results, position),
    }


def _flows(results: Results, position: dict[tuple[str, str], int]) -> dict[str, Any]:
    """A plan's flows as [asset, MW, rating, emergency rating], and those that each contingency changes."""
    summary = results.summary
    if "contingencies" not in summary:
        return {"flows": [], "contingencies": []}
    branches, changed = summary["lines"] + summary["links"], results.tables["contingency_flows"]
    contingencies = []
    for number, row in enumerate(summary["contingencies"], 1):
        own, buses = changed[changed.contingency == number], set(row["buses"])
        lines = [
            *row["lines"],
            *(k["id"] for k in branches if buses and (k["from"] in buses or k["to"] in buses)),
        ]
        lost = [("bus", id_) for id_ in row["buses"]] + [("line", id_) for id_ in lines]
        contingencies.append(
            {
                "name": shortened(row["name"], 60),
                "summary": what_follows(row),
                "lost": [position[key] for key in lost if key in position],
                "worst": position.get(("line", row["worst_line"])),
                "flows": [
                    [position["line", line], mw]
                    for line, mw in zip(own.line, own.flow_mw.tolist(), strict=True)
                ],
            }
        )
    flows = [
        [position["line", k["id"]], round(k["flow_mw"], 3), k["rating_mw"], k["emergency_rating_mw"]]
        for k in branches
    ]
    return {"flows": flows, "contingencies": contingencies, "loading_classes": LOADING_CLASSES}


def _label(driver: dict[str, Any], assets: dict[tuple[str, str], list[Any]]) -> list[Any]:
    """[text, x, y], at the middle of the first asset of an outage that drives the plan."""
    drawn = [assets[key] for asset in driver["assets"] if (key := (asset["kind"], asset["id"])) in assets]
    corners = np.reshape(drawn[0][3:] if drawn else [0, 0], (-1, 2))
    middle = (corners[(len(corners) - 1) // 2] + corners[len(corners) // 2]) / 2
    return [shortened(driver["name"], 48) if drawn else "", *middle.tolist()]


def _bounds(x: Any, y: Any, margin: float) -> list[float]:
    return [float(min(x)) - margin, float(min(y)) - margin, float(max(x)) + margin, float(max(y)) + margin]
