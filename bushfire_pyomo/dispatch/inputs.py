"""Writes a period's outages and conditions into the model."""

from typing import Any

import numpy as np

from bushfire_pyomo.arrays import Bools, Floats
from bushfire_pyomo.dispatch.schedule import Conditions
from bushfire_pyomo.model.options import Options
from bushfire_pyomo.model.switching import Switchgear
from bushfire_pyomo.model.transmission import FlowLaw
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.distribution import Outages
from bushfire_pyomo.solvers.changes import ParamVector

RAMP_HOURS = 10 / 60


class ModelInputs:
    """The writer of load, availability, ratings, costs, ramp limits and outages into one period's block."""

    def __init__(self, m: Any, network: Network, options: Options, flow_law: FlowLaw) -> None:
        self._m, self._network, self._options = m, network, options
        self.switchgear = Switchgear(m, network, flow_law)
        self._demand, self._infeed, self._energised = map(ParamVector, (m.demand, m.infeed, m.energised))
        self._availability, self._stored = ParamVector(m.availability), ParamVector(m.stored)
        self._fully_available = np.ones(len(network.generators))
        self._ratings = ParamVector({line: m.rating[line] for line in options.rating_varies})
        self._prices = ParamVector({g: m.redispatch_price[g] for g in options.cost_varies})
        self._links = ParamVector(m.link_value if options.link_varies else {})
        order = {g: index for index, g in enumerate(options.cost_varies)}
        slopes = {(g, k): slope for (g, k), slope in m.slope.items() if g in order}
        self._slopes, self._unit_of_slope = ParamVector(slopes), [order[g] for g, _ in slopes]
        self._built_slopes = self._slopes.get()
        self._set_by_user: dict[str, None] = {}
        self._unbalanced: set[str] = set()

    def set_by_user(self) -> list[str]:
        """The Params that the planner sets in each period, and that the user has ever set too."""
        vectors = [
            self._availability,
            self._energised,
            self._stored,
            self._ratings,
            self._slopes,
            self._links,
        ]
        vectors += [self._demand, self._infeed] * self._options.load_varies
        self._set_by_user |= {p.name: None for each in vectors for p in each.set_by_others()}
        return list(self._set_by_user)

    def set_conditions(self, conditions: Conditions, dead_buses: Bools | None = None) -> None:
        if conditions.load_mw is not None:
            demand, infeed = self._network.demand_and_infeed(conditions.load_mw)
            self._demand.set(demand)
            self._infeed.set(infeed)
        if conditions.reserve_mw is not None:
            self._m.reserve_required = conditions.reserve_mw
        if conditions.rating_mw is not None:
            self._ratings.set(conditions.rating_mw)
        if conditions.link_values is not None:
            self._links.set(conditions.link_values)
        if conditions.extra_cost is not None:
            self._set_costs(conditions.extra_cost)
        if conditions.stored_mwh is not None:
            self._stored.set(conditions.stored_mwh)
        availability = self._fully_available if conditions.availability is None else conditions.availability
        if dead_buses is not None:
            availability = availability * ~dead_buses[self._network.generator_buses]
        self._availability.set(availability)
        if len(self._m.ramp_ceiling):
            self._set_ramp_limits(conditions.last_output, availability)

    def set_outages(self, now: Outages, as_printed: bool) -> None:
        m = self._m
        self._energised.set((~now.buses).astype(float))
        switched = self.switchgear.set(now.branches)
        for link in filter(m.link_minimum.__contains__, switched):
            if now.branches[self._network.branch_index[link]]:
                m.link_minimum[link].deactivate()
            else:
                m.link_minimum[link].activate()
        if self._options.as_printed:
            self._set_references(now, as_printed)

    def _set_costs(self, extra: Floats) -> None:
        slopes, dearest = self._built_slopes + extra[self._unit_of_slope], np.zeros(len(extra))
        np.maximum.at(dearest, self._unit_of_slope, slopes)
        self._slopes.set(slopes)
        self._prices.set(self._options.redispatch_premium * dearest)

    def _set_ramp_limits(self, last: Floats | None, availability: Floats) -> None:
        m = self._m
        minimum, available = ParamVector(m.minimum).get(), ParamVector(m.capacity).get() * availability
        floor, ceiling = minimum.clip(max=0), available
        if last is not None:
            reach = ParamVector(m.ramp).get() * self._options.period_hours / RAMP_HOURS
            # A unit may always follow its availability down, and come back up to its minimum.
            floor, ceiling = (
                np.minimum(last - reach, available),
                np.maximum(last + reach, minimum.clip(min=0)),
            )
        ParamVector(m.ramp_floor).set(floor)
        ParamVector(m.ramp_ceiling).set(ceiling)

    def _set_references(self, now: Outages, as_printed: bool) -> None:
        """The printed LP sheds nothing by plan, and leaves one bus in each island unbalanced."""
        m, network = self._m, self._network
        references = network.references(~now.branches).tolist() if as_printed else []
        unbalanced = {network.buses[bus].id for bus in references}
        for bus in unbalanced ^ self._unbalanced:
            for variable in (m.deficit[bus], m.surplus[bus]):
                variable.setub(None if bus in unbalanced else 0)
        self._unbalanced = unbalanced
        m.may_shed = 0.0 if as_printed else 1.0
