"""The first-stage decisions that every redispatch inherits: reserves, and the shedding that stays."""

from typing import Any

import pyomo.environ as pyo

from bushfire_pyomo.model.options import Options
from bushfire_pyomo.model.params import mutable
from bushfire_pyomo.model.reserve import Reserve
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.solvers.changes import ParamVector


class FirstStage:
    """The reserve, with `stays_shed` (1 at a bus that has supply now) and `all_shed` (Σ Cˢ s, in MW).

    `most_intake` is what each unit with a negative minimum may draw.
    """

    def __init__(self, block: Any, m: Any, network: Network, options: Options) -> None:
        self.block, self.unit_cost = block, options.shed_cost
        self.reserve = Reserve(block, m, network)
        block.stays_shed = mutable(m.buses, 1.0)
        block.all_shed = pyo.Var()
        block.all_shed_sum = pyo.Constraint(
            expr=block.all_shed == sum(m.shed_cost[bus] / self.unit_cost * m.shed[bus] for bus in m.buses)
        )
        block.most_intake = mutable([g.id for g in network.generators if g.min_mw < 0], 0.0)
        self.most_intake = ParamVector(block.most_intake)
        self.stays_shed = ParamVector(block.stays_shed)
