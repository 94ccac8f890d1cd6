"""Finds an AC solution of a planned net, or else the likely reason that there is none."""

import copy
import warnings
from dataclasses import dataclass

import numpy as np
import pandapower as pp
import pandas as pd

from bushfire_pyomo.io.export.base_net import ID
from bushfire_pyomo.io.export.planned_net import ISLAND_SLACK
from bushfire_pyomo.io.networks.ac_data import ac_tables
from bushfire_pyomo.io.networks.matpower import case as mp
from bushfire_pyomo.io.networks.pandapower.injections import INJECTIONS
from bushfire_pyomo.network.network import Network

# A branch carries most at 90°, and by then a DC flow overstates it by half.
_WIDEST_ANGLE = 75
_LIGHTER_SHARES = (0.8, 0.5, 0.2, 0.05)


class NoSolution(Exception):
    """The failure of an AC power flow to find a solution. Its text is the likely cause."""


@dataclass(frozen=True)
class Solved:
    """A net with its AC power flow solved, and the remedies that this took."""

    net: pp.pandapowerNet
    shared: bool  # the generators share the losses
    fixed_mvar: str = ""  # what stood in the way, where units had to hold their voltage


def solve_with_remedies(network: Network, net: pp.pandapowerNet) -> Solved:
    """Tries the net as it is, and then with what an operator would change first."""
    if solved := _solved(net):
        return solved
    units = net.sgen[net.sgen.in_service.astype(bool) & net.sgen[ID].isin([g.id for g in network.generators])]
    if len(units):
        mvar = units.q_mvar.sum()
        what = (
            "static generators" if isinstance(network.source, pp.pandapowerNet) else "units at type-1 buses"
        )
        verb = "are held at" if abs(mvar) < 0.5 else "absorb" if mvar < 0 else "inject"
        fixed = f"{len(units):,} {what} {verb} {abs(mvar):,.0f} Mvar"
        net = _holding_voltage(network, net, units)
        if solved := _solved(net):
            return Solved(solved.net, solved.shared, fixed)
    raise NoSolution(_wide_angle(network, net) or _at_lighter_load(network, net))


def column(table: pd.DataFrame, name: str, default: float) -> pd.Series:
    return table.reindex(columns=[name])[name].astype(float).fillna(default)


def _solved(net: pp.pandapowerNet) -> Solved | None:
    if _converges(net):
        return Solved(net, shared=False)
    # One slack behind a weak connection may be unable to supply all the losses of a sound plan.
    for table in ("ext_grid", "gen"):
        net[table]["slack_weight"] = column(net[table], "p_mw", 0.0).clip(lower=0)
    try:
        return Solved(net, shared=True) if _converges(net, distributed_slack=True) else None
    except NoSolution:  # pandapower shares losses only within one island
        return None


def _converges(net: pp.pandapowerNet, starts: tuple[str, ...] = ("dc", "flat"), **options: object) -> bool:
    # Compiling pandapower's kernels takes longer than one solve without them.
    options |= {"trafo_model": "pi", "numba": False, "tolerance_mva": 1e-6, "max_iteration": 30}
    for start in starts:
        try:
            with warnings.catch_warnings(action="ignore"):
                pp.runpp(net, init=start, calculate_voltage_angles=True, **options)
        except pp.LoadflowNotConverged:
            continue
        except (UserWarning, NotImplementedError) as error:
            raise NoSolution(f"pandapower refused the net ({' '.join(str(error).split())[:200]})") from error
        except (ArithmeticError, ValueError) as error:
            raise NoSolution("an impedance, a ratio or a voltage is 0 or missing") from error
        return True
    return False


def _holding_voltage(network: Network, net: pp.pandapowerNet, units: pd.DataFrame) -> pp.pandapowerNet:
    net = copy.deepcopy(net)
    stated = dict(zip((unit.id for unit in network.generators), ac_tables(network)[2][:, mp.VG], strict=True))
    # pandapower wants one set point at a bus, and whatever already holds it comes first.
    set_points = {bus: stated[id_] or 1.0 for bus, id_ in zip(units.bus, units[ID], strict=True)}
    for table, bus, voltage in (
        ("dcline", "from_bus", "vm_from_pu"),
        ("dcline", "to_bus", "vm_to_pu"),
        ("gen", "bus", "vm_pu"),
        ("ext_grid", "bus", "vm_pu"),
    ):
        live = net[table][net[table].in_service.astype(bool)]
        set_points.update(zip(live[bus], live[voltage], strict=True))
    limits = {name: column(units, name, np.nan).to_numpy() for name in ("min_q_mvar", "max_q_mvar")}
    pp.create_gens(
        net, units.bus.to_numpy(), units.p_mw.to_numpy(), units.bus.map(set_points).to_numpy(), **limits
    )
    net.sgen.loc[units.index, "in_service"] = False
    return net


def _wide_angle(network: Network, net: pp.pandapowerNet) -> str | None:
    with warnings.catch_warnings(action="ignore"):
        pp.rundcpp(net, trafo_model="pi", numba=False)
    across = {}
    for table, side in (("line", "from"), ("impedance", "from"), ("trafo", "hv")):
        for id_, mw in zip(net[table][ID], net[f"res_{table}"][f"p_{side}_mw"].fillna(0), strict=True):
            if id_ in network.branch_index:
                reactance = network.lines[network.branch_index[id_]].reactance_pu
                across[id_] = abs(np.degrees(mw * reactance / network.base_mva))
    widest = max(across, key=across.__getitem__, default=None)
    if widest is None or across[widest] < _WIDEST_ANGLE:
        return None
    return (
        f"the plan puts {across[widest]:,.0f}° across line {widest}, more than an AC line can hold. "
        "Check its reactance, or give it a rating"
    )


def _at_lighter_load(network: Network, net: pp.pandapowerNet) -> str:
    """The likely cause of failure, by trying less load: a sound but overloaded network then solves."""
    for share in _LIGHTER_SHARES:
        lighter = copy.deepcopy(net)
        scaled = {
            (each.table, name) for each in INJECTIONS if each.part != "shunt_mw" for name in each.scaled_by
        }
        for table, name in scaled | {("gen", "scaling"), ("dcline", "p_mw")}:
            lighter[table][name] = lighter[table][name] * share
        if _converges(lighter, ("dc",)):
            voltage = lighter.res_bus.vm_pu
            unheld = ISLAND_SLACK in net.ext_grid["name"].tolist()
            hint = " An island has no generator to hold its voltage." if unheld else ""
            return (
                f"the plan is likely past the point of voltage collapse.{hint} With load and output at "
                f"{share:.0%} there is a solution, whose voltage is lowest at bus "
                f"{lighter.bus[ID][voltage.idxmin()]} ({voltage.min():.2f} p.u.)"
            )
    return (
        f"there is none even with load and output at {_LIGHTER_SHARES[-1]:.0%}, so the fault is likely in "
        f"the data. Check the units of resistances, charging and shunts on {network.base_mva:g} MVA, and the "
        "transformers' ratios"
    )
