"""`reach`, weather, trip chances and early warnings, as a user meets them."""

import json

import numpy as np
import pandas as pd
import pytest
from builders import five_bus_planner
from valley import at, blob, hotspots, line_risks, perimeters, place, raster, valley, watching, write

import bushfire_pyomo as bp
from bushfire_pyomo.scoring.line_scores import LineScores

GROWING = blob(2, 1) + blob(5, 2) + blob(8, 3)
CROSSING = GROWING + blob(11, 6) + blob(14, 7) + blob(17, 7)
WIND = "time,lon,lat,wind_kmh,wind_from_degrees,issued"
REACHED = ["p_reached_6h", "p_reached_12h", "p_reached_24h"]


def windy(folder, *rows):
    """From (hours, where the wind is from, hours of issue or None)."""
    lines = [
        f"{at(t)},{place()},45,{source},{'' if issued is None else at(issued)}" for t, source, issued in rows
    ]
    return valley(weather={"file": write(folder / "weather.csv", WIND, *lines)})


def test_two_circuits_on_one_route_fail_together(tmp_path):
    distribution = watching(valley(), hotspots(tmp_path, GROWING)).plan().record.distribution
    west, west2, _, east, _ = distribution.draws(4000, 0).down.toarray()[:, 4:].T
    assert (west == west2).all()
    assert (west != east).any()
    assert west.mean() == pytest.approx(1 - distribution.branch_up[0], abs=0.025)
    assert 0.01 < west.mean() < 0.6
    assert set(distribution.lost[distribution.buses == 0] & 0b11) <= {0b00, 0b11}


@pytest.mark.parametrize("model", ["nodal", "paper", "blind", "recourse"])
def test_every_model_plans_on_the_same_risk_of_a_route(tmp_path, model):
    fire = hotspots(tmp_path, GROWING)
    assert line_risks(valley(model=model), fire)["east"] == pytest.approx(
        line_risks(valley(), fire)["east"], rel=0.1
    )


def test_a_lines_risk_hardly_depends_on_the_size_of_a_cell(tmp_path):
    fire = perimeters(tmp_path, {2: 0.45, 5: 1.45, 8: 2.45})
    coarse, fine = (line_risks(valley(metres), fire)["west"] for metres in (1000, 200))
    assert fine == pytest.approx(coarse, rel=0.4)


def test_a_line_is_out_for_as_long_as_its_cells_are_known_to_burn(tmp_path):
    planner = watching(valley(), perimeters(tmp_path, {2: 6.2}))
    assert planner.plan(8).lines.p_up["west"] == 0
    assert planner.plan(9).lines.p_up["west"] > 0.3


def test_a_long_silence_after_hotspots_lowers_the_risk(tmp_path):
    planner = watching(valley(), hotspots(tmp_path, GROWING))
    soon, late = (1 - planner.plan(period).lines.p_up["west"] for period in (7, 100))
    assert late < soon / 2


def test_a_fixed_hot_spot_puts_no_line_at_risk_and_a_lone_one_little(tmp_path):
    def risk(points):
        return line_risks(valley(period_minutes=1440), hotspots(tmp_path, points))["west"]

    elsewhere = [(970, 5.5, 5.5)]
    assert risk([(t, 34.5, 40.5) for t in range(10, 960, 48)] + elsewhere) < 0.001
    assert 0 < risk([(10, 37.5, 40.5)]) < risk(blob(10, 1, east=38.5)) / 2


def test_unburnable_land_has_no_risk_until_fire_is_seen_on_it(tmp_path):
    land = np.ones((80, 80))
    land[:, :36] = 0
    case = valley(grid={"areas": raster(tmp_path / "land.tif", land), "unburnable": [0]})
    assert line_risks(case, hotspots(tmp_path, GROWING))["west"] == 0
    risks = line_risks(case, hotspots(tmp_path, [*GROWING, (8, 5.5, 5.5)]))
    assert 0 < risks["west"] < risks["east"]


def test_a_forecast_change_of_wind_moves_risk_downwind_before_the_fire_moves(tmp_path):
    fire, westerly = hotspots(tmp_path, GROWING), [(hour, 270, None) for hour in range(6, 10)]
    steady = line_risks(windy(tmp_path, *westerly), fire)
    changing = line_risks(windy(tmp_path, *westerly, *[(hour, 90, 6) for hour in (9.5, 11, 12)]), fire)
    assert steady["east"] > 1.5 * steady["west"]
    assert changing["west"] > 1.5 * changing["east"]


