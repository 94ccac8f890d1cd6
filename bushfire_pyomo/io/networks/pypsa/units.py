"""The generators and storage of a PyPSA network."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from bushfire_pyomo.case.settings import StorageSettings
from bushfire_pyomo.io.networks.notes import Notes, at
from bushfire_pyomo.io.networks.pypsa.components import Component
from bushfire_pyomo.io.networks.units import Unit
from bushfire_pyomo.network.cost import Polynomial

# A store has no power limit of its own, so it is given one that empties it in a minute.
_STORE_HOURS = 1 / 60
_LEAST_EFFICIENCY = 1e-6


def generators(part: Component, snapshot_hours: float) -> tuple[list[Unit], pd.DataFrame]:
    """The units, and for those whose maximum varies, its share at each snapshot."""
    rows, size, fixed = part.rows, part.capacity("p_nom"), part.series("p_set")
    floor = part.series("p_min_pu")
    committable = rows.committable.astype(bool)
    part.tell(committable, "that are committable have no minimum output, and no cost to start or stand by")
    floor.loc[:, committable] = floor.loc[:, committable].clip(upper=0)
    part.tell(fixed.notna().any(), "with a p_set are held there")
    # 0 times an infinite p_nom is 0.
    bounds = [
        fixed.fillna((share * size).where(share != 0, 0.0)) * rows.sign
        for share in (floor, part.series("p_max_pu"))
    ]
    low, high = np.minimum(*bounds), np.maximum(*bounds)
    varies = (high.nunique() > 1) & (high.min() >= 0) & (high.max() < math.inf)
    most = high.iloc[0].mask(varies, np.maximum(high.max(), size * rows.sign))
    shares = (high / most).loc[:, varies]
    # The model scales a unit's minimum by the same share as its maximum.
    scale = shares.reindex(columns=rows.index, fill_value=1.0)
    least = (low / scale.where(scale > 0)).min().mask(~varies, low.iloc[0]).fillna(0.0).clip(upper=most)
    exact = np.isclose(least * scale, low).all(axis=0) & np.isclose(most * scale, high).all(axis=0)
    part.tell(pd.Series(~exact) & varies.to_numpy(), "whose minimum is lowered, to follow their maximum")
    part.tell(pd.Series(~exact) & ~varies.to_numpy(), "whose limits are held at those of the first snapshot")
    part.tell_unmodelled("e_sum_min", "e_sum_max", "ramp_limit_down")
    table = pd.DataFrame(
        {
            "bus": rows.bus.astype(str),
            "least": least,
            "most": most,
            "linear": part.constant("marginal_cost") / rows.sign,
            "quadratic": part.constant("marginal_cost_quadratic") / rows.sign**2,
            "ramp": part.constant("ramp_limit_up") * size * rows.sign.abs() / (6 * snapshot_hours),
        }
    )
    units = []
    for id_, row in zip(part.ids(), table.itertuples(), strict=True):
        with at(f"generator {id_}"):
            cost = Polynomial(row.linear, row.quadratic)
        units.append(
            Unit(id_, row.bus, row.least, row.most, cost, row.ramp if math.isfinite(row.ramp) else None)
        )
    return units, shares.rename(columns=str)


def storage(network: Any, notes: Notes) -> Iterator[StorageSettings]:
    """The storage units and stores. Our energy is what can be delivered, so dispatch losses come off."""
    part = Component(network, "storage_units", notes)
    size, out = part.capacity("p_nom"), part.constant("efficiency_dispatch")
    discharge, energy = part.constant("p_max_pu"), size * part.constant("max_hours")
    charge = -part.constant("p_min_pu")
    part.tell(
        (charge != discharge) & (charge > 0),
        "that may charge as fast as they discharge, whatever their p_min_pu",
    )
    part.tell_unmodelled(
        "inflow", "standing_loss", "p_set", "p_dispatch_set", "p_store_set", "state_of_charge_set"
    )
    efficiency = (part.constant("efficiency_store") * out).where(charge > 0, 0.0)
    initial = _initial(part, "cyclic_state_of_charge", "state_of_charge_initial")
    yield from _settings(part, size * discharge, energy * out, initial * out, efficiency)

    part = Component(network, "stores", notes, "store:")
    size = part.capacity("e_nom")
    floor = size * part.constant("e_min_pu")
    energy = size * part.constant("e_max_pu") - floor
    part.tell_unmodelled("standing_loss", "p_set", "e_set")
    initial = _initial(part, "e_cyclic", "e_initial") - floor
    yield from _settings(part, energy / _STORE_HOURS, energy, initial, pd.Series(1.0, size.index))


def _initial(part: Component, cyclic: str, initial: str) -> pd.Series:
    unknown = part.rows[cyclic].astype(bool)
    part.tell(unknown, "that are cyclic have no first state, and start empty")
    return part.constant(initial).mask(unknown, 0.0)


def _settings(
    part: Component, power: pd.Series, energy: pd.Series, initial: pd.Series, efficiency: pd.Series
) -> Iterator[StorageSettings]:
    part.refuse(
        ~np.isfinite(power + energy + initial + efficiency), "give a finite size, state and efficiency."
    )
    part.refuse((efficiency > 1) | (part.rows.sign != 1), "give a sign of 1, and an efficiency of at most 1.")
    part.tell_unmodelled("marginal_cost_quadratic", "marginal_cost_storage")
    part.tell(
        (power > 0) & (energy > 0),
        "whose energy is worth their marginal_cost, or nothing if they start empty; "
        "list one under [[storage]] to keep it in reserve",
    )
    # One snapshot of PyPSA sees no use in charging, and pays `marginal_cost` to discharge.
    value = part.constant("marginal_cost").clip(lower=0).where(initial > 0, 0.0)
    for id_, name in zip(part.ids(), part.rows.index, strict=True):
        if power[name] <= 0 or energy[name] <= 0:
            part.notes.leave_out([id_], "Storage of no size is left out")
            continue
        yield StorageSettings(
            id=id_,
            bus=str(part.rows.bus[name]),
            power_mw=float(power[name]),
            energy_mwh=float(energy[name]),
            initial_share=float(np.clip(initial[name] / energy[name], 0, 1)),
            efficiency=float(max(efficiency[name], _LEAST_EFFICIENCY)),
            value=float(value[name]),
        )
