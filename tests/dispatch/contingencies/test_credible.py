"""`--security credible`, and the limits and prices that every plan gives for it."""

import json
from dataclasses import replace

import numpy as np
import oracles
import pyomo.environ as pyo
import pytest
from builders import SOLVERS, fire_map, placed, random_network, replay, two_buses
from support import OUTSIDE_DATA, needs_outside_data
from typer.testing import CliRunner

import bushfire_pyomo as bp
from bushfire_pyomo.cli.main import app
from bushfire_pyomo.io.contingencies.read import read_contingencies
from bushfire_pyomo.network.elements import Line

UNITS = [("cheap", "A", 0, 200, 10, 200), ("local", "B", 0, 100, 40, 100)]
PAIR = [Line("L", "A", "B", 0.1, 100), Line("M", "A", "B", 0.1, 50, emergency_rating_mw=60)]


def l_at_risk(folder):
    (folder / "risk.csv").write_text("kind,id,p_up\nline,L,0.9\n")
    return folder / "risk.csv"


def with_a_copy_for_each(case, losses):
    """The DC OPF with the angles and flows after each loss. What an island lacks comes from its slack."""
    network = case.network
    lp = oracles.schedule_program(
        case, (np.zeros(len(network.buses), bool), np.zeros(len(network.branches), bool))
    )
    lp.charge([(("now", "shed", bus.id), 1) for bus in network.buses], case.settings.shed_cost)
    for tag, (lines, buses) in enumerate(losses):
        up = np.array(
            [k.id not in lines and not {k.from_bus, k.to_bus} & set(buses) for k in network.branches]
        )
        ac = up & (np.arange(len(up)) < len(network.lines))
        island = network.islands(ac)
        sources = [unit.bus for unit in network.generators] + [k.id for k in network.buses if k.load_mw < 0]
        sources += [link.to_bus for link in network.links if up[network.branch_index[link.id]]]
        lit = {island[network.bus_index[bus]] for bus in sources if bus not in buses}
        for bus in network.buses:
            lp.variable((tag, "angle", bus.id), None)
        for k in np.flatnonzero(up):
            branch = network.branches[k]
            if not ac[k]:
                lp.equal.append(([(lp.variable((tag, "flow", k), None), 1), (("now", "flow", k), -1)], 0))
                continue
            limit = branch.emergency_rating_mw or branch.rating_mw
            bounds = (-limit, limit) if island[network.ends[k, 0]] in lit else (None, None)
            flow = lp.variable((tag, "flow", k), *bounds), branch.reactance_pu / network.base_mva
            angles = [((tag, "angle", branch.from_bus), -1), ((tag, "angle", branch.to_bus), 1)]
            lp.equal.append(([flow, *angles], -np.radians(branch.shift_degrees)))
        for index in np.setdiff1d(np.arange(len(island)), network.references_of(island)):
            bus, meeting = network.buses[index], network.branches_at[index]
            before = oracles.inflows(network, "now", bus, meeting)
            after = oracles.inflows(network, tag, bus, [k for k in meeting if up[k]])
            lp.equal.append(([*after, *((name, -factor) for name, factor in before)], 0))
    return lp.solve()[0]


@pytest.mark.parametrize(
    ("seed", "solver"),
    [*((seed, "highs") for seed in range(10)), *((seed, k) for seed in (1, 2) for k in SOLVERS[1:])],
)
def test_the_rule_equals_a_written_out_lp(seed, solver):
    network = random_network(seed, size=9, quirks=seed % 2)
    case, random = placed(network, seed), np.random.default_rng(seed)
    planner = bp.Planner(case, model="blind", security="credible", solver=solver)
    unsecured = with_a_copy_for_each(case, [])
    for _ in range(2):
        risk = {("line", network.branches[k].id): 0.8 for k in random.choice(len(network.branches), 3)}
        risk["bus", random.choice(list(network.bus_index))] = 0.99
        plan = planner.plan(risk=risk)
        credible = plan.contingencies.query("credible")
        expected = with_a_copy_for_each(case, zip(credible.lines, credible.buses, strict=True))
        assert plan.objective == pytest.approx(expected, rel=1e-7)
        assert credible.worst_loading.max() <= 1 + 1e-6
    assert planner.plan(risk={}).objective == pytest.approx(unsecured, rel=1e-7)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("model", ["blind", "nodal", "recourse"])
def test_it_holds_under_each_model_from_one_per_cent_an_hour(model, solver):
    case = two_buses(80, UNITS, PAIR, period_minutes=180, shed_cost=100)
    planner = bp.Planner(case, model=model, security="credible", solver=solver)
    assert planner.plan(risk={("line", "L"): 0.99**3 + 1e-4}).generators.p_mw["cheap"] == pytest.approx(80)
    plan = planner.plan(risk={("line", "L"): 0.99**3})
    assert plan.binding.values.tolist() == [["M", "line L", pytest.approx(60), 60]]
    assert (plan.generators.p_mw["cheap"], plan.buses.price["B"]) == pytest.approx((60, 40), abs=0.02)


@pytest.mark.parametrize("security", ["none", "credible"])
def test_the_limit_and_its_price_are_given_whether_or_not_the_rule_is_on(security, tmp_path):
    planner = bp.Planner(two_buses(80, UNITS, PAIR), model="blind", security=security)
    summary = bp.plan(planner, risk=l_at_risk(tmp_path), out=tmp_path / "out").summary
    (limit,) = summary["flow_limits"]
    assert (limit["constraint"], limit["factors"]) == ("flow[M] + flow[L] <= 60", {"M": 1, "L": 1})
    assert (limit["cost"], summary["security"]["cost"]) == pytest.approx((600, 600))
    assert limit["planned_mw"] == pytest.approx(80 if security == "none" else 60)
    assert "600 an hour" in (tmp_path / "out" / "report.html").read_text().split("<h1>")[1].split("</h1>")[0]


