from dataclasses import replace

import numpy as np
import oracles
import pytest
from builders import SOLVERS, five_bus, placed, random_network, replay, two_buses

import bushfire_pyomo as bp
from bushfire_pyomo.dispatch.schedule import Conditions
from bushfire_pyomo.network.cost import Polynomial
from bushfire_pyomo.network.elements import Bus, Generator, Line
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.distribution import Outages

FAR = [(19, 1)]
ON_THE_LINE = [(10, 10)]
CHEAP_AND_LOCAL = [("cheap", "A", 0, 200, 10, 50), ("local", "B", 0, 100, 40, 30)]


def after_losing(planner, *lost, conditions=None):
    network = planner.case.network
    outages = Outages(np.zeros(len(network.buses), bool), np.isin(list(network.branch_index), lost))
    return planner.loop.dispatcher.redispatch(
        planner.plan().record.schedule, outages, conditions or Conditions()
    )


@pytest.mark.parametrize("seed", range(25))
def test_the_cheapest_redispatch_is_that_of_a_plain_lp(seed):
    random, network = np.random.default_rng(seed), random_network(seed, size=9, quirks=seed % 2)
    # Some lines have no reactance, at times in a loop, and one has a negative one.
    factors = np.where(random.random(len(network.lines)) < 0.35 * (seed % 2 == 0), 0, 1.0)
    factors[-1] *= -0.05
    lines = tuple(
        replace(k, reactance_pu=k.reactance_pu * f) for k, f in zip(network.lines, factors, strict=True)
    )
    case = placed(replace(network, lines=lines), seed)
    planner = bp.Planner(case)
    schedule = planner.plan().record.schedule
    for _ in range(6):
        buses = random.random(9) < 0.1
        outages = Outages(
            buses, (random.random(len(network.branches)) < 0.2) | buses[network.ends].any(axis=1)
        )
        cost, _ = oracles.redispatch(case, schedule.now, outages, schedule.output, schedule.shed)
        after = planner.loop.dispatcher.redispatch(schedule, outages)
        prices = np.array([unit.cost.linear for unit in network.generators])
        rises = (after.output - schedule.output).clip(min=0) @ prices
        assert 1.5 * rises + after.shed_cost + 1e5 * sum(after.overloads.values()) == pytest.approx(
            cost, abs=0.05
        )
        assert (after.fuel_cost, after.premium_cost) == pytest.approx((after.output @ prices, 0.5 * rises))


def test_planned_shedding_stays_though_the_load_could_be_served():
    planner = bp.Planner(two_buses(80, CHEAP_AND_LOCAL))
    planner.model.shed["B"].setlb(15)
    after = after_losing(planner)
    assert (after.shed_mw, after.physical_cost) == pytest.approx((15, 65 * 10 + 15 * 1000))


@pytest.mark.parametrize(("local_unit", "shed_mw"), [((), 0), ([("local", "B", 0, 5, 40, 5)], 35)])
def test_only_a_bus_with_no_supply_is_served_again_when_its_line_returns(local_unit, shed_mw, tmp_path):
    planner = bp.Planner(two_buses(40, [CHEAP_AND_LOCAL[0], *local_unit]), model="blind")
    assert replay(planner, [ON_THE_LINE, []], tmp_path).tables["costs"].shed_mw[1] == pytest.approx(shed_mw)


def test_money_has_three_parts_and_the_dearest_unit_falls():
    units = [("cheap", "A", 0, 60, 10, 50), ("dearer", "A", 0, 60, 20, 50), ("local", "B", 0, 100, 40, 30)]
    lines = [Line("L", "A", "B", 0.1, 60), Line("M", "A", "B", 0.1, 60)]
    after = after_losing(bp.Planner(two_buses(110, units, lines)), "M")
    assert after.output == pytest.approx([60, 0, 30])
    assert (after.fuel_cost, after.premium_cost, after.shed_cost) == pytest.approx((1800, 600, 20_000))


def test_fuel_that_a_lost_unit_never_burned_is_not_paid_for(tmp_path):
    planner = bp.Planner(
        five_bus(ramp=1.0, redispatch_premium=1.0), model="recourse", spread=1.0, containment=0.0
    )
    costs = replay(planner, [[(5, 3)], [(5, 3), (4, 3)]], tmp_path).tables["costs"].iloc[1]
    assert (costs.physical_cost, costs.blind_physical_cost) == pytest.approx((28_300, 28_300))


def test_fuel_follows_a_curved_cost():
    case = two_buses(80, CHEAP_AND_LOCAL, cost_segments=10)
    curved = Generator("local", "B", 100, Polynomial(40, 0.1, 7), ramp_mw=30)
    network = replace(case.network, generators=(case.network.generators[0], curved))
    after = after_losing(bp.Planner(replace(case, layout=replace(case.layout, network=network))), "L")
    assert after.fuel_cost == pytest.approx(7 + 40 * 30 + 0.1 * 30**2)
    assert after.fuel_cost - 7 + after.premium_cost == pytest.approx(30 * 1.5 * (40 + 0.1 * 190))


def test_the_value_of_stored_energy_is_no_money(tmp_path):
    empty = {"id": "B", "bus": "2", "power_mw": 80, "energy_mwh": 100, "initial_share": 0.0}
    costs = replay(bp.Planner(five_bus(storage=[empty])), [FAR], tmp_path).tables["costs"].iloc[0]
    assert costs.physical_cost == pytest.approx(costs.generation_cost) == 5000


def test_a_full_battery_takes_nothing_in():
    full = {"id": "B", "bus": "1", "power_mw": 50, "energy_mwh": 100, "efficiency": 0.8}
    planner = bp.Planner(five_bus(storage=[full]))
    planner.model.minimum["1"] = 188
    plan = planner.plan()
    assert (plan.storage.p_mw["B"], plan.generators.below_minimum_mw["1"]) == pytest.approx((0, 8))


