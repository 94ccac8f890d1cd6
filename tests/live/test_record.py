"""A watch's record: no absence erases fire, and no mishap loses it unnoticed."""

import json
import os
import shlex
import shutil
import sqlite3
import subprocess
import sys
from datetime import timedelta
from importlib import import_module
from operator import itemgetter

import numpy as np
import pytest
from live_feeds import START, assert_same_plan, at, snapshot
from support import ROOT
from township import CLEAR, ON_L2, PLACES, box, case_file, geojson, out_now, point, township, write
from typer.testing import CliRunner

import bushfire_pyomo as bp
from bushfire_pyomo.cli.main import app
from bushfire_pyomo.io.fires.rasterising.runs import cells_of
from bushfire_pyomo.io.fires.reports import LONGEST
from bushfire_pyomo.io.tables.times import microseconds
from bushfire_pyomo.live.ingest import Ingest
from bushfire_pyomo.live.ledger import Ledger

HEAD = "lon,lat,time"


def row(place, hours):
    return f"{place[0]},{place[1]},{START + timedelta(hours=hours):%Y-%m-%d %H:%M}"


class Site:
    def __init__(self, folder):
        self.folder, self.feed, self.out = folder, folder / "feed", folder / "live"
        self.feed.mkdir()
        self.overrides = {}

    def planner(self):
        return bp.Planner(township(self.folder, **self.overrides), model="nodal")

    def step(self, hours, fire=None, **arguments):
        return bp.watch(
            self.planner(), fire or self.feed, out=self.out, once=True, at=at(hours), **arguments
        ).summary

    def report(self, name, *reports):
        return write(self.feed / name, HEAD, *(row(*each) for each in reports))

    def command(self, hours, *flags):
        words = ["watch", case_file(self.folder), "--fire", self.feed, "--out", self.out, "--model", "nodal"]
        return [*map(str, [*words, "--once", "--at", at(hours), "--json", *flags])]


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


@pytest.mark.parametrize("seed", range(25))
def test_the_record_is_all_reports_seen_less_those_taken_back(site, seed):
    random, case = np.random.default_rng(seed), township(site.folder)
    site.out.mkdir()
    # The oracle: by file, the reports that it lists now, all that it ever did, and those taken back.
    listed, seen, taken = ({name: set() for name in ("a.csv", "b.csv", "c.csv")} for _ in range(3))
    minutes = iter(random.permutation(59)[:50] / 60)

    def new(hours):
        # Each at a time of its own, and over two hours old, so that no emptying can be a person's.
        return tuple(np.add(ON_L2, random.normal(0, 0.05, 2)).round(3)), round(hours) - 4 + next(minutes)

    ledger = ingest = None
    for hour in range(20, 44):
        name, action = (
            random.choice([*listed]),
            random.choice(["grow", "roll", "cut", "repeat", "late", "empty", "delete", "take"]),
        )
        rows, text = sorted(listed[name], key=itemgetter(1)), None
        if action == "take" and seen[name] - listed[name]:
            since = random.choice([hours for _, hours in seen[name] - listed[name]])
            bp.take_back(site.out, site.feed / name, since=at(since))
            taken[name] |= {each for each in seen[name] - listed[name] if each[1] >= since}
        elif action == "delete":
            (site.feed / name).unlink(missing_ok=True)
            rows = []
        else:
            rows = {
                "roll": lambda rows=rows, hour=hour: [*rows[random.integers(3) :], new(hour)],
                "repeat": lambda: sorted(listed[random.choice([*listed])], key=itemgetter(1)),
                "late": lambda rows=rows, hour=hour: [*rows, new(hour - random.integers(1, 15))],
                "empty": list,
            }.get(action, lambda rows=rows, hour=hour: [*rows, new(hour), new(hour)])()
            text = "".join(f"{line}\n" for line in (HEAD, *(row(*each) for each in rows)))
            if action == "cut":
                kept = random.integers(1, len(rows))
                whole = len("".join(text.splitlines(keepends=True)[: 1 + kept]))
                text, rows = text[: whole + random.integers(len(row(*rows[kept])))], rows[:kept]
            (site.feed / name).write_text(text)
        listed[name] = set(rows)
        seen[name] |= listed[name]
        if ledger is None or random.random() < 0.3:
            ledger and ledger.__exit__(None, None, None)
            ledger = Ledger(site.out)
            ingest = Ingest([site.feed], case, ledger, site.out, [])
        ingest.take_arrivals(microseconds(START + timedelta(hours=hour)))
        record = {(each.time, *cells_of(each.footprint.runs)) for each in ledger.sightings(-LONGEST, LONGEST)}
        reports = set().union(*(seen[each] - taken[each] for each in seen))
        cells = (
            (hours, np.floor(np.add(case.grid.from_lon_lat(*place), 0.5)).astype(int))
            for place, hours in reports
        )
        assert record == {
            (microseconds(START + timedelta(minutes=round(60 * hours))), int(case.grid.cells(*xy)))
            for hours, xy in cells
        }, (hour, action)
    ledger.__exit__(None, None, None)
    all_seen = write(site.folder / "all.csv", HEAD, *(row(*each) for each in reports))
    assert_same_plan(site.step(44), bp.plan(site.planner(), all_seen, at=at(44)).summary)


