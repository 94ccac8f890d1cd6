"""A plan exported as a pandapower net, and checked by an AC power flow."""

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.online.plan import Plan

if TYPE_CHECKING:
    from pandapower import pandapowerNet

    from bushfire_pyomo.io.export.ac_check import AcCheck
    from bushfire_pyomo.io.results.folder import Results
    from bushfire_pyomo.network.network import Network


def _as_plan(plan: "Plan | Results") -> Plan:
    if isinstance(plan, Plan):
        return plan
    if (record := getattr(plan, "record", None)) is None:
        raise InputError(
            "Stored results lack the network. Pass what `Planner.plan` or `plan` has just given."
        )
    return Plan(**record.headline(), record=record)


def _as_rated(plan: "Plan") -> "Network":
    """The network, with the period's own rating on each line whose rating varies."""
    network, varying = plan.record.case.network, plan.record.case.ratings
    if varying is None:
        return network
    now = plan.lines.rating_mw[list(varying.ids)].to_dict()
    lines = tuple(replace(line, rating_mw=now.get(line.id, line.rating_mw)) for line in network.lines)
    return replace(network, lines=lines)


def to_pandapower(plan: "Plan | Results") -> "pandapowerNet":
    """Put a plan's outages, outputs and loads into a new pandapower net.

    Args:
        plan: From `Planner.plan`, or the `Results` of `plan`.

    Returns:
        The net, whose `rundcpp` gives the plan's flows in MW. Its `plan_id` columns hold the plan's ids.
    """
    from bushfire_pyomo.io.export import planned_net

    plan = _as_plan(plan)
    made = plan.record
    network, schedule, buses = _as_rated(plan), made.schedule, list(made.case.network.bus_index)
    load = network.load_mw if made.conditions.load_mw is None else made.conditions.load_mw
    demand = network.demand_and_infeed(load)[0]
    # The user may have changed the model's own `demand`.
    load = np.where(made.demand_mw == demand, load, load.clip(min=0) + made.demand_mw - demand)
    if not np.allclose(network.demand_and_infeed(load)[0], made.demand_mw):
        raise InputError(
            "A bus's edited load is less than its shunt draws, so it cannot be exported. Raise it."
        )
    shed = np.divide(schedule.shed, made.demand_mw, out=np.zeros(len(buses)), where=made.demand_mw > 0)
    return planned_net.to_pandapower(
        network,
        output_mw=plan.generators.p_mw.to_dict(),
        served_share=dict(zip(buses, (1 - shed).clip(0, 1), strict=True)),
        link_flow_mw=plan.links.flow_mw.to_dict(),
        down_buses={bus for bus, down in zip(buses, made.distribution.now.buses, strict=True) if down},
        down_lines={
            id_
            for id_, down in zip(network.branch_index, made.distribution.now.branches, strict=True)
            if down
        },
        load_mw=dict(zip(buses, load, strict=True)),
        spilled_mw=dict(zip(buses, made.spill_mw, strict=True)),
        storage_mw=plan.storage.groupby("bus").p_mw.sum().to_dict(),
        units_off=[] if schedule.window is None else list(plan.generators.index[~schedule.window.on[0]]),
    )


def contingency_cases(plan: "Plan | Results", net: "pandapowerNet") -> dict[str, dict[str, list[int]]]:
    """List a plan's contingencies for `pandapower.contingency.run_contingency`.

    That takes out one element at a time. A warning names the joint losses, which it cannot run.

    Args:
        plan: From `Planner.plan`, or the `Results` of `plan`.
        net: From `to_pandapower(plan)`.

    Returns:
        Its `nminus1_cases`: for each table of the net, the `index` of the elements to take out.
    """
    from bushfire_pyomo.io.export.base_net import ID

    cases: dict[str, dict[str, list[int]]] = {}
    left_out = []
    for row in _as_plan(plan).contingencies.itertuples():
        tables = ("bus",) if row.buses else ("line", "trafo", "impedance", "dcline")
        found = [
            (table, int(k))
            for table in tables
            for k in net[table].index[net[table][ID].isin(row.buses or row.lines)]
        ]
        if len(found) == len(row.buses + row.lines) == 1:
            cases.setdefault(found[0][0], {"index": []})["index"].append(found[0][1])
        else:
            left_out.append(row.name)
    if left_out:
        warnings.warn(
            f"pandapower takes out one whole element at a time, so these are left out: {listing(left_out)}.",
            stacklevel=2,
        )
    return cases


def ac_check(plan: "Plan | Results") -> "AcCheck":
    """Run pandapower's AC power flow on a plan.

    Args:
        plan: From `Planner.plan`, or the `Results` of `plan`.

    Returns:
        A record with `status`, `message` and `losses_mw`, and by id `overloads` (per cent of the rating),
        `voltage_violations` (per unit) and `reactive_violations` (Mvar).
    """
    from bushfire_pyomo.io.export import ac_check as ac

    return ac.ac_check(_as_rated(_as_plan(plan)), to_pandapower(plan))
