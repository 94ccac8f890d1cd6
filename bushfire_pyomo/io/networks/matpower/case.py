"""A MATPOWER case as its file holds it, and the meaning of its columns."""

from dataclasses import dataclass, field

import numpy as np

from bushfire_pyomo.arrays import Floats

# MATPOWER's own names, counted from 0.
BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, VA, BASE_KV, ZONE, VMAX, VMIN = range(13)
GEN_BUS, PG, QG, QMAX, QMIN, VG, MBASE, GEN_STATUS, PMAX, PMIN = range(10)
RAMP_10 = 17
F_BUS, T_BUS, BR_R, BR_X, BR_B, RATE_A, RATE_B, RATE_C, TAP, SHIFT, BR_STATUS, ANGMIN, ANGMAX = range(13)
MODEL, STARTUP, SHUTDOWN, NCOST, COST = range(5)
DC_STATUS, DC_PMIN, DC_PMAX, LOSS0, LOSS1 = 2, 9, 10, 15, 16
SWITCH_STATE, SWITCH_RATING, SWITCH_STATUS = 4, 5, 6  # of PowerModels' table
UNTYPED, PQ, PV, REF, ISOLATED = range(5)
PW_LINEAR, POLYNOMIAL = 1, 2

# The tables that are read, and the fewest columns that each may have.
WIDTHS = {"bus": 13, "gen": 10, "branch": 11, "gencost": 4, "dcline": 17, "dclinecost": 4, "switch": 5}
NAME_LISTS = ("bus_name", "gen_name", "branch_name")


@dataclass
class MatpowerCase:
    """The tables and names of a MATPOWER case, as its file holds them."""

    base_mva: float | None = None
    tables: dict[str, Floats] = field(default_factory=dict)
    names: dict[str, list[str]] = field(default_factory=dict)
    file_lines: dict[str, list[int]] = field(default_factory=dict)  # of each row, in a .m file
    unused: list[str] = field(default_factory=list)  # the case's other fields that hold anything
    risks: list[list[str]] | None = None  # the cells of PowerModelsWildfire's `branch_risk`
    column_names: dict[str, list[str]] = field(default_factory=dict)  # of those, where the file names them

    def table(self, name: str) -> Floats:
        """The table, with no rows where the case lacks it."""
        table = self.tables.get(name)
        return table if table is not None and table.size else np.empty((0, WIDTHS[name]))

    def place(self, table: str, row: int) -> str:
        line = f"line {self.file_lines[table][row]}, " if table in self.file_lines else ""
        return f"{line}row {row + 1} of mpc.{table}"
