"""Checks a plan, which is made with DC flows, against pandapower's AC power flow."""

import copy
import math
from dataclasses import dataclass, field
from typing import Literal

import pandapower as pp
import pandas as pd

from bushfire_pyomo.errors import listing
from bushfire_pyomo.io.export.ac_solution import NoSolution, column, solve_with_remedies
from bushfire_pyomo.io.export.base_net import ID
from bushfire_pyomo.io.export.planned_net import DARK_ISLAND_SLACK
from bushfire_pyomo.io.networks.ac_data import ac_tables
from bushfire_pyomo.io.networks.matpower import case as mp
from bushfire_pyomo.io.networks.pandapower.private import WINDINGS
from bushfire_pyomo.network.network import Network

DEFAULT_VOLTAGE_PU = (0.9, 1.1)  # for a bus with no limits of its own
# A value this far past its limit is rounding.
_MARGIN = 1e-4
_SIDES = {"line": ("from", "to"), "impedance": ("from", "to"), "trafo": ("hv", "lv")}


@dataclass(frozen=True)
class AcCheck:
    """The result of an AC power flow on a plan: the limits that it breaks, and its losses."""

    status: Literal["ok", "violations", "not converged", "no AC data"]
    message: str
    overloads: dict[str, float] = field(default_factory=dict)  # line id: per cent of its rating, worst first
    voltage_violations: dict[str, float] = field(default_factory=dict)  # bus id: per unit, worst first
    reactive_violations: dict[str, float] = field(default_factory=dict)  # bus id: Mvar past its units' limits
    losses_mw: float | None = None

    def __repr__(self) -> str:
        return f"AcCheck({self.status!r}, {self.message!r})"


def ac_check(network: Network, net: pp.pandapowerNet) -> AcCheck:
    """Solves a copy of `net`, which `to_pandapower` made from `network`. Each slack supplies its losses."""
    if not _has_ac_data(network):
        return AcCheck(
            "no AC data", "The network has no resistance or reactive data, so there is no AC check."
        )
    net = copy.deepcopy(net)
    # Nothing feeds such an island, so it has no voltage to judge.
    net.ext_grid.loc[net.ext_grid["name"].eq(DARK_ISLAND_SLACK), "in_service"] = False
    if not (net.ext_grid.in_service.any() or net.gen.slack.any()):
        return AcCheck("ok", "Nothing is energised, so there is nothing to check.", losses_mw=0.0)
    try:
        solved = solve_with_remedies(network, net)
    except NoSolution as cause:
        return AcCheck("not converged", f"The AC power flow found no solution: {cause}.")
    net = solved.net
    overloads, voltages, reactive = _overloads(network, net), _voltages(net), _reactive_excess(net)
    losses = float(sum(net[f"res_{table}"].pl_mw.sum() for table in (*_SIDES, "trafo3w")))
    findings = [
        f"{what} ({listing((form.format(*each) for each in found.items()), 3)})"
        for found, what, form in (
            (overloads, "lines overloaded", "{} at {:.1f}%"),
            (voltages, "buses outside voltage limits", "{} at {:.3f} p.u."),
            (reactive, "buses past reactive limits", "{} by {:,.1f} Mvar"),
        )
        if found
    ]
    message = f"AC power flow: {'; '.join(findings) or 'no limit is broken'}; losses {losses:,.4g} MW"
    message += (
        ", shared among the generators because the slack alone cannot supply them." if solved.shared else "."
    )
    if solved.fixed_mvar:
        message += f" There is no solution while {solved.fixed_mvar}, so they hold their voltage instead."
    return AcCheck("violations" if findings else "ok", message, overloads, voltages, reactive, losses)


def _has_ac_data(network: Network) -> bool:
    source = network.source
    if isinstance(source, pp.pandapowerNet):
        columns = (
            *(source.line.r_ohm_per_km, source.line.c_nf_per_km, source.impedance.rft_pu),
            *(source.trafo.vkr_percent, source.trafo3w.vkr_hv_percent),
            *(source.load.q_mvar, source.shunt.q_mvar),
        )
        return any(values.any() for values in columns)
    bus, branch, _ = ac_tables(network)
    return bool(branch[:, [mp.BR_R, mp.BR_B]].any() or bus[:, [mp.QD, mp.BS]].any())


def _overloads(network: Network, net: pp.pandapowerNet) -> dict[str, float]:
    """The loading in per cent of each overloaded line, by the MVA at its heavier end."""

    def mva(table: str, *sides: str) -> pd.Series:
        results = net[f"res_{table}"].reindex(net[table].index)
        ends = [(results[f"p_{side}_mw"] ** 2 + results[f"q_{side}_mvar"] ** 2) ** 0.5 for side in sides]
        return pd.concat(ends, axis=1).max(axis=1)

    carried: dict[str, float] = {}
    for table, sides in _SIDES.items():
        carried.update(zip(net[table][ID], mva(table, *sides), strict=True))
    for side in WINDINGS:
        carried.update(zip((f"{id_}:{side}" for id_ in net.trafo3w[ID]), mva("trafo3w", side), strict=True))
    loading = {line.id: carried.get(line.id, 0.0) / line.rating_mw for line in network.lines}
    over = [id_ for id_, share in loading.items() if share > 1 + _MARGIN]
    return {id_: 100 * loading[id_] for id_ in sorted(over, key=lambda id_: -loading[id_])}


def _voltages(net: pp.pandapowerNet) -> dict[str, float]:
    low, high = column(net.bus, "min_vm_pu", 0.0), column(net.bus, "max_vm_pu", 2.0)
    # pandapower writes 0 and 2 for no limit.
    low, high = low.mask(low <= 0, DEFAULT_VOLTAGE_PU[0]), high.mask(high >= 2, DEFAULT_VOLTAGE_PU[1])
    voltage = net.res_bus.vm_pu
    excess = (voltage - voltage.clip(low, high)).abs().sort_values(ascending=False)
    return {net.bus[ID][bus]: float(voltage[bus]) for bus in excess.index[excess > _MARGIN]}


def _reactive_excess(net: pp.pandapowerNet) -> dict[str, float]:
    """The Mvar past the units' limits, which are not enforced. By bus, as its units share arbitrarily."""
    frames = [
        pd.DataFrame(
            {
                "bus": net[table].bus,
                "q": net[f"res_{table}"].q_mvar,
                "low": column(net[table], "min_q_mvar", -math.inf),
                "high": column(net[table], "max_q_mvar", math.inf),
            }
        )[net[table].in_service.astype(bool)]
        for table in ("ext_grid", "gen")
        if len(net[table])
    ]
    totals = pd.concat(frames).groupby("bus").sum()
    excess = (totals.q - totals.q.clip(totals.low, totals.high)).abs().sort_values(ascending=False)
    return {net.bus[ID][bus]: float(mvar) for bus, mvar in excess[excess > _MARGIN * net.sn_mva].items()}
