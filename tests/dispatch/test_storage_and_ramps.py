import numpy as np
import pytest
from builders import SOLVERS, fire_map, five_bus, five_bus_planner

import bushfire_pyomo as bp

BATTERY = {"id": "B", "bus": "5", "power_mw": 8, "energy_mwh": 5, "efficiency": 0.8, "value": 200}
# On the radial line to bus 5, outside both its buses' zones.
CUT = [(15, 15)]


def replay(case, fires, tmp_path, **arguments):
    rows = [f"{period},{x},{y}" for period, points in enumerate(fires, 1) for x, y in points or [("", "")]]
    (tmp_path / "fire.csv").write_text("\n".join(["period,x,y", *rows]))
    planner = bp.Planner(case, spread=0.0, containment=0.5, **arguments)
    return bp.run(planner, tmp_path / "fire.csv", out=tmp_path / "out").tables


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("model", ["nodal", "recourse"])
def test_stored_energy_is_conserved_through_an_outage_and_after(model, solver, tmp_path):
    tables = replay(
        five_bus(storage=[BATTERY], ramp=1.0),
        [[], CUT, CUT, CUT, CUT, [], [], [], [], [], []],
        tmp_path,
        model=model,
        solver=solver,
    )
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
