"""What a plan says that it buys, and what a run shows of that."""

import json
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from builders import five_bus, placed, random_network, replay, two_buses
from typer.testing import CliRunner

import bushfire_pyomo as bp
from bushfire_pyomo.cli.main import app
from bushfire_pyomo.network.elements import Line
from bushfire_pyomo.report.map_data import map_data
from bushfire_pyomo.scoring.payoff import payoff

UNITS = [("cheap", "A", 0, 200, 10, 50), ("local", "B", 0, 100, 40, 30)]
NEAR, ON_THE_LINE = [(10, 14)], [(10, 10)]


def planned(case, risks, tmp_path, **arguments):
    (tmp_path / "risk.csv").write_text("kind,id,p_up\n" + risks)
    return bp.plan(bp.Planner(case, **arguments), risk=tmp_path / "risk.csv", out=tmp_path / "out")


def test_a_plan_gives_the_blind_plans_prospects_and_the_outage_behind_the_change(tmp_path):
    case = two_buses(80, UNITS, [Line("L", "A", "B", 0.1, 500, name="Ridge to Town")], model="recourse")
    results = planned(case, "line,L,0.9\n", tmp_path)
    summary = results.summary
    assert (summary["objective"], summary["expected_shed_mw"]) == pytest.approx((2300 + 0.1 * 1800, 0))
    assert summary["blind_expected_cost"] == pytest.approx(800 + 0.1 * (1800 + 50_000))
    assert summary["blind_expected_shed_mw"] == pytest.approx(5)
    assert [unit["reserve_mw"] for unit in summary["generators"]] == pytest.approx([50, 30])
    (driver,) = summary["drivers"]
    assert (driver["name"], driver["assets"]) == ("Ridge to Town", [{"kind": "line", "id": "L"}])
    assert (driver["chance"], driver["shed_mw"], driver["blind_shed_mw"]) == pytest.approx((0.1, 0, 50))
    page = (results.folder / "report.html").read_text(encoding="utf-8")
    assert "Expected shedding is 0 MW in place of 5" in page
    assert map_data(results)["labels"] == [["Ridge to Town", 10.0, 10.0]]


def test_a_likely_outage_that_changes_nothing_is_no_driver(tmp_path):
    summary = planned(five_bus(), "line,6,0.2\nbus,1,0.9\n", tmp_path, model="recourse").summary
    assert summary["drivers"][0]["assets"] == [{"kind": "bus", "id": "1"}]


def test_the_cost_on_unseen_draws_is_unbiased_and_later_edits_leave_it():
    case = placed(random_network(3, size=10), model="recourse")
    risk = {("line", str(k)): 0.93 for k in range(1, 14)}
    errors = []
    for seed in range(4):
        settings = case.settings.model_copy(
            update={"recourse": case.settings.recourse.model_copy(update={"draws": 300, "seed": 2 * seed})}
        )
        planner = bp.Planner(replace(case, settings=settings))
        plan = planner.plan(risk=risk)
        assert 0 <= plan.bound_gap <= plan.sampling_error
        planner.model.shed_cost.store_values(1)
        errors.append((plan.unseen_cost, plan.unseen_error))
        assert plan.unseen_cost != plan.objective
    costs, stated = np.transpose(errors)
    settings = case.settings.model_copy(
        update={"recourse": case.settings.recourse.model_copy(update={"draws": 3000})}
    )
    closer = bp.Planner(replace(case, settings=settings)).plan(risk=risk)
    assert abs(costs.mean() - closer.objective) < 3 * np.hypot(stated.mean() / 2, closer.sampling_error)
    assert bp.Planner(case, model="nodal").plan().unseen_cost is None


def test_a_case_in_longitude_and_latitude_uses_recourse_unless_it_names_a_model(tmp_path):
    rows = "".join(f"{bus},{148 + bus / 10},{-35 - bus % 2 / 10}\n" for bus in range(1, 6))
    (tmp_path / "where.csv").write_text("bus,lon,lat\n" + rows)
    network = five_bus().settings.network
    case = bp.load_case(network, locations=tmp_path / "where.csv")
    summary = bp.plan(bp.Planner(case)).summary
    assert summary["settings"]["model"] == "recourse"
    assert any("The model is `recourse`" in note for note in summary["notes"])
    named = bp.load_case(network, locations=tmp_path / "where.csv", model="nodal")
    for planner in (bp.Planner(named), bp.Planner(case, model="nodal"), bp.Planner(five_bus())):
        assert planner.case.settings.model == "nodal"
    assert case.settings.model == "nodal"  # which a study goes by


