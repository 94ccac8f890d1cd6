"""An edit of the model's own parts holds after outages, or a note names it. A conflict is named too."""

from dataclasses import replace

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from builders import SOLVERS, random_case, random_fire, two_buses
from windows import town, unit, with_units

import bushfire_pyomo as bp
from bushfire_pyomo.dispatch.models import recourse

CHEAP, LOCAL = unit("cheap", "A", 0, 200, 10, ramp=50), unit("local", "B", 0, 100, 50, ramp=60)
PUMP = unit("pump", "B", -100, 100, 5, ramp=5)


def feeder(load, units, **settings):
    """One period of bus A, line L and the load at B."""
    return with_units(two_buses(load, [], **settings), units)


@pytest.fixture(params=["copies", "cuts"])
def either_form(request, monkeypatch):
    if request.param == "cuts":
        monkeypatch.setattr(recourse, "COPIED_VARIABLES", 0)
        monkeypatch.setattr(recourse, "COPIED_WITH_GUROBI", 0)


def random_edit(random, network):
    """The name that a note must give, and the edit."""
    g, line, bus = (
        str(random.choice([x.id for x in each]))
        for each in (network.generators, network.lines, network.buses)
    )
    mw = random.uniform(5, 20)
    edits = [
        (f"output[{g}]", lambda m: m.output[g].setub(mw)),
        (f"output[{g}]", lambda m: m.output[g].fix(0)),
        (f"flow[{line}]", lambda m: m.flow[line].setlb(-mw / 4)),
        (f"gap[{line}]", lambda m: setattr(m.gap[line], "bounds", (-1, 1))),
        (f"shed[{bus}]", lambda m: m.shed[bus].setub(1e3)),
        (f"capacity_limit[{g}]", lambda m: m.capacity_limit[g].deactivate()),
        (f"capacity_limit[{g}]", lambda m: m.capacity_limit[g].set_value(m.output[g] <= mw)),
        (f"flow_law[{line}]", lambda m: m.flow_law[line].deactivate()),
        (f"flow_law[{line}]", lambda m: line in m.flow_law and m.flow_law.__delitem__(line)),
        ("minimum_output", lambda m: m.minimum_output.deactivate()),
        ("minimum_output", lambda m: m.del_component("minimum_output")),
        ("generation_cost", lambda m: m.generation_cost.set_value(m.generation_cost.expr + mw * m.output[g])),
        ("objective", lambda m: m.objective.set_value(m.objective.expr + mw * m.output[g])),
    ]
    return edits[random.integers(len(edits))]


def written_out(m, path):
    m.write(str(path))
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    highs.run()
    return highs.getObjectiveValue()


@pytest.mark.parametrize("security", ["none", "credible", "n-1", "proximity"])
@pytest.mark.parametrize("model", ["blind", "nodal", "recourse"])
@pytest.mark.parametrize("seed", range(4))
def test_a_random_edit_on_another_solver_is_a_fresh_models_lp_and_is_named(seed, model, security, tmp_path):
    random = np.random.default_rng([seed, len(model), len(security)])
    case = random_case(seed, size=5, model=model, security=security)
    risk = {("line", line.id): 0.9 for line in case.network.lines[:2]}
    name, edit = random_edit(random, case.network)
    warm, fresh = bp.Planner(case, solver="gurobi"), bp.Planner(case, customise=edit)
    assert not any("redispatch after" in note for note in warm.plan(risk=risk).notes)
    edit(warm.model)
    warm.solver = "highs"
    plan, expected = warm.plan(risk=risk), fresh.plan(risk=risk)
    assert plan.objective == pytest.approx(expected.objective, rel=1e-6)
    assert pyo.value(warm.model.objective) == pytest.approx(
        written_out(fresh.model, tmp_path / "m.lp"), rel=1e-6
    )
    assert any(name in note.replace("'", "") for note in plan.notes), (name, plan.notes)


def test_an_edit_that_is_undone_is_no_longer_named():
    planner = bp.Planner(feeder(80, [CHEAP, LOCAL]))
    m, before = planner.model, planner.plan().notes
    m.output["cheap"].setub(30)
    m.flow_law["L"].deactivate()
    assert len(planner.plan().notes) == len(before) + 2
    m.output["cheap"].setub(None)
    m.flow_law["L"].activate()
    assert planner.plan().notes == before


def test_edits_that_cannot_last_or_have_no_effect_are_named():
    planner = bp.Planner(town([80] * 3, [CHEAP, LOCAL]))
    m = planner.model
    m.demand["B"], m.minimum["local"] = 90, -20
    m.period[3].shed["B"].setub(0)
    notes = " ".join(planner.plan().notes)
    assert "sets demand[B] in each" in notes and "whatever minimum[local] says" in notes
    assert "(later_period[3].shed[B]) bind the schedule" in notes


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_marked_minimum_is_void_where_its_unit_is_out(solver, either_form):
    units = [unit("must", "A", 0, 100, 50, ramp=50), unit("local", "B", 0, 200, 10, ramp=100)]
    planner = bp.Planner(feeder(80, units), model="recourse", solver=solver)
    m = planner.model
    m.must_run = pyo.Constraint(expr=m.output["must"] >= 20)
    m.after_outages[m.must_run] = True
    assert planner.plan(risk={("bus", "A"): 0.9}).objective == pytest.approx(1000 + 600 + 0.1 * 20 * 15)


