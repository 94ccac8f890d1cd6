"""`nodal`, the LP in which each bus expects to shed what its lost lines brought, and two variants."""

from bushfire_pyomo.dispatch.policy import DispatchModel, Request, SharedModel
from bushfire_pyomo.dispatch.row_generation import LazyConstraints
from bushfire_pyomo.dispatch.schedule import Assessment, Schedule
from bushfire_pyomo.model.transmission import arriving_share
from bushfire_pyomo.risk.distribution import OutageDistribution, lost_branches
from bushfire_pyomo.solvers.changes import ParamVector


class Nodal(DispatchModel):
    """A DC OPF with the expected shortfall at each bus in its cost."""

    def __init__(self, shared: SharedModel) -> None:
        super().__init__(shared)
        self.cost, self._demand = shared.nodal_risk, ParamVector(shared.m.demand)

    def prepare(self, request: Request) -> list[LazyConstraints]:
        self.shared.shortfalls.weigh(request.distribution)
        return []

    def assess(self, schedule: Schedule, distribution: OutageDistribution) -> Assessment:
        """The same sum as the model's, for a schedule that is given, and the MW expected to be shed.

        Power that circles, or that passes several buses, is in more than one shortfall. So the MW are held
        to the load that there is.
        """
        m, network = self.shared.m, self.shared.network
        planned = schedule.shed + (schedule.deficit - schedule.surplus if len(schedule.deficit) else 0.0)
        cost = shed = 0.0
        for bus in (planned > 0).nonzero()[0].tolist():
            expected = distribution.intact[bus] * planned[bus]
            shed += expected
            cost += expected * m.shed_cost[network.buses[bus].id].value
        flow, demand = schedule.flow.tolist(), self._demand.get()
        load = float(demand.sum())
        for bus, lost, weight in distribution.outcomes():
            inflows = [arriving_share(network, k, bus) * flow[k] for k in lost_branches(network, bus, lost)]
            gap = planned[bus] + sum(max(mw, 0.0) if lost < 0 else mw for mw in inflows)
            if gap > 0:
                bus_id = network.buses[bus].id
                shed_cost = m.shed_cost[bus_id].value
                for value, headroom in self._backups(schedule, bus_id, shed_cost):
                    cost += weight * value * min(gap, headroom)
                    gap -= min(gap, headroom)
                shed += weight * min(gap, load)
                cost += weight * gap * shed_cost
        return Assessment(
            *self.recosted(schedule, float(cost)), min(float(shed), float(demand @ distribution.bus_up))
        )

    def _backups(self, schedule: Schedule, bus: str, shed_cost: float) -> list[tuple[float, float]]:
        """The price and the spare MW of each storage unit worth using at a bus, cheapest first."""
        m, hours = self.shared.m, self.shared.options.period_hours
        return sorted(
            (
                m.storage_value[unit.id].value,
                min(unit.power_mw, m.stored[unit.id].value / hours)
                - schedule.discharge[index]
                + schedule.charge[index],
            )
            for index, unit in enumerate(self.shared.options.storage)
            if unit.bus == bus and m.storage_value[unit.id].value < shed_cost
        )


class Blind(Nodal):
    """The DC OPF with today's outages, which expects no others."""

    sees_fire = False


class Paper(Nodal):
    """The paper's Proposition 1 as it is printed."""

    as_printed = True
