import gzip
import json
import os
import shutil
import sqlite3
from datetime import UTC, datetime, timedelta
from importlib import import_module

import numpy as np
import pyomo.environ as pyo
import pytest
from builders import SOLVERS
from live_feeds import START, assert_same_plan, at, snapshot
from support import ROOT
from township import CLEAR, FIRMS, ON_L2, box, case_file, firms, geojson, out_now, rfs, township, write
from typer.testing import CliRunner

import bushfire_pyomo as bp
from bushfire_pyomo.cli.main import app
from bushfire_pyomo.forecast.outage_forecaster import OutageForecaster


class Site:
    def __init__(self, folder):
        self.folder, self.feed, self.out = folder, folder / "feed", folder / "live"
        self.feed.mkdir()
        self.choose()

    def choose(self, overrides=(), **choices):
        self.overrides, self.choices = {"recourse": {"draws": 100}, **dict(overrides)}, choices
        self.planner = self.fresh()

    def fresh(self):
        return bp.Planner(township(self.folder, **self.overrides), **self.choices)

    def step(self, hours, **arguments):
        return bp.watch(self.planner, self.feed, out=self.out, once=True, at=at(hours), **arguments).summary

    def plan(self, hours, fire=None, **arguments):
        return bp.plan(self.fresh(), fire or self.feed, at=at(hours), **arguments).summary

    def published(self):
        return json.loads((self.out / "summary.json").read_text())

    def page(self):
        return (self.out / "report.html").read_text()


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


@pytest.fixture
def observed(monkeypatch):
    """The periods of the maps that are learned from."""
    periods, observe = [], OutageForecaster.observe
    monkeypatch.setattr(
        OutageForecaster,
        "observe",
        lambda self, fire, *rest: (periods.append(fire.period), observe(self, fire, *rest))[1],
    )
    return periods


