"""The manual's recipes under `recourse`, binding the schedule alone and each redispatch too."""

import numpy as np
import oracles
import pyomo.environ as pyo
import pytest
from builders import SOLVERS, five_bus

import bushfire_pyomo as bp
from bushfire_pyomo.risk.distribution import Outages

TONNES = {"G2": 0.5, "G3": 0.8}


def tables(solver="highs", **overrides):
    return bp.Planner(bp.load_case("tables", model="recourse", **overrides), solver=solver)


def judged(planner, plan, *lost):
    network = planner.case.network
    down = np.isin(list(network.branch_index), lost)
    return planner.loop.dispatcher.redispatch(
        plan.record.schedule, Outages(np.zeros(len(network.buses), bool), down)
    )


def limited(terms, limit, marked):
    """An edit of the oracle's LP."""

    def edit(lp, tags):
        for tag in ["now", *(tags if marked else ())]:
            lp.at_most.append(([((tag, *name), f) for name, f in terms if (tag, *name) in lp.columns], limit))

    return edit


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("marked", [False, True])
def test_a_corridor(marked, solver, method):
    planner = tables(solver)
    m, case = planner.model, planner.case
    m.corridor_mw = pyo.Param(initialize=150, mutable=True)
    m.corridor = pyo.Constraint(expr=m.flow["L1"] + m.flow["L3"] <= m.corridor_mw)
    m.after_outages[m.corridor] = marked
    risk = {("line", "L5"): 0.7, ("bus", "5"): 0.95, ("line", "L1"): 0.9}
    planner.plan(risk=risk)
    m.corridor_mw = 120

    calm = planner.plan()
    assert (calm.objective, calm.buses.planned_shed_mw.sum()) == pytest.approx((11_680, 0))
    assert calm.lines.flow_mw[["L1", "L3"]].sum() == pytest.approx(120)
    plan = planner.plan(risk=risk)
    edit = limited([(("flow", 0), 1), (("flow", 2), 1)], 120, marked)
    optimum = oracles.recourse_optimum(case, *oracles.stated_law(case.network, risk), edit=edit)[0]
    assert plan.objective == pytest.approx(optimum, rel=1e-7)
    assert any("(corridor) bind the schedule" in note for note in plan.notes) != marked
    # The hydro unit is all that there is behind the corridor.
    assert (judged(planner, plan, "L4", "L5").output[0] > 120 + 1e-3) != marked


@pytest.mark.parametrize("marked", [False, True])
def test_an_emissions_cap_from_customise(marked, method):
    def customise(m):
        m.emissions = pyo.Expression(expr=sum(rate * m.output[g] for g, rate in TONNES.items()))
        m.emissions_cap = pyo.Constraint(expr=m.emissions <= 40)
        if marked:
            m.after_outages[m.emissions_cap] = True

    case, risk = bp.load_case("tables", model="recourse"), {("line", "L2"): 0.6}
    planner = bp.Planner(case, customise=customise)
    plan = planner.plan(risk=risk)
    edit = limited([(("output", g), rate) for g, rate in TONNES.items()], 40, marked)
    optimum = oracles.recourse_optimum(case, *oracles.stated_law(case.network, risk), edit=edit)[0]
    assert plan.objective == pytest.approx(optimum, rel=1e-7)
    assert (judged(planner, plan, "L2").output[1:3] @ [*TONNES.values()] > 40 + 1e-3) != marked


def de_energise(m, hazards, marked):
    m.live = pyo.Var(list(hazards), within=pyo.Binary)
    m.switching = pyo.ConstraintList()
    m.after_outages[m.switching] = marked
    for line in hazards:
        m.gap[line].bounds = (-1000, 1000)
        for sign in (1, -1):
            m.switching.add(sign * m.flow[line] <= m.rating[line] * m.live[line])
            m.switching.add(sign * m.gap[line] <= 1000 * (1 - m.live[line]))
    m.objective.expr += sum(cost * m.live[line] for line, cost in hazards.items())


@pytest.mark.parametrize("marked", [False, True])
def test_the_only_line_to_a_load_is_not_switched_off_and_used(marked, method):
    planner = bp.Planner(five_bus(ramp=0.2), model="recourse")
    de_energise(planner.model, {"6": 2000}, marked)
    plan = planner.plan()
    assert (planner.model.live["6"].value, plan.objective) == pytest.approx((1, 3800))