@pytest.mark.parametrize("versions", [[[(CLEAR, 20)], [(CLEAR, 20), (ON_L2, 23.2)]], [[(ON_L2, 23.2)]]])
def test_midnight_does_not_erase_the_day(site, versions):
    for reports in versions:
        site.report("today.csv", *reports)
        site.step(23.75)
    site.report("today.csv")
    summary = site.step(24.25)
    assert out_now(summary) == ["L2"] and "bushfire take-back" in summary["live"]["alerts"][0]


def test_a_download_that_breaks_off_is_an_alert_and_erases_nothing(site):
    file = site.report("spots.csv", (CLEAR, 3), (ON_L2, 4.8))
    site.step(5)
    whole = file.read_text()
    for cut in (10, len(row(ON_L2, 4.8)) + 1, len(whole)):
        file.write_text(whole[:-cut])
        summary = site.step(5.2)
        assert out_now(summary) == ["L2"] and "spots.csv" in summary["live"]["alerts"][0]
        file.write_text(whole)
        assert site.step(5.2)["live"]["alerts"] == []


def test_a_half_written_row_gives_way_to_the_whole_one(site):
    (file := site.feed / "a.csv").write_text(
        "time,lon,lat\n2020-01-04 01:00,148.05,-35.7\n2020-01-04 01:50,148.34,-35.4"
    )
    assert out_now(site.step(5)) == ["L2"]
    write(file, file.read_text() + "7")
    assert out_now(site.step(5)) == []


def test_a_mistake_is_taken_back_by_the_command_in_the_alert(site):
    for hours, reports in ((5, [(ON_L2, 4.8)]), (5.1, [(CLEAR, 4.9)]), (5.2, [])):
        typed = site.report("by hand.csv", *reports)
        summary = site.step(hours)
    (alert,) = summary["live"]["alerts"]
    assert out_now(summary) == ["L2"]
    assert CliRunner().invoke(app, shlex.split(alert.partition("back: bushfire ")[2])).exit_code == 0
    summary = site.step(5.3)
    assert (out_now(summary), summary["live"]["alerts"]) == ([], [])
    assert "Taken back from by hand.csv: the reports of 2 times." in summary["notes"]
    bp.take_back(site.out, typed, until=at(4.8), undo=True)
    assert out_now(site.step(5.4)) == ["L2"]