def test_baselines_meet_the_same_fire_with_the_same_edits(tmp_path):
    planner = bp.Planner(two_buses(80, UNITS, period_minutes=60.0), spread=0.0, containment=1.0)
    planner.model.must_run = pyo.Constraint(expr=planner.model.output["local"] >= 10)
    baselines = ["n-1", "proximity", "hindsight", "recourse", "paper"]
    results = replay(planner, [NEAR, NEAR, ON_THE_LINE], tmp_path, compare=baselines)
    physical, calm, ready = results.summary["physical"], 700 + 400, 300 + 2000
    caught, rode_through = 40 * 40 + 30 * 20 + 40_000, 80 * 40 + 30 * 20
    expected = dict.fromkeys(["plan", "blind", "n-1", "recourse"], 2 * calm + caught)
    expected |= {"proximity": calm + ready + rode_through, "hindsight": 2 * calm + 80 * 40}
    assert {name: physical[name]["cost"] for name in expected} == pytest.approx(expected, abs=0.1)
    assert physical["proximity"]["scheduled_cost"] == pytest.approx(calm + 2 * ready, abs=0.1)
    assert physical["paper"]["shed_mwh"] == pytest.approx(50)
    assert any("model of its own" in note for note in results.summary["notes"])
    for totals in (physical[name] for name in ["plan", "blind", *baselines]):
        assert totals["cost"] == pytest.approx(
            totals["fuel_cost"] + totals["premium_cost"] + totals["shed_cost"]
        )
    assert results.tables["physical"].groupby("plan").cost.sum()["hindsight"] == pytest.approx(
        expected["hindsight"]
    )


def test_a_baseline_changes_nothing_in_the_plan_and_equals_its_own_run(tmp_path):
    case = placed(random_network(2), simulation={"periods": 6}, ramp_limits=True)
    alone = {
        m: bp.run(bp.Planner(case, model=m), out=tmp_path / m).summary["physical"]
        for m in ("paper", "recourse")
    }
    together = bp.run(
        bp.Planner(case, model="paper"), compare=["recourse", "hindsight"], out=tmp_path / "all"
    ).summary
    assert together["physical"]["plan"] == pytest.approx(alone["paper"]["plan"])
    assert together["physical"]["recourse"] == pytest.approx(alone["recourse"]["plan"])


def test_the_command_line_takes_a_rule_and_baselines_and_can_repeat_itself(tmp_path):
    words = ["run", "tables", "--periods", "3", "--security", "n-1", "--model", "recourse", "--draws", "50"]
    result = CliRunner().invoke(
        app, [*words, "--compare", "proximity", "--compare", "hindsight", "--json", "--out", tmp_path]
    )
    summary = json.loads(result.stdout)
    assert list(summary["physical"]) == ["plan", "blind", "proximity", "hindsight", "disconnected_mwh"]
    assert (summary["settings"]["security"], summary["settings"]["recourse"]["draws"]) == ("n-1", 50)
    assert summary["command"].endswith("--compare proximity --compare hindsight")
    assert (
        "Did you mean 'hindsight'"
        in CliRunner().invoke(app, ["run", "tables", "--compare", "hindsite"]).stderr
    )


def days_of(*plans):
    """From each plan's fuel and shed MWh by day, at a shed cost of 100."""
    return np.array(
        [[fuel + 100 * shed, fuel, 0 * fuel, 100 * shed, fuel, shed] for fuel, shed in plans]
    ).transpose(2, 0, 1)


def test_the_payoff_is_worked_from_the_days():
    fuel, shed = np.full(20, 1000.0), np.tile([0.0, 4.0], 10)
    days = days_of(
        (fuel + 50, shed / 4), (fuel, shed), (fuel, 0 * shed), (fuel + 50 + np.tile([9, -8], 10), shed / 4)
    )
    found = payoff(["plan", "blind", "hindsight", "proximity"], days)
    assert found["insurance"] == {"value": 1000, "ci95": [1000, 1000]}
    assert found["share_of_hindsight"]["value"] == pytest.approx((3000 - 1000) / 4000)
    # Of twenty days drawn from these, 6 to 14 have a loss, 19 times in 20.
    assert found["energy_saved_mwh"] == {"value": 30, "ci95": [3 * 6, 3 * 14]}
    assert [found["saving"][name]["clear"] for name in ("blind", "hindsight", "proximity")] == [
        True,
        True,
        False,
    ]
    assert payoff(["plan", "blind"], days[:4, :2])["saving"]["blind"] == {
        "value": 400,
        "ci95": None,
        "clear": False,
    }


def test_one_lucky_day_is_not_taken_for_proof(tmp_path):
    case = two_buses(80, UNITS, period_minutes=1440.0, security="proximity", model="blind")
    results = replay(bp.Planner(case), [NEAR] * 7 + [ON_THE_LINE], tmp_path, compare="hindsight")
    assert results.summary["payoff"]["saving"]["blind"]["value"] > 0
    assert "cannot tell the plan apart from: fire-blind plan" in (results.folder / "report.html").read_text(
        "utf-8"
    )
