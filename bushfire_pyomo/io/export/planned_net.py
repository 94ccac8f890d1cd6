"""Puts a plan into a new pandapower net, whose `rundcpp` gives the plan's flows."""

from collections.abc import Collection, Mapping

import numpy as np
import pandapower as pp

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.io.export.base_net import BRANCH_TABLES, ID, base_net
from bushfire_pyomo.io.networks.notes import Notes
from bushfire_pyomo.io.networks.pandapower.injections import INJECTIONS, bus_powers
from bushfire_pyomo.io.networks.pandapower.private import WINDINGS
from bushfire_pyomo.io.networks.pandapower.rows import Rows
from bushfire_pyomo.io.networks.pandapower.units import UNIT_TABLES
from bushfire_pyomo.network.network import Network

# The names of elements that the export adds.
ADJUSTMENT = "plan adjustment"
STORAGE = "plan storage"
ISLAND_SLACK = "island slack"
DARK_ISLAND_SLACK = "dark island slack"

_SIGNS = {"load_mw": 1.0, "shunt_mw": 1.0, "fixed_generation_mw": -1.0}
_NEGLIGIBLE_MW = 1e-9


def to_pandapower(
    network: Network,
    output_mw: Mapping[str, float],
    served_share: Mapping[str, float],
    link_flow_mw: Mapping[str, float],
    down_buses: Collection[str],
    down_lines: Collection[str],
    load_mw: Mapping[str, float] | None = None,
    spilled_mw: Mapping[str, float] | None = None,
    storage_mw: Mapping[str, float] | None = None,
    units_off: Collection[str] = (),
) -> pp.pandapowerNet:
    """A new net with the plan's outages, outputs and loads, and one slack in each island.

    Keys are the network's ids, which the net keeps in column `plan_id`. Every generator and link needs
    a value. A bus that is not listed is fully served, keeps its load, and spills and stores nothing.
    `served_share` is of a bus's demand, `spilled_mw` of its infeed, and `storage_mw` is discharge.
    """
    output = _in_order("output_mw", output_mw, [unit.id for unit in network.generators])
    link_flow = _in_order("link_flow_mw", link_flow_mw, [link.id for link in network.links])
    buses = list(network.bus_index)
    served = _in_order("served_share", served_share, buses, np.ones(len(buses)))
    load = _in_order("load_mw", load_mw or {}, buses, network.load_mw)
    spilled = _in_order("spilled_mw", spilled_mw or {}, buses, np.zeros(len(buses)))
    storage = _in_order("storage_mw", storage_mw or {}, buses, np.zeros(len(buses)))
    _require_known("down_buses", down_buses, network.bus_index)
    _require_known("down_lines", down_lines, network.branch_index)

    dead = {bus.id for bus in network.buses if bus.id in down_buses or bus.inside in down_buses}
    up = [not (b.id in down_lines or b.from_bus in dead or b.to_bus in dead) for b in network.branches]
    net = base_net(network)
    _take_out(net, dead, {branch.id for branch, is_up in zip(network.branches, up, strict=True) if not is_up})
    _set_outputs(net, network, output)
    for table in UNIT_TABLES:
        net[table].loc[net[table][ID].isin(units_off), "in_service"] = False
    _set_links(net, network, link_flow)
    drawn = _set_loads(net, network, load, served, spilled)
    _add_loads(net, network, -storage, STORAGE)
    activity = np.abs(drawn) + np.abs(storage)
    np.add.at(activity, network.generator_buses, np.abs(output))
    _set_slacks(net, network, network.islands(np.array(up, bool)), activity)
    _set_loading_limits(net, network)
    return net


def _set_loading_limits(net: pp.pandapowerNet, network: Network) -> None:
    """pandapower's contingency analysis needs these. Those of the user's own net stay."""
    emergency = {k.id: k.emergency_rating_mw / k.rating_mw for k in network.lines if k.emergency_rating_mw}
    for table in (net.line, net.trafo, net.trafo3w):
        if "max_loading_percent" not in table:
            table["max_loading_percent"] = 100.0
        if "max_loading_percent_nminus1" not in table:
            ratios = np.array([emergency.get(id_, 1.0) or 1.0 for id_ in table[ID]])
            table["max_loading_percent_nminus1"] = table.max_loading_percent * ratios