def test_what_a_file_still_lists_is_taken_back_only_when_asked_and_under_a_running_watch(site):
    file, seen = site.report("a.csv", (ON_L2, 4.8)), []
    events = [
        lambda: bp.take_back(site.out, file),
        lambda: bp.take_back(site.out, file, listed=True),
        lambda: site.report("a.csv", (ON_L2, 4.8), (CLEAR, 4.9)),
    ]

    def published(results):
        seen.append(results.summary)
        return not events or (events.pop(0)() and False)

    bp.watch(site.planner(), site.feed, out=site.out, at=at(5), published=published)
    assert [*map(out_now, seen)] == [["L2"], ["L2"], [], []] and "--listed" in seen[1]["live"]["alerts"][0]
    with pytest.raises(bp.InputError, match="holds no state"):
        bp.take_back(site.feed, file)


def test_an_incident_that_is_fetched_again_under_one_name_goes_on_burning(site):
    fields = {"Started": "2020-01-04T00:30:00Z", "Updated": "2020-01-04T01:00:00Z", "IsActive": True}
    for hours in (2, 20, 40):
        geojson(site.feed / "latest.json", (point(ON_L2), fields))
        site.report(f"{hours}.csv", (CLEAR, hours))
        assert out_now(site.step(hours)) == ["L2"]
    geojson(site.feed / "latest.json")
    assert out_now(site.step(41)) == ["L2"]
    site.report("65.csv", (CLEAR, 65))
    assert out_now(site.step(65)) == []


def test_a_reply_that_is_cut_short_is_an_alert(site):
    reply = json.loads(snapshot(site.feed, 1).read_text()) | {"exceededTransferLimit": True}
    write(site.feed / "wfigs.json", json.dumps(reply))
    assert "exceededTransferLimit" in site.step(1)["live"]["alerts"][0]


@pytest.mark.parametrize("flag", ["--weather", "--outages", "--burn-probability"])
def test_a_bad_optional_input_never_stops_the_fire_being_planned_for(site, flag):
    site.report("a.csv", (ON_L2, 2))
    bad = write(site.feed / ("bad.tif" if "burn" in flag else "bad.csv"), "<html>Service unavailable</html>")
    summary = json.loads(CliRunner().invoke(app, site.command(2.2, flag, bad)).stdout)
    (alert,) = summary["live"]["alerts"]
    assert out_now(summary) == ["L2"] and bad.name in alert and "made without it" in alert


def test_weather_that_is_mended_after_a_bad_start_is_used(site):
    from bushfire_pyomo.io.cases.load import load_to_watch

    for hour in (1, 2):
        snapshot(site.feed, hour, north=-35.43 + hour / 100)
    site.overrides = {"weather": {"file": (file := write(site.folder / "weather.csv", "nothing yet"))}}
    planner = bp.Planner(load_to_watch(case_file(site.folder), site.overrides), model="nodal")
    without = bp.watch(planner, site.feed, out=site.out, once=True, at=at(2)).summary
    write(file, "time,lon,lat,wind_kmh,wind_from_deg", "2020-01-04T02:00Z,148.3,-35.45,45,180")
    summary = bp.watch(planner, site.feed, out=site.out, once=True, at=at(2)).summary
    assert_same_plan(summary, bp.plan(site.planner(), site.feed, at=at(2)).summary)
    assert summary["lines"][1]["p_up"] < without["lines"][1]["p_up"]


def test_a_file_that_could_not_be_opened_is_tried_again(site, monkeypatch):
    site.report("a.csv", (ON_L2, 2))
    with monkeypatch.context() as patched:
        patched.setattr(Ingest, "_read", lambda *_: (_ for _ in ()).throw(PermissionError("locked")))
        assert "locked" in site.step(2)["live"]["alerts"][0]
    assert out_now(site.step(2)) == ["L2"]


