"""Reads the redispatch's data from the model's Params, so that edits to those hold after outages too."""

from typing import Any

import numpy as np
from pyomo.environ import value as value_of

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.dispatch.edits.post_contingency import PostContingencyConstraints
from bushfire_pyomo.dispatch.redispatch.controls import ControlKind, Controls
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.model.options import Options
from bushfire_pyomo.model.transmission import link_value
from bushfire_pyomo.network.elements import LINK_VALUES
from bushfire_pyomo.network.flows import without_solid_loops
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.solvers.changes import ParamVector, require_numbers

# The line that closes a loop with no reactance is given a gap, in which so many MW may circle.
CIRCLING_MW = 1e5
PARAMS = (
    *("demand", "infeed", "shed_cost", "capacity", "minimum", "availability", "ramp", "ramp_ceiling"),
    *("redispatch_price", "rating", "stored", "storage_value"),
)


class ControlReader:
    """The reader of a period's `Controls` from the Pyomo model."""

    def __init__(self, m: Any, network: Network, options: Options) -> None:
        self._m, self._network, self._options = m, network, options
        self._params = {name: ParamVector(m.component(name)) for name in PARAMS}
        self.feeding = np.array([network.bus_index[bus] for bus in m.feeding_buses], np.int64)
        self._intake = np.array([max(-unit.min_mw, 0.0) for unit in network.generators])
        self._shift = np.array([line.shift_degrees for line in network.lines])
        self._degrees_per_mw, self._circling = without_solid_loops(
            len(network.buses), network.ends, network.degrees_per_mw
        )
        self._emergency = np.array([line.emergency_rating_mw for line in network.lines], float)
        self._steady_links = self._link_values()
        self._latest: tuple[object, Controls] | None = None

    def read(self, marked: PostContingencyConstraints) -> Controls:
        """The same object for as long as nothing changes."""
        values = self._values()
        key = [part.tobytes() for part in (*values.values(), marked.gap_lines, marked.gap_bounds)]
        if self._latest is None or self._latest[0] != key:
            self._latest = key, self._controls(values, marked)
        return self._latest[1]

    def _controls(self, values: dict[str, Floats], marked: PostContingencyConstraints) -> Controls:
        network = self._network
        buses, lines = len(network.buses), len(network.lines)
        infeed, demand = np.zeros(buses), values["demand"]
        infeed[self.feeding] = values["infeed"]
        loaded, feeding = np.flatnonzero(demand > 0), np.flatnonzero(infeed > 0)
        at_buses = {
            "output": self._units(values),
            **self._storage(values),
            "shed": _kind(loaded, 0.0, demand[loaded], values["shed_cost"][loaded]),
            "spill": _kind(feeding, -infeed[feeding], 0.0),
        }
        stores = np.array([network.bus_index[unit.bus] for unit in self._options.storage], np.int64)
        bus = np.concatenate(
            [network.generator_buses[at_buses["output"].elements], stores, stores, loaded, feeding]
        )
        links = lines + np.arange(len(network.links))
        (least, most, cost), loss = values["links"], np.array([link.loss for link in network.links])
        gaps, degrees = self._gaps(marked)
        return Controls(
            network=network,
            kinds=at_buses | {"flow": _kind(links, least.clip(max=0), most.clip(min=0)), "gap": gaps},
            source=np.concatenate([bus, network.ends[links, 1], buses + gaps.elements]),
            share=np.concatenate([np.ones(len(bus)), 1 - loss, degrees]),
            drawn_from=network.ends[links, 0],
            asset=np.concatenate([bus, buses + links, buses + gaps.elements]),
            fixed=np.concatenate([infeed - demand, -self._shift]),
            link_cost=cost,
            ramp=values["ramp"],
            demand=demand,
            shed_cost=values["shed_cost"],
            rating=values["rating"],
            emergency_rating=values["emergency_rating"],
            shared_pickup=self._options.pickup == "shared",
            degrees_per_mw=self._degrees_per_mw,
            may_overload=bool(self._shift.any() or (gaps.lowest > 0).any() or (gaps.highest < 0).any()),
            restore_share=self._options.restore_share,
            stored_mw=values["stored"] / self._options.period_hours,
        )

    def _values(self) -> dict[str, Floats]:
        values = {name: params.get() for name, params in self._params.items()}
        if np.isnan(np.concatenate([*values.values()])).any():
            for name in values:
                require_numbers(self._m.component(name).values())
        if (values["storage_value"] < 0).any():
            raise InputError(
                "A `storage_value` is negative, which would pay a unit to waste energy. Raise it to 0."
            )
        # `n-1` keeps the emergency ratings as Params, for the user to edit.
        emergency, edited = (
            self._emergency.copy(),
            getattr(self._m.component("n_minus_one"), "emergency_rating", None),
        )
        if edited is not None:
            emergency[~np.isnan(emergency)] = ParamVector(edited).get()
        values["links"] = self._link_values() if self._options.link_varies else self._steady_links
        return values | {"emergency_rating": np.where(np.isnan(emergency), values["rating"], emergency)}

    def _link_values(self) -> Floats:
        links = self._network.links
        return np.array(
            [[value_of(link_value(self._m, k, name)) for k in links] for name in LINK_VALUES], float
        )

    def _units(self, values: dict[str, Floats]) -> ControlKind:
        highest = values["capacity"] * values["availability"]
        if len(values["ramp_ceiling"]):
            highest = np.minimum(highest, values["ramp_ceiling"])
        lowest = (values["minimum"] * values["availability"]).clip(-self._intake, 0)
        units = np.flatnonzero((highest > 0) | (lowest < 0))
        return _kind(units, lowest[units], highest[units], values["redispatch_price"][units])

    def _storage(self, values: dict[str, Floats]) -> dict[str, ControlKind]:
        units, hours = self._options.storage, self._options.period_hours
        power, energy, efficiency = np.reshape(
            [(u.power_mw, u.energy_mwh, u.efficiency) for u in units], (-1, 3)
        ).T
        stored, value, every = values["stored"], values["storage_value"], np.arange(len(units))
        room = ((energy - stored) / efficiency / hours).clip(0, power)
        return {
            "discharge": _kind(every, 0.0, (stored / hours).clip(0, power), value),
            "charge": _kind(every, -room, 0.0, value * efficiency),
        }

    def _gaps(self, marked: PostContingencyConstraints) -> tuple[ControlKind, Floats]:
        """Those that marked constraints use, then those of solid loops, and each one's unit in degrees."""
        lines, limit = marked.gap_lines, np.full(len(self._circling), CIRCLING_MW)
        # In the PTDF form a gap is a transfer in MW.
        degrees = -self._degrees_per_mw[lines] if self._options.formulation == "ptdf" else np.ones(len(lines))
        kind = _kind(
            np.concatenate([lines, self._circling]),
            np.concatenate([marked.gap_bounds[:, 0], -limit]),
            np.concatenate([marked.gap_bounds[:, 1], limit]),
        )
        return kind, np.concatenate([degrees, self._degrees_per_mw[self._circling]])


def _kind(
    elements: Ints, lowest: Floats | float, highest: Floats | float, price: Floats | float = 0.0
) -> ControlKind:
    return ControlKind(elements, *(np.zeros(len(elements)) + value for value in (lowest, highest, price)))
