"""What real feeds do: several sources, mixed incidents, late dates, bad records and quiet days."""

import gzip
import json
from datetime import UTC, datetime

import numpy as np
import pytest
import shapely
from township import CLEAR, FIRMS, ON_L2, box, case_file, firms, geojson, out_now, point, rfs, township, write
from typer.testing import CliRunner

import bushfire_pyomo as bp
from bushfire_pyomo.cli.main import app


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    return township(tmp_path_factory.mktemp("township"), model="nodal")


def planned(case, fire, at=None):
    summary = bp.plan(bp.Planner(case), fire, at=at).summary
    return out_now(summary), " ".join(summary["notes"])


def maps(fires):
    return {fire.time: set(fire.cells.tolist()) for fire in fires}


def january(day, hour=0):
    return datetime(2020, 1, day, hour, tzinfo=UTC)


def test_a_folder_of_tables_and_a_repeated_flag_read_every_file(case, tmp_path):
    files = [
        firms(tmp_path / "drops/viirs_0400.csv", (ON_L2, "2020-01-04 0400")),
        firms(tmp_path / "drops/modis_0410.csv", (CLEAR, "2020-01-04 0410")),
    ]
    out, notes = planned(case, tmp_path / "drops")
    assert out == ["L2"] and "read 2 hotspots in 2 files and kept 2" in notes
    words = [
        "plan",
        case_file(tmp_path),
        "--fire",
        files[0],
        "--fire",
        files[1],
        "--json",
        "--out",
        tmp_path / "a",
    ]
    summary = json.loads(CliRunner().invoke(app, [*map(str, words)]).stdout)
    assert out_now(summary) == ["L2"] and summary["command"].count("--fire") == 2
    assert bp.read_fire(None, bp.load_case(tmp_path / "a/settings.toml")).periods == 2


def test_no_repeated_flag_silently_replaces_the_first():
    twice = CliRunner().invoke(app, ["plan", "tables", "--risk", "a.csv", "--risk", "b.csv"])
    assert twice.exit_code == 2 and "--risk is given 2 times" in twice.stderr
    twice = CliRunner().invoke(app, ["plan", "tables", "--shed-cost", "900", "--shed-cost=800", "--json"])
    assert json.loads(twice.stdout)["settings"]["shed_cost"] == 800
    assert "--shed-cost is given 2 times, and only the last is used: 800" in twice.stderr


def test_hotspots_perimeters_and_gzipped_files_burn_together(case, tmp_path):
    spots = firms(tmp_path / "feed/spots.csv", (CLEAR, "2020-01-04 0400"), (CLEAR, "2020-01-06 0400"))
    shapes = geojson(
        tmp_path / "feed/map.geojson", *((box(-35.46), {"time": f"2020-01-0{d}T04:00Z"}) for d in (4, 6))
    )
    apart = [maps(bp.read_fire(each, case)) for each in (spots, shapes)]
    for file in (spots, shapes):
        file.with_name(f"{file.name}.gz").write_bytes(gzip.compress(file.read_bytes()))
        file.unlink()
    together = maps(bp.read_fire(tmp_path / "feed", case))
    assert together == {time: apart[0][time] | apart[1][time] for time in (january(4, 4), january(6, 4))}
    assert together[january(6, 4)] == apart[0][january(6, 4)] < together[january(4, 4)]


def test_a_dated_raster_joins_other_sources(case, tmp_path):
    rows = ["0 " * case.grid.columns] * (case.grid.rows - 1) + ["1 " + "0 " * (case.grid.columns - 1)]
    head = f"ncols {case.grid.columns}\nnrows {case.grid.rows}\nxllcorner 0\nyllcorner 0\ncellsize 1"
    spots = firms(tmp_path / "feed/spots.csv", (CLEAR, "2020-01-04 0500"))
    (tmp_path / "feed/2020-01-04T0400.asc.gz").write_bytes(gzip.compress("\n".join([head, *rows]).encode()))
    alone = maps(bp.read_fire(spots, case))[january(4, 5)]
    assert maps(bp.read_fire(tmp_path / "feed", case)) == {january(4, 4): {0}, january(4, 5): {0} | alone}
    with pytest.raises(bp.InputError, match="period numbers and some by dates"):
        bp.read_fire([spots, write(tmp_path / "cells.csv", "period,x,y", "1,1,1")], case)


@pytest.mark.parametrize("beside", [[], [(box(-35.69, -35.70), {"rep_date": "2020-01-01T04:00Z"})]])
def test_points_are_detections_whatever_their_fields(case, tmp_path, beside):
    days = [(point(ON_L2), {"rep_date": f"2020-01-0{day}T04:00:00Z", "frp": 40}) for day in (1, 4)]
    assert planned(case, geojson(tmp_path / "spots.geojson", *days, *beside))[0] == ["L2"]