@pytest.mark.parametrize("seed", range(4))
def test_late_repeated_half_written_corrected_and_deleted_files_give_the_plans_of_plan(site, seed):
    random, kept = np.random.default_rng(seed), site.folder / "kept"
    kept.mkdir()
    learner = ["bayes", "adaptive", "likelihood-ratio", "naive"][seed]
    site.choose(
        {"observations": {"burn_hours": 3}, "trip_chance": 1 - seed % 2 / 2},
        learner=learner,
        forecast=["reach", "moore"][seed // 3],
    )
    for step in range(1, 19):
        now, mishap = 0.7 * step, step % 6
        hours = now - (random.uniform(1, 6) if mishap == 1 else 0.1)
        if random.random() < 0.5:
            file = snapshot(kept, hours)
        else:
            place = np.add(ON_L2, random.normal((0, -0.04), 0.01)).round(4)
            file = firms(
                kept / f"spots{step}.csv", (place, f"{START + timedelta(hours=hours):%Y-%m-%d %H%M}")
            )
        if mishap == 2:
            (site.feed / file.name).write_bytes(file.read_bytes()[: random.integers(file.stat().st_size - 3)])
            site.step(now)
        if mishap == 3:
            (site.feed / f"{file.name}.gz").write_bytes(gzip.compress(file.read_bytes()))
        if mishap == 4:
            wrong = firms(site.feed / file.name, (ON_L2, f"{START + timedelta(hours=hours):%Y-%m-%d %H%M}"))
            if wrong.suffix != ".csv":
                snapshot(site.feed, hours, north=-35.38)
            assert "L2" in out_now(site.step(now))
        if mishap == 5:
            random.choice(sorted(site.feed.iterdir())).unlink()
        shutil.copy(file, site.feed)
        assert_same_plan(site.step(now), site.plan(now, kept))
    assert site.published()["live"]["alerts"] == []


def test_a_step_learns_only_what_is_new_and_a_late_report_only_what_follows_it(site, observed):
    for hour in range(1, 41):
        snapshot(site.feed, hour)
    site.step(40)
    assert observed == [*range(1, 41)]
    observed.clear()
    site.choose()
    shutil.copy(snapshot(site.feed, 41), site.feed / f"again_{snapshot(site.feed, 41).name}")
    snapshot(site.feed, 3)
    site.step(41)
    assert observed == [41]
    observed.clear()
    firms(site.feed / "late.csv", (CLEAR, "2020-01-05 1430"))
    summary = site.step(41)
    assert observed == [*range(observed[0], 42)] and 33 <= observed[0] <= 39
    assert_same_plan(summary, site.plan(41))
    with sqlite3.connect(site.out / "state.sqlite") as state:
        assert state.execute("SELECT count(*) FROM checkpoints").fetchone()[0] <= 7


def test_a_file_that_is_fetched_again_under_one_name_keeps_its_past(site):
    detections = [(np.add(ON_L2, (0, -0.01 * hour)).round(3), f"2020-01-04 0{hour}00") for hour in range(8)]
    for hour in range(8):
        firms(site.feed / "last_3_hours.csv", *detections[max(hour - 2, 0) : hour + 1])
        geojson(
            site.feed / "latest.json", (box(-35.46 + hour / 100), rfs(f"4/01/2020 {hour or 12}:00:00 AM"))
        )
        shutil.copy(
            site.feed / "latest.json",
            firms(site.folder / "kept/all.csv", *detections).with_name(f"{hour}.json"),
        )
        site.step(hour)
    write(site.feed / "last_3_hours.csv", FIRMS)
    assert_same_plan(site.step(8), site.plan(8, site.folder / "kept"))


def test_an_emptied_file_takes_back_what_it_said(site):
    firms(site.feed / "manual.csv", (ON_L2, "2020-01-04 0100"))
    assert out_now(site.step(1)) == ["L2"]
    firms(site.feed / "manual.csv")
    assert out_now(site.step(1)) == []


def test_a_report_from_the_future_makes_no_plan_until_the_clock_reaches_it(site, monkeypatch):
    module, hours, moments = import_module("bushfire_pyomo.api.watch"), [1.1, 1.2, 1.3, 1.4, 1.6, 2.1], []
    snapshot(site.feed, 1)

    def clock():
        if hours[0] == 1.3:
            snapshot(site.feed, 1.5, north=-35.38)
        return START + timedelta(hours=hours.pop(0))

    planning = module.next_plan
    monkeypatch.setattr(module, "clock", clock)
    monkeypatch.setattr(
        module, "next_plan", lambda *given: (moments.append(f"{given[2]:%H:%M}"), planning(*given))[1]
    )
    last = bp.watch(site.planner, site.feed, out=site.out, published=lambda _: not hours).summary
    assert moments == ["01:06", "01:36", "02:06"]
    assert_same_plan(last, site.plan(2.1))


def test_the_clock_may_go_back(site):
    for hour in range(1, 9):
        snapshot(site.feed, hour)
    for hours in (8, 2.5, 6):
        assert_same_plan(site.step(hours), site.plan(hours))


def test_a_table_of_cells_goes_by_its_periods(tmp_path):
    planner = bp.Planner(bp.load_case("tables"))
    for period in (1, 2, 3):
        write(
            tmp_path / f"feed/{period}.csv", "period,x,y", *(f"{period},{30 + x},42" for x in range(period))
        )
        summary = bp.watch(planner, tmp_path / "feed", out=tmp_path / "live", once=True).summary
        assert_same_plan(summary, bp.plan(bp.Planner(planner.case), tmp_path / "feed").summary)
    assert summary["period"] == 4 and not summary["live"]["stale"]


def test_every_plan_is_kept_and_says_what_changed(site):
    empty = site.step(0)
    assert empty["live"]["stale"] and "no report has come" in site.page()
    snapshot(site.feed, 1)
    before = site.step(1)
    snapshot(site.feed, 2, north=-35.38)
    after = site.step(2.25)
    live, changes = after["live"], after["live"]["changes"]
    assert (live["number"], live["newest_report"], live["age_minutes"], live["stale"]) == (
        3,
        "2020-01-04T02:00:00Z",
        15,
        False,
    )
    assert changes["went_out"] == [{"kind": "line", "id": "L2"}] and "Newly out: line L2" in site.page()
    assert changes["objective"] == pytest.approx(after["objective"] - before["objective"])
    moved = {
        was["id"]: (was["p_mw"], now["p_mw"])
        for was, now in zip(before["generators"], after["generators"], strict=True)
        if abs(was["p_mw"] - now["p_mw"]) > 0.01
    }
    assert {move["id"]: (move["before_mw"], move["p_mw"]) for move in changes["generators"]} == moved != {}

    assert site.step(2.5)["live"]["changes"] == changes and site.published()["live"]["age_minutes"] == 30
    kept = [bp.load_results(folder) for folder in sorted((site.out / "plans").iterdir())]
    assert [each.summary["objective"] for each in kept] == [
        each["objective"] for each in (empty, before, after)
    ]
    assert bp.load_results(site.out).tables["lines"].equals(kept[-1].tables["lines"])
    assert site.step(5.5)["live"]["stale"] and not site.step(5.5, stale_hours=6)["live"]["stale"]


def test_a_dead_source_is_not_hidden_by_a_live_one(site):
    other = site.folder / "feed2"
    other.mkdir()

    def status(hours):
        return bp.watch(site.planner, [site.feed, other], out=site.out, once=True, at=at(hours)).summary[
            "live"
        ]

    snapshot(site.feed, 1)
    snapshot(other, 3)
    assert status(3.5)["alerts"] == []
    live = status(4.5)
    assert not live["stale"] and live["alerts"] == [f"{site.feed} has no report from the last 3 hours."]
    snapshot(site.feed, 3)  # the same report as the other's
    assert status(4.6)["alerts"] == []


def test_a_kept_plans_command_repeats_it(site, monkeypatch):
    snapshot(site.feed, 1)
    summary = site.step(1.5, outages=write(site.folder / "out.csv", "kind,id,in_service", "line,L6,0"))
    snapshot(site.feed, 2, north=-35.38)
    monkeypatch.chdir(site.out / summary["live"]["folder"])
    assert_same_plan(
        summary, json.loads(CliRunner().invoke(app, [*summary["command"].split()[1:], "--json"]).stdout)
    )


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_failed_solve_leaves_the_last_plan_up_and_marked(site, solver):
    site.choose(solver=solver, model="nodal")
    m = site.planner.model
    m.must_carry = pyo.Constraint(expr=m.flow["L2"] >= 5)
    snapshot(site.feed, 1)
    good = site.step(1)
    snapshot(site.feed, 2, north=-35.38)
    with pytest.raises(bp.SolveError):
        site.step(2)
    marked = site.published()
    assert marked["generators"] == good["generators"] and marked["period"] == good["period"]
    assert "No plan was found" in marked["live"]["failed"] and "PLANNING FAILED" in site.page()
    m.must_carry.deactivate()
    assert_same_plan(site.step(2), site.plan(2))
    assert site.published()["live"]["failed"] is None and "PLANNING FAILED" not in site.page()


def test_a_failure_before_any_plan_is_published_too(site):
    site.planner.model.impossible = pyo.Constraint(expr=site.planner.model.output["G1"] >= 1e4)
    with pytest.raises(bp.SolveError):
        site.step(1)
    assert site.published()["live"]["number"] is None and "There is no plan yet" in site.page()


def test_running_on_it_follows_fire_outages_weather_and_profiles_and_outlives_bad_versions(site):
    def weather(kmh):
        rows = (f"2020-01-04T0{hour}:00Z,148.3,-35.45,{kmh},180" for hour in range(4))
        return write(site.folder / "weather.csv", "time,lon,lat,wind_speed_kmh,wind_from_deg", *rows)

    def load(mw, hours=9):
        return write(
            site.folder / "load.csv",
            "time_aest,load_mw",
            *(f"2020-01-04 1{hour}:00,{mw}" for hour in range(hours)),
        )

    outages = write(site.folder / "outages.csv", "kind,id,in_service")
    site.choose({"weather": {"file": weather(5)}, "profiles": {"load": load(250)}})
    for hour in (1, 2):
        snapshot(site.feed, hour, north=-35.45 + hour / 100)
    events = [
        lambda: snapshot(site.feed, 3, north=-35.41),
        lambda: weather(45),
        lambda: load(270),
        lambda: write(outages, "kind,id,in_service", "line,L6,0"),
        lambda: write(outages, "kind,id,in_se"),
        lambda: write(outages, "kind,id,in_service", "line,L6,1"),
        lambda: load(270, hours=2),
        lambda: load(260),
    ]
    seen = []

    def published(results):
        live = results.summary["live"]
        if not (live["alerts"] or live["failed"]):
            assert_same_plan(results.summary, site.plan(3, outages=outages))
        seen.append(results.summary)
        return not events or (events.pop(0)() and False)

    bp.watch(site.planner, site.feed, out=site.out, at=at(3), outages=outages, published=published)
    assert [each["live"]["number"] for each in seen] == [1, 2, 3, 4, 5, 5, 6, 6, 7]
    assert out_now(seen[5]) == ["L6"] and "last good version" in seen[5]["live"]["alerts"][0]
    assert "no row covers" in seen[7]["live"]["failed"]


def test_the_users_own_learner_and_forecast_go_back_for_a_late_report(site):
    class Counting:
        maps = 0

        def observe(self, fire):
            self.maps += 1

        def p_clear(self, fire, cells, rates, ahead):
            return np.full(len(cells), 1 - 1e-4 * self.maps)

    site.choose(forecast=Counting(), model="nodal")

    def published(results):
        expected = bp.plan(bp.Planner(site.planner.case, forecast=Counting()), site.feed, at=at(9)).summary
        assert_same_plan(results.summary, expected)
        return not hours or (snapshot(site.feed, hours.pop(0)) and False)

    snapshot(site.feed, 1)
    hours = [3, 4, 6, 5, 2, 8]
    bp.watch(site.planner, site.feed, out=site.out, at=at(9), published=published)
    assert not hours


def test_a_fixed_hot_spot_is_remembered_from_one_step_to_the_next(site):
    for day in range(4):
        firms(site.feed / f"{day}.csv", (ON_L2, f"2020-01-{4 + day:02} 0030"))
        assert_same_plan(summary := site.step(24 * day + 1), site.plan(24 * day + 1))
        assert ("L2" in out_now(summary)) == (day < 2)


def test_changed_settings_read_and_learn_again(site):
    for hour in (1, 2, 3):
        snapshot(site.feed, hour)
    site.step(3)
    for overrides in (
        {"observations": {"burn_hours": 1}},
        {"observations": {"time_zone": "+01:00"}},
        {"period_minutes": 30},
    ):
        site.choose(overrides)
        assert_same_plan(site.step(3), site.plan(3))
    site.choose({"grid": {"cell_metres": 500}})
    with pytest.raises(bp.InputError, match="another grid"):
        site.step(3)


def test_a_damaged_checkpoint_is_learned_again(site):
    for hour in (1, 2, 3):
        snapshot(site.feed, hour)
    site.step(3)
    with sqlite3.connect(site.out / "state.sqlite") as state:
        state.execute("UPDATE checkpoints SET state = substr(state, 1, 900)")
    state.close()
    assert_same_plan(site.step(4), site.plan(4))


def test_a_format_1_state_goes_on_without_its_files(site):
    site.out.mkdir()
    with sqlite3.connect(site.out / "state.sqlite") as state:
        state.executescript((ROOT / "tests/data/format_1/watch_state.sql").read_text())
    state.close()
    for hour in (1, 2, 3):
        snapshot(site.folder / "kept", hour)
    assert_same_plan(site.step(3), site.plan(3, site.folder / "kept"))


def test_the_second_releases_state_keeps_its_rolled_reports_and_statuses(site):
    site.out.mkdir()
    stored = gzip.decompress((ROOT / "tests/data/format_1/second_release/watch_state.sql.gz").read_bytes())
    with sqlite3.connect(site.out / "state.sqlite") as state:
        state.executescript(stored.decode().replace("SITE", str(site.folder.resolve())))
        assert state.execute("SELECT count(*) FROM checkpoints").fetchone()[0]
    state.close()
    reports = [(place, f"2020-01-04 0{hour}00") for hour, place in enumerate((CLEAR, ON_L2, CLEAR, CLEAR), 1)]
    firms(site.feed / "rolling.csv", reports[-1])
    firms(site.folder / "kept" / "all.csv", *reports)
    for hour in (1, 2, 3):
        snapshot(site.folder / "kept", hour)
    statuses = write(site.folder / "statuses.csv", "kind,id,in_service", "line,L6,0")
    summary = site.step(4, outages=write(site.folder / "outages.csv", "half a file"))
    assert out_now(summary) == ["L2", "L6"]
    assert_same_plan(summary, site.plan(4, site.folder / "kept", outages=statuses))


def test_what_it_refuses(site):
    def again(_):
        with pytest.raises(bp.InputError, match="in use by another watch"):
            site.step(1)
        return True

    bp.watch(site.planner, site.feed, out=site.out, published=again)
    with sqlite3.connect(site.out / "state.sqlite") as state:
        state.execute("PRAGMA user_version = 3")
    state.close()
    with pytest.raises(bp.InputError, match="Upgrade"):
        site.step(1)
    bp.plan(site.fresh(), out=site.folder / "a plan")
    for fire, out, cause in (
        ("feed", "feed", "own folder"),
        ("feed", "a plan", "another command"),
        ("fed", "b", "no such folder"),
    ):
        with pytest.raises(bp.InputError, match=cause):
            bp.watch(site.planner, site.folder / fire, out=site.folder / out, once=True)


def test_by_the_real_clock_a_report_from_the_future_waits_and_is_flagged(site):
    now = datetime.now(UTC)
    firms(
        site.feed / "a.csv",
        *((place, f"{now + timedelta(hours=h):%Y-%m-%d %H%M}") for place, h in ((CLEAR, -1), (ON_L2, 10))),
    )
    summary = bp.watch(site.planner, site.feed, out=site.out, once=True).summary
    assert out_now(summary) == [] and "ahead of the clock" in summary["live"]["alerts"][0]
    assert 59 < summary["live"]["age_minutes"] < 65


def test_once_prints_the_json_of_plan_and_replaces_files_whole(site):
    snapshot(site.feed, 1)
    common = [str(case_file(site.folder)), "--fire", str(site.feed), "--at", at(1), "--json"]
    expected = json.loads(CliRunner().invoke(app, ["plan", *common]).stdout)
    summary = json.loads(CliRunner().invoke(app, ["watch", *common, "--once", "--out", str(site.out)]).stdout)
    assert summary.keys() - expected.keys() == {"live", "out", "tables"} and summary == site.published()
    assert_same_plan(summary, expected)
    with (site.out / "report.html").open() as reader:
        page = site.page()
        site.step(2)
        assert reader.read() == page != site.page() and os.fstat(reader.fileno()).st_nlink == 0
