"""The corrective redispatch in one scenario, as a Pyomo block with a copy of the network."""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.visitor import replace_expressions

from bushfire_pyomo.arrays import Bools
from bushfire_pyomo.dispatch.edits.post_contingency import NONE_MARKED, PostContingencyConstraints
from bushfire_pyomo.dispatch.two_stage.first_stage import FirstStage
from bushfire_pyomo.model.balance import add_balance
from bushfire_pyomo.model.options import Options
from bushfire_pyomo.model.params import mutable
from bushfire_pyomo.model.storage import add_storage
from bushfire_pyomo.model.switching import Switchgear
from bushfire_pyomo.model.transmission import FlowLaw, add_flows
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.distribution import Outages
from bushfire_pyomo.solvers.changes import ParamVector

# So that an outage changes a row's limit, and no coefficient.
MORE_THAN_ANY_LOAD = 1e7


class ScenarioBlock:
    """A second-stage block, which can stand for any scenario. Its data is that of the period `m`."""

    def __init__(
        self,
        block: Any,
        m: Any,
        first: FirstStage,
        network: Network,
        options: Options,
        flow_law: FlowLaw,
        settled: bool = False,
    ) -> None:
        block.bus_up = mutable(m.buses, 1.0)
        add_regulation(block, m, first, network, settled)
        add_emergency_shedding(block, m, first)
        add_storage(block, m, options, block.bus_up)
        add_storage_rises(block, m, options)
        add_flows(block, m, network, flow_law)
        add_overloads(block, m, network)
        add_balance(block, m, network, options, flow_law, block.bus_up)
        add_redispatch_cost(block, m, options)
        self.block, self._first = block, None if settled else first
        self._bus_up, self._switchgear = ParamVector(block.bus_up), Switchgear(block, network, flow_law)
        self._marked, self._in_force = NONE_MARKED, np.empty(0, bool)

    def stand_for(self, outages: Outages, marked: PostContingencyConstraints) -> None:
        self._bus_up.set((~outages.buses).astype(float))
        self._follow_spinning()
        in_force = marked.in_force(outages)
        if marked.signature() != self._marked.signature() or (in_force != self._in_force).any():
            self._switchgear.set(np.zeros(len(outages.branches), bool))
            self._hold(marked, in_force)
            self._marked, self._in_force = marked, in_force
        self._switchgear.set(outages.branches)

    def _follow_spinning(self) -> None:
        """Where the reserve is held to `spinning`, so is each rise."""
        block, first = self.block, self._first
        if first is not None and len(block.within_spinning) != len(first.block.within_spinning):
            block.within_spinning.clear()
            for g in first.block.within_spinning:
                block.within_spinning[g] = block.rise[g] <= first.reserve.of(g)

    def _hold(self, marked: PostContingencyConstraints, in_force: Bools) -> None:
        """Each marked constraint again, in this block's variables, and broken only at the overload price."""
        block = self.block
        for gap in self._marked.gaps:
            block.gap[gap.index()].bounds = (0, 0)
        for gap, bounds in zip(marked.gaps, marked.gap_bounds.tolist(), strict=True):
            block.gap[gap.index()].bounds = bounds
        block.marked.clear()
        for index, row in enumerate(marked.rows):
            twins = {
                id(v): block.component(v.parent_component().local_name)[v.index()] for v, _ in row.moving
            }
            if not in_force[index]:
                continue
            lower, body, upper = row.constraint.to_bounded_expression()
            body = replace_expressions(body, twins, remove_named_expressions=True)
            if lower is not None:
                block.marked[index, "lower"] = body + block.breach[index] >= lower
            if upper is not None:
                block.marked[index, "upper"] = body - block.breach[index] <= upper
        block.breaches.expr = sum(block.breach[index] for index in range(len(marked.rows)))


