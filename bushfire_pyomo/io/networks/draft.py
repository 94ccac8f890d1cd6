"""A network as its reader leaves it: before any cost or limit is assumed, so that a case can supply them."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.case.settings import StorageSettings
from bushfire_pyomo.io.networks.notes import Notes, at
from bushfire_pyomo.io.networks.units import Swing, Unit, place_units
from bushfire_pyomo.network.elements import Bus, Line, Link
from bushfire_pyomo.network.network import Network


@dataclass(frozen=True, eq=False)
class Draft:
    """A network as read, before any missing cost or limit is assumed."""

    buses: tuple[Bus, ...]
    lines: tuple[Line, ...]
    units: tuple[Unit, ...]
    links: tuple[Link, ...]
    base_mva: float
    reference_buses: tuple[str, ...]
    notes: Notes
    source: object = None  # AC data, for the way back into pandapower
    origin: object = None  # the file, for messages
    storage: tuple[StorageSettings, ...] = ()
    spare_storage: tuple[StorageSettings, ...] = ()  # each is used unless the case lists storage at its bus
    # By snapshot, with a column for each bus or unit that varies: MW, and shares of the maximum.
    load_mw: pd.DataFrame | None = None
    availability: pd.DataFrame | None = None
    rating_mw: pd.DataFrame | None = None
    extra_cost: pd.DataFrame | None = None  # per MWh, on top of a unit's own curve
    link_values: pd.DataFrame | None = None  # its columns are by link, and then by `LINK_VALUES`
    snapshot_hours: Floats | None = None  # how long each lasts, where they differ
    shed_costs: Mapping[str, float] = field(default_factory=dict)  # by bus
    snapshot_minutes: float | None = None  # a day-ahead plan takes it for its period, unless that is set
    reserve_mw: pd.DataFrame | None = None
    settings: Mapping[str, float] = field(
        default_factory=dict
    )  # that the format implies, unless they are set

    @property
    def has_open_limits(self) -> bool:
        return any(unit.open_above or unit.open_below for unit in self.units)

    def network(self, swing: Swing | None = None) -> Network:
        notes = copy.deepcopy(self.notes)
        with at(self.origin):
            generators, buses = place_units(
                self.units, self.buses, (*self.lines, *self.links), swing or Swing(), notes
            )
            return Network(
                buses,
                self.lines,
                generators,
                self.links,
                self.base_mva,
                self.reference_buses,
                notes.sentences(),
                notes.left_out(),
                self.source,
            )
