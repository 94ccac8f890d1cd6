"""The physical judge: what a schedule really costs once the outages are known."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from bushfire_pyomo.dispatch.model import mutable
from bushfire_pyomo.dispatch.options import Options
from bushfire_pyomo.dispatch.redispatch import RedispatchBlock
from bushfire_pyomo.dispatch.schedule import Redispatch, Schedule
from bushfire_pyomo.dispatch.solvers.adapter import Solver
from bushfire_pyomo.dispatch.solvers.changes import ParamVector
from bushfire_pyomo.dispatch.solvers.ownership import mark_own
from bushfire_pyomo.dispatch.tie_break import ranked
from bushfire_pyomo.dispatch.transmission import FlowLaw
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.outlook import Outages


class Judge:
    """A model of its own that reads the planning model's Params, so edits to those hold here too."""

    def __init__(
        self,
        m: Any,
        network: Network,
        options: Options,
        flow_law: FlowLaw,
        make_solver: Callable[[Any], Solver],
    ) -> None:
        judge = pyo.ConcreteModel("redispatch")
        judge.scheduled = mutable(m.generators, 0.0, pyo.Reals)
        self._state = RedispatchBlock(judge, m, judge.scheduled, network, options, flow_law)
        # Falling is free, so say which units fall: the dearest. The next period starts from the answer.
        by_price = sorted(m.generators, key=lambda g: m.redispatch_price[g].value)
        moves = [
            *judge.rise.values(),
            *judge.charge.values(),
            *judge.discharge.values(),
            *judge.spill.values(),
        ]
        ties = [
            *ranked(judge.output[g] for g in by_price),
            *ranked(moves, 2),
            *ranked(judge.shed.values(), 5),
        ]
        judge.objective = pyo.Objective(expr=judge.cost + m.tie_size.value * sum(ties))
        mark_own(judge)

        self._options, self._solver = options, make_solver(judge)
        self._scheduled, self._demand, self._stored = map(ParamVector, (judge.scheduled, m.demand, m.stored))
        self._variables = [
            list(part.values()) for part in (judge.output, judge.shed, judge.charge, judge.discharge)
        ]

    def redispatch(self, schedule: Schedule, outages: Outages) -> Redispatch:
        self._scheduled.set(schedule.output)
        self._state.stand_for(outages)
        solution = self._solver.solve()
        output, shed, charge, discharge = map(solution.values, self._variables)
        units = self._options.storage
        gained = (charge * [unit.efficiency for unit in units] - discharge) * self._options.period_hours
        return Redispatch(
            cost=solution.evaluate(self._state.block.cost),
            shed_mw=max(0.0, round(float(shed.sum()), 9)),
            disconnected_mw=float(self._demand.get()[outages.buses].sum()),
            output=output,
            stored_mwh=np.clip(self._stored.get() + gained, 0, [unit.energy_mwh for unit in units]),
        )
