"""The parts of a period can be built more than once in one model."""

import numpy as np
import pyomo.environ as pyo
import pytest
from builders import SOLVERS, random_case, two_buses

import bushfire_pyomo as bp
from bushfire_pyomo.model.build import add_period, period_cost
from bushfire_pyomo.model.switching import Switchgear
from bushfire_pyomo.model.transmission import choose_flow_law
from bushfire_pyomo.online.initial_conditions import dispatch_options
from bushfire_pyomo.solvers.adapter import Solver


def two_periods(case, formulation="angle"):
    m, flow_law = pyo.ConcreteModel(), choose_flow_law(case.network, formulation)
    m.period = pyo.Block([1, 2])
    for block in m.period.values():
        add_period(block, case.network, dispatch_options(case), flow_law)
    m.objective = pyo.Objective(expr=sum(map(period_cost, m.period.values())))
    return m, flow_law


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_ramp_between_two_periods_starts_the_dear_unit_early(solver):
    case = two_buses(100, [("cheap", "A", 0, 200, 10, 50), ("dear", "B", 0, 100, 50, 20)])
    m, flow_law = two_periods(case)
    first, second = m.period.values()
    Switchgear(second, case.network, flow_law).set(np.array([True]))
    m.ramp = pyo.Constraint(expr=second.output["dear"] - first.output["dear"] <= 30)
    Solver(m, solver).solve().load()
    assert [block.output["dear"].value for block in (first, second)] == pytest.approx([70, 100])
    assert pyo.value(first.generation_cost + second.generation_cost) == pytest.approx(300 + 3500 + 5000)


@pytest.mark.parametrize("formulation", ["angle", "ptdf"])
@pytest.mark.parametrize("seed", range(3))
def test_two_periods_with_no_link_are_each_the_plan_of_their_own_load(seed, formulation):
    battery = {"id": "b", "bus": "10", "power_mw": 10.0, "energy_mwh": 20.0, "value": 40.0}
    case = random_case(seed, storage=[battery])
    m, _ = two_periods(case, formulation)
    planner, expected = bp.Planner(case), []
    for block, load in zip(m.period.values(), (20, 70), strict=True):
        block.demand["10"] = planner.model.demand["10"] = load
        expected.append(planner.plan().generators.p_mw.tolist())
    Solver(m).solve().load()
    assert expected[0] != pytest.approx(expected[1])
    for block, outputs in zip(m.period.values(), expected, strict=True):
        assert [output.value for output in block.output.values()] == pytest.approx(outputs, abs=1e-5)