def add_regulation(block: Any, m: Any, first: FirstStage, network: Network, settled: bool) -> None:
    """A unit falls freely, and rises above its schedule by at most its ramp, within any ramp ceiling.

    One that is consuming may first stop, which its reserve allows for. Once `settled`, no ramp limits it.
    """
    intake = first.block.most_intake
    up = {g.id: block.bus_up[g.bus] for g in network.generators}
    block.output = pyo.Var(
        m.generators,
        bounds=lambda _, g: (
            -intake[g] * up[g] if g in intake else 0,
            m.capacity[g] * m.availability[g] * up[g],
        ),
    )
    block.rise = pyo.Var(m.generators, bounds=lambda _, g: (0, None if g in intake or settled else m.ramp[g]))
    block.ramp_limit = pyo.Constraint(
        m.generators,
        rule=lambda _, g: block.output[g] <= (up[g] if g in intake else 1) * m.output[g] + block.rise[g],
    )
    block.within_reserve = pyo.Constraint(
        [] if settled else list(intake),
        rule=lambda _, g: block.rise[g] <= first.reserve.of(g),
    )
    block.within_spinning = pyo.Constraint(pyo.Any)
    block.within_ceiling = pyo.Constraint(
        list(m.ramp_ceiling), rule=lambda _, g: block.output[g] <= m.ramp_ceiling[g]
    )


def add_emergency_shedding(block: Any, m: Any, first: FirstStage) -> None:
    """Planned shedding stays. Load at a bus that is itself out is disconnected, and costs nothing."""
    block.shed = pyo.Var(m.buses, bounds=lambda _, bus: (0, block.bus_up[bus] * m.demand[bus]))
    block.spill = pyo.Var(m.feeding_buses, bounds=lambda _, bus: (0, block.bus_up[bus] * m.infeed[bus]))
    let_off = {
        bus: MORE_THAN_ANY_LOAD * (1 - block.bus_up[bus] * first.block.stays_shed[bus]) for bus in m.buses
    }
    block.still_shed = pyo.Constraint(
        m.buses, rule=lambda _, bus: m.shed[bus] - block.shed[bus] <= let_off[bus]
    )


def add_storage_rises(block: Any, m: Any, options: Options) -> None:
    """Like a unit, storage falls for nothing. It rises by discharging more, or by charging less."""
    up = {unit.id: block.bus_up[unit.bus] for unit in options.storage}
    block.more_discharge = pyo.Var(m.storage, within=pyo.NonNegativeReals)
    block.less_charge = pyo.Var(m.storage, within=pyo.NonNegativeReals)
    block.more_discharge_limit = pyo.Constraint(
        m.storage, rule=lambda _, u: block.discharge[u] <= m.discharge[u] + block.more_discharge[u]
    )
    block.less_charge_limit = pyo.Constraint(
        m.storage, rule=lambda _, u: block.charge[u] >= up[u] * m.charge[u] - block.less_charge[u]
    )
    if options.restore_share > 1:
        block.lasts_until_restored = pyo.Constraint(
            m.storage,
            rule=lambda _, u: (
                options.restore_share * block.more_discharge[u] + m.discharge[u]
                <= m.stored[u] / options.period_hours
            ),
        )


def add_overloads(block: Any, m: Any, network: Network) -> None:
    """|β| ≤ Uᶠ + overload. Only a phase shifter can force one, so other networks keep plain bounds."""
    shifting = any(line.shift_degrees for line in network.lines)
    soft = [line.id for line in network.lines if shifting and line.rating_mw < math.inf]
    block.overload = pyo.Var(soft, within=pyo.NonNegativeReals)
    block.overload_limit = pyo.Constraint(
        soft, (1, -1), rule=lambda _, k, sign: sign * block.flow[k] - block.overload[k] <= m.rating[k]
    )
    for line in soft:
        block.flow[line].bounds = (None, None)
    block.marked = pyo.Constraint(pyo.Any)
    block.breach = pyo.Var(pyo.Any, dense=False, within=pyo.NonNegativeReals)
    block.breaches = pyo.Expression(expr=0)


def add_redispatch_cost(block: Any, m: Any, options: Options) -> None:
    block.overload_price = pyo.Param(initialize=0.0, mutable=True, within=pyo.NonNegativeReals)
    block.cost = pyo.Expression(
        expr=sum(m.redispatch_price[g] * block.rise[g] for g in m.generators)
        + sum(m.shed_cost[bus] * block.shed[bus] for bus in m.buses)
        + sum(
            m.storage_value[unit.id]
            * (block.more_discharge[unit.id] + unit.efficiency * block.less_charge[unit.id])
            for unit in options.storage
        )
        + block.overload_price * (sum(block.overload.values()) + block.breaches)
    )
