"""Turns a pandapower net into a network. The user's net is never changed."""

import copy
from dataclasses import replace

import pandapower as pp

from bushfire_pyomo.errors import InputError, listing
from bushfire_pyomo.io.networks.draft import Draft
from bushfire_pyomo.io.networks.notes import Notes
from bushfire_pyomo.io.networks.pandapower.branches import lines_and_star_points, links
from bushfire_pyomo.io.networks.pandapower.costs import Costs
from bushfire_pyomo.io.networks.pandapower.geodata import geography
from bushfire_pyomo.io.networks.pandapower.injections import bus_powers
from bushfire_pyomo.io.networks.pandapower.malformed import malformed_net_refused
from bushfire_pyomo.io.networks.pandapower.rows import Rows, name_of
from bushfire_pyomo.io.networks.pandapower.units import units
from bushfire_pyomo.network.elements import Bus

_DC_GRID_REMEDY = "Replace the DC grid with dcline elements, or take it out of service."
# These move active power in ways that the network cannot hold.
_REFUSED = {
    "tcsc": "Replace it with an impedance.",
    **dict.fromkeys(("vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc", "line_dc"), _DC_GRID_REMEDY),
    **dict.fromkeys(("load_dc", "source_dc"), _DC_GRID_REMEDY),
}


def draft_from_net(net: pp.pandapowerNet, notes: Notes) -> Draft:
    with malformed_net_refused(net):
        rows = Rows(net, notes)
        _check_elements(rows)
        lines, star_points = lines_and_star_points(rows)
        powers = bus_powers(rows)
        costs = Costs(rows)
        dc_lines = list(links(rows, costs))
        for link, standing_loss_mw in dc_lines:
            powers[int(link.to_bus)]["shunt_mw"] += standing_loss_mw
        places, paths = geography(rows)
        declared = [
            Bus(
                str(index),
                load_mw=powers[index]["load_mw"],
                shunt_mw=powers[index]["shunt_mw"],
                fixed_generation_mw=powers[index]["fixed_generation_mw"],
                name=name_of(row),
                area=name_of(row, "zone"),
                lon_lat=places.get(str(index)),
            )
            for index, row in rows.live_buses.items()
        ]
        stars = [replace(star, lon_lat=places.get(star.inside or "")) for star in star_points]
        found = list(units(rows, costs))
        notes.about(costs.unclaimed(), "Costs of elements that are fixed or out of service play no part")
        return Draft(
            (*declared, *stars),
            tuple(replace(line, path=paths[line.id]) if line.id in paths else line for line in lines),
            tuple(unit for unit, _ in found),
            tuple(link for link, _ in dc_lines),
            float(net.sn_mva),
            tuple(dict.fromkeys(unit.bus for unit, slack in found if slack)),
            notes,
            source=_without_controllers(net),
        )


def _check_elements(rows: Rows) -> None:
    for table, remedy in _REFUSED.items():
        if ids := [f"{table}:{index}" for index, _ in rows.in_service(table)]:
            raise InputError(f"{listing(ids)} cannot be modelled. {remedy}")
    dead = (bus for bus in rows.buses if bus not in rows.live_buses)
    rows.notes.leave_out(dead, "Buses out of service are left out")
    for table in ("svc", "ssc"):
        ids = [f"{table}:{index}" for index, _ in rows.in_service(table)]
        rows.notes.about(ids, "Elements that give only reactive power play no part in the plan")
    rows.notes.about(rows.net.controller.index, "Controllers are not run")


def _without_controllers(net: pp.pandapowerNet) -> pp.pandapowerNet:
    """A private copy. Controllers are the user's own objects, which may not pickle."""
    return copy.deepcopy(pp.pandapowerNet({**net, "controller": net.controller.iloc[:0]}))