@pytest.mark.parametrize(
    ("status", "out"), [("Out of control", ["L2"]), ("Being controlled", ["L2"]), ("Under control", [])]
)
def test_an_incidents_point_burns_until_it_is_under_control(case, tmp_path, status, out):
    for day in (4, 5, 6):
        geojson(tmp_path / f"feed/2020-01-0{day}T0400.json", (point(ON_L2), rfs(status=status)))
    assert planned(case, tmp_path / "feed")[0] == out


def test_only_fire_burns_in_a_mixed_feed(case, tmp_path):
    def event(feed, first, second):
        return {
            "feedType": feed,
            "category1": first,
            "category2": second,
            "created": "2020-01-04T14:00:00+11:00",
        }

    everywhere = box(-35.1, -35.8, 147.9, 148.6)
    fire = (point((148.3, -35.55)), event("incident", "Fire", "Bushfire"))
    path = geojson(
        tmp_path / "events.json",
        fire,
        (point((148.42, -35.41)), event("incident", "Tree Down", "Tree Down")),
        (point((148.42, -35.41)), event("incident", "Other", "Whale")),
        (point((148.42, -35.41)), event("incident", "Fire", "Building Fire")),
        (everywhere, event("incident", "Fire", "Total Fire Ban")),
        (everywhere, event("warning", "Watch and Act", "Fire")),
    )
    out, notes = planned(case, path)
    assert "5 that are no vegetation fire" in notes and "1 Total Fire Ban" in notes and "1 Tree Down" in notes
    assert maps(bp.read_fire(path, case)) == maps(bp.read_fire(geojson(tmp_path / "fire.json", fire), case))
    assert not any(id_.isdigit() for id_ in out)


@pytest.mark.parametrize(
    ("fields", "burns"),
    [
        ({"type": "Bushfire Warning"}, False),
        ({"type": "Evacuation Order"}, False),
        ({"event": "Red Flag Warning"}, False),
        ({"category": "Flood"}, False),
        ({"incident_type": "Animal Rescue"}, False),
        ({"category": "Watch and Act", "type": "Bush Fire"}, True),
        ({"feedType": "burn-area", "category1": "Burn Area"}, True),
        ({"incident_type": "Prescribed Burn"}, True),
        ({"type": "IR flight"}, True),
        ({"type": 3}, True),
        ({"event": "Currowan", "incident_type": "Unplanned"}, True),
    ],
)
def test_kinds_of_area(case, tmp_path, fields, burns):
    fires = bp.read_fire(
        geojson(tmp_path / "a.json", (box(-35.4), fields | {"time": "2020-01-04T04:00Z"})), case
    )
    assert bool(fires.maps) == burns and ("1 that are no vegetation fire" in fires.notes[0]) != burns


@pytest.mark.parametrize("field", ["ALARM_DATE", "FireDiscoveryDateTime", "StartDate", "created", "updated"])
def test_a_date_in_a_snapshot_does_not_make_it_earlier_than_its_name(case, tmp_path, field):
    for day, north in ((2, -35.46), (3, -35.43), (4, -35.38)):
        geojson(
            tmp_path / f"maps/ridge_2020-01-0{day}T0600.geojson",
            (box(north), {field: "2020-01-02T05:10:00Z"}),
        )
    out, notes = planned(case, tmp_path / "maps", "2020-01-02 06:00")
    assert out == [] and "Left out 2 of 3 reports" in notes
    assert planned(case, tmp_path / "maps")[0] == ["L2"]


def test_an_ignition_date_alone_is_refused_unless_it_is_named(case, tmp_path):
    path = geojson(tmp_path / "final.geojson", (box(-35.38), {"ALARM_DATE": "2020-01-02T05:00:00Z"}))
    with pytest.raises(bp.InputError, match="ALARM_DATE says when the fire began"):
        bp.read_fire(path, case)
    named = township(tmp_path, observations={"time_field": "alarm_date"})
    assert bp.read_fire(path, named).maps[0].time == january(2, 5)


def test_an_rfs_snapshot_is_not_backdated(case, tmp_path):
    for clock, north in (("0400Z", -35.46), ("0900Z", -35.38)):
        geojson(tmp_path / f"feed/rfs_2020-01-04T{clock}.json", (box(north), rfs()))
    assert [
        planned(case, tmp_path / "feed", f"2020-01-04 {at}")[0] for at in ("04:00", "08:59", "09:00")
    ] == [[], [], ["L2"]]


