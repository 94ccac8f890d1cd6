"""With no fire the plan is the DC OPF, which other tools can check."""

import csv

import numpy as np
import pandapower as pp
import pandapower.networks
import pytest
from builders import two_buses
from support import OUTSIDE_DATA, needs_outside_data

import bushfire_pyomo as bp

REFERENCE = OUTSIDE_DATA / "networks" / "dc_opf_reference.csv"
ROWS = (
    list(csv.DictReader(REFERENCE.read_text().splitlines())) if REFERENCE.exists() else [{"file": "absent"}]
)


@needs_outside_data
@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["file"])
def test_cost_matches_pypower(row):
    plan = bp.Planner(bp.load_case(OUTSIDE_DATA / "networks" / row["file"])).plan()
    assert plan.objective == pytest.approx(float(row["cost_per_hour"]), rel=1e-5)
    assert plan.buses.price.max() == pytest.approx(float(row["highest_price"]), rel=1e-3)
    assert plan.expected_shed_mw == 0


@needs_outside_data
def test_the_australian_grid_costs_what_scipy_finds():
    assert bp.Planner(bp.load_case(OUTSIDE_DATA / "nem" / "nem.m")).plan().objective == pytest.approx(
        442_410.86, abs=0.005
    )


@needs_outside_data
@pytest.mark.parametrize(
    "name", ["pglib/pglib_opf_case1803_snem.m", "other/snemVIC.m", "cats/CaliforniaTestSystem.m"]
)
def test_networks_without_a_reference_cost_give_a_balanced_plan(name):
    case = bp.load_case(OUTSIDE_DATA / "networks" / name)
    plan = bp.Planner(case).plan()
    drawn = sum(bus.load_mw + bus.shunt_mw - bus.fixed_generation_mw for bus in case.network.buses)
    assert (
        plan.generators.p_mw.sum() + plan.buses.planned_shed_mw.sum() - plan.buses.spilled_mw.sum()
        == pytest.approx(drawn)
    )
    assert plan.expected_shed_mw < 0.01 * drawn


@pytest.mark.parametrize(
    "name", ["case9", "case14", "case24_ieee_rts", "case30", "case39", "case57", "case118", "case300"]
)
def test_cost_matches_rundcopp(name):
    net = getattr(pandapower.networks, name)()
    plan = bp.Planner(bp.load_case(net)).plan()
    pp.rundcopp(net)
    assert plan.objective == pytest.approx(net.res_cost, rel=1e-5)


@pytest.mark.parametrize("formulation", ["ptdf", "angle"])
@pytest.mark.parametrize(
    "name", ["case9", "case24_ieee_rts", "case89pegase", "case118", "case300", "mv_oberrhein"]
)
def test_flows_match_rundcpp_for_the_same_injections(name, formulation):
    net = getattr(pandapower.networks, name)()
    plan = bp.Planner(bp.load_case(net), formulation=formulation).plan()
    for id_, mw in plan.generators.p_mw.items():
        table, index = id_.split(":")
        if table != "ext_grid":
            net[table].loc[int(index), ["p_mw", "scaling"]] = mw, 1.0
    pp.rundcpp(net, trafo_model="pi")
    theirs = {f"line:{k}": mw for k, mw in net.res_line.p_from_mw.items()} | {
        f"trafo:{k}": mw for k, mw in net.res_trafo.p_hv_mw.items()
    }
    assert plan.lines.flow_mw.tolist() == pytest.approx([theirs[line] for line in plan.lines.index], abs=1e-5)


@pytest.mark.parametrize("name", ["case30", "example_multivoltage"])
def test_a_plan_after_bus_outages_is_a_power_flow_in_pandapower(name):
    case = bp.load_case(name, simulation={"periods": 12, "origins": 2})
    planner = bp.Planner(case)
    for fire in bp.simulate(case):
        planner.observe(fire)
    plan = planner.plan()
    assert not plan.buses.up_now.all()
    net = bp.to_pandapower(plan)
    pp.rundcpp(net, trafo_model="pi")
    lines = plan.lines.flow_mw[plan.lines.index.str.startswith("line:")]
    theirs = net.res_line.p_from_mw[[int(line[5:]) for line in lines.index]]
    assert lines.tolist() == pytest.approx(np.nan_to_num(theirs).tolist(), abs=1e-5)


def test_more_units_than_python_has_stack_frames():
    units = [(f"G{k}", "A", 0, 1, 10 + k / 100, 1) for k in range(1200)]
    plan = bp.Planner(two_buses(3, units)).plan()
    assert plan.generation_cost == pytest.approx(10 + 10.01 + 10.02)