def _require_known(name: str, ids: Collection[str], known: Collection[str]) -> None:
    if unknown := [id_ for id_ in ids if id_ not in known]:
        raise InputError(f"{name} names {listing(map(repr, unknown))}, which the network lacks. Use its ids.")


def _in_order(
    name: str, values: Mapping[str, float], ids: list[str], defaults: Floats | None = None
) -> Floats:
    _require_known(name, list(values.keys()), set(ids))
    fallback = np.full(len(ids), np.nan) if defaults is None else defaults
    ordered = np.array([values.get(id_, default) for id_, default in zip(ids, fallback, strict=True)], float)
    if lacking := [ids[position] for position in np.flatnonzero(~np.isfinite(ordered))]:
        raise InputError(f"{name} has no finite value for {listing(lacking)}. Give one.")
    return ordered


def _bus_rows(net: pp.pandapowerNet) -> dict[str, int]:
    """The index of each bus that is in service, by our id."""
    live = net.bus[net.bus.in_service.astype(bool)]
    return dict(zip(live[ID], live.index.tolist(), strict=True))


def _take_out(net: pp.pandapowerNet, buses: set[str], branches: set[str]) -> None:
    net.bus.loc[net.bus[ID].isin(buses), "in_service"] = False
    for table in (*BRANCH_TABLES, "shunt"):
        net[table].loc[net[table][ID].isin(branches), "closed" if table == "switch" else "in_service"] = False
    # A DC line with one dead end would go on feeding the other.
    dead = net.bus.index[~net.bus.in_service.astype(bool)]
    net.dcline.loc[net.dcline.from_bus.isin(dead) | net.dcline.to_bus.isin(dead), "in_service"] = False
    for table in UNIT_TABLES:
        net[table].loc[net[table].bus.isin(dead), "in_service"] = False
    for index, row in net.trafo3w.iterrows():
        down = [side for side in WINDINGS if f"{row[ID]}:{side}" in branches]
        if len(down) == len(WINDINGS):
            net.trafo3w.loc[index, "in_service"] = False
        else:
            for side in down:
                pp.create_switch(net, row[f"{side}_bus"], index, "t3", closed=False, name=f"{row[ID]}:{side}")


def _set_outputs(net: pp.pandapowerNet, network: Network, output: Floats) -> None:
    by_id = {unit.id: mw for unit, mw in zip(network.generators, output, strict=True)}
    # An external grid takes whatever balances its island. Its p_mw is only a record, until it becomes a gen.
    for table in UNIT_TABLES:
        units = net[table]
        planned = units[ID].isin(by_id)
        if planned.any():
            units.loc[planned, "p_mw"] = units[ID][planned].map(by_id)
            if table != "ext_grid":
                units.loc[planned, "scaling"] = 1.0


def _set_links(net: pp.pandapowerNet, network: Network, flows: Floats) -> None:
    """Sets the DC lines' flows. pandapower takes the loss at the receiving end, a link at its to-bus."""
    for link, flow in zip(network.links, flows, strict=True):
        index = net.dcline.index[net.dcline[ID] == link.id][0]
        direction = 1 if net.bus[ID][net.dcline.from_bus[index]] == link.from_bus else -1
        sent, loss = (flow, link.loss) if flow >= 0 else (flow * (1 - link.loss), 1 - 1 / (1 - link.loss))
        # Its constant loss is part of its bus's demand.
        net.dcline.loc[index, ["p_mw", "loss_percent", "loss_mw"]] = direction * sent, 100 * loss, 0.0


