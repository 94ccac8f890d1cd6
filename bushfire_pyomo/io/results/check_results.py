"""The results of `check`, with the tables from which its map is drawn."""

import numpy as np
import pandas as pd

from bushfire_pyomo.case.case import Case
from bushfire_pyomo.fire.maps import Observations
from bushfire_pyomo.fire.state import ObservedFire
from bushfire_pyomo.io.results.folder import Results
from bushfire_pyomo.io.results.inventory import inventory
from bushfire_pyomo.io.results.map_tables import FIRE_COLUMNS, fire_picture, network_tables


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