def test_circuits_that_the_fire_takes_together_are_one_loss():
    planner = bp.Planner(two_buses(80, UNITS, PAIR), spread=0.3, containment=0.1)
    planner.observe(fire_map(planner.case, 1, [(10, 11)]))
    (row,) = planner.plan().contingencies.query("credible").itertuples()
    assert (row.lines, row.buses, row.chance) == (["L", "M"], [], pytest.approx(1 - 0.7**3))


@pytest.mark.parametrize("solver", SOLVERS)
def test_where_no_schedule_is_secure_the_plan_names_the_loss_and_goes_on(solver, tmp_path):
    planner = bp.Planner(two_buses(80, UNITS, PAIR), model="blind", security="credible", solver=solver)
    planner.model.contract = pyo.Constraint(expr=planner.model.output["cheap"] >= 70)
    summary = bp.plan(planner, risk=l_at_risk(tmp_path), out=tmp_path / "out").summary
    assert any("losing line L overloads line M by 10.000 MW" in note for note in summary["notes"])
    assert summary["security"]["cannot_be_secured"] == ["line L"]
    assert (summary["objective"], summary["security"]["cost"]) == pytest.approx((1100, 300))
    assert "No dispatch is secure against line L" in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.parametrize(
    ("security", "listed", "cheap"), [("credible", "L", 60), ("n-1", "L", 60), ("n-1", "M", 80)]
)
def test_a_list_is_added_to_the_credible_losses_and_narrows_n_minus_one(security, listed, cheap, tmp_path):
    (tmp_path / "list.csv").write_text(f"name,kind,id\nOwn,line,{listed}\n")
    case = two_buses(80, UNITS, PAIR)
    own = read_contingencies(tmp_path / "list.csv", case.network, case.settings, [])
    plan = bp.Planner(replace(case, contingencies=own), security=security).plan()
    assert plan.generators.p_mw["cheap"] == pytest.approx(cheap)
    assert plan.contingencies[["name", "chance", "credible"]].values.tolist() == [["Own", 0, True]]


def test_a_run_counts_the_overloads_before_redispatch_for_each_plan(tmp_path):
    case = two_buses(80, UNITS, PAIR)
    case = replace(case, layout=replace(case.layout, waypoints={"M": np.array([[3.0, 18], [17, 18]])}))
    planner = bp.Planner(case, model="blind", spread=0.3, containment=0.1)
    results = replay(planner, [[(10, 9)], [(10, 9), (10, 10)]], tmp_path, compare=["credible"])
    totals = results.summary["physical"]
    assert [totals[plan]["overloads_before"] for plan in ("blind", "credible")] == [1, 0]
    last = results.tables["physical"].query("period == 2").set_index("plan")
    assert last.loading_before[["blind", "credible"]].tolist() == pytest.approx([80 / 60, 1])


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("formulation", ["angle", "ptdf"])
def test_congestion_prices_and_duals_are_the_slopes_of_the_cost(formulation, solver):
    case = placed(random_network(3, size=9))
    planner = bp.Planner(case, model="blind", solver=solver, formulation=formulation)
    m, busiest = planner.model, planner.plan().generators.p_mw.idxmax()
    m.cap = pyo.Param(initialize=planner.plan().generators.p_mw.max() - 5, mutable=True)
    m.permit = pyo.Constraint(expr=m.output[busiest] <= m.cap)
    m.slack_permit = pyo.Constraint(expr=m.output[busiest] <= 1e4)
    plan = planner.plan()

    def slope(param):
        param.value += 1e-2
        rise = planner.plan().objective - plan.objective
        param.value -= 1e-2
        return rise / 1e-2

    assert plan.constraints.dual.to_dict() == pytest.approx({"permit": slope(m.cap)}, abs=0.05)
    slopes = {id_: -slope(m.rating[id_]) for id_ in plan.lines.index}
    assert plan.lines.congestion_price.to_dict() == pytest.approx(slopes, abs=0.05)
    assert plan.lines.loading[plan.lines.congestion_price.idxmax()] == pytest.approx(1)


@needs_outside_data
def test_snowy_lists_line_340_and_secures_it_at_a_price(tmp_path):
    def planned(name, *flags):
        arguments = [str(OUTSIDE_DATA / "nem" / "snowy.toml"), "--at", "2020-01-04T01:00", *flags]
        result = CliRunner().invoke(app, ["plan", *arguments, "--out", str(tmp_path / name)])
        summary = json.loads((tmp_path / name / "summary.json").read_text())
        return (
            {row["name"]: row for row in summary["contingencies"]},
            summary,
            " ".join(result.stdout.split()),
        )

    rows, summary, text = planned("default")
    assert rows["line 340"]["worst_loading"] == pytest.approx(4.39, abs=0.01)
    assert "to 439% of its emergency rating" in text
    # No plan can avoid this one, and it holds the most expected shedding.
    assert rows["bus 501"]["shed_mw"] == pytest.approx(497.8, abs=0.1)
    rows, secure, text = planned("secure", "--security", "credible")
    assert rows["line 340"]["overloaded_lines"] == 0
    rise = secure["generation_cost"] - summary["generation_cost"]
    assert secure["security"]["cost"] == pytest.approx(rise, rel=0.02)
    assert f"which costs {secure['security']['cost']:,.0f} an hour" in text