def test_later_maps_and_later_weather_change_no_plan(tmp_path):
    known = [(5, 270, None), (8, 250, None), (11, 200, 7)]
    later = [(9.1, 90, None), (10, 45, None), (11, 90, 9.1)]
    short = bp.run(
        bp.Planner(windy(tmp_path, *known)), hotspots(tmp_path, [*GROWING, (11, 5, 5)]), out=tmp_path / "a"
    )
    whole = bp.run(
        bp.Planner(windy(tmp_path, *known, *later)), hotspots(tmp_path, CROSSING), out=tmp_path / "b"
    )
    for name, column in (("risks", "p_up"), ("dispatch", "p_mw")):
        first, second = (each.tables[name].query("period <= 4")[column].tolist() for each in (short, whole))
        assert first == second
        assert len(first) > 4


def test_a_plan_within_a_period_uses_no_weather_from_the_rest_of_it(tmp_path):
    fire = hotspots(tmp_path, CROSSING)
    alone, with_later = (
        line_risks(windy(tmp_path, (8, 270, None), *more), fire, at=at(8.25))
        for more in ([], [(8.5, 90, None)])
    )
    assert alone.tolist() == with_later.tolist()


def test_weather_that_cannot_be_used_gets_a_note(tmp_path):
    notes = bp.plan(bp.Planner(windy(tmp_path, (10, 270, None))), hotspots(tmp_path, GROWING)).summary[
        "notes"
    ]
    assert any("The weather is not used" in note for note in notes)


def test_a_trip_chance_scales_the_risk_overall_and_by_asset(tmp_path):
    fire, rows = hotspots(tmp_path, GROWING), ["line,west,0.2", "line,west2,1", "line,east,0"]
    table = write(tmp_path / "trips.csv", "kind,id,trip_chance", *rows)
    risks = line_risks(valley(trip_chance=0.0, trip_chances=table), fire)
    assert risks["west"] == pytest.approx(0.2 * risks["west2"])
    assert risks["west2"] == pytest.approx(line_risks(valley(), fire)["west2"], rel=0.1)
    assert risks["east"] == risks["north"] == 0


def test_a_replay_draws_trips_once_a_spell_and_alike_for_every_model(tmp_path):
    fire = bp.read_fire(hotspots(tmp_path, blob(2, 6) + blob(5, 6)), valley())

    def outages(seed, model="nodal"):
        forecaster = bp.Planner(
            valley(trip_chance=0.3, simulation={"seed": seed}), model=model
        ).loop.forecaster
        forecaster.start_replay()
        found = []
        for seen in fire.maps[:1] if seed else fire:
            forecaster.observe(seen)
            found.append(forecaster.outages().branches[[0, 1, 3]].tolist())
        assert (forecaster.distribution(3).branch_up[[0, 1, 3]] < 0.5).tolist() == found[-1]
        return found

    first, second = outages(0)
    assert first == second == outages(0, "paper")[0]
    assert np.mean([outages(seed) for seed in range(1, 41)]) == pytest.approx(0.3, abs=0.13)


def test_a_replay_in_which_nothing_trips_loses_nothing(tmp_path):
    fire = hotspots(tmp_path, CROSSING)
    assert bp.fit(valley(), fire).summary["outages"]
    assert not bp.run(bp.Planner(valley(trip_chance=0.0)), fire, out=tmp_path / "run").summary["outages"]


def test_early_warnings_grow_with_time_and_are_in_every_output(tmp_path):
    results = bp.plan(bp.Planner(valley()), hotspots(tmp_path, GROWING), out=tmp_path / "plan")
    lines = pd.read_csv(tmp_path / "plan" / "lines.csv").set_index("id")
    assert (np.diff(np.column_stack([1 - lines.p_up - 1e-12, lines[REACHED]])) >= 0).all()
    assert lines.p_reached_24h["west"] > 1.2 * lines.p_reached_6h["west"]
    assert (results.tables["buses"].p_reached_24h > 0).all()
    features = json.loads((tmp_path / "plan" / "risks.geojson").read_text())["features"]
    west = next(each["properties"] for each in features if each["properties"]["id"] == "west")
    assert [west[key] for key in REACHED] == pytest.approx(lines.loc["west", REACHED].tolist())
    assert "Reached within 12 hours" in (tmp_path / "plan" / "report.html").read_text(encoding="utf-8")


