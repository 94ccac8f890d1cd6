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
from bushfire_pyomo.network.commitment import Commitment
from bushfire_pyomo.network.cost import Polynomial

# A store has no power limit of its own, so it is given one that empties it in a minute.
_STORE_HOURS = 1 / 60
_LEAST_EFFICIENCY = 1e-6


def generators(part: Component, snapshot_hours: float, step_hours: float) -> tuple[list[Unit], pd.DataFrame]:
    """The units, and for those whose maximum varies, its share at each snapshot.

    `snapshot_hours` is a snapshot's weighting, and `step_hours` the time from one to the next.
    """
    rows, size, fixed = part.rows, part.capacity("p_nom"), part.series("p_set")
    floor = part.series("p_min_pu")
    committable = rows.committable.astype(bool)
    part.tell(
        committable,
        "that are committable have a minimum, and costs to start and stand by, only with --commit",
    )
    while_on = (floor.min() * size).where(floor.min() > 0, 0.0)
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
    part.tell_unmodelled("e_sum_min", "e_sum_max")
    data = _commitments(
        part, committable & (least == 0) & (rows.sign == 1), while_on.clip(upper=most), size, step_hours
    )
    hourly = [
        (part.constant(f"ramp_limit_{way}") * size * rows.sign.abs() / step_hours).fillna(math.inf)
        for way in ("up", "down")
    ]
    table = pd.DataFrame(
        {
            "bus": rows.bus.astype(str),
            "least": least,
            "most": most,
            "linear": part.constant("marginal_cost") / rows.sign,
            "quadratic": part.constant("marginal_cost_quadratic") / rows.sign**2,
            "ramp": part.constant("ramp_limit_up") * size * rows.sign.abs() / (6 * snapshot_hours),
            "up": hourly[0],
            "down": hourly[1],
            "initial": rows.p_init * rows.sign if "p_init" in rows else math.nan,
        }
    )
    units = []
    for id_, row in zip(part.ids(), table.itertuples(), strict=True):
        with at(f"generator {id_}"):
            cost = Polynomial(row.linear, row.quadratic)
        ramp, initial = (value if math.isfinite(value) else None for value in (row.ramp, row.initial))
        ramps = (row.up, row.down) if min(row.up, row.down) < math.inf else None
        commitment = data.get(row.Index)
        if commitment and not commitment.initial_on:
            initial = None
        units.append(Unit(id_, row.bus, row.least, row.most, cost, ramp, "", ramps, initial, commitment))
    return units, shares.rename(columns=str)


def _commitments(
    part: Component, switchable: pd.Series, minimum: pd.Series, size: pd.Series, step_hours: float
) -> dict[object, Commitment]:
    """PyPSA counts times in snapshots. A unit that was neither up nor down is off, and free to start."""
    if not switchable.any():
        return {}
    part.tell(
        switchable & (part.series("p_min_pu").nunique() > 1),
        "that are committable have their lowest p_min_pu",
    )
    names = (
        *("min_up_time", "min_down_time", "up_time_before", "down_time_before"),
        *("start_up_cost", "shut_down_cost", "stand_by_cost", "ramp_limit_start_up", "ramp_limit_shut_down"),
    )
    table = pd.DataFrame({name: part.constant(name) for name in names}).fillna(math.inf)
    return {
        row.Index: Commitment(
            row.min_up_time * step_hours,
            row.min_down_time * step_hours,
            start_costs=((0.0, row.start_up_cost),),
            stop_cost=row.shut_down_cost,
            start_mw=min(row.ramp_limit_start_up, 1.0) * size[row.Index],
            stop_mw=min(row.ramp_limit_shut_down, 1.0) * size[row.Index],
            initial_on=row.up_time_before > 0,
            initial_hours=(row.up_time_before or row.down_time_before or math.inf) * step_hours,
            min_mw=float(minimum[row.Index]),
            standby_cost=row.stand_by_cost,
        )
        for row in table[switchable].itertuples()
    }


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