def test_a_write_that_fails_is_tried_again(site, monkeypatch):
    failures, fsync = [OSError(28, "No space left on device")] * 3, os.fsync

    def failing(handle):
        if failures:
            raise failures.pop()
        fsync(handle)

    site.report("a.csv", (ON_L2, 2))
    for name in ("PAUSE_SECONDS", "RETRY_SECONDS"):
        monkeypatch.setattr(import_module("bushfire_pyomo.api.watch"), name, 0)
    monkeypatch.setattr(os, "fsync", failing)
    last = bp.watch(
        site.planner(),
        site.feed,
        out=site.out,
        at=at(2),
        published=lambda each: not each.summary["live"]["failed"],
    )
    assert out_now(last.summary) == ["L2"] and not failures


def test_every_file_is_on_the_disk_before_it_is_published(site, monkeypatch):
    synced = set()
    monkeypatch.setattr(os, "fsync", lambda handle: synced.add(os.fstat(handle).st_ino))
    site.report("a.csv", (ON_L2, 2))
    site.step(2)
    assert {file.name for file in site.out.rglob("*") if file.stat().st_ino not in synced} == {"state.sqlite"}


def test_a_plan_whose_files_are_empty_is_made_again(site):
    site.report("a.csv", (ON_L2, 2))
    (site.out / site.step(2)["live"]["folder"] / "risks.geojson").write_text("")
    assert (
        site.step(2)["live"]["number"] == 2
        and json.loads((site.out / "risks.geojson").read_text())["features"]
    )


@pytest.mark.parametrize("mishap", ["emptied", "removed", "put back"])
def test_a_lost_state_is_an_alert_that_outlasts_a_restart(site, mishap):
    state = site.out / "state.sqlite"
    for hour in (1, 2, 3):
        site.report(f"{hour}.csv", (ON_L2, hour))
        assert site.step(hour)["live"]["alerts"] == []
        if hour == 1:
            copy = state.read_bytes()
    state.unlink() if mishap == "removed" else state.write_bytes(copy if mishap == "put back" else b"")
    for hour in (3.5, 4):
        assert "record is lost" in site.step(hour)["live"]["alerts"][0]


def test_a_state_that_goes_while_the_watch_runs_ends_it(site):
    with pytest.raises(bp.InputError, match="removed, emptied or replaced"):
        bp.watch(
            site.planner(), site.feed, out=site.out, published=lambda _: (site.out / "state.sqlite").unlink()
        )


def test_the_lock_outlives_a_copy_of_the_folder(site):
    def published(results):
        shutil.copytree(results.folder, site.folder / "web")
        second = subprocess.run(
            [sys.executable, "-m", "bushfire_pyomo", *site.command(2)], capture_output=True, text=True
        )
        assert (second.returncode, "in use" in second.stderr) == (2, True)
        return True

    bp.watch(site.planner(), site.feed, out=site.out, at=at(1), published=published)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow no such name")
def test_a_name_in_latin_1(site):
    site.report(os.fsdecode(b"inc\xeandio.csv"), (ON_L2, 2))
    write(site.feed / os.fsdecode(b"p\xe9ssimo.csv"), "no table")
    assert out_now(site.step(2)) == ["L2"]
    assert out_now(bp.plan(site.planner(), site.feed, out=site.folder / "plan").summary) == ["L2"]


def test_links_are_followed_anew(site):
    def point_at(name, *lines):
        (site.folder / ".link").symlink_to(write(site.folder / f"{len(seen)}-{name}", *lines))
        return (site.folder / ".link").replace(site.folder / name)

    def weather(kmh):
        return point_at(
            "weather.csv", "time,lon,lat,wind_kmh,wind_from_deg", f"{at(1)},148.3,-35.45,{kmh},180"
        )

    def published(results):
        seen.append(results.summary)
        return not events or (events.pop(0)() and False)

    seen, events = [], [lambda: point_at("latest.csv", HEAD, row(ON_L2, 1.5)), lambda: weather("none")]
    site.overrides = {"weather": {"file": weather(5)}}
    bp.watch(
        site.planner(),
        point_at("latest.csv", HEAD, row(CLEAR, 1)),
        out=site.out,
        at=at(2),
        published=published,
    )
    assert out_now(seen[1]) == ["L2"] and "'none'" in seen[2]["live"]["alerts"][0]