@pytest.mark.parametrize("field", [None, "updated"])
def test_a_feeds_snapshot_is_not_backdated_by_any_of_its_times(tmp_path, field):
    fields = {"feedType": "incident", "updated": "2020-01-04T03:50Z", "checked": "2020-01-04T03:00Z"}
    geojson(tmp_path / "feed/2020-01-04T0900.json", (box(-35.38), fields))
    case = township(tmp_path, observations={"time_field": field})
    assert list(maps(bp.read_fire(tmp_path / "feed", case))) == [january(4, 9)]


def test_a_time_field_that_no_file_of_the_cases_own_folder_has_is_refused(tmp_path):
    geojson(tmp_path / "feed/2020-01-04T0900.json", (box(-35.38), {"mapped": "2020-01-04T09:00Z"}))
    with pytest.raises(bp.InputError, match="Did you mean 'mapped'"):
        bp.read_fire(
            None, township(tmp_path, observations={"file": tmp_path / "feed", "time_field": "maped"})
        )


def test_a_progression_given_alone_keeps_its_own_times(case, tmp_path):
    growth = [(box(-35.47 + 0.02 * day), {"time": f"2020-01-0{day}T04:00Z"}) for day in (1, 2)]
    fires = bp.read_fire(geojson(tmp_path / "export_2020-02-01T0900.geojson", *growth), case)
    assert list(maps(fires)) == [january(1, 4), january(2, 4)]


@pytest.mark.parametrize(
    "content", ["", '{"type": "FeatureCollection", "feat', "<html>Service unavailable</html>"]
)
def test_a_damaged_snapshot_does_not_stop_the_others(case, tmp_path, content):
    for clock, north in (("0400", -35.46), ("0630", -35.38)):
        geojson(tmp_path / f"feed/rfs_2020-01-04T{clock}.json", (box(north), rfs()))
    expected = maps(bp.read_fire(tmp_path / "feed", case))
    for name in ("rfs_2020-01-04T0515.json", "spots.csv", "2020-01-04T0515.tif"):
        (tmp_path / "feed" / name).write_text(content)
        with pytest.raises(bp.InputError, match=name):
            bp.read_fire(tmp_path / "feed" / name, case)
    fires = bp.read_fire(tmp_path / "feed", case)
    assert maps(fires) == expected and len(expected) == 2
    assert "Not read in feed: 2020-01-04T0515.tif, rfs_2020-01-04T0515.json, spots.csv." in fires.notes


def test_a_file_that_could_be_read_in_two_ways_does_stop_a_folder(case, tmp_path):
    firms(tmp_path / "feed/a.csv", (ON_L2, "2020-01-04 0400"))
    firms(tmp_path / "feed/b.csv", (ON_L2, "2020-01-04 0400"), (ON_L2, "01/05/2020 0400"))
    with pytest.raises(bp.InputError, match=r"b\.csv.*date-order"):
        bp.read_fire(tmp_path / "feed", case)


def test_bad_rows_are_counted_and_block_nothing(case, tmp_path):
    good = firms(tmp_path / "good.csv", (ON_L2, "2020-01-04 0400"), (CLEAR, "2020-01-04 0500"))
    bad = [
        ",-35.5,1,1,2020-01-04,0400,n",
        "148.2,-135.5,1,1,2020-01-04,0400,n",
        "148.2,-35.5,1,1,2020-01-04,2575,n",
        "148.2,-35.5,1,1,1970-01-01,0000,n",
        "148.2,-35.5,1,1,2920-01-04,0400,n",
        "148.2,-35.5,1,1,2020-01-04,0400,n,extra",
        "148.2,-35.5,1,1,2020-01-04,04",
    ]
    (tmp_path / "bad.csv").write_text(good.read_text() + "0,0,1,1,2020-01-04,0400,n\n" + "\n".join(bad))
    fires = bp.read_fire(tmp_path / "bad.csv", case)
    assert maps(fires) == maps(bp.read_fire(good, case))
    assert "read 10 hotspots and kept 2. Left out: 1 off the grid, 7 that cannot be read" in fires.notes[0]


def test_bad_features_are_counted_and_block_nothing(case, tmp_path):
    time = {"time": "2020-01-04T04:00Z"}
    others = [
        (point((615000, 6080000)), time),
        ({"type": "Polygon"}, time),
        (box(-35.6, -35.7), {"time": "soon"}),
    ]
    out, notes = planned(
        case, geojson(tmp_path / "a.json", (box(-35.38), time), *others, (box(60, 59, -30, -29), time))
    )
    assert (
        out == ["L2"]
        and "read 5 features and kept 1. Left out: 1 off the grid, 3 that cannot be read" in notes
    )


