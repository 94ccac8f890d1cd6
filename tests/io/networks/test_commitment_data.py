"""Commitment data from a generators table, from MATPOWER, from RTS-GMLC's gen.csv and from pglib-uc."""

import json

import pytest
from support import OUTSIDE_DATA, needs_outside_data

import bushfire_pyomo as bp

RTS = OUTSIDE_DATA / "networks" / "rts_gmlc"
WINDOW = {"ahead_hours": 2, "commit": True}


def units(case):
    return {unit.id: unit for unit in case.network.generators}


def with_table(text, folder, network="tables"):
    (folder / "units.csv").write_text(text)
    return bp.load_case(network, generators=folder / "units.csv", **WINDOW)


def test_a_table_makes_the_units_that_it_gives_data_for_switchable(tmp_path):
    headings = (
        "generator,min_up_hours,min_down_hours,notice_hours,start_cost,stop_cost,no_load_cost,initial_on"
    )
    plain, found = (
        units(bp.load_case("tables")),
        units(with_table(f"{headings}\nG2,4,2.5,6,900,50,70,off", tmp_path)),
    )
    data = found["G2"].commitment
    assert (data.min_up_hours, data.min_down_hours, data.notice_hours) == (4, 2.5, 6)
    assert (data.start_cost(99), data.stop_cost, data.initial_on) == (900, 50, False)
    assert (found["G2"].cost.constant, found["G2"].cost.linear) == (70, plain["G2"].cost.linear)
    assert found["G3"] == plain["G3"]


@pytest.mark.parametrize(
    "text",
    [
        "generator,min_up_hours\nG2,-1",
        "generator,start_cost\nG2,-5",
        "generator,initial_on,initial_mw\nG2,0,40",
        "generator,initial_mw\nG2,4000",
        "generator,must_run,initial_on,initial_hours,min_down_hours\nG2,1,0,1,8",
        "generator,min_mw,min_up_hours\nG2,-20,1",
    ],
)
def test_contradictory_data_names_the_unit(text, tmp_path):
    with pytest.raises(bp.InputError, match="G2"):
        bp.Planner(with_table(text, tmp_path))


def test_commit_with_no_data_names_the_columns():
    with pytest.raises(bp.InputError, match=r"min_up_hours.*notice_hours.*no_load_cost"):
        bp.Planner(bp.load_case("tables", **WINDOW))


def test_matpowers_start_and_stop_costs_are_kept_under_a_table(tmp_path):
    (tmp_path / "case.m").write_text(
        "function mpc = two\nmpc.version = '2';\nmpc.baseMVA = 100;\n"
        "mpc.bus = [1 3 0 0 0 0 1 1 0 132 1 1.1 0.9; 2 1 60 0 0 0 1 1 0 132 1 1.1 0.9];\n"
        "mpc.gen = [1 0 0 9 -9 1 100 1 150 10; 2 0 0 9 -9 1 100 1 150 10];\n"
        "mpc.branch = [1 2 0 0.1 0 90 0 0 0 0 1 -360 360];\n"
        "mpc.gencost = [2 0 0 2 10 0; 2 1500 70 2 30 200];\n"
    )
    case = with_table("generator,min_up_hours\n2,3", tmp_path, tmp_path / "case.m")
    data = units(case)["2"].commitment
    assert (data.start_cost(0), data.stop_cost, data.min_up_hours) == (1500, 70, 3)
    # It stops at once, which saves two hours of 200 and of 10 MW at 20 more.
    assert bp.Planner(case).plan().ahead.cost == pytest.approx(2 * 600 + 70)


@needs_outside_data
def test_rts_gmlc_is_read_in_its_own_units():
    case = bp.load_case(RTS / "RTS_GMLC.m", generators=RTS / "gen.csv", **WINDOW)
    unit = next(unit for unit in case.network.generators if unit.name == "113_CT_1")
    # 3.7 MW a minute; and 1,457.4 MMBTU for a cold start, at 3.88722.
    assert (unit.ramp_mw, unit.commitment.min_up_hours, unit.min_mw) == (37, 2.2, 22)
    assert unit.commitment.start_cost(99) == pytest.approx(5665.23, abs=0.01)
    (battery,) = case.settings.storage
    assert (battery.power_mw, battery.energy_mwh, battery.initial_share, battery.efficiency) == (
        50,
        150,
        0.5,
        0.85,
    )


def instance(**changes):
    unit = {
        **{"must_run": 0, "power_output_minimum": 10, "power_output_maximum": 100, "power_output_t0": 0},
        **{f"ramp_{name}_limit": 100 for name in ("up", "down", "startup", "shutdown")},
        **{"time_up_minimum": 1, "time_down_minimum": 1, "unit_on_t0": 0, "time_up_t0": 0, "time_down_t0": 2},
        "startup": [{"lag": 1, "cost": 100}, {"lag": 3, "cost": 700}],
        "piecewise_production": [{"mw": 10, "cost": 500}, {"mw": 100, "cost": 1400}],
    }
    hours = {"time_periods": 2, "demand": [40, 60], "reserves": [5, 5], "renewable_generators": {}}
    return json.dumps(hours | {"thermal_generators": {"coal": unit | changes}})


@pytest.mark.parametrize(("hours_off", "start"), [(2, 100), (3, 700)])
def test_a_pglib_uc_start_costs_by_the_time_off(hours_off, start, tmp_path):
    (tmp_path / "day.json").write_text(instance(time_down_t0=hours_off))
    plan = bp.Planner(bp.load_case(tmp_path / "day.json", **WINDOW)).plan()
    assert plan.ahead.cost == pytest.approx(start + 800 + 1000)


@pytest.mark.parametrize(
    "changes", [{"power_output_minimum": 200}, {"time_up_minimum": -1}, {"power_output_t0": 50}]
)
def test_a_contradiction_in_pglib_uc_names_the_unit(changes, tmp_path):
    (tmp_path / "day.json").write_text(instance(**changes))
    with pytest.raises(bp.InputError, match="coal"):
        bp.Planner(bp.load_case(tmp_path / "day.json", **WINDOW))
