"""Writes a window's data into the model: each period's conditions, and what the present state allows."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from bushfire_pyomo.arrays import Bools, Floats
from bushfire_pyomo.dispatch.ahead.present import Present
from bushfire_pyomo.dispatch.ahead.request import WindowRequest
from bushfire_pyomo.dispatch.inputs import ModelInputs
from bushfire_pyomo.dispatch.policy import SharedModel
from bushfire_pyomo.model.commitment import ramp_limits, switchable
from bushfire_pyomo.network.commitment import whole_periods
from bushfire_pyomo.solvers.changes import ParamVector, set_param

TOLERANCE_MW = 1e-6


class Stacked:
    """One component of every period's block, as a flat list."""

    def __init__(self, m: Any, name: str) -> None:
        self.members = [member for block in m.period.values() for member in block.component(name).values()]
        self.shape = len(m.period), len(m.component(name))

    def values(self) -> list[Any]:
        return self.members

    def read(self, solution: Any) -> Floats:
        return solution.values(self.members).reshape(self.shape)


class WindowInputs:
    """The writer of a request into the model. It then frees the statuses, or holds them."""

    def __init__(self, shared: SharedModel) -> None:
        m, network, options = self._m, self._network, self._options = shared.m, shared.network, shared.options
        self._later = [
            (ModelInputs(block, network, options, shared.flow_law), ParamVector(block.intact))
            for block in m.later_period.values()
        ]
        self._index = {unit.id: index for index, unit in enumerate(network.generators)}
        self._data = list(switchable(network, options).values())
        self.units = np.array([self._index[g] for g in m.switchable], np.int64)
        self._stop_mw = np.array([ramp_limits(unit, options).stop for unit in network.generators])
        self.on = Stacked(m, "on")
        self._whole = [*self.on.members, *Stacked(m, "start").members, *Stacked(m, "stop").members]
        self._bounds = [ParamVector(Stacked(m, name)) for name in ("must_be_on", "may_be_on", "may_start")]
        self._relief = ParamVector(m.between.relief)

    def set(self, request: WindowRequest, all_on: bool) -> Present:
        """Returns the present state, in which the units that are out have tripped."""
        for (inputs, intact), conditions, known in zip(
            self._later, request.conditions[1:], request.known[1:], strict=True
        ):
            inputs.set_conditions(conditions, known.buses)
            inputs.set_outages(known, as_printed=False)
            intact.set((~known.buses).astype(float))
        stated = request.conditions[0].units_out
        out = np.array([known.buses[self._network.generator_buses] for known in request.known])
        out |= False if stated is None else stated
        tripped = np.zeros(len(self._index), bool)
        tripped[self.units] = out[0, self.units]
        present = request.present.without(tripped)
        self._set_allowed(present, np.logical_and.accumulate(out), request, all_on)
        shares = [
            np.ones(len(tripped)) if c.availability is None else c.availability for c in request.conditions
        ]
        self._set_ramps(present, np.array(shares) * ~out, request)
        self._set_history(present)
        return present

    def free(self, kept_on: Bools | bool = False) -> None:
        self._set_bounds(self._must | kept_on, self._may, self._may_start)

    def hold(self, on: Bools) -> None:
        """In as many periods as it covers. Any after those stay free."""
        must, may, held = self._must.copy(), self._may.copy(), on[:, self.units]
        must[: len(on)] = may[: len(on)] = held
        may_start = self._may_start.copy()
        may_start[: len(on)] = True
        self._set_bounds(must, may, may_start)

    def allows(self, on: Bools) -> bool:
        """Whether the present state allows these statuses."""
        held, periods = on[:, self.units], slice(len(on))
        starts = held & ~np.vstack([self._was_on, held])[:-1]
        broken = (
            (self._must[periods] & ~held)
            | (held & ~self._may[periods])
            | (starts & ~self._may_start[periods])
        )
        return not broken.any()

    def leaves_choice(self) -> bool:
        return bool((self._may & ~self._must).any())

    def most_on(self) -> Bools:
        """Every unit on, as soon as it can be."""
        return self.by_generator(self._earliest)

    def by_generator(self, of_switchable: Bools) -> Bools:
        on = np.ones((len(of_switchable), len(self._index)), bool)
        on[:, self.units] = of_switchable
        return on

    def make_whole(self, whole: bool) -> None:
        for variable in self._whole:
            variable.domain = pyo.Binary if whole else pyo.Reals

    def _set_bounds(self, *bounds: Bools) -> None:
        for params, values in zip(self._bounds, bounds, strict=True):
            params.set(values.ravel().astype(float))

    def _set_allowed(self, present: Present, out: Bools, request: WindowRequest, all_on: bool) -> None:
        hours, units = self._options.period_hours, self.units
        period, was_on, so_far = np.arange(len(out))[:, None], present.on[units], present.hours[units]
        least = np.where(was_on, [d.min_up_hours for d in self._data], [d.min_down_hours for d in self._data])
        staying = period < np.array([whole_periods(left, hours) for left in least - so_far])
        must, may = staying & was_on, ~(staying & ~was_on) & ~out[:, units]
        may_start = period >= np.array([whole_periods(d.notice_hours, hours) for d in self._data])
        for unit, wait in present.ordered:
            when, which = period == whole_periods(wait, hours), units == unit
            may_start, must = may_start | (when & which), must | (when & which & may)
        # A unit that is above its limit for a last period cannot stop yet.
        must[0] |= was_on & (request.none_stop | (present.output > self._stop_mw + TOLERANCE_MW)[units])
        self._earliest = np.logical_or.accumulate(may & (may_start | was_on))
        must |= self._earliest & (all_on | np.array([d.must_run for d in self._data], bool))
        self._must, self._may, self._may_start, self._was_on = must, may, may_start, was_on

    def _set_ramps(self, present: Present, shares: Floats, request: WindowRequest) -> None:
        """A unit that an outage left below its minimum may come back to it at once."""
        between = self._m.between
        capacity, minimum = ParamVector(self._m.capacity).get(), ParamVector(self._m.minimum).get()
        output = present.output
        if not request.commits and request.standing is not None:
            output = np.where(request.standing[0], output, np.minimum(output, self._stop_mw))
        above = (output - minimum * shares[0]).clip(min=0)
        span = capacity - minimum
        up, down = ([self._index[g] for g in params] for params in (between.rise_from, between.fall_from))
        ParamVector(between.rise_from).set((np.where(np.isnan(above), span, above) * present.on)[up])
        falling = np.minimum(np.nan_to_num(above), np.where(shares[0] < 1, span * shares[0], np.inf))
        ParamVector(between.fall_from).set((falling * present.on)[down])
        self._relief.set((-np.diff(shares, axis=0, prepend=shares[:1]).clip(max=0) * span)[:, down].ravel())

    def _set_history(self, present: Present) -> None:
        between, hours = self._m.between, self._options.period_hours
        ParamVector(between.was_on).set(present.on[self.units].astype(float))
        for (stopped, k, g), rebate in between.rebate.items():
            if not stopped:
                unit = self._index[g]
                data = self._network.generators[unit].commitment
                assert data is not None
                off = np.inf if present.on[unit] else present.hours[unit] + (k - 1) * hours
                set_param(rebate, data.start_cost(np.inf) - data.start_cost(off))