def test_the_neighbour_rules_early_warning_over_one_period_is_its_exact_risk():
    planner = five_bus_planner()
    hours = planner.case.settings.period_minutes / 60
    forecaster, plan = planner.loop.forecaster, planner.plan()
    (law, _), (longer, _) = forecaster.fire_forecaster.within(
        forecaster.threat.physical.cells, plan.period, [hours, 6]
    )
    exact = forecaster.fire_forecaster.during(forecaster.threat.physical.cells, plan.period).p_clear()
    assert exact.min() < 0.8
    assert law.p_clear() == pytest.approx(exact, abs=0.09)
    assert longer.p_clear().sum() < law.p_clear().sum() - 1


class HalfAndHalf:
    """Either the whole map burns, or none of it."""

    def observe(self, fire):
        pass

    def p_clear(self, fire, cells, rates, ahead):
        return np.full(len(cells), 0.5)


class HalfAndHalfWithDraws(HalfAndHalf):
    def draws(self, fire, cells, rates, ahead, count, seed):
        return np.tile(np.arange(count)[:, None] % 2 == 0, len(cells))


def test_a_users_forecast_is_independent_unless_it_gives_draws(tmp_path):
    fire = hotspots(tmp_path, GROWING)
    assert watching(valley(), fire, forecast=HalfAndHalf()).plan().buses.p_up.tolist() == pytest.approx(
        [0.5**9] * 4
    )
    assert watching(valley(), fire, forecast=HalfAndHalfWithDraws()).plan().lines.p_up.tolist() == [0.5] * 5
    broken = HalfAndHalfWithDraws()
    broken.draws = lambda *_: np.ones(3)
    with pytest.raises(bp.InputError, match="a row for each draw"):
        watching(valley(), fire, forecast=broken).plan()


def test_line_scores_on_a_case_worked_by_hand():
    scores = LineScores()
    scores.add(np.array([0.5, 0.1, 0.0, 0.0]), np.array([True, False, False, False]))
    summary = scores.summary()
    assert summary["ratio"] == pytest.approx(0.6)
    assert summary["log"] == pytest.approx(1 - np.log(0.5 * 0.9 * 0.9999**2) / np.log(0.25 * 0.75**3))
    assert summary["brier"] == pytest.approx(1 - 0.26 / 0.75)


def test_fit_scores_the_very_risks_that_plans_were_given(tmp_path):
    case, fire = valley(), hotspots(tmp_path, CROSSING)
    planner, expected, warned = bp.Planner(case), 0.0, 0.0
    for seen in bp.read_fire(fire, case):
        planner.observe(seen)
        lines = bp.plan(planner).tables["lines"].query("up_now")
        expected += (1 - lines.p_up).sum() * (seen.period < 6)
        warned += lines.p_reached_6h.sum() * (seen.period < 5)
    skill = bp.fit(case, fire, out=tmp_path / "fit").summary["line_skill"]
    assert (skill["next"]["losses"], skill["next"]["expected"]) == (3, pytest.approx(expected))
    # The three lines are reached in period 4, which is within 6 hours of the maps of periods 2 and 3.
    assert (skill["6h"]["losses"], skill["6h"]["expected"]) == (6, pytest.approx(warned))
    assert skill["24h"]["lines"] == 0
    assert "<h1>The risks given to lines added up to" in (tmp_path / "fit" / "report.html").read_text(
        encoding="utf-8"
    )


@pytest.mark.parametrize(("minutes", "metres"), [(15, 1000), (1440, 4000), (300, 250)])
def test_reach_copes_with_any_period_any_cell_and_maps_of_nothing(minutes, metres):
    case = valley(metres, period_minutes=minutes, trip_chance=0.5)
    planner, middle = bp.Planner(case), 40_000 // metres
    for period, cells in (
        (1, []),
        (2, case.grid.cells([middle], [middle])),
        (3, []),
        (900, case.grid.cells([1], [1])),
    ):
        planner.observe(bp.FireMap(case.grid, period, np.array(cells, int)))
        lines = bp.plan(planner).tables["lines"]
        assert (lines.p_up < 1).all() == (period in (2, 3))
        assert lines[REACHED].stack().between(0, 1).all()