def test_no_fire_nearby_is_the_plan_with_no_fire(case, tmp_path):
    far = firms(
        tmp_path / "national.csv", ((151.9, -31.2), "2020-01-04 0340"), ((150.4, -33.1), "2020-01-04 0340")
    )
    summary, plain = (
        bp.plan(bp.Planner(case), fire).summary for fire in (far, write(tmp_path / "none.csv", FIRMS))
    )
    assert summary["generators"] == plain["generators"]
    assert "All of the fire is off the grid" in " ".join(summary["notes"])


def test_a_quiet_report_ends_the_outages_of_a_fire_that_has_burnt_out(case, tmp_path):
    firms(tmp_path / "feed/a.csv", (ON_L2, "2020-01-04 0400"), ((151.9, -31.2), "2020-01-05 0200"))
    assert planned(case, tmp_path / "feed", "2020-01-07")[0] == ["L2"]
    geojson(tmp_path / "feed/2020-01-06T0400.json")
    assert planned(case, tmp_path / "feed", "2020-01-07")[0] == []
    assert list(maps(bp.read_fire(tmp_path / "feed", case))) == [january(4, 4), january(6, 4)]


def test_on_a_quiet_day_the_profile_goes_by_the_clock(tmp_path):
    load = write(
        tmp_path / "load.csv", "time,load_mw", *(f"2020-01-04 0{hour}:00,{200 + hour}" for hour in range(9))
    )
    planner = bp.Planner(township(tmp_path, profiles={"load": load}))
    for fire in (write(tmp_path / "none.csv", FIRMS), None):
        summary = bp.plan(planner, fire, at="2020-01-04 04:20").summary
        assert summary["time"] == "2020-01-04T06:00:00Z"
        assert sum(bus["load_mw"] for bus in summary["buses"]) == pytest.approx(205)


def test_a_perimeter_that_crosses_a_line_within_a_touched_cell_takes_it_out(case, tmp_path):
    def growing(*tops):
        days = (
            (box(top, -35.41, 148.299, 148.301), {"time": f"2020-01-0{1 + 3 * k}T04:00Z"})
            for k, top in enumerate(tops)
        )
        return planned(case, geojson(tmp_path / "fire.geojson", *days))[0]

    assert growing(-35.396, -35.394) == ["L2"]
    assert growing(-35.396, -35.3955) == growing(-35.396, -35.394, -35.3939) == []


@pytest.mark.parametrize("seed", range(10))
def test_every_first_crossing_of_a_line_lights_a_cell_under_it(case, tmp_path, seed):
    random = np.random.default_rng(seed)
    centre = shapely.Point(np.add(ON_L2, random.uniform(-0.01, 0.01, 2)))
    shapes = [centre.buffer(radius) for radius in np.linspace(0.0005, 0.014, 25)]
    features = [
        (shape.__geo_interface__, {"time": f"2020-01-{day:02d}T04:00Z"})
        for day, shape in enumerate(shapes, 1)
    ]
    fires = bp.read_fire(geojson(tmp_path / "fire.geojson", *features), case)
    line = case.network.branch_index["L2"]
    path = shapely.LineString(case.layout.path(line))
    placed = [shapely.transform(shape, case.grid.from_lon_lat, interleaved=False) for shape in shapes]
    first = list(shapely.intersects(placed, path)).index(True)
    assert np.isin(fires.maps[first].news.cells, case.layout.route(line)).any()


def test_a_large_first_perimeter_gets_a_warning(case, tmp_path):
    scar = geojson(tmp_path / "rfs_2020-02-10T0330.json", (box(-35.35, -35.5, 148.15, 148.45), rfs()))
    assert "may be old scar" in planned(case, scar)[1]
    assert "scar" not in planned(case, geojson(tmp_path / "small.json", (box(-35.46), rfs())))[1]


def test_cell2fire_grids(case, tmp_path):
    for number, middle in enumerate(("0,1,0,", "0,1,1,")):
        write(tmp_path / f"Grids1/ForestGrid0{number}.csv", "-1,0,0,", middle, "0,0,0,")
    with pytest.raises(bp.InputError, match=r"convert the grids to \.asc or GeoTIFF with a CRS"):
        bp.read_fire(tmp_path / "Grids1", case)
    import pyproj

    grid = case.grid
    head = [
        "ncols 3",
        "nrows 3",
        f"xllcorner {grid.west + 10_000}",
        f"yllcorner {grid.south}",
        "cellsize 1000",
    ]
    write(tmp_path / "Grids1/Forest.asc", *head, *["2 2 2"] * 3)
    write(tmp_path / "Grids1/Forest.prj", pyproj.CRS(grid.crs).to_wkt("WKT1_ESRI"))
    fires = bp.read_fire(tmp_path / "Grids1", case)
    assert [fire.cells.tolist() for fire in fires] == [[grid.cells(12, 2)], grid.cells([12, 13], 2).tolist()]