@pytest.mark.parametrize(("cheap_mw", "scheduled"), [(80, 0), (140, -60)])
def test_a_pump_may_stop_at_once_and_then_rises_by_its_ramp(cheap_mw, scheduled):
    planner = bp.Planner(
        two_buses(80, [("cheap", "A", 0, cheap_mw, 10, 50), ("pump", "B", -100, 100, 50, 5)])
    )
    assert planner.plan().generators.loc["pump", ["p_mw", "reserve_mw"]].tolist() == pytest.approx(
        [scheduled, 5 - scheduled]
    )
    after = after_losing(planner, "L")
    assert (after.output[1], after.shed_mw) == pytest.approx((5, 75))


def test_a_unit_rises_no_further_than_it_is_available():
    planner = bp.Planner(two_buses(80, CHEAP_AND_LOCAL))
    assert after_losing(planner, "L").shed_mw == pytest.approx(50)
    assert after_losing(
        planner, "L", conditions=Conditions(availability=np.array([1, 0.1]))
    ).shed_mw == pytest.approx(70)


def test_a_rise_is_not_stacked_on_the_ramp_limit(tmp_path):
    planner = bp.Planner(two_buses(80, CHEAP_AND_LOCAL, ramp_limits=True, period_minutes=5), model="blind")
    local = (
        replay(planner, [FAR, ON_THE_LINE, ON_THE_LINE], tmp_path)
        .tables["dispatch"]
        .query("generator == 'local'")
    )
    assert local.redispatched_mw.tolist() == pytest.approx([0, 15, 30])


def test_recourse_saves_nothing_by_outrunning_a_ramp_limit(tmp_path):
    units = [("coal", "A", 0, 300, 10, 10), ("gas", "B", 0, 200, 100, 200)]

    class Rising:
        def at(self, period, time):
            return np.array([0, (100, 140, 180, 200)[period - 1]], float)

    case = replace(two_buses(200, units, ramp_limits=True), load_profile=Rising())
    results = replay(bp.Planner(case, model="recourse", spread=0.0), [FAR] * 4, tmp_path)
    coal, physical = results.tables["dispatch"].query("generator == 'coal'"), results.summary["physical"]
    assert coal.redispatched_mw.tolist() == pytest.approx([100, 115, 130, 145])
    assert physical["plan"]["cost"] == pytest.approx(physical["blind"]["cost"])


def test_a_redispatch_price_follows_the_cost_until_it_is_set():
    planner = bp.Planner(two_buses(80, CHEAP_AND_LOCAL))
    m = planner.model
    m.slope["local", 0] = 100
    assert after_losing(planner, "L").premium_cost == pytest.approx(30 * 50)
    m.redispatch_price["local"] = 150.0
    m.slope["local", 0] = 60
    assert after_losing(planner, "L").premium_cost == pytest.approx(30 * 90)
    m.slope["local", 0] = 20
    assert after_losing(planner, "L").premium_cost == pytest.approx(30 * 130)


def shifter_case(**settings):
    """Without bus C, the shifter drives 87.27 MW round through `old`."""
    lines = [Line("pst", "A", "B", 0.1, 200, 10), Line("old", "A", "B", 0.1, 85)]
    lines += [Line("north1", "A", "C", 0.05, 200), Line("north2", "C", "B", 0.05, 200)]
    network = Network(
        (Bus("A"), Bus("B", 60), Bus("C")), tuple(lines), (Generator("G", "A", 150, Polynomial(20)),)
    )
    case = placed(network, side=50, **settings)
    return replace(case, layout=replace(case.layout, positions=np.array([[12.0, 20], [30, 20], [21, 45]])))


@pytest.mark.parametrize(
    ("model", "solver"), [("blind", "highs"), ("nodal", "highs"), *(("recourse", s) for s in SOLVERS)]
)
def test_an_overload_that_nothing_can_relieve_is_reported_and_stops_nothing(model, solver, tmp_path):
    planner = bp.Planner(shifter_case(), model=model, solver=solver, spread=0.9, containment=0.1)
    results = replay(planner, [[(21, 47)], [(21, 46)], [(21, 45)], []], tmp_path)
    overloads = results.tables["overloads"].query("plan == 'plan'")
    assert overloads[["period", "kind", "id"]].values.tolist() == [[2, "line", "old"], [3, "line", "old"]]
    assert overloads.mw.tolist() == pytest.approx([1000 * np.radians(10) / 2 - 85] * 2)
    assert any("line old by 2.266 MW" in note for note in results.summary["notes"])
    assert results.tables["costs"].expected_shed_mw.max() <= 60 + 1e-9
    assert planner.model.flow["old"].ub == 85


def test_a_charged_battery_is_supply(tmp_path):
    battery = {"id": "S", "bus": "B", "power_mw": 5, "energy_mwh": 100, "value": 200}
    planner = bp.Planner(two_buses(40, CHEAP_AND_LOCAL[:1], storage=[battery]), model="blind")
    assert replay(planner, [ON_THE_LINE, []], tmp_path).tables["costs"].shed_mw[1] == pytest.approx(35)


def test_power_that_passes_several_buses_is_not_expected_to_be_shed_several_times():
    lines = tuple(Line(str(k), str(k), str(k + 1), 0.1) for k in range(3))
    buses = (*(Bus(str(k)) for k in range(3)), Bus("3", 50))
    planner = bp.Planner(placed(Network(buses, lines, (Generator("G", "0", 100, Polynomial(10)),))))
    planner.model.shed.fix(0)
    assert planner.plan(risk={("line", str(k)): 0.1 for k in range(3)}).expected_shed_mw == pytest.approx(50)
