"""The dispatchable units of a pandapower net."""

import math
from collections.abc import Iterator

from bushfire_pyomo.io.networks.notes import Notes
from bushfire_pyomo.io.networks.pandapower.costs import Costs
from bushfire_pyomo.io.networks.pandapower.injections import (
    CONSUMER_TABLES,
    dispatched_consumers,
    is_controllable,
)
from bushfire_pyomo.io.networks.pandapower.rows import Row, Rows, flag, name_of, value
from bushfire_pyomo.io.networks.units import Unit
from bushfire_pyomo.network.cost import Cost, Piecewise, Polynomial

UNIT_TABLES = ("ext_grid", "gen", "sgen")


def units(rows: Rows, costs: Costs) -> Iterator[tuple[Unit, bool]]:
    """Each unit, and whether it is a slack."""
    # Elements of the other tables that are left out have been noted with the fixed ones.
    quiet = Rows(rows.net, Notes())
    for table in UNIT_TABLES:
        for index, row in (quiet if table == "sgen" else rows).in_service(table, "bus"):
            id_ = f"{table}:{index}"
            slack = table == "ext_grid" or flag(row, "slack", id_, default=False)
            if slack:
                low, high = value(row, "min_p_mw", -math.inf), value(row, "max_p_mw", math.inf)
            elif is_controllable(table, index, row):
                low, high = _limits(rows.notes, id_, row, id_ in costs)
            elif table == "gen":
                rows.notes.about([id_], "Generators that are not controllable are held at p_mw times scaling")
                low = high = row["p_mw"] * row["scaling"]
            else:
                continue
            yield Unit(id_, str(row["bus"]), low, high, costs.claim(id_), name=name_of(row)), slack
    dispatched = dispatched_consumers(rows)
    for table in CONSUMER_TABLES:
        for index, row in quiet.in_service(table, "bus"):
            if (id_ := f"{table}:{index}") in dispatched:
                yield _consumer(id_, row, costs, rows.notes), False


def _limits(notes: Notes, id_: str, row: Row, priced: bool) -> tuple[float, float]:
    """A unit's least and most MW. One with a cost was meant for an OPF, so no maximum is no limit."""
    low, high = value(row, "min_p_mw", None), value(row, "max_p_mw", None)
    if high is None and priced:
        high = math.inf
    elif high is None:
        notes.about([id_], "Generators with no max_p_mw and no cost give at most p_mw times scaling")
        high = max(row["p_mw"] * row["scaling"], -math.inf if low is None else low)
    elif row["scaling"] != 1:
        notes.about([id_], "Generators whose limits, as in pandapower, ignore their scaling")
    if low is None:
        notes.about([id_], "Generators with no min_p_mw can fall to 0 MW")
    return min(0.0, high) if low is None else low, high


def _consumer(id_: str, row: Row, costs: Costs, notes: Notes) -> Unit:
    """A controllable load or storage as a unit. pandapower counts its MW and cost by what it draws."""
    notes.about(
        [id_],
        "Controllable loads and storage with a cost are generators, whose output is negative when they draw",
    )
    if id_.startswith("storage"):
        notes.about([id_], "Storage whose energy, as in pandapower, sets no limit")
    drawn = row["p_mw"] * row["scaling"]
    least, most = value(row, "min_p_mw", min(drawn, 0.0)), value(row, "max_p_mw", max(drawn, 0.0))
    return Unit(id_, str(row["bus"]), -most, 0.0 - least, _mirrored(costs.claim(id_)), name=name_of(row))


def _mirrored(cost: Cost | None) -> Cost | None:
    if isinstance(cost, Piecewise):
        return Piecewise(tuple((-mw, amount) for mw, amount in reversed(cost.points)))
    return cost and Polynomial(-cost.linear, cost.quadratic, cost.constant)
