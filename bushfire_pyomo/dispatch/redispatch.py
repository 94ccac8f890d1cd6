"""The DC redispatch after an outage. `recourse` plans with it, and the judge scores with it."""

from typing import Any

import pyomo.environ as pyo

from bushfire_pyomo.dispatch.model import mutable, surplus_at_buses
from bushfire_pyomo.dispatch.options import Options
from bushfire_pyomo.dispatch.solvers.changes import ParamVector
from bushfire_pyomo.dispatch.storage import add_storage
from bushfire_pyomo.dispatch.transmission import FlowLaw, Switchgear, add_balance, add_flows
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.outlook import Outages


class RedispatchBlock:
    """Fills `block`, which can then stand for any outage state. The data is that of the model `m`."""

    def __init__(
        self, block: Any, m: Any, scheduled: Any, network: Network, options: Options, flow_law: FlowLaw
    ) -> None:
        block.bus_up = mutable(m.buses, 1.0)
        add_regulation(block, m, scheduled, network)
        add_emergency_shedding(block, m)
        add_storage(block, m, options, block.bus_up)
        add_flows(block, m, network, flow_law)
        add_balance(block, network, flow_law, surplus_at_buses(block, m, network, options, block.bus_up))
        add_redispatch_cost(block, m)
        self.block = block
        self._bus_up, self._switchgear = ParamVector(block.bus_up), Switchgear(block, network, flow_law)

    def stand_for(self, outages: Outages) -> None:
        self._bus_up.set((~outages.buses).astype(float))
        self._switchgear.set(outages.branches)


def add_regulation(block: Any, m: Any, scheduled: Any, network: Network) -> None:
    """A unit falls freely, and rises above its schedule by at most its ramp.

    A unit that can consume may also stop consuming, however slow its ramp.
    """
    intake = {g.id: max(-g.min_mw, 0.0) for g in network.generators}
    up = {g.id: block.bus_up[g.bus] for g in network.generators}
    block.output = pyo.Var(
        m.generators, bounds=lambda _, g: (-intake[g] * up[g], m.capacity[g] * m.availability[g] * up[g])
    )
    block.rise = pyo.Var(m.generators, bounds=lambda _, g: (0, m.ramp[g] + intake[g]))
    block.ramp_limit = pyo.Constraint(
        m.generators, rule=lambda _, g: block.output[g] <= scheduled[g] + block.rise[g]
    )


def add_emergency_shedding(block: Any, m: Any) -> None:
    """Load at a bus that is itself out is disconnected, not shed, and costs nothing."""
    block.shed = pyo.Var(m.buses, bounds=lambda _, bus: (0, block.bus_up[bus] * m.demand[bus]))
    block.spill = pyo.Var(m.feeding_buses, bounds=lambda _, bus: (0, block.bus_up[bus] * m.infeed[bus]))


def add_redispatch_cost(block: Any, m: Any) -> None:
    block.cost = pyo.Expression(
        expr=sum(m.redispatch_price[g] * block.rise[g] for g in m.generators)
        + sum(m.shed_cost[bus] * block.shed[bus] for bus in m.buses)
        + block.storage_cost
    )