def edit_network(site, buses="", lines="", places=()):
    write(
        site.folder / "grid/buses.csv",
        "bus,load_mw",
        *buses.split(),
        "1,0",
        *(f"{bus},10" for bus in range(2, 7)),
    )
    write(site.folder / "grid/generators.csv", "generator,bus,min_mw,max_mw,cost_per_mwh", "G1,1,0,200,20")
    own = (f"L{k},{ends}" for k, ends in enumerate(["1,2", "2,3", "1,4", "4,5", "3,5", "4,6"], 1))
    rows = (f"{line},0.1,100" for line in (*lines.split(), *own))
    write(site.folder / "grid/lines.csv", "line,from_bus,to_bus,reactance_pu,rating_mw", *rows)
    locations = write(site.folder / "edited.csv", "bus,lon,lat", *PLACES.split(), *places)
    site.overrides = {"network": site.folder / "grid", "locations": locations}


EDITS = [
    {"lines": "L0,1,2"},
    {"lines": "across,2,5"},
    {"buses": "7,5", "lines": "L7,3,7", "places": ["7,148.7,-35.3"]},
]


@pytest.mark.parametrize("format_1", [False, True])
@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_of_the_network_lights_no_old_scar(site, edit, format_1):
    edit_network(site)
    for hours in (3, 51):
        file = geojson(site.feed / f"{at(hours).replace(':', '')}.json", (box(-35.38, -35.52), {}))
        assert out_now(site.step(hours)) == ["L2"] * (hours == 3)
        if hours == 3:
            file.unlink()
    if format_1:
        with sqlite3.connect(site.out / "state.sqlite") as state:
            state.execute("DELETE FROM facts WHERE name = 'assets'")
        state.close()
    edit_network(site, **edit)
    if format_1 and "places" in edit:
        with pytest.raises(bp.InputError, match="another grid"):
            site.step(52)
    else:
        assert out_now(site.step(52)) == []


@pytest.mark.parametrize("edit", EDITS)
def test_after_an_edit_fire_still_burns_and_a_first_crossing_still_counts(site, edit):
    edit_network(site)
    site.report("spot.csv", ((148.2, -35.63), 50))
    geojson(site.feed / "2020-01-04T0300Z.json", (box(-35.396, -35.41, 148.299, 148.301), {}))
    before = out_now(site.step(50))
    for file in site.feed.iterdir():
        file.unlink()
    edit_network(site, **edit)
    assert out_now(site.step(50)) == before and "4" in before and "L2" not in before
    geojson(site.feed / "2020-01-06T0300Z.json", (box(-35.394, -35.41, 148.299, 148.301), {}))
    assert "L2" in out_now(site.step(51))


def test_a_unit_that_is_out_is_shown(site):
    site.step(5, outages=(outages := write(site.folder / "outages.csv", "kind,id,in_service")))
    summary = site.step(5.1, outages=write(outages, "kind,id,in_service", "generator,G1,0"))
    page = (site.out / "report.html").read_text()
    assert summary["live"]["changes"]["went_out"] == [{"kind": "generator", "id": "G1"}]
    assert "Newly out: generator G1" in page and "Nothing is out" not in page
    summary = site.step(5.2, outages=write(outages, "kind,id,in_service"))
    assert summary["live"]["changes"]["came_back"] == [{"kind": "generator", "id": "G1"}]


def test_a_format_2_state_goes_on_with_what_was_taken_back_and_what_waits(site):
    stored = ROOT / "tests/data/format_2"
    site.out.mkdir()
    with sqlite3.connect(site.out / "state.sqlite") as state:
        state.executescript((stored / "watch_state.sql").read_text())
    state.close()
    assert out_now(site.step(3)) == ["L2"]
    write(site.out / "take-back/1.json", (stored / "take_back.json").read_text())
    assert out_now(site.step(3)) == ["L2", "L4"]
