"""The only code that touches pandapower's private names. Tests hold it to `rundcpp`."""

import copy
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import pandapower as pp
from pandapower.converter.pypower import to_ppc

from bushfire_pyomo.io.networks.matpower.case import BR_B, BR_X, SHIFT, TAP

WINDINGS = ("hv", "mv", "lv")
_BRANCH_TABLES = ("line", "trafo", "trafo3w", "impedance")


@dataclass(frozen=True)
class PiModel:
    """The π model of a branch, in per unit on the net's base."""

    reactance: float
    charging: float
    tap: float
    shift_degrees: float


def empty_net(**parameters: object) -> pp.pandapowerNet:
    net = copy.deepcopy(_blank_net())
    net.update(parameters)
    return net


@cache
def _blank_net() -> pp.pandapowerNet:
    """An empty net, made once because pandapower builds its tables one typed column at a time."""
    return pp.create_empty_network()


def pi_models(net: pp.pandapowerNet, wanted: Mapping[str, Sequence[int]]) -> dict[str, PiModel]:
    """pandapower's own model of the wanted rows of each branch table, by our id."""
    if not any(len(rows) for rows in wanted.values()):
        return {}
    # With nothing switched, out of service or injecting, the conversion fuses and drops no branch.
    probe = empty_net(sn_mva=net.sn_mva, f_hz=net.f_hz)
    probe.bus = net.bus.assign(in_service=True)
    for table in _BRANCH_TABLES:
        probe[table] = net[table].loc[list(wanted.get(table, ()))].assign(in_service=True)
    for table in ("trafo_characteristic_table", "characteristic"):
        if table in net:
            probe[table] = copy.deepcopy(net[table])
    pp.create_ext_grid(probe, probe.bus.index[0])
    with warnings.catch_warnings(action="ignore"):
        case = to_ppc(probe, init="flat", mode="pf", trafo_model="pi", check_connectivity=False)
    models = {}
    for table, (start, stop) in probe._pd2ppc_lookups["branch"].items():
        suffixes = [f":{winding}" for winding in WINDINGS] if table == "trafo3w" else [""]
        ids = [f"{table}:{index}{suffix}" for suffix in suffixes for index in probe[table].index]
        for id_, row in zip(ids, case["branch"][start:stop].real.tolist(), strict=True):
            models[id_] = PiModel(row[BR_X], row[BR_B], row[TAP], row[SHIFT])
    return models


def came_from_matpower(net: pp.pandapowerNet) -> bool:
    return "_from_ppc_lookups" in net
