"""What the elements of a pandapower net draw or give at each bus, apart from dispatch."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.networks.pandapower.costs import Costs
from bushfire_pyomo.io.networks.pandapower.rows import Row, Rows, flag, value


def _scaled(row: Row) -> float:
    return row["p_mw"] * row["scaling"]


def _three_phases(row: Row) -> float:
    return (row["p_a_mw"] + row["p_b_mw"] + row["p_c_mw"]) * row["scaling"]


def _motor(row: Row) -> float:
    return row["pn_mech_mw"] * row["loading_percent"] / row["efficiency_percent"] * row["scaling"]


@dataclass(frozen=True)
class Injection:
    """A pandapower table of fixed demand or generation, and how to find each row's MW."""

    table: str
    part: str  # the field of `Bus` that it adds to
    mw: Callable[[Row], float]
    scaled_by: tuple[str, ...] = ("scaling",)  # the columns that a plan multiplies to shed it


CONSUMER_TABLES = ("load", "storage")
INJECTIONS = (
    Injection("load", "load_mw", _scaled),
    Injection("motor", "load_mw", _motor),
    Injection("asymmetric_load", "load_mw", _three_phases),
    Injection("ward", "load_mw", lambda row: row["ps_mw"], ("ps_mw", "qs_mvar")),
    Injection("xward", "load_mw", lambda row: row["ps_mw"], ("ps_mw", "qs_mvar")),
    Injection("ward", "shunt_mw", lambda row: row["pz_mw"], ("pz_mw",)),
    Injection("xward", "shunt_mw", lambda row: row["pz_mw"], ("pz_mw",)),
    Injection("shunt", "shunt_mw", lambda row: row["p_mw"] * row["step"], ("p_mw",)),
    Injection("sgen", "fixed_generation_mw", _scaled),
    Injection("asymmetric_sgen", "fixed_generation_mw", _three_phases),
    Injection("storage", "fixed_generation_mw", lambda row: -_scaled(row)),
)


def is_controllable(table: str, index: int, row: Row) -> bool:
    return flag(row, "controllable", f"{table}:{index}", default=table == "gen")


def dispatched_consumers(rows: Rows) -> set[str]:
    """Controllable loads and storage that have a cost. With none, nothing says how much they should draw."""
    costs = Costs(rows)
    return {
        f"{table}:{index}"
        for table in CONSUMER_TABLES
        for index, row in rows.all(table)
        if f"{table}:{index}" in costs and is_controllable(table, index, row)
    }


def bus_powers(rows: Rows) -> dict[int, dict[str, float]]:
    """For each bus, its `load_mw`, `shunt_mw` and `fixed_generation_mw`."""
    powers: dict[int, dict[str, float]] = {bus: defaultdict(float) for bus in rows.live_buses}
    live = {
        table: list(rows.in_service(table, "bus")) for table in dict.fromkeys(i.table for i in INJECTIONS)
    }
    dispatched = dispatched_consumers(rows)
    for injection in INJECTIONS:
        table = injection.table
        for index, row in live[table]:
            id_ = f"{table}:{index}"
            if id_ in dispatched or (table == "sgen" and is_controllable(table, index, row)):
                continue
            mw = _shunt(rows, id_, row, injection.mw(row)) if table == "shunt" else injection.mw(row)
            if not math.isfinite(mw):
                raise InputError(f"{id_}: its active power or scaling is not a finite number. Correct it.")
            powers[row["bus"]][injection.part] += mw
            _note(rows, table, index, row)
    return powers


def _shunt(rows: Rows, id_: str, row: Row, rated_mw: float) -> float:
    if flag(row, "step_dependency_table", id_, default=False):
        steps = rows.net["shunt_characteristic_table"]
        now = steps[(steps.id_characteristic == row["id_characteristic_table"]) & (steps.step == row["step"])]
        rated_mw = float(now.p_mw.iloc[0]) if len(now) == 1 else math.nan
    bus_kv = rows.buses[row["bus"]]["vn_kv"]
    return rated_mw * (bus_kv / value(row, "vn_kv", bus_kv)) ** 2


def _note(rows: Rows, table: str, index: int, row: Row) -> None:
    ids = [f"{table}:{index}"]
    if value(row, "scaling", 1) != 1:
        rows.notes.about(ids, "Elements whose power is multiplied by their scaling")
    if table == "sgen":
        rows.notes.about(ids, "Static generators that are not controllable are fixed, but may be spilled")
    elif table == "storage":
        rows.notes.about(ids, "Storage is held at its p_mw; list it in the case file to have it dispatched")
    elif table == "load" and is_controllable(table, index, row):
        rows.notes.about(
            ids, "Controllable loads with no cost are held at their p_mw, and shed like any other"
        )
    elif table.startswith("asymmetric"):
        rows.notes.about(ids, "Asymmetric elements count as the sum of their phases")
