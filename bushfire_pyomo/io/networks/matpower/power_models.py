"""Reads the JSON of PowerModels.jl, whose elements are MATPOWER's, by name and in per unit."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.networks.matpower import case as mp
from bushfire_pyomo.io.networks.matpower.case import MatpowerCase
from bushfire_pyomo.io.networks.notes import Notes

# The fields that fill each table's columns, in order, with any default. A star marks a power.
COLUMNS = {
    "bus": "bus_i bus_type -=0 -=0 -=0 -=0 area=1 vm=1 -=0 base_kv=0 zone=1 vmax=1.1 vmin=0.9",
    "gen": "gen_bus *pg=0 *qg=0 *qmax=inf *qmin=-inf vg=1 mbase=100 gen_status=1 *pmax *pmin=0 "
    + "-=0 " * 7
    + "*ramp_10=0",
    "branch": "f_bus t_bus br_r=0 br_x b_fr=0 *rate_a=0 *rate_b=0 *rate_c=0 tap=1 shift=0 br_status=1 "
    "angmin=0 angmax=0",
    "dcline": "f_bus t_bus br_status=1 *pf=0 -=0 -=0 -=0 vf=1 vt=1 *pminf *pmaxf "
    "-=0 -=0 -=0 -=0 *loss0=0 loss1=0",
    "switch": "f_bus t_bus -=0 -=0 state=1 *thermal_rating=0 status=1",
    "load": "load_bus status=1 *pd=0 *qd=0",
    "shunt": "shunt_bus status=1 *gs=0 *bs=0",
}
_COST = ("model", "startup", "shutdown", "ncost", "cost")
# Labels, results, and what only an AC power flow or governors use.
NO_EFFECT = (
    "index source_id name va transformer b_to apf pc1 pc2 qc1min qc1max qc2min qc2max ramp_q ramp_agc "
    "ramp_30 mp_pmin mp_pmax pt qf qt qminf qmaxf qmint qmaxt pmint pmaxt psw qsw"
)


def is_power_models(data: object) -> bool:
    return isinstance(data, dict) and ("nw" in data or {"bus", "branch", "baseMVA"} <= data.keys())


def parse_power_models(data: Mapping[str, Any], notes: Notes) -> MatpowerCase:
    if "nw" in data:
        raise InputError("it is a multinetwork of PowerModels. Export one of its networks.")
    try:
        return _case(data, notes)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise InputError(
            f"it is not as PowerModels writes it ({type(error).__name__}: {error!s:.80}). Export it again."
        ) from None


def _case(data: Mapping[str, Any], notes: Notes) -> MatpowerCase:
    base, per_unit = float(data["baseMVA"]), data.get("per_unit", False)
    mw, degrees = (base, math.degrees(1)) if per_unit else (1.0, 1.0)
    parts = {
        kind: dict(sorted(data.get(kind, {}).items(), key=lambda each: int(each[0]))) for kind in COLUMNS
    }
    tables = {kind: _table(kind, parts[kind], mw, notes) for kind in COLUMNS}
    row_of = {bus: row for row, bus in enumerate(tables["bus"][:, mp.BUS_I])}
    for kind, columns in (("load", [mp.PD, mp.QD]), ("shunt", [mp.GS, mp.BS])):
        for key, (bus, on, *amounts) in zip(parts[kind], tables.pop(kind), strict=True):
            if bus not in row_of:
                raise InputError(f"{kind} {key}: there is no bus {bus:g}. Add it or correct the number.")
            if on:
                tables["bus"][row_of[bus], columns] += amounts
            else:
                notes.about([key], f"{kind.capitalize()}s out of service are left out")
    tables["branch"][:, [mp.SHIFT, mp.ANGMIN, mp.ANGMAX]] *= degrees
    tables["branch"][:, mp.BR_B] += [each.get("b_to", 0) for each in parts["branch"].values()]
    for kind in ("gen", "dcline"):
        if any("cost" in each for each in parts[kind].values()):
            costs = [_cost(each, mw) for each in parts[kind].values()]
            width = max(map(len, costs))
            tables[f"{kind}cost"] = np.array([row + [0] * (width - len(row)) for row in costs], float)
    for kind in ("gen", "branch", "dcline", "switch"):
        if list(parts[kind]) != [str(row + 1) for row in range(len(parts[kind]))]:
            notes.say(f"The {kind} keys have gaps, so our ids number them from 1, in order.")
    names = {
        f"{kind}_name": [str(e.get("name", "")) for e in parts[kind].values()] for kind in ("bus", "gen")
    }
    others = [kind for kind, part in data.items() if kind not in COLUMNS and isinstance(part, dict) and part]
    return MatpowerCase(base, tables, names, unused=others)


def _table(kind: str, elements: Mapping[str, Any], mw: float, notes: Notes) -> np.ndarray:
    columns = [(c.lstrip("*").partition("=")[::2], mw if c[0] == "*" else 1.0) for c in COLUMNS[kind].split()]
    known = {*(name for (name, _), _ in columns), *_COST, *NO_EFFECT.split()}
    unread = {name: None for each in elements.values() for name, value in each.items() if value}
    notes.about((f"{kind}.{name}" for name in unread if name not in known), "Fields that are not read")
    rows = []
    for key, each in elements.items():
        if lacking := [name for (name, default), _ in columns if not default and name not in each]:
            raise InputError(f"{kind} {key}: it has no {lacking[0]}. Give one.")
        # Julia writes an infinite limit as null.
        given = {name: math.inf * (-1) ** ("min" in name) if v is None else v for name, v in each.items()}
        rows.append([float(given.get(name, default)) * scale for (name, default), scale in columns])
    return np.array(rows).reshape(-1, len(columns))


def _cost(element: Mapping[str, Any], mw: float) -> list[float]:
    values, model = list(element.get("cost", ())), element.get("model", mp.POLYNOMIAL)
    if model == mp.PW_LINEAR:
        values[::2] = [each * mw for each in values[::2]]
    else:
        values = [each / mw**power for power, each in reversed(list(enumerate(reversed(values))))]
    count = len(values) // 2 if model == mp.PW_LINEAR else len(values)
    return [model, element.get("startup", 0), element.get("shutdown", 0), count, *values]
