"""The settled redispatch of one period in each scenario, as a function of the units that are on.

Planned shedding stays. Fuel up to a unit's minimum is spent whatever happens, so a unit may fall below it
for nothing, and each MW above it costs its segment's slope. Negative slopes count as 0.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.dispatch.edits.post_contingency import NONE_MARKED
from bushfire_pyomo.dispatch.redispatch.controls import ControlKind, Controls
from bushfire_pyomo.dispatch.redispatch.operating_point import OperatingPoint, PostContingencyLimits
from bushfire_pyomo.dispatch.redispatch.reading import ControlReader
from bushfire_pyomo.dispatch.redispatch.subproblems import Subproblems
from bushfire_pyomo.model.curves import cost_curves
from bushfire_pyomo.model.options import Options
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.distribution import Outages
from bushfire_pyomo.solvers.changes import ParamVector


class SettledCost(NamedTuple):
    """One scenario's cost an hour, of fuel and of shedding beyond the plan's, with its slopes."""

    cost: float
    shed_mw: float  # planned or not
    by_status: Floats  # for each generator
    by_shed: Floats  # for each bus
    by_discharge: Floats
    by_charge: Floats


class SettledRedispatch:
    """The LPs of one period's scenarios, under that block's Params as they stand."""

    def __init__(self, block: Any, network: Network, options: Options, outages: Sequence[Outages]) -> None:
        curves, reader = cost_curves(network, options.cost_segments), ControlReader(block, network, options)
        share = ParamVector(block.availability).get()
        least, most = ParamVector(block.minimum).get() * share, ParamVector(block.capacity).get() * share
        unit = np.arange(len(curves)).repeat([len(curve.slopes) for curve in curves.values()])
        starts = np.array([mw for c in curves.values() for mw in np.cumsum([c.start_mw, *c.widths[:-1]])])
        ends = starts + [width for curve in curves.values() for width in (*curve.widths[:-1], np.inf)]
        prices = ParamVector(block.slope).get().clip(min=0)
        # The schedule's own fuel, by the same prices: `fuel_terms` and `fuel_constant`.
        self.fuel_terms = [
            (price, block.segment_output[key] if key in block.segment_output else block.output[key[0]])
            for price, key in zip(prices.tolist(), block.segments, strict=True)
            if price
        ]
        self.fuel_constant = -float(prices @ (starts * (np.bincount(unit)[unit] == 1)))
        self._at_minimum = np.bincount(unit, prices * (least[unit].clip(starts, ends) - starts), len(curves))
        widths = most[unit].clip(starts, ends) - least[unit].clip(starts, ends)
        used, floors = np.flatnonzero(widths > 0), np.flatnonzero(least)
        units = ControlKind(
            np.concatenate([floors, unit[used]]),
            np.concatenate([least[floors].clip(max=0), np.zeros(len(used))]),
            np.concatenate([least[floors], widths[used]]),
            np.concatenate([np.zeros(len(floors)), prices[used]]),
        )
        self._controls = controls = _with_units(reader.read(NONE_MARKED), units, options)
        limits = PostContingencyLimits(NONE_MARKED, controls, options)
        self._scenarios = Subproblems(controls, limits, outages, reader.feeding).scenarios
        self._known: dict[int, tuple[bytes, SettledCost]] = {}

    def costs(self, on: Floats, shed: Floats, discharge: Floats, charge: Floats) -> list[SettledCost]:
        """`discharge` and `charge` are by scenario: the most that storage may give, and what it must take."""
        controls, part = self._controls, self._controls.part
        units, buses = controls.kinds["output"], controls.kinds["shed"].elements
        at = np.clip(0.0, controls.lowest, controls.highest)
        at[part["output"]], at[part["shed"]] = units.lowest, shed[buses].clip(0, controls.demand[buses])
        fall, rise = at - controls.lowest, controls.highest - at
        fall[part["shed"]] = fall[part["charge"]] = 0.0
        widths = units.highest - units.lowest
        rise[part["output"]] = widths * on[units.elements]
        common, found = on.tobytes() + at.tobytes(), []
        for index, scenario in enumerate(self._scenarios):
            key = common + discharge[index].tobytes() + charge[index].tobytes()
            if index not in self._known or self._known[index][0] != key:
                at[part["charge"]], rise[part["charge"]] = -charge[index], charge[index]
                rise[part["discharge"]] = discharge[index]
                point = OperatingPoint(at, fall, rise, np.empty(0))
                response = scenario.respond(point, like=self._scenarios[index - 1] if index else None)
                worth = response.worth
                gain, saved = (worth - controls.price).clip(min=0), np.minimum(worth, controls.price)
                self._known[index] = (
                    key,
                    SettledCost(
                        response.cost + float(self._at_minimum @ on),
                        response.shed_mw,
                        self._at_minimum - _by(units.elements, gain[part["output"]] * widths, len(on)),
                        -_by(buses, saved[part["shed"]], len(shed)),
                        -gain[part["discharge"]],
                        saved[part["charge"]],
                    ),
                )
            found.append(self._known[index][1])
        return found


def _by(elements: Ints, amounts: Floats, size: int) -> Floats:
    return np.bincount(elements, amounts, size).astype(float)


def _with_units(controls: Controls, units: ControlKind, options: Options) -> Controls:
    """With these segments for its generators. Charging that must be given up costs as shedding does."""
    power = np.array([unit.power_mw for unit in options.storage], float)
    stores, none = np.arange(len(power)), np.zeros(len(power))
    kinds = {
        "output": units,
        "discharge": ControlKind(stores, none, power, none),
        "charge": ControlKind(stores, -power, none, none + controls.shed_cost.max()),
    }
    buses, others = (
        controls.network.generator_buses[units.elements],
        slice(controls.part["output"].stop, None),
    )
    return replace(
        controls,
        kinds=controls.kinds | kinds,
        source=np.concatenate([buses, controls.source[others]]),
        share=np.concatenate([np.ones(len(buses)), controls.share[others]]),
        asset=np.concatenate([buses, controls.asset[others]]),
        restore_share=1.0,
    )
