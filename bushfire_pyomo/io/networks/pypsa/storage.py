"""The storage units, reservoirs and stores of a PyPSA network."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bushfire_pyomo.case.settings import StorageSettings
from bushfire_pyomo.io.networks.notes import Notes
from bushfire_pyomo.io.networks.pypsa.components import Component, PypsaModel
from bushfire_pyomo.io.networks.units import Unit
from bushfire_pyomo.network.cost import Polynomial
from bushfire_pyomo.network.elements import Link

# A store has no power limit of its own, so it is given one that empties it in a minute.
_STORE_HOURS = 1 / 60
_LEAST_EFFICIENCY = 1e-6


@dataclass
class Stores:
    """The storage, and the further parts that reservoirs are made of."""

    units: list[StorageSettings] = field(default_factory=list)
    buses: dict[str, str] = field(default_factory=dict)  # each with the bus that it lies inside
    inflows: list[Unit] = field(default_factory=list)
    inflow_shares: dict[str, pd.Series] = field(default_factory=dict)
    links: list[Link] = field(default_factory=list)
    charging_mw: float = 0.0


def read_storage(model: PypsaModel, plenty_mw: float, notes: Notes) -> Stores:
    """Our energy is what can be delivered, so dispatch losses come off."""
    stores, part = Stores(), Component(model, "storage_units", notes)
    size, out = part.capacity("p_nom", plenty_mw), part.constant("efficiency_dispatch")
    charge = -size * part.constant("p_min_pu")
    table = pd.DataFrame(
        {
            "power": size * part.constant("p_max_pu"),
            "charge": charge,
            "energy": size * part.constant("max_hours") * out,
            "initial": _initial(part, "cyclic_state_of_charge", "state_of_charge_initial") * out,
            "efficiency": (part.constant("efficiency_store") * out).where(charge > 0, 0.0),
            "cost": part.constant("marginal_cost"),
        }
    )
    inflow = part.series("inflow") * out
    part.refuse((inflow < 0).any(), "give an inflow of 0 or more.")
    fed = inflow.any()
    _check(part, table)
    part.tell(
        ~fed & (charge != table.power) & (charge > 0),
        "that may charge as fast as they discharge, whatever their p_min_pu",
    )
    part.tell(fed, "with inflow are each a lake, an inflow and a turbine, and may spill")
    for name in table.index[fed]:
        _add_reservoir(stores, str(name), str(part.rows.bus[name]), table.loc[name], inflow[name])
    _add_units(stores, part, table[~fed])
    stores.charging_mw = float(charge.clip(lower=0).sum())

    part = Component(model, "stores", notes, "store:")
    hours = float(model.network.snapshot_weightings["stores"].sum())
    size = part.capacity("e_nom", part.constant("e_initial").clip(lower=0) + plenty_mw * max(hours, 24))
    floor = size * part.constant("e_min_pu")
    energy = size * part.constant("e_max_pu") - floor
    table = pd.DataFrame(
        {
            "power": energy / _STORE_HOURS,
            "energy": energy,
            "initial": _initial(part, "e_cyclic", "e_initial") - floor,
            "efficiency": 1.0,
            "cost": part.constant("marginal_cost"),
        }
    )
    _check(part, table)
    _add_units(stores, part, table)
    return stores


def _initial(part: Component, cyclic: str, initial: str) -> pd.Series:
    unknown = part.rows[cyclic].astype(bool)
    part.tell(unknown, "that are cyclic have no first state, and start empty")
    return part.constant(initial).mask(unknown, 0.0)


def _check(part: Component, table: pd.DataFrame) -> None:
    part.refuse(~np.isfinite(table.astype(float)).all(axis=1), "give a finite size, state and efficiency.")
    part.refuse(
        (table.efficiency > 1) | (part.rows.sign != 1), "give a sign of 1, and an efficiency of at most 1."
    )


def _add_units(stores: Stores, part: Component, table: pd.DataFrame) -> None:
    sized = (table.power > 0) & (table.energy > 0)
    part.notes.leave_out(part.ids(table.index[~sized]), "Storage of no size is left out")
    part.notes.about(
        part.ids(table.index[sized]),
        f"{part.title} whose energy is worth their marginal_cost, or nothing if they start empty; "
        "list one under [[storage]] to keep it in reserve",
    )
    for row in table[sized].itertuples():
        # One snapshot of PyPSA sees no use in charging, and pays `marginal_cost` to discharge.
        value = max(row.cost, 0.0) if row.initial > 0 else 0.0
        stores.units.append(
            StorageSettings(
                id=f"{part.prefix}{row.Index}",
                bus=str(part.rows.bus[row.Index]),
                power_mw=row.power,
                energy_mwh=row.energy,
                initial_share=float(np.clip(row.initial / row.energy, 0, 1)),
                efficiency=max(row.efficiency, _LEAST_EFFICIENCY),
                value=value,
            )
        )


def _add_reservoir(stores: Stores, name: str, bus: str, row: pd.Series, inflow: pd.Series) -> None:
    """The lake is a bus inside the unit's own, so that the turbine limits all the water that passes."""
    lake, peak, pumped = f"lake:{name}", float(inflow.max()), max(float(row.charge * row.efficiency), 0.0)
    stores.buses[lake] = bus
    stores.inflows.append(Unit(f"inflow:{name}", lake, 0.0, peak, Polynomial(0.0), peak))
    if inflow.nunique() > 1:
        stores.inflow_shares[f"inflow:{name}"] = inflow / peak
    stores.links.append(
        Link(f"turbine:{name}", lake, bus, 0.0, float(row.power), cost_per_mwh=float(row.cost))
    )
    if pumped:
        stores.links.append(
            Link(f"pump:{name}", bus, lake, 0.0, float(row.charge), 1 - float(row.efficiency))
        )
    if row.energy > 0:
        stores.units.append(
            StorageSettings(
                id=name,
                bus=lake,
                power_mw=max(float(row.power), peak + pumped),
                energy_mwh=float(row.energy),
                initial_share=float(np.clip(row.initial / row.energy, 0, 1)),
                efficiency=1.0,
                value=0.0,
            )
        )
