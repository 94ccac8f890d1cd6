"""The shutoff of RTS-GMLC, against a plain big-M model on HiGHS in the same run."""

import argparse
import math
import tempfile
import time
from pathlib import Path

import pandas as pd
import pyomo.environ as pyo
from common import data_file

import bushfire_pyomo as bp

SHED_COST = 1e6


def rts_case(data, folder, day, budget, seconds, **settings):
    """With no minimum outputs. The risks name lines as RTS-GMLC's branch.csv does."""
    network = data_file(data, "networks/rts_gmlc/RTS_GMLC.m")
    names = pd.read_csv(next(network.parent.rglob("branch.csv"))).UID
    risks = pd.read_csv(data_file(data, "shutoff/RTSGMLC_Cm_NoSgmt_20210701_20210831.csv"), index_col="UID")
    lines = pd.Series(range(1, len(names) + 1), names)[risks.index].to_numpy()
    pd.DataFrame({"line": lines, "risk": risks[f"WFPI_Cm_{day}"]}).to_csv(folder / "risk.csv", index=False)
    units = [unit.id for unit in bp.load_case(network).network.generators]
    pd.DataFrame({"generator": units, "min_mw": 0}).to_csv(folder / "units.csv", index=False)
    shutoff = {"ignition_risk": folder / "risk.csv", "budget": budget, "time_limit": seconds}
    return bp.load_case(
        network,
        generators=folder / "units.csv",
        shed_cost=SHED_COST,
        model="blind",
        shutoff=shutoff,
        **settings,
    )


def plain_big_m(case, budget, seconds):
    """The textbook model, with the same costs and gap, and 2π for M. Returns the MW shed."""
    network, risks = case.network, case.ignition_risk.at(1, None)
    lines, m = list(enumerate(network.lines)), pyo.ConcreteModel()
    pieces = [
        (unit.bus, width, slope)
        for unit in network.generators
        for curve in [unit.cost.segments(unit.min_mw, unit.max_mw)]
        for width, slope in zip(curve.widths, curve.slopes, strict=True)
    ]
    risky = [k for k, _ in lines if not math.isnan(risks[k])]
    m.piece = pyo.Var(range(len(pieces)), bounds=lambda _, k: (0, pieces[k][1]))
    m.shed = pyo.Var(list(network.bus_index), bounds=lambda _, b: (0, network.load_mw[network.bus_index[b]]))
    m.angle, m.on = pyo.Var(list(network.bus_index)), pyo.Var(risky, within=pyo.Binary)
    m.flow = pyo.Var(range(len(lines)), bounds=lambda _, k: (-lines[k][1].rating_mw, lines[k][1].rating_mw))
    m.link = pyo.Var(
        range(len(network.links)), bounds=lambda _, k: (network.links[k].min_mw, network.links[k].max_mw)
    )
    m.rows = pyo.ConstraintList()
    m.angle[network.buses[0].id].fix(0)
    net = {bus.id: m.shed[bus.id] - bus.load_mw for bus in network.buses}
    for k, (bus, _, _) in enumerate(pieces):
        net[bus] += m.piece[k]
    for variables, branches in ((m.flow, network.lines), (m.link, network.links)):
        for k, branch in enumerate(branches):
            net[branch.from_bus] -= variables[k]
            net[branch.to_bus] += variables[k]
    for k, line in lines:
        on, error = m.on[k] if k in risky else 1, m.angle[line.from_bus] - m.angle[line.to_bus]
        error -= m.flow[k] * line.reactance_pu / network.base_mva
        for sign in (1, -1):
            m.rows.add(sign * error <= 2 * math.pi * (1 - on))
            m.rows.add(sign * m.flow[k] <= line.rating_mw * on)
    for balance in net.values():
        m.rows.add(balance == 0)
    m.rows.add(sum(risks[k] * m.on[k] for k in risky) <= budget * sum(risks[risky]))
    m.cost = pyo.Objective(
        expr=sum(unit.cost.at(0) for unit in network.generators)
        + sum(slope * m.piece[k] for k, (_, _, slope) in enumerate(pieces))
        + SHED_COST * sum(m.shed.values())
        + case.settings.shutoff.opening_cost * sum(1 - on for on in m.on.values())
    )
    options = {"mip_rel_gap": case.settings.shutoff.gap, "time_limit": seconds, "threads": 1}
    pyo.SolverFactory("highs").solve(m, options=options)
    return sum(shed.value for shed in m.shed.values())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", help="the folder of outside data")
    parser.add_argument("--day", default="20210707")
    parser.add_argument("--seconds", type=float, default=60, help="the time limit of each model")
    parser.add_argument("--budgets", type=float, nargs="+", default=[0.75, 0.5, 0.25])
    given = parser.parse_args()
    print("| Risk left, at most | Riskiest first, MW | Ours, MW | Plain, MW | Our time over plain |")
    print("|---|---|---|---|---|")
    # The first turn loads libraries and kernels.
    for turn, budget in enumerate([1.0, *given.budgets]):
        with tempfile.TemporaryDirectory() as folder:
            case = rts_case(given.data, Path(folder), given.day, budget, given.seconds)
        began = time.perf_counter()
        ours = bp.Planner(case).plan().shutoff
        between = time.perf_counter()
        plain = plain_big_m(case, budget, given.seconds)
        ratio = (between - began) / (time.perf_counter() - between)
        if not turn:
            continue
        usual = ours["riskiest_first"]["shed_mw"]
        print(
            f"| {budget:.0%} | {usual:.1f} | {ours['shed_mw']:.1f} | {plain:.1f} | {ratio:.2f} |", flush=True
        )


if __name__ == "__main__":
    main()
