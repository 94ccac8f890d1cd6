import json

import pytest
from builders import SOLVERS, five_bus_planner
from support import FIVE_BUS

EXPECTED = json.loads((FIVE_BUS / "expected.json").read_text())


@pytest.mark.parametrize("formulation", ["ptdf", "angle"])
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("fire", "model"), [(fire, model) for fire in EXPECTED for model in EXPECTED[fire]])
def test_every_worked_value(fire, model, solver, formulation):
    expected = EXPECTED[fire][model]
    plan = five_bus_planner(fire, model=model, solver=solver, formulation=formulation).plan()
    assert plan.objective == pytest.approx(expected["objective"], abs=1e-4)
    assert plan.generators.p_mw.tolist() == pytest.approx(expected["generators_mw"], abs=1e-6)
    assert plan.buses.p_up.tolist() == pytest.approx(expected["bus_p_up"], abs=1e-6)
    assert plan.lines.p_up.tolist() == pytest.approx(expected["line_p_up"], abs=1e-6)
    assert plan.objective == pytest.approx(plan.generation_cost + 1000 * plan.expected_shed_mw)


def test_blind_keeps_todays_outages_and_expects_no_others():
    threatened = five_bus_planner("near_double_circuit", model="blind").plan()
    assert threatened.objective == pytest.approx(1800)
    assert threatened.lines.p_up["1"] == pytest.approx(0.7**6)
    # Bus 5 is cut off with 20 MW of load and a 10 MW unit at 80.
    islanded = five_bus_planner("on_radial_line", model="blind").plan()
    assert islanded.objective == pytest.approx(160 * 10 + 10 * 80 + 10 * 1000)
    assert islanded.buses.planned_shed_mw["5"] == pytest.approx(10)
    # Bus 4 is out itself, so its 40 MW cost nothing.
    burning = five_bus_planner("on_load_bus", model="blind").plan()
    assert (burning.objective, burning.expected_disconnected_mw) == pytest.approx((1400, 40 * (1 - 0.033614)))
