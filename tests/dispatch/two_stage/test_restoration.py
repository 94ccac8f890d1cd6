"""An outage costs the same however long the period is. The values are worked out on paper."""

import json

import pytest
from builders import replay, two_buses
from township import case_file, township
from typer.testing import CliRunner

import bushfire_pyomo as bp
from bushfire_pyomo.cli.main import app

# Losing L sheds 80 of B's 100 MW until `local` has had time to rise.
UNITS = [("cheap", "A", 0, 200, 10, 50), ("local", "B", 0, 100, 50, 20)]
MINUTES = [15, 60, 180]
FAR, ON_L = [(19, 1)], [(10, 10)]


def losing_the_line_for_three_hours(folder, minutes, units=UNITS, **settings):
    case = two_buses(100, units, period_minutes=minutes, restore_minutes=60, **settings)
    planner = bp.Planner(case, model="blind")
    return replay(planner, [FAR, *[ON_L] * (180 // minutes)], folder)


@pytest.mark.parametrize("minutes", MINUTES)
def test_a_loss_of_80_mw_is_80_mwh(minutes, tmp_path):
    results = losing_the_line_for_three_hours(tmp_path, minutes)
    total = results.summary["physical"]["plan"]
    assert total["shed_mwh"] == pytest.approx(80)
    # 20 MW for an hour at a price of 75, and then 100 MW for two at 50. The first period is before the loss.
    assert total["cost"] - 1000 * minutes / 60 == pytest.approx(80_000 + 1500 + 10_000)
    assert results.tables["physical"].first_shed_mw.max() == pytest.approx(80)
    assert results.summary["restore_minutes"] == 60


@pytest.mark.parametrize("minutes", MINUTES)
def test_load_that_no_unit_can_serve_stays_off_as_long_as_the_line(minutes, tmp_path):
    units = [UNITS[0], ("local", "B", 0, 70, 50, 20)]
    total = losing_the_line_for_three_hours(tmp_path, minutes, units).summary["physical"]["plan"]
    assert total["shed_mwh"] == pytest.approx(80 + 2 * 30)


@pytest.mark.parametrize("minutes", [15, 60])
def test_a_battery_gives_only_the_energy_that_it_holds(minutes, tmp_path):
    battery = {"id": "b", "bus": "B", "power_mw": 80, "energy_mwh": 20, "value": 200}
    total = losing_the_line_for_three_hours(tmp_path, minutes, storage=[battery]).summary["physical"]["plan"]
    assert total["shed_mwh"] == pytest.approx(60)


@pytest.mark.parametrize("minutes", MINUTES)
@pytest.mark.parametrize(("losses_an_hour", "local_mw"), [(0.02, 0), (0.08, 80)])
def test_the_same_hazard_gets_the_same_plan(losses_an_hour, local_mw, minutes, method):
    case = two_buses(100, UNITS, period_minutes=minutes, restore_minutes=60, model="recourse")
    plan = bp.Planner(case).plan(risk={("line", "L"): 1 - losses_an_hour * minutes / 60})
    assert plan.generators.p_mw["local"] == pytest.approx(local_mw)
    assert plan.expected_shed_mw == pytest.approx(losses_an_hour * (80 - local_mw))


@pytest.mark.parametrize("minutes", MINUTES)
def test_load_that_will_be_lost_anyway_is_not_shed_beforehand(minutes, method):
    case = two_buses(100, UNITS[:1], period_minutes=minutes, restore_minutes=60, model="recourse")
    plan = bp.Planner(case).plan(risk={("line", "L"): 0.4})
    assert plan.buses.planned_shed_mw.sum() == 0
    assert (plan.objective, plan.expected_shed_mw) == pytest.approx((1000 + 0.6 * 100_000, 60))


def test_it_is_an_hour_on_a_map_and_the_period_elsewhere_and_a_plan_says_so(tmp_path):
    assert bp.Planner(bp.load_case("tables")).plan().restore_minutes == 15
    plan = bp.Planner(township(tmp_path, period_minutes=30)).plan()
    assert plan.restore_minutes == 60 and any("taken to be back in 60 minutes" in n for n in plan.notes)
    words = [
        "plan",
        str(case_file(tmp_path)),
        "--restore-minutes",
        "20",
        "--json",
        "--out",
        str(tmp_path / "out"),
    ]
    assert json.loads(CliRunner().invoke(app, words).stdout)["restore_minutes"] == 20
    assert "back in 20 minutes" in (tmp_path / "out" / "report.html").read_text()
    with pytest.raises(bp.InputError, match="restore_minutes"):
        bp.load_case("tables", restore_minutes=0)


def test_a_study_begun_before_it_could_be_set_goes_on_with_the_periods_length(tmp_path):
    def study(sequences, out, **settings):
        case = township(tmp_path, model="recourse", period_minutes=15, simulation={"periods": 10}, **settings)
        return bp.study(
            case, sequences=sequences, replications=1, learners=["naive"], workers=1, out=tmp_path / out
        )

    study(1, "old", restore_minutes=15)
    stored = json.loads((tmp_path / "old" / "study.json").read_text())
    del stored["identity"]["restore_minutes"]
    (tmp_path / "old" / "study.json").write_text(json.dumps(stored))
    resumed = study(2, "old").summary
    assert resumed["settings"]["restore_minutes"] == 15 and "goes on so" in resumed["notes"][-1]
    with pytest.raises(bp.InputError, match="restore_minutes"):
        study(2, "old", restore_minutes=60)
