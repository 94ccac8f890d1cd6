"""The costs of active power in a pandapower net."""

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.networks.notes import at
from bushfire_pyomo.io.networks.pandapower.rows import Row, Rows, value
from bushfire_pyomo.network.cost import Cost, Piecewise, Polynomial


class Costs:
    """A net's costs, by our id. Each dispatched element claims its own, and the rest play no part."""

    def __init__(self, rows: Rows) -> None:
        self._rows: dict[str, Row] = {}
        for table in ("poly_cost", "pwl_cost"):
            for _, row in rows.all(table):
                if value(row, "power_type", "p") == "p":
                    id_ = f"{row['et']}:{int(row['element'])}"
                    if id_ in self._rows:
                        raise InputError(f"{id_} has two costs in poly_cost and pwl_cost. Remove one.")
                    self._rows[id_] = row

    def __contains__(self, id_: str) -> bool:
        return id_ in self._rows

    def claim(self, id_: str) -> Cost | None:
        with at(f"the cost of {id_}"):
            return _cost(self._rows.pop(id_)) if id_ in self else None

    def unclaimed(self) -> list[str]:
        return list(self._rows)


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
