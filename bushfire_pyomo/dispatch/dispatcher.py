"""Builds the model once, then turns each outlook into a schedule."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.dispatch.inputs import Inputs
from bushfire_pyomo.dispatch.judge import Judge
from bushfire_pyomo.dispatch.model import build_model
from bushfire_pyomo.dispatch.options import Options
from bushfire_pyomo.dispatch.recourse import Recourse
from bushfire_pyomo.dispatch.schedule import Assessment, Conditions, Redispatch, Schedule
from bushfire_pyomo.dispatch.shortfall import Shortfalls
from bushfire_pyomo.dispatch.solvers.adapter import Solver
from bushfire_pyomo.dispatch.solvers.ownership import mark_own
from bushfire_pyomo.dispatch.solvers.solution import NoOptimum, Solution
from bushfire_pyomo.dispatch.transmission import choose_flow_law
from bushfire_pyomo.errors import InputError, SolveError, listing
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.outlook import Outages, Outlook

# The variables that a Schedule holds, in the order of its fields.
REPORTED = ("output", "flow", "shed", "below_minimum", "charge", "discharge", "spill", "deficit", "surplus")
STEADY = Conditions()


class Dispatcher:
    def __init__(
        self,
        network: Network,
        options: Options,
        solver: Any = "highs",
        solver_options: Mapping[str, object] | None = None,
    ) -> None:
        if options.cvar_weight and options.model != "recourse":
            raise InputError(
                "Risk aversion needs whole-network states. Use --model recourse, or cvar_weight 0."
            )
        self.network, self.options = network, options
        self._make_solver = lambda model: Solver(model, solver, solver_options)
        self._flow_law = choose_flow_law(network, options.formulation)
        self.model = m = build_model(network, options, self._flow_law)
        self.solver = self._make_solver(m)
        self.solver_name = self.solver.name
        self._inputs = Inputs(m, network, options, self._flow_law)
        self._shortfalls = Shortfalls(m, network, options)
        self._recourse = (
            Recourse(m, network, options, self._flow_law) if options.model == "recourse" else None
        )
        self._own_components = set(m.component_map())
        mark_own(m)
        self._reported = [variable for name in REPORTED for variable in m.component(name).values()]
        edges = accumulate((len(m.component(name)) for name in REPORTED), initial=0)
        self._slices = [slice(*pair) for pair in pairwise(edges)]

    def schedule(
        self, outlook: Outlook, conditions: Conditions = STEADY, blind: bool = False, final: bool = False
    ) -> Schedule:
        """`blind` plans as if today's outages stayed. A `final` one has prices, and stays in the model."""
        m = self.model
        if blind:
            outlook = Outlook.unchanging(outlook.now)
        # A unit at a bus that is out and cannot come back has nothing to offer, whatever its price.
        dead = outlook.now.buses & (outlook.bus_up == 0) if blind or self.options.model != "paper" else None
        self._inputs.set_conditions(conditions, dead)
        self._inputs.set_outages(outlook, as_printed=not blind)
        solver = self.solver
        scope: AbstractContextManager[None] = nullcontext()
        if self._recourse is None:
            self._shortfalls.weigh(outlook)
        elif blind:
            self._shortfalls.weigh(outlook)
            solver, scope = self._blind_solver, self._recourse.set_aside()
        else:
            self._recourse.weigh(outlook)
        with scope:
            solution = self._solve(solver)
            values = solution.values(self._reported)
            schedule = Schedule(
                solution.objective - solution.evaluate(m.tie_break),
                solution.evaluate(m.generation_cost),
                solution.evaluate(m.risk_cost),
                solution.iterations,
                values,
                *(values[part] for part in self._slices),
            )
            if final:
                schedule.prices = self._prices(
                    solver, [] if blind or not self._recourse else self._recourse.blocks()
                )
                solution.load()
        return schedule

    def assess(self, schedule: Schedule, outlook: Outlook, conditions: Conditions = STEADY) -> Assessment:
        self._inputs.set_conditions(conditions)
        if self._recourse is None:
            return self._shortfalls.assess(schedule, outlook)
        return self._recourse.assess(schedule, outlook, self._judge)

    def redispatch(self, schedule: Schedule, outages: Outages, conditions: Conditions = STEADY) -> Redispatch:
        self._inputs.set_conditions(conditions)
        try:
            return self._judge.redispatch(schedule, outages)
        except NoOptimum as failure:
            raise SolveError(
                f"No redispatch was found after the outages: {failure}. "
                "A phase shifter may drive more round a "
                "loop than its ratings allow; check those, and any solver options."
            ) from None

    @cached_property
    def _judge(self) -> Judge:
        return Judge(self.model, self.network, self.options, self._flow_law, self._make_solver)

    @cached_property
    def _blind_solver(self) -> Solver:
        """Its own, so that the large problem keeps its basis."""
        return self._make_solver(self.model)

    def _solve(self, solver: Solver) -> Solution:
        try:
            return solver.solve()
        except NoOptimum as failure:
            raise SolveError(f"No plan was found: {failure}. {self._remedy(failure)}") from None

    def _remedy(self, failure: NoOptimum) -> str:
        if not failure.infeasible:
            return "Check any solver options and limits, and that what you added to the model is bounded."
        rows = self.model.component_objects((pyo.Constraint, pyo.Block), active=True, descend_into=False)
        added = [row.name for row in rows if row.name not in self._own_components]
        if added:
            return f"The model is infeasible with your constraints ({listing(added)}). Relax or remove them."
        if self.options.model == "paper":
            return "The paper's LP is infeasible: it cannot shed load to relieve a line. Use --model nodal."
        return (
            "The model is infeasible. Undo any bounds or fixed values that you set; "
            "otherwise a phase shifter drives more round a loop than its ratings allow."
        )

    def _prices(self, solver: Solver, states: list[Any]) -> Floats | None:
        """The cost of one more MW of load at each bus, from a solve without the tie-break."""
        m = self.model
        size, m.tie_size = m.tie_size.value, 0.0
        try:
            solution = self._solve(solver)
        finally:
            m.tie_size = size
        blocks = [m, *states]
        marginals = solution.marginals(
            [row for block in blocks for row in block.balance.values()],
            [shed for block in blocks for shed in block.shed.values()],
        )
        if marginals is None:
            return None
        duals, reduced_costs = (part.reshape(len(blocks), -1) for part in marginals)
        # More load also raises the limit on shedding, which matters where all of it is shed.
        relief = reduced_costs.clip(max=0)
        relief[0] *= m.may_shed.value
        present = np.array(
            [[1.0] * len(m.buses), *([up.value for up in state.bus_up.values()] for state in states)]
        )
        return ((duals + relief) * present).sum(axis=0)
