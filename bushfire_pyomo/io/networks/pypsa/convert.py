"""Turns a PyPSA network into ours. The user's own is never changed."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.networks.ac_data import AcData
from bushfire_pyomo.io.networks.draft import Draft
from bushfire_pyomo.io.networks.matpower import case as mp
from bushfire_pyomo.io.networks.notes import Notes
from bushfire_pyomo.io.networks.places import looks_drawn
from bushfire_pyomo.io.networks.pypsa import branches, storage, units
from bushfire_pyomo.io.networks.pypsa.components import Component, PypsaModel
from bushfire_pyomo.io.networks.pypsa.files import quiet_pypsa
from bushfire_pyomo.io.networks.units import DEMAND_MULTIPLE
from bushfire_pyomo.io.profiles.time_axis import MINUTE, usual_step
from bushfire_pyomo.io.tables.values import column_key
from bushfire_pyomo.network.elements import Bus, LonLat

_ELECTRIC = (
    "ac",
    "dc",
    "",
    "electricity",
    "electric",
    "electrical",
    "elec",
    "el",
    "power",
    "lowvoltage",
    "hvac",
    "hvdc",
)
_AREA_COLUMNS = ("area", "region", "zone", "country")


def draft_from_pypsa(model: PypsaModel, notes: Notes) -> Draft:
    network = model.network
    if network.has_scenarios:
        raise InputError("it has scenarios. Give just one, from `get_scenario`.")
    if len(network.periods) > 1:
        raise InputError("it has several investment periods. Keep the snapshots of just one.")
    with quiet_pypsa() as pypsa:
        try:
            return _draft(model, pypsa, notes)
        except InputError:
            raise
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            raise InputError(
                "its tables are not as PyPSA writes them. Check that PyPSA's lpf runs on it, and that each "
                "line's type is among its line_types."
            ) from error


def _draft(model: PypsaModel, pypsa: Any, notes: Notes) -> Draft:
    network = model.network
    buses, plant = Component(model, "buses", notes), Component(model, "generators", notes)
    processes = Component(model, "processes", notes)
    processes.refuse(processes.rows.active, "a process cannot be modelled. Give it as a link, or remove it.")
    notes.about(network.components["global_constraints"].static.index, "Global constraints are not modelled")
    load_mw, load_mvar = _loads(model, buses, notes)
    ac = AcData()
    snapshot_hours = float(network.snapshot_weightings["stores"].iloc[0]) or 1.0
    step_hours, lengths = _steps(model, snapshot_hours, notes)
    shed_costs = units.take_shedding(plant, load_mw)
    generators, shares, extra_cost = units.generators(plant, snapshot_hours, step_hours)
    # What stands for "no limit" on a link or on storage.
    plenty = (
        DEMAND_MULTIPLE
        * float(load_mw.abs().max().sum() + sum(-u.min_mw for u in generators if -math.inf < u.min_mw < 0))
        or 1.0
    )
    stores = storage.read_storage(model, plenty, notes)
    links, link_values = branches.links(model, plenty + stores.charging_mw, notes)
    lines, rating_mw = branches.lines(model, pypsa, ac, notes)
    for id_, mvar in zip(plant.ids(), plant.series("q_set").iloc[0].tolist(), strict=True):
        ac.gen[id_] = {mp.QG: mvar, mp.QMAX: math.nan, mp.QMIN: math.nan}
    holding = set(plant.rows.bus[plant.rows.control.isin(["PV", "Slack"])])
    placed = tuple(_buses(model, buses, load_mw.iloc[0], load_mvar, holding, ac))
    places = {bus.id: bus.lon_lat for bus in placed}
    placed += tuple(Bus(id_, lon_lat=places[host], inside=host) for id_, host in stores.buses.items())
    for id_, host in stores.buses.items():
        ac.bus[id_] = ac.bus[host] | {mp.BUS_TYPE: mp.PQ, mp.QD: 0.0, mp.BS: 0.0}
    shares = shares.assign(**stores.inflow_shares)
    dearest = max(shed_costs.values(), default=0.0)
    varying = load_mw.loc[:, load_mw.nunique() > 1].rename(columns=str)
    return Draft(
        placed,
        lines,
        (*generators, *stores.inflows),
        (*links, *stores.links),
        branches.BASE_MVA,
        tuple(dict.fromkeys(plant.rows.bus[plant.rows.control == "Slack"].astype(str))),
        notes,
        ac,
        storage=tuple(stores.units),
        load_mw=varying if varying.size else None,
        availability=shares if shares.size else None,
        snapshot_minutes=60 * step_hours,
        rating_mw=rating_mw,
        extra_cost=extra_cost,
        link_values=link_values,
        snapshot_hours=lengths,
        shed_costs=shed_costs,
        # A bus with no such generator is the last to shed.
        settings={"shed_cost": dearest} if dearest > Settings.model_fields["shed_cost"].default else {},
    )


def _steps(model: PypsaModel, first_hours: float, notes: Notes) -> tuple[float, Floats | None]:
    """The hours from one snapshot to the next, and the length of each where those differ."""
    snapshots, weightings, hour = model.snapshots, model.network.snapshot_weightings, 60 * MINUTE
    step, lengths, weights = first_hours, None, weightings["objective"].to_numpy(float)
    if isinstance(snapshots, pd.DatetimeIndex):
        starts = snapshots.as_unit("us").asi8
        step = usual_step(np.unique(starts), round(first_hours * hour)) / hour
        if np.ptp(weights) and np.allclose(np.diff(starts) / hour, weights[:-1]):
            step, lengths = float(np.gcd.reduce(np.round(60 * weights).astype(int))) / 60, weights
    if not np.allclose(weightings[["objective", "stores"]].T, step if lengths is None else lengths):
        notes.say("The snapshots' weightings are not their lengths, and are not used: costs are per hour.")
    return step, lengths


def _by_bus(values: pd.DataFrame, part: Component, buses: Component) -> pd.DataFrame:
    """What is drawn at each bus: PyPSA gives consumers a sign of −1."""
    drawn = (values * -part.rows.sign).T.groupby(part.rows.bus).sum().T
    return drawn.reindex(index=values.index, columns=buses.rows.index, fill_value=0.0)


def _loads(model: PypsaModel, buses: Component, notes: Notes) -> tuple[pd.DataFrame, pd.Series]:
    part = Component(model, "loads", notes)
    power = part.series("p_set")
    part.refuse(~np.isfinite(power).all(), "give a finite p_set.")
    other = ~buses.rows.carrier.astype(str).map(column_key).isin(_ELECTRIC)
    part.refuse(
        part.rows.bus.map(other).astype(bool) & power.any(),
        "its bus's carrier is not AC or DC, so it is no electric load. Keep only the electric network.",
    )
    buses.tell(other, "of another carrier than AC or DC are taken as electric")
    return _by_bus(power, part, buses), _by_bus(part.series("q_set").iloc[:1], part, buses).iloc[0]


def _buses(
    model: PypsaModel,
    part: Component,
    load_mw: pd.Series,
    load_mvar: pd.Series,
    holding: set[str],
    ac: AcData,
) -> Iterator[Bus]:
    rows, kv = part.rows, part.constant("v_nom")
    shunts = Component(model, "shunt_impedances", part.notes)
    shunt_mw, shunt_mvar = (
        _by_bus(shunts.series(name).iloc[:1], shunts, part).iloc[0] * kv**2 for name in "gb"
    )
    shunts.tell(shunts.rows.g != 0, "that draw power count as demand, as in PyPSA's lpf")
    area = next((rows[name].fillna("").astype(str) for name in _AREA_COLUMNS if name in rows), None)
    voltage, places = part.series("v_mag_pu_set").iloc[0], _places(model.network, part)
    for name, row in zip(rows.index, rows.itertuples(), strict=True):
        ac.bus[str(name)] = {
            mp.BUS_TYPE: mp.PV if name in holding else mp.PQ,
            mp.QD: load_mvar[name],
            mp.BS: shunt_mvar[name],
            mp.VM: voltage[name],
            mp.BASE_KV: kv[name],
            mp.VMIN: row.v_mag_pu_min,
            mp.VMAX: min(row.v_mag_pu_max, 2.0),
        }
        region = "" if area is None else area[name]
        yield Bus(
            str(name), float(load_mw[name]), float(shunt_mw[name]), area=region, lon_lat=places.get(name)
        )


def _places(network: Any, buses: Component) -> dict[str, LonLat]:
    from pyproj import Transformer

    points = pd.DataFrame({axis: buses.constant(axis) for axis in "xy"})
    points = points[points.any(axis=1) & points.notna().all(axis=1)]
    if points.empty:
        return {}
    to_degrees = Transformer.from_crs(network.crs, "EPSG:4326", always_xy=True)
    lon_lat = np.column_stack(to_degrees.transform(points.x.tolist(), points.y.tolist()))
    if looks_drawn(lon_lat):
        buses.notes.say(
            "The buses' x and y are not used: they look like a drawing, not longitude and latitude. "
            "To place the network on a map, give locations as a table of bus, lon, lat."
        )
        return {}
    return {name: (lon, lat) for name, (lon, lat) in zip(points.index, lon_lat.tolist(), strict=True)}