def _set_loads(
    net: pp.pandapowerNet, network: Network, load: Floats, served: Floats, spilled: Floats
) -> Floats:
    """Scales each bus's own elements, reactive power and all. Returns the net MW drawn at each bus."""
    infeed = network.demand_and_infeed(load)[1]
    kept = 1 - np.divide(spilled, infeed, out=np.zeros(len(load)), where=infeed > 0)
    drawn = np.zeros(len(load))
    rows = _bus_rows(net)
    for part, sign in _SIGNS.items():
        original = sign * np.array([getattr(bus, part) for bus in network.buses])
        offered = load if part == "load_mw" else original
        share = np.where(offered < 0, kept, served)
        drawn += offered * share
        factors = share * np.divide(offered, original, out=np.ones(len(load)), where=original != 0)
        by_row = {rows[bus.id]: f for bus, f in zip(network.buses, factors, strict=True) if bus.id in rows}
        for injection in (each for each in INJECTIONS if each.part == part):
            table = net[injection.table]
            factor = table.bus.map(by_row).astype(float).fillna(1.0)
            if injection.table == "sgen":
                factor[table[ID].isin([unit.id for unit in network.generators])] = 1.0
            for column in injection.scaled_by:
                table[column] = table[column] * factor
    # What no element of the net stands for: a DC line's constant loss, or a profile's load at a bare bus.
    powers = bus_powers(Rows(net, Notes()))
    held = [
        sum(sign * powers[rows[bus.id]][part] for part, sign in _SIGNS.items()) if bus.id in rows else 0.0
        for bus in network.buses
    ]
    _add_loads(net, network, drawn - held, ADJUSTMENT)
    return drawn


def _add_loads(net: pp.pandapowerNet, network: Network, mw: Floats, name: str) -> None:
    rows = _bus_rows(net)
    needed = [
        (rows[bus.id], each)
        for bus, each in zip(network.buses, mw, strict=True)
        if bus.id in rows and abs(each) > _NEGLIGIBLE_MW
    ]
    if needed:
        pp.create_loads(net, *map(list, zip(*needed, strict=True)), name=name)


def _set_slacks(net: pp.pandapowerNet, network: Network, islands: np.ndarray, activity: Floats) -> None:
    """Gives each island exactly one slack: a second would fix a second angle, and so move the flows."""
    rows = _bus_rows(net)
    island_of = {
        rows[bus.id]: int(i) for bus, i in zip(network.buses, islands, strict=True) if bus.id in rows
    }
    busy = np.bincount(islands, activity) > _NEGLIGIBLE_MW
    lacking = set(island_of.values())
    for index, grid in net.ext_grid[net.ext_grid.in_service.astype(bool)].iterrows():
        if island_of[grid.bus] in lacking:
            lacking.remove(island_of[grid.bus])
        else:
            net.ext_grid.loc[index, ["in_service", ID]] = False, ""
            added = pp.create_gen(net, grid.bus, grid.p_mw, grid.vm_pu, name=grid["name"])
            net.gen.loc[added, ID] = grid[ID]
    net.gen["slack"] = False
    gens = net.gen[net.gen.in_service.astype(bool)]
    at_reference = gens.bus.map(net.bus[ID]).isin(
        [network.buses[bus].id for bus in network.references_of(islands)]
    )
    for index in gens.assign(first=at_reference).sort_values(["first", "p_mw"], ascending=False).index:
        if (island := island_of[gens.bus[index]]) in lacking:
            lacking.remove(island)
            net.gen.loc[index, "slack"] = True
    # A slack at a DC terminal must share its voltage set point.
    terminals: dict[int, float] = {}
    live = net.dcline[net.dcline.in_service.astype(bool)]
    for side in ("from", "to"):
        terminals.update(zip(live[f"{side}_bus"], live[f"vm_{side}_pu"], strict=True))
    for bus, island in island_of.items():
        if island in lacking:
            lacking.remove(island)
            name = ISLAND_SLACK if busy[island] else DARK_ISLAND_SLACK
            pp.create_ext_grid(net, bus, terminals.get(bus, 1.0), name=name)
