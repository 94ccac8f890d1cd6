"""The lines, transformers, switches and DC lines of a pandapower net."""

import math
from collections.abc import Iterator

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.networks.link_costs import priced
from bushfire_pyomo.io.networks.pandapower.costs import Costs
from bushfire_pyomo.io.networks.pandapower.private import WINDINGS, came_from_matpower, pi_models
from bushfire_pyomo.io.networks.pandapower.rows import Row, Rows, flag, name_of, value
from bushfire_pyomo.io.networks.ratings import BEYOND_ANY_LINE_MW, with_real_ratings
from bushfire_pyomo.network.elements import Bus, Line, Link

ENDS = {"line": ("from_bus", "to_bus"), "trafo": ("hv_bus", "lv_bus"), "impedance": ("from_bus", "to_bus")}
_SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}
# What pandapower's built-in cases hold for a transformer with no rating.
_UNRATED_TRAFO_MVA = 99.999
# pandapower gives a switch twice as much resistance as reactance.
_SWITCH_REACTANCE_SHARE = 1 / math.sqrt(5)


def lines_and_star_points(rows: Rows) -> tuple[tuple[Line, ...], list[Bus]]:
    opened = _opened(rows)
    branches: list[tuple[str, str, str, float, Row]] = []
    wanted: dict[str, list[int]] = {table: [] for table in (*ENDS, "trafo3w")}
    for table, (start, end) in ENDS.items():
        for index, row in rows.in_service(table, start, end):
            id_ = f"{table}:{index}"
            if id_ in opened:
                rows.notes.leave_out([id_], "Branches behind an open switch are left out")
            elif row[start] == row[end]:
                rows.notes.leave_out([id_], "Branches that join a bus to itself are left out")
            else:
                wanted[table].append(index)
                branches.append((id_, str(row[start]), str(row[end]), _rating(rows, table, id_, row), row))
    stars = []
    for index, row in rows.in_service("trafo3w"):
        id_, star = f"trafo3w:{index}", f"trafo3w:{index}:star"
        live = [side for side in WINDINGS if rows.connects(f"{id_}:{side}", row, f"{side}_bus")]
        closed = [side for side in live if row[f"{side}_bus"] not in opened.get(id_, ())]
        left_out = (f"{id_}:{side}" for side in live if side not in closed)
        rows.notes.leave_out(left_out, "Branches behind an open switch are left out")
        if closed:
            wanted["trafo3w"].append(index)
            stars.append(Bus(star, name=name_of(row), inside=str(row[f"{closed[0]}_bus"])))
        for side in closed:
            bus = str(row[f"{side}_bus"])
            start, end = (bus, star) if side == "hv" else (star, bus)
            branches.append((f"{id_}:{side}", start, end, row[f"sn_{side}_mva"] * _loading(row), row))
    models = pi_models(rows.net, wanted)
    lines = []
    for id_, start, end, rating, row in branches:
        model = models[id_]
        limit = math.inf if math.isnan(rating) else rating
        lines.append(
            Line(id_, start, end, model.reactance * model.tap, limit, model.shift_degrees, name_of(row))
        )
    return (*with_real_ratings(lines, rows.notes), *_couplers(rows)), stars


def _opened(rows: Rows) -> dict[str, list[int]]:
    """The buses at which each branch has an open switch."""
    opened: dict[str, list[int]] = {}
    for index, row in rows.all("switch"):
        if row["et"] not in ("b", *_SWITCHED):
            raise InputError(f"switch:{index}: et is {row['et']!r}. Give b, l, t or t3.")
        if row["et"] != "b" and not flag(row, "closed", f"switch:{index}"):
            opened.setdefault(f"{_SWITCHED[row['et']]}:{int(row['element'])}", []).append(row["bus"])
    return opened


def _loading(row: Row) -> float:
    return value(row, "max_loading_percent", 100.0) / 100


def _rating(rows: Rows, table: str, id_: str, row: Row) -> float:
    if table == "impedance":
        if came_from_matpower(rows.net) or value(row, "max_loading_percent", None) is not None:
            return row["sn_mva"] * _loading(row)
        rows.notes.about(
            [id_], "Impedances whose sn_mva is taken as a base only; max_loading_percent makes it a rating"
        )
        return math.inf
    if table == "line":
        mva = math.sqrt(3) * rows.buses[row["from_bus"]]["vn_kv"] * value(row, "max_i_ka", math.inf)
    elif math.isclose(row["sn_mva"], _UNRATED_TRAFO_MVA, rel_tol=1e-7):
        return BEYOND_ANY_LINE_MW
    else:
        mva = row["sn_mva"]
    return mva * row["df"] * row["parallel"] * _loading(row)


def _couplers(rows: Rows) -> Iterator[Line]:
    for index, row in rows.all("switch"):
        id_ = f"switch:{index}"
        if row["et"] != "b":
            continue
        if not flag(row, "closed", id_):
            rows.notes.leave_out([id_], "Open switches between buses are left out")
        elif rows.connects(id_, row, "bus", "element") and row["bus"] != row["element"]:
            rows.notes.about([id_], "Closed switches between buses are lines with no limit")
            base_ohm = rows.buses[row["bus"]]["vn_kv"] ** 2 / rows.net.sn_mva
            reactance = max(value(row, "z_ohm", 0.0), 0.0) * _SWITCH_REACTANCE_SHARE / base_ohm
            yield Line(id_, str(row["bus"]), str(row["element"]), reactance, name=name_of(row))


def links(rows: Rows, costs: Costs) -> Iterator[tuple[Link, float]]:
    """Each DC line, and the constant loss that it draws at its receiving end."""
    for index, row in rows.in_service("dcline", "from_bus", "to_bus"):
        id_, start, end = f"dcline:{index}", str(row["from_bus"]), str(row["to_bus"])
        rows.notes.about([id_], "DC lines carry power one way, in the direction of their p_mw")
        if row["p_mw"] < 0:
            start, end = end, start
        if not math.isfinite(limit := value(row, "max_p_mw", math.inf)):
            rows.notes.about([id_], "DC lines with no max_p_mw carry at most their p_mw")
            limit = row["p_mw"]
        if row["loss_mw"]:
            rows.notes.about([id_], "DC lines whose constant loss is drawn at their receiving bus")
        link = Link(id_, start, end, 0.0, abs(limit), row["loss_percent"] / 100, name_of(row))
        yield priced(link, cost) if (cost := costs.claim(id_)) else link, row["loss_mw"]