def test_a_pump_that_is_taken_out_draws_nothing_after_an_outage(either_form):
    def objective(units):
        planner = bp.Planner(feeder(80, units), model="recourse")
        m = planner.model
        if "pump" in m.generators:
            m.capacity["pump"] = m.minimum["pump"] = 0
        # With the line out, only the pump could let `local` keep to this.
        m.surplus_after = pyo.Constraint(expr=m.output["local"] >= 90 - m.flow["L"] * 10)
        m.after_outages[m.surplus_after] = True
        return planner.plan(risk={("line", "L"): 0.9}).objective

    assert objective([CHEAP, LOCAL, PUMP]) == pytest.approx(objective([CHEAP, LOCAL]))


def test_an_edited_slope_turns_about_no_output():
    planner = bp.Planner(feeder(80, [unit("cheap", "A", 0, 80, 10), unit("pump", "B", -100, 100, 50)]))
    planner.model.slope["pump", 0] = 60
    assert planner.plan().generation_cost == pytest.approx(800)


def test_an_edit_for_the_next_period_leaves_the_last_one_as_it_was():
    case = feeder(50, [unit("cheap", "A", 0, 200, 10, ramp=10), LOCAL], ramp_limits=True)
    planner = bp.Planner(case, model="blind")
    planner.plan()
    planner.model.demand["B"] = 100
    planner.observe(bp.FireMap(case.grid, 1, case.grid.cells([19], [1])))
    assert planner.plan().generators.p_mw["cheap"] == pytest.approx(50 + 15)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("price", "most", "held", "output", "objective"),
    [
        # Losing L, one time in ten, needs 80 MW at B. Reserve there saves 92.5 a MW, and output 60 net.
        (1, None, 60, 20, 1600 + 60 + 0.1 * 60 * 75),
        (0, 10, 10, 70, 3600 + 0.1 * 10 * 75),
        (40, None, 0, 80, 4000),
    ],
)
def test_reserve_can_be_priced_or_limited(solver, either_form, price, most, held, output, objective):
    planner = bp.Planner(feeder(80, [CHEAP, LOCAL]), model="recourse", solver=solver)
    m, risk = planner.model, {("line", "L"): 0.9}
    free, m.price = planner.plan(risk=risk), pyo.Expression(expr=price * m.spinning["local"])
    m.objective.expr += m.price
    m.spinning["local"].setub(m.ramp["local"] if most is None else most)
    plan = planner.plan(risk=risk)
    assert plan.generators.loc["local", ["reserve_mw", "p_mw"]].tolist() == pytest.approx([held, output])
    assert plan.objective == pytest.approx(objective) and m.spinning["local"].value == pytest.approx(held)
    m.price.expr = 0
    m.spinning["local"].setub(m.ramp["local"])
    assert planner.plan(risk=risk).objective == pytest.approx(free.objective)


def test_a_plan_that_knows_no_fire_holds_all_the_reserve_that_is_free():
    planner = bp.Planner(feeder(80, [CHEAP, LOCAL]), model="blind")
    planner.model.most = pyo.Constraint(expr=planner.model.spinning["local"] <= 10)
    plan = planner.plan()
    assert plan.generators.reserve_mw.tolist() == [50, 10] and not any(
        "(most)" in note for note in plan.notes
    )
    assert plan.what_if("L").shed_mw == pytest.approx(70)


def whole_and_between(m):
    m.x = pyo.Var(within=pyo.Binary)
    m.between_ends = pyo.Constraint(expr=pyo.inequality(0.3, m.x, 0.7))


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("edit", "named"),
    [
        (
            lambda m: m.add_component(
                "must_run",
                pyo.Constraint(m.generators, rule=lambda m, g: m.output[g] >= 1 + 149 * (g == "local")),
            ),
            "(must_run[local]). They run into capacity_limit[local].",
        ),
        (lambda m: m.output["cheap"].fix(999), "(output[cheap] = 999). They run into"),
        (lambda m: m.output["local"].setlb(90), "(output[local] ≥ 90). They run into"),
        (lambda m: setattr(m.shed["B"], "bounds", (5, 2)), "(shed[B] has a lower bound above its upper one)"),
        (whole_and_between, "(between_ends)."),
    ],
)
def test_an_infeasible_model_names_what_conflicts_and_nothing_harmless(solver, edit, named):
    planner = bp.Planner(feeder(80, [CHEAP, LOCAL]), solver=solver)
    m = planner.model
    m.harmless = pyo.Constraint(range(8), rule=lambda m, k: m.flow["L"] <= 300 + k)
    edit(m)
    with pytest.raises(bp.SolveError) as failure:
        planner.plan()
    assert named in str(failure.value) and "harmless" not in str(failure.value)
    assert all(row.active for row in m.harmless.values())


@pytest.mark.parametrize("formulation", ["angle", "ptdf"])
@pytest.mark.parametrize("seed", range(6))
def test_what_the_planner_changes_for_outages_is_never_taken_for_an_edit(seed, formulation):
    case, random = (
        random_case(seed, size=6, model="recourse", formulation=formulation),
        np.random.default_rng(seed),
    )
    planner = bp.Planner(case)
    for period in range(1, 5):
        planner.observe(random_fire(case, random, period, cells=12 * (period % 2)))
        assert not [
            note for note in planner.plan().notes if "redispatch after" in note or "planner sets" in note
        ]


def test_the_bounds_that_a_forced_overload_widens_are_no_edit():
    case = feeder(0, [CHEAP])
    (line,) = case.network.lines
    lines = (replace(line, rating_mw=10), replace(line, id="shifter", shift_degrees=20))
    case = replace(case, layout=replace(case.layout, network=replace(case.network, lines=lines)))
    planner = bp.Planner(case)
    first, second = planner.plan(), planner.plan()
    assert first.lines.loading["L"] > 1 and second.notes == first.notes