@pytest.mark.parametrize(("solver", "formulation"), [*((s, "angle") for s in SOLVERS), ("highs", "ptdf")])
def test_a_line_that_is_switched_off_stays_off_after_outages_if_marked(solver, formulation, method):
    risk = {("line", "L1"): 0.99, ("line", "L6"): 0.9}
    case = tables().case
    now, law = oracles.stated_law(case.network, risk)
    off = np.arange(7) == 5
    without = {}
    for (buses, branches), chance in law.items():
        state = buses, tuple(off | branches)
        without[state] = without.get(state, 0) + chance
    on_cost, off_cost = (
        oracles.recourse_optimum(case, now, law)[0],
        oracles.recourse_optimum(case, (now[0], off), without)[0],
    )
    assert off_cost > on_cost + 100
    objectives = []
    for hazard, marked in ((off_cost - on_cost - 50, True), (off_cost - on_cost + 50, True), (1e5, False)):
        planner = tables(solver, formulation=formulation)
        de_energise(planner.model, {"L6": hazard}, marked)
        objectives.append(planner.plan(risk=risk).objective)
    assert objectives[:2] == pytest.approx([off_cost - 50, off_cost], rel=1e-6)
    # Unmarked, a redispatch may close the line again.
    assert objectives[2] < off_cost - 100


def test_prices_count_the_load_in_a_marked_limit(method):
    planner, risk = tables(), {("line", "L2"): 0.6}
    m = planner.model
    m.local = pyo.Constraint(expr=m.output["G1"] <= 0.3 * sum(m.demand.values()) + 30)
    m.after_outages[m.local] = True
    plan = planner.plan(risk=risk)
    m.demand["4"] = m.demand["4"].value + 0.01
    assert plan.buses.price["4"] == pytest.approx(
        (planner.plan(risk=risk).objective - plan.objective) / 0.01, rel=1e-4
    )


def test_a_marked_limit_that_cannot_be_met_is_reported_by_name():
    planner = tables()
    m = planner.model
    m.must_carry = pyo.Constraint(expr=m.flow["L1"] >= 20)
    m.after_outages[m.must_carry] = True
    assert judged(planner, planner.plan(), "L1").breaches == pytest.approx({"must_carry": 20})
    m.must_carry.deactivate()
    assert judged(planner, planner.plan(), "L1").breaches == {}


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        (lambda m: m.flow["L1"] ** 2 <= 1e4, "not linear"),
        (lambda m: m.angle["1"] - m.angle["2"] <= 30, "no angle"),
        (lambda m: m.below_minimum["G2"] <= 1, "no below_minimum"),
    ],
)
def test_what_a_redispatch_cannot_hold_is_refused(rule, cause):
    planner = tables()
    m = planner.model
    m.mine = pyo.Constraint(rule=rule)
    m.after_outages[m.mine] = True
    with pytest.raises(bp.InputError, match=cause):
        planner.plan()
    m.del_component(m.mine)
    assert planner.plan().objective > 0


def test_the_dual_of_a_marked_constraint_counts_its_part_in_each_redispatch(method):
    planner = bp.Planner(five_bus(), model="recourse")
    m, risk = planner.model, {("line", "1"): 0.9, ("line", "4"): 0.8, ("line", "5"): 0.7}
    m.dual, m.most = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Param(initialize=101, mutable=True)
    m.cap = pyo.Constraint(expr=m.output["1"] <= m.most)
    m.after_outages[m.cap] = True
    objective, dual = planner.plan(risk=risk).objective, m.dual[m.cap]
    m.most = 101.01
    assert dual == pytest.approx((planner.plan(risk=risk).objective - objective) / 0.01, rel=1e-4)
    assert dual < -1


def test_a_marked_row_may_be_deleted():
    planner = tables()
    m = planner.model
    m.caps = pyo.Constraint([1], rule=lambda m, _: m.output["G1"] <= 100)
    m.after_outages[m.caps[1]] = True
    capped = planner.plan().objective
    del m.caps[1]
    assert planner.plan().objective == pytest.approx(tables().plan().objective) != capped
