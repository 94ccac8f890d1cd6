"""`recourse`: one schedule, against the judge's cost in each outage state of the whole network."""

from contextlib import ExitStack
from typing import Any

import numpy as np
import pyomo.environ as pyo

from bushfire_pyomo.dispatch.edits import Edits, Weights
from bushfire_pyomo.dispatch.judge.judge import Judge
from bushfire_pyomo.dispatch.marked import Marked
from bushfire_pyomo.dispatch.model import mutable
from bushfire_pyomo.dispatch.options import Options
from bushfire_pyomo.dispatch.prices import RiskPrices
from bushfire_pyomo.dispatch.recourse.copies import Copies
from bushfire_pyomo.dispatch.recourse.cuts import Cuts
from bushfire_pyomo.dispatch.recourse.readiness import Readiness
from bushfire_pyomo.dispatch.refinement import Refinement
from bushfire_pyomo.dispatch.solvers.changes import ParamVector
from bushfire_pyomo.dispatch.solvers.solution import Solution
from bushfire_pyomo.dispatch.transmission import FlowLaw
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.outlook import Outlook
from bushfire_pyomo.risk.states import States, outage_states

# Copies are used while they need no more than about this many variables, or with Gurobi, whose free
# licence allows 2,000, the smaller number.
COPIED_VARIABLES, COPIED_WITH_GUROBI = 6000, 900
# Where an edit needs copies, there are as many, from 8 to 64, as keep to about this many buses in all.
COPIED_BUSES = 15_000


class Recourse:
    """`risk` is (1 − λ) E[cost] + λ CVaR, by copies or by cuts. Both have the same optimum."""

    def __init__(
        self,
        block: Any,
        m: Any,
        ready: Readiness,
        network: Network,
        options: Options,
        flow_law: FlowLaw,
        solver_name: str,
    ) -> None:
        self._m, self._ready, self._network, self._options = m, ready, network, options
        aversion = options.cvar_weight
        m.value_at_risk = pyo.Var(within=pyo.NonNegativeReals)
        m.bus_survival = mutable(m.buses, 1.0)
        self._survival = ParamVector(m.bus_survival)
        self._copies = Copies(m, ready, network, options, flow_law)
        self._cuts = Cuts(block, m, ready, aversion, options.cvar_level)
        planned = sum(
            m.shed_cost[bus] * m.bus_survival[bus] * ready.block.stays_shed[bus] * m.shed[bus]
            for bus in m.buses
        )
        self._risk_by_cuts = (1 - aversion) * (planned + self._cuts.expected)
        if aversion:
            self._risk_by_cuts += aversion * (m.value_at_risk + self._cuts.tail / (1 - options.cvar_level))
        per_copy = 2 * len(network.buses) + 3 * len(network.branches) + 2 * len(network.generators)
        per_copy += len(network.lines) * any(line.shift_degrees for line in network.lines)
        self._few = (COPIED_WITH_GUROBI if "gurobi" in solver_name else COPIED_VARIABLES) // per_copy
        self._most: int | None = options.states
        self._states: tuple[Outlook, int | None, States] | None = None
        self.by_cuts = self.starts_cold = False

    def states(self, outlook: Outlook) -> States:
        """Those that are planned against."""
        if self._states is None or self._states[0] is not outlook or self._states[1] != self._most:
            options = self._options
            found = outage_states(self._network, outlook, options.draws, options.seed, self._most)
            self._states = outlook, self._most, found
        return self._states[2]

    def weigh(
        self, outlook: Outlook, marked: Marked, judge: Judge, edits: Edits, scope: ExitStack, certain: bool
    ) -> list[Refinement]:
        """One state that is `certain` gets a copy on any network: alone, it would take dozens of cuts."""
        m, options = self._m, self._options
        self._most = options.states
        if self._most is None and edits.use_states():
            self._most = max(min(max(COPIED_BUSES // len(m.buses), 8), 64), len(m.state))
        states, movers = self.states(outlook), judge.movers(marked)
        self._survival.set(states.probabilities @ ~np.array([state.buses for state in states.outages]))
        self.by_cuts = self._most is None and len(states.outages) > self._few and not certain
        # On a sample, cuts stop within a gap. Round-off from earlier plans must not decide where.
        self.starts_cold = self.by_cuts and not states.exact and len(states.outages) > 1
        if self.starts_cold:
            judge.forget()
            self._ready.reserve.add_all()
        if self.by_cuts:
            self._copies.stand_down()
            trial = judge.trial(states.outages, marked)
            self._cuts.start(trial, states, marked, outlook.now, edits.weights().or_one("risk_cost"))
            scope.callback(self._cuts.release)
        else:
            self._cuts.clear()
            self._copies.weigh(states, marked, movers.overload_price, edits)
        return [self._cuts] if self.by_cuts else []

    @property
    def risk(self) -> Any:
        return self._risk_by_cuts if self.by_cuts else self._copies.risk

    def prices(self, solution: Solution, weights: Weights) -> RiskPrices:
        if not self.by_cuts:
            return self._copies.prices(solution, weights.sense)
        prices, aversion = self._cuts.prices(solution), self._options.cvar_weight
        shed_cost = np.array([param.value for param in self._m.shed_cost.values()])
        chance = (1 - aversion) * self._survival.get() + aversion
        # Where planned shedding does not stay, it is free, and the states' own prices stand.
        stays = self._ready.stays_shed.get() > 0
        prices.first_shed = np.where(stays, weights.risk_cost * shed_cost * chance, prices.by_bus)
        return prices
