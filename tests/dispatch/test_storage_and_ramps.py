import numpy as np
import pytest
from builders import SOLVERS, fire_map, five_bus, five_bus_planner, replay, two_buses

import bushfire_pyomo as bp

BATTERY = {"id": "B", "bus": "5", "power_mw": 8, "energy_mwh": 5, "efficiency": 0.8, "value": 200}
# On the radial line to bus 5, outside both its buses' zones.
CUT = [(15, 15)]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("model", ["nodal", "recourse"])
def test_stored_energy_is_conserved_through_an_outage_and_after(model, solver, tmp_path):
    case = five_bus(storage=[BATTERY], ramp=1.0)
    planner = bp.Planner(case, spread=0.0, containment=0.5, model=model, solver=solver)
    tables = replay(planner, [[], CUT, CUT, CUT, CUT, [], [], [], [], [], []], tmp_path).tables
    storage, costs = tables["storage"], tables["costs"]
    assert storage.stored_before_mwh[1:].tolist() == pytest.approx(storage.stored_after_mwh[:-1].tolist())
    # Cut off, bus 5 lacks 10 MW. The battery gives 8 for two quarter hours, then its last 1 MWh.
    assert storage.stored_after_mwh[:5].tolist() == pytest.approx([5, 3, 1, 0, 0])
    assert costs.shed_mw[:5].tolist() == pytest.approx([0, 2, 2, 6, 10])
    # Whatever was generated beyond the load served went into it, less the loss.
    surplus = tables["dispatch"].groupby("period").redispatched_mw.sum().to_numpy() - (180 - costs.shed_mw)
    gained = np.where(surplus > 0, 0.8 * surplus, surplus) / 4
    assert (storage.stored_after_mwh - storage.stored_before_mwh).tolist() == pytest.approx(
        gained.tolist(), abs=1e-7
    )
    assert storage.stored_after_mwh.iloc[-1] == pytest.approx(5)


@pytest.mark.parametrize("model", ["nodal", "recourse"])
def test_a_plan_counts_on_storage_after_an_outage(model):
    def plan(**overrides):
        return bp.Planner(five_bus(ramp=0.0, **overrides), model=model).plan(risk={("line", "6"): 0.5})

    bare, backed = plan(), plan(storage=[BATTERY])
    assert (bare.expected_shed_mw, backed.expected_shed_mw) == pytest.approx((0.5 * 10, 0.5 * 2))
    assert bare.objective - backed.objective == pytest.approx(0.5 * 8 * (1000 - 200))
    assert backed.objective == pytest.approx(backed.record.assessment.cost)


def test_by_default_storage_fills_and_stays_in_reserve():
    unit = {"id": "B", "bus": "2", "power_mw": 8, "energy_mwh": 5}
    assert bp.Planner(five_bus(storage=[unit])).plan().storage.p_mw["B"] == 0
    assert bp.Planner(five_bus(storage=[unit | {"initial_share": 0.0}])).plan().storage.p_mw[
        "B"
    ] == pytest.approx(-8)


def test_the_python_loop_carries_the_charge_too():
    case = five_bus(storage=[BATTERY], ramp=1.0)
    planner, stored = bp.Planner(case, spread=0.0, containment=0.0), []
    for period in range(1, 5):
        planner.observe(fire_map(case, period, CUT))
        planner.plan()
        stored.append(planner.plan().storage.stored_mwh["B"])
    assert stored == pytest.approx([5, 3, 1, 0])


@pytest.mark.parametrize("model", ["nodal", "recourse"])
def test_ramp_limits_bind_from_one_period_to_the_next(model):
    def second_outputs(**overrides):
        planner = five_bus_planner("far", five_bus(ramp=0.1, **overrides), model=model)
        assert planner.plan().generators.p_mw.tolist() == pytest.approx([180, 0, 0])
        planner.observe(fire_map(planner.case, 2, [(8, 4), (9, 4)]))
        return planner.plan().generators.p_mw

    assert second_outputs()["2"] > 40
    # Fifteen minutes at a tenth of capacity in ten.
    assert second_outputs(ramp_limits=True)["2"] == pytest.approx(1.5 * 0.1 * 150)


def test_a_unit_that_cannot_ramp_down_holds_its_floor():
    units = [("cheap", "A", 0, 200, 10, 200), ("slow", "B", 0, 100, 40, 10)]
    planner = bp.Planner(two_buses(80, units, ramp_limits=True))
    assert planner.plan(risk={("line", "L"): 0.5}).generators.p_mw["slow"] == pytest.approx(80)
    planner.observe(fire_map(planner.case, 1, []))
    assert planner.plan().generators.p_mw["slow"] == pytest.approx(80 - 15)


def test_recourse_pays_for_stored_energy_once():
    battery = {"id": "S", "bus": "B", "power_mw": 8, "energy_mwh": 5, "value": 4}
    case = two_buses(80, [("cheap", "A", 0, 200, 10, 200)], storage=[battery], model="recourse")
    plan = bp.Planner(case).plan(risk={("line", "L"): 0.9})
    assert plan.storage.p_mw["S"] == pytest.approx(8)
    assert plan.objective == pytest.approx(72 * 10 + 8 * 4 + 0.1 * 72 * 1000)


def test_looking_further_ahead_changes_no_later_plan():
    def stored(look):
        planner = bp.Planner(five_bus(storage=[BATTERY], ramp=1.0), spread=0.0, containment=0.0)
        planner.observe(fire_map(planner.case, 1, [(19, 1)]))
        planner.plan()
        if look:
            assert planner.plan(period=3).storage.stored_mwh["B"] == pytest.approx(5)
        planner.observe(fire_map(planner.case, 2, CUT))
        return planner.plan().storage.stored_mwh["B"]

    assert stored(look=True) == stored(look=False) == pytest.approx(3)
