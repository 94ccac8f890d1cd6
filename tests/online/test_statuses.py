"""What the operator knows beats what the map suggests."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from township import CLEAR, ON_L2, firms, out_now, township, write

import bushfire_pyomo as bp


def stated(folder, *rows):
    return write(folder / "outages.csv", "Kind,ID,In service", *rows)


def by_id(summary, table, column):
    return {row["id"]: row[column] for row in summary[table]}


def without(case, line=None, unit=None):
    lines = tuple(each for each in case.network.lines if each.id != line)
    units = tuple(each for each in case.network.generators if each.id != unit)
    return replace(
        case, layout=replace(case.layout, network=replace(case.network, lines=lines, generators=units))
    )


@pytest.mark.parametrize("model", ["recourse", "nodal", "blind"])
@pytest.mark.parametrize("forecast", [None, "reach", "moore"])
def test_a_stated_outage_gives_the_plan_of_a_network_without_it(tmp_path, model, forecast):
    case = township(tmp_path, model=model, forecast=forecast, recourse={"draws": 200})
    fire = forecast and firms(tmp_path / "fire.csv", ((148.2, -35.645), "2020-01-04 0400"))
    summary = bp.plan(
        bp.Planner(case), fire, outages=stated(tmp_path, "line,L2,0", "generator,G4,no")
    ).summary
    assert "L2" in out_now(summary) and by_id(summary, "lines", "p_up")["L2"] == 0
    expected = bp.plan(bp.Planner(without(case, "L2", "G4")), fire).summary
    assert by_id(summary, "generators", "p_mw") == pytest.approx(
        by_id(expected, "generators", "p_mw") | {"G4": 0}, abs=1e-5
    )
    assert summary["objective"] == pytest.approx(expected["objective"], rel=1e-6)


@pytest.mark.parametrize("model", ["recourse", "nodal"])
def test_a_line_stated_in_service_rides_through_the_fire_under_it(tmp_path, model):
    planner, fire = (
        bp.Planner(township(tmp_path, model=model)),
        firms(tmp_path / "a.csv", (ON_L2, "2020-01-04 0400")),
    )
    summary = bp.plan(planner, fire, outages=stated(tmp_path, "line,L2,1", "line,L6,1")).summary
    assert out_now(summary) == [] and by_id(summary, "lines", "flow_mw")["L2"] > 10
    by_map = bp.plan(planner).summary
    assert out_now(by_map) == ["L2"]
    # A line with no fire under it keeps its risk, and the early warning still says what fire reaches.
    assert by_id(summary, "lines", "p_up")["L6"] == pytest.approx(by_id(by_map, "lines", "p_up")["L6"])
    assert by_id(summary, "lines", "p_up")["L6"] < 1 == by_id(summary, "lines", "p_reached_6h")["L2"]


def test_a_bus_takes_its_lines_out_and_a_line_shows_its_buses_to_be_live(tmp_path):
    fire = firms(tmp_path / "a.csv", ((148.42, -35.41), "2020-01-04 0400"))
    summary = bp.plan(
        bp.Planner(township(tmp_path)), fire, outages=stated(tmp_path, "line,L5,1", "bus,6,0", "line,T1,1")
    ).summary
    assert {"6", "T1"} <= set(out_now(summary)) and not {"3", "L5"} & set(out_now(summary))
    assert "Stated to be in service, but out with a bus: line T1." in summary["notes"]


def test_stated_outages_hold_under_the_users_own_risks_and_draws(tmp_path):
    class Calm:
        def observe(self, fire):
            pass

        def draws(self, fire, cells, rates, ahead, count, seed):
            return [[False] * len(cells)] * 3

    case, outages = township(tmp_path), stated(tmp_path, "line,L2,false")
    expected = bp.Planner(without(case, "L2")).plan().objective
    risk, fire = (
        write(tmp_path / "risk.csv", "kind,id,p_up", "line,L2,0.9"),
        firms(tmp_path / "a.csv", (CLEAR, "2020-01-04 0400")),
    )
    assert bp.plan(bp.Planner(case), risk=risk, outages=outages).summary["objective"] == pytest.approx(
        expected
    )
    assert bp.plan(bp.Planner(case, forecast=Calm()), fire, outages=outages).summary[
        "objective"
    ] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("row", "cause"), [("line,L9,0", "L9"), ("load,3,0", "no kind"), ("line,L2,maybe", "neither true")]
)
def test_a_wrong_row_is_refused(tmp_path, row, cause):
    with pytest.raises(bp.InputError, match=cause):
        bp.plan(bp.Planner(bp.load_case("tables")), outages=stated(tmp_path, row))


def test_at_now(tmp_path):
    now = datetime.now(UTC)
    times = [f"{now + timedelta(hours=hours):%Y-%m-%d %H%M}" for hours in (-2, 5)]
    fire = firms(tmp_path / "a.csv", (CLEAR, times[0]), (ON_L2, times[1]))
    summary = bp.plan(bp.Planner(township(tmp_path)), fire, at="now").summary
    assert out_now(summary) == [] and "now" not in summary["command"].split()
    assert 0.99 < (datetime.fromisoformat(summary["time"]) - now) / timedelta(hours=1) < 2.1
