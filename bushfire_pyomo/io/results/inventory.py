"""The inventory that `check` reports: totals that a user can compare with their own."""

from typing import Any

import numpy as np
import pandas as pd

from bushfire_pyomo.case.case import Case
from bushfire_pyomo.fire.maps import Observations
from bushfire_pyomo.fire.state import ObservedFire
from bushfire_pyomo.io.geography.layout import RoutedLayout
from bushfire_pyomo.io.results.folder import Results, header, plain
from bushfire_pyomo.io.results.map_tables import FIRE_COLUMNS, fire_picture, map_summary, network_tables
from bushfire_pyomo.risk.layout import Layout


def inventory(case: Case, fire: Observations | None) -> dict[str, Any]:
    network = case.network
    summary = header("check", case.name) | {
        "buses": sum(bus.inside is None for bus in network.buses),
        "lines": len(network.lines),
        "generators": len(network.generators),
        "links": len(network.links),
        "storage": len(case.settings.storage),
        "islands": len(np.unique(network.islands())),
        "load_mw": round(network.load_mw.sum(), 9),
        "shunt_mw": round(sum(bus.shunt_mw for bus in network.buses), 9),
        "fixed_generation_mw": round(sum(bus.fixed_generation_mw for bus in network.buses), 9),
        "capacity_mw": round(sum(unit.max_mw for unit in network.generators), 9),
        "unrated_lines": sum(line.rating_mw == np.inf for line in network.lines),
        **_routes(case.layout),
        "bus_areas": sorted({bus.area for bus in network.buses if bus.area}),
        "areas": case.areas.names,
        "map": map_summary(case),
        "notes": [*case.notes, *(fire.notes if fire is not None else ())],
    }
    if fire is not None:
        summary["observations"] = {
            "periods": fire.periods,
            "cells": fire.cells_ever_burning,
            "reported_periods": len(fire),
            "first": fire.maps[0].time if fire.maps else None,
            "last": fire.maps[-1].time if fire.maps else None,
            "files": [{"file": file, "taken_for": source} for file, source in fire.files],
        }
    return dict(plain(summary))


def _routes(layout: Layout) -> dict[str, Any]:
    doubtful, unmatched = (
        (layout.doubtful, layout.unmatched) if isinstance(layout, RoutedLayout) else ({}, {})
    )
    return {
        "routed_lines": len(layout.waypoints),
        "doubtful_routes": [{"line": line, "reason": reason} for line, reason in doubtful.items()],
        "unmatched_lines": [{"line": line, "reason": reason} for line, reason in unmatched.items()],
    }


def check_results(case: Case, fire: Observations | None) -> Results:
    """`map_lines` says how each line is routed. `map_fire` has the last map, over all that ever burnt."""
    summary, tables = inventory(case, fire), network_tables(case)
    kinds = dict.fromkeys(case.layout.waypoints, "routed")
    kinds |= {row["line"]: "doubtful" for row in summary["doubtful_routes"]}
    kinds |= {row["line"]: "unmatched" for row in summary["unmatched_lines"]}
    lines = tables["map_lines"]
    tables["map_lines"] = lines.assign(route=[kinds.get(line, "straight") for line in lines["id"]])
    picture = []
    if fire is not None and fire.maps:
        last, ever = fire.maps[-1], np.unique(np.concatenate([each.cells for each in fire.maps]))
        picture = fire_picture(
            ObservedFire(case.grid, last.period, last.time, None, last.cells, ever, case.areas)
        )
    return Results(summary, tables | {"map_fire": pd.DataFrame(picture, columns=FIRE_COLUMNS)})
