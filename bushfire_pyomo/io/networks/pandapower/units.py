"""The dispatchable units of a pandapower net, and their costs."""

import math
from collections.abc import Iterator

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.networks.notes import Notes, at
from bushfire_pyomo.io.networks.pandapower.injections import is_controllable
from bushfire_pyomo.io.networks.pandapower.rows import Row, Rows, flag, name_of, value
from bushfire_pyomo.io.networks.units import Unit
from bushfire_pyomo.network.cost import Cost, Piecewise, Polynomial

UNIT_TABLES = ("ext_grid", "gen", "sgen")


def units(rows: Rows) -> Iterator[tuple[Unit, bool]]:
    """Each unit, and whether it is a slack."""
    costs = _cost_rows(rows)
    # Static generators that are left out have been noted with the fixed ones.
    quiet = Rows(rows.net, Notes())
    for table in UNIT_TABLES:
        for index, row in (quiet if table == "sgen" else rows).in_service(table, "bus"):
            id_ = f"{table}:{index}"
            slack = table == "ext_grid" or flag(row, "slack", id_, default=False)
            if slack:
                low, high = value(row, "min_p_mw", -math.inf), value(row, "max_p_mw", math.inf)
            elif is_controllable(table, index, row):
                low, high = _limits(rows.notes, id_, row)
            elif table == "gen":
                rows.notes.about([id_], "Generators that are not controllable are held at p_mw times scaling")
                low = high = row["p_mw"] * row["scaling"]
            else:
                continue
            with at(f"the cost of {id_}"):
                cost = _cost(costs.pop(id_)) if id_ in costs else None
            yield Unit(id_, str(row["bus"]), low, high, cost, name=name_of(row)), slack
    rows.notes.about(costs, "Costs of elements that are not dispatched play no part")


def _limits(notes: Notes, id_: str, row: Row) -> tuple[float, float]:
    high = value(row, "max_p_mw", None)
    if high is None:
        notes.about([id_], "Generators with no max_p_mw give at most p_mw times scaling")
        high = row["p_mw"] * row["scaling"]
    elif row["scaling"] != 1:
        notes.about([id_], "Generators whose limits, as in pandapower, ignore their scaling")
    return value(row, "min_p_mw", -math.inf), high


def _cost_rows(rows: Rows) -> dict[str, Row]:
    costs: dict[str, Row] = {}
    for table in ("poly_cost", "pwl_cost"):
        for _, row in rows.all(table):
            if value(row, "power_type", "p") == "p":
                id_ = f"{row['et']}:{int(row['element'])}"
                if id_ in costs:
                    raise InputError(f"{id_} has two costs in poly_cost and pwl_cost. Remove one.")
                costs[id_] = row
    return costs


def _cost(row: Row) -> Cost:
    if "points" not in row:
        return Polynomial(row["cp1_eur_per_mw"], row["cp2_eur_per_mw2"], row["cp0_eur"])
    # Each piece is (from MW, to MW, cost per MWh), and the first would pass through the origin.
    points: list[tuple[float, float]] = []
    for start, end, slope in row["points"]:
        points = points or [(float(start), float(start * slope))]
        if start != points[-1][0]:
            raise InputError(
                f"one piece ends at {points[-1][0]:g} MW and the next starts at {start:g}. Join them."
            )
        points.append((float(end), points[-1][1] + (end - start) * slope))
    return Piecewise(tuple(points))
