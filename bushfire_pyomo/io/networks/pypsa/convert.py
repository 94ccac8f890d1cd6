"""Turns a PyPSA network into ours. The user's own is never changed."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.networks.ac_data import AcData
from bushfire_pyomo.io.networks.draft import Draft
from bushfire_pyomo.io.networks.matpower import case as mp
from bushfire_pyomo.io.networks.notes import Notes
from bushfire_pyomo.io.networks.places import looks_drawn
from bushfire_pyomo.io.networks.pypsa import branches, units
from bushfire_pyomo.io.networks.pypsa.components import Component
from bushfire_pyomo.io.networks.pypsa.files import quiet_pypsa
from bushfire_pyomo.io.profiles.time_axis import MINUTE, usual_step
from bushfire_pyomo.network.elements import Bus, LonLat

_ELECTRIC = ("AC", "DC", "", "electricity", "low voltage")
_AREA_COLUMNS = ("area", "region", "zone", "country")


def draft_from_pypsa(network: Any, notes: Notes) -> Draft:
    if network.has_scenarios or network.has_periods:
        raise InputError("it has scenarios or investment periods. Give a network of just one.")
    with quiet_pypsa() as pypsa:
        try:
            return _draft(network, pypsa, notes)
        except InputError:
            raise
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            raise InputError(
                "its tables are not as PyPSA writes them. Check that PyPSA's lpf runs on it, and that each "
                "line's type is among its line_types."
            ) from error


def _draft(network: Any, pypsa: Any, notes: Notes) -> Draft:
    buses, plant = Component(network, "buses", notes), Component(network, "generators", notes)
    processes = Component(network, "processes", notes)
    processes.refuse(processes.rows.active, "a process cannot be modelled. Give it as a link, or remove it.")
    notes.about(network.components["global_constraints"].static.index, "Global constraints are not modelled")
    load_mw, load_mvar = _loads(network, buses, notes)
    ac = AcData()
    snapshot_hours = float(network.snapshot_weightings["stores"].iloc[0]) or 1.0
    step_hours = snapshot_hours
    if isinstance(network.snapshots, pd.DatetimeIndex):
        hour = 60 * MINUTE
        step_hours = (
            usual_step(np.unique(network.snapshots.as_unit("us").asi8), round(snapshot_hours * hour)) / hour
        )
    generators, shares = units.generators(plant, snapshot_hours, step_hours)
    for id_, mvar in zip(plant.ids(), plant.series("q_set").iloc[0].tolist(), strict=True):
        ac.gen[id_] = {mp.QG: mvar, mp.QMAX: math.nan, mp.QMIN: math.nan}
    holding = set(plant.rows.bus[plant.rows.control.isin(["PV", "Slack"])])
    placed = tuple(_buses(network, buses, load_mw.iloc[0], load_mvar, holding, ac))
    storage = tuple(units.storage(network, notes))
    varying = load_mw.loc[:, load_mw.nunique() > 1].rename(columns=str)
    return Draft(
        placed,
        tuple(branches.lines(network, pypsa, ac, notes)),
        tuple(generators),
        tuple(branches.links(network, notes)),
        branches.BASE_MVA,
        tuple(dict.fromkeys(plant.rows.bus[plant.rows.control == "Slack"].astype(str))),
        notes,
        ac,
        storage=storage,
        load_mw=varying if varying.size else None,
        availability=shares if shares.size else None,
        snapshot_minutes=60 * step_hours,
    )


def _by_bus(values: pd.DataFrame, part: Component, buses: Component) -> pd.DataFrame:
    """What is drawn at each bus: PyPSA gives consumers a sign of −1."""
    drawn = (values * -part.rows.sign).T.groupby(part.rows.bus).sum().T
    return drawn.reindex(index=values.index, columns=buses.rows.index, fill_value=0.0)


def _loads(network: Any, buses: Component, notes: Notes) -> tuple[pd.DataFrame, pd.Series]:
    part = Component(network, "loads", notes)
    power = part.series("p_set")
    part.refuse(~np.isfinite(power).all(), "give a finite p_set.")
    other = ~buses.rows.carrier.isin(_ELECTRIC)
    part.refuse(
        part.rows.bus.map(other).astype(bool) & power.any(),
        "its bus's carrier is not AC or DC, so it is no electric load. Keep only the electric network.",
    )
    buses.tell(other, "of another carrier than AC or DC are taken as electric")
    return _by_bus(power, part, buses), _by_bus(part.series("q_set").iloc[:1], part, buses).iloc[0]


def _buses(
    network: Any, part: Component, load_mw: pd.Series, load_mvar: pd.Series, holding: set[str], ac: AcData
) -> Iterator[Bus]:
    rows, kv = part.rows, part.constant("v_nom")
    shunts = Component(network, "shunt_impedances", part.notes)
    shunt_mw, shunt_mvar = (
        _by_bus(shunts.series(name).iloc[:1], shunts, part).iloc[0] * kv**2 for name in "gb"
    )
    shunts.tell(shunts.rows.g != 0, "that draw power count as demand, as in PyPSA's lpf")
    area = next((rows[name].fillna("").astype(str) for name in _AREA_COLUMNS if name in rows), None)
    voltage, places = part.series("v_mag_pu_set").iloc[0], _places(network, part)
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
