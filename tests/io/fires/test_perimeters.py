from datetime import UTC, datetime

import numpy as np
import pyogrio
import pytest
import shapely

from bushfire_pyomo.errors import InputError


def at(hour):
    return {"time": f"2020-01-01T{hour:02d}:00:00Z"}


def incident(published, kind="Bush Fire", fire="Yes"):
    description = f"STATUS: Under control <br />TYPE: {kind} <br />FIRE: {fire} <br />SIZE: 3 ha"
    return {"guid": "1", "pubDate": published, "description": description}


def test_a_cell_burns_from_its_first_cover_only(site):
    path = site.geojson(
        (site.box(1, 1, 3, 1.2), at(4)),
        (site.box(1, 1, 1.2, 1.2), at(1)),
        (site.box(1, 1, 1.51, 1.2), at(2)),  # barely reaches cell 2
        (site.box(1, 1, 1.1, 1.1), at(3)),  # shrinks
        (site.point(9, 9), at(7)),
        (site.box(-9, -9, -8, -8), at(0)),
        (None, at(9)),
    )
    fires = site.read(path, burn_hours=2)
    assert site.burning(fires) == {1: {(1, 1)}, 2: {(1, 1), (2, 1)}, 3: {(2, 1)}, 4: {(3, 1)}, 7: {(9, 9)}}
    assert "7 features and kept 5. Left out: 1 off the grid, 1 with no geometry" in fires.notes[0]


@pytest.mark.parametrize("suffix", [".gpkg", ".shp"])
def test_projected_perimeters(site, suffix):
    shape = shapely.box(site.west + 1100, site.south + 100, site.west + 2900, site.south + 900)
    path, times = site.folder / f"fire{suffix}", np.array(["2020-01-01 11:30"], object)
    pyogrio.raw.write(
        path, shapely.to_wkb([shape]), [times], ["mapped"], crs=site.crs, geometry_type="Polygon"
    )
    fires = site.read(path, time_zone="AEDT")
    assert site.burning(fires) == {1: {(2, 1), (3, 1)}}
    assert fires.maps[0].time == datetime(2020, 1, 1, 1, tzinfo=UTC)


def test_kml_time_span(site):
    span = "<TimeSpan><begin>2020-01-01T03:00:00Z</begin><end>2020-01-02T00:00:00Z</end></TimeSpan>"
    line = f"<LineString><coordinates>{site.at(1, 1)} {site.at(2, 1)}</coordinates></LineString>"
    fires = site.read(site.write(f"<kml><Placemark>{span}{line}</Placemark></kml>", name="fire.kml"))
    assert (site.burning(fires), fires.maps[0].time.hour) == ({1: {(1, 1), (2, 1)}}, 3)


def test_time_field(site):
    path = site.geojson((site.point(1, 1), {"created": 1577836800000, "edit_date": 1577847600000} | at(1)))
    assert site.read(path, time_field="edit_date").maps[0].time.hour == 3
    with pytest.raises(InputError, match="several fields"):
        site.read(path)
    with pytest.raises(InputError, match="Did you mean 'edit_date'"):
        site.read(path, time_field="editdat", file=str(path))


def test_a_feature_with_no_time_is_named(site):
    fires = site.read(site.geojson((site.point(1, 1), at(1)), (site.point(2, 1), {})))
    assert site.burning(fires) == {1: {(1, 1)}}
    assert "1 that cannot be read" in fires.notes[0] and "feature 2, column time" in fires.notes[1]


def test_times_from_names_or_start(site):
    for x, name in ((1, "a_20200101_0100"), (2, "a_2020-01-01T0300")):
        site.geojson((site.point(x, 1), {}), name=f"days/{name}.geojson")
    site.write("", name="days/readme.txt")
    fires = site.read(site.folder / "days")
    assert site.burning(fires) == {1: {(1, 1)}, 3: {(1, 1), (2, 1)}}
    assert "Not read in days: readme.txt." in fires.notes
    path = site.geojson((site.point(1, 1), {}))
    assert site.read(path, start="2020-01-01 05:00").maps[0].time.hour == 5
    with pytest.raises(InputError, match="time_field"):
        site.read(path)


def test_rfs_snapshot(site):
    path = site.geojson(
        (site.box(1, 1, 2, 1.1), incident("3/02/2020 8:46:00 PM")),
        (site.point(5, 5), incident("4/02/2020 12:37:00 AM", "Fire Alarm", "No")),
        (site.point(6, 6), incident("3/02/2020 9:00:00 PM", "Vehicle/Equipment Fire")),
        (site.point(7, 7), incident("3/02/2020 9:00:00 PM", "Grass Fire")),
    )
    fires = site.read(path, time_zone="Australia/Sydney")
    assert site.burning(fires) == {1: {(1, 1), (2, 1), (7, 7)}}
    assert fires.maps[0].time == datetime(2020, 2, 4, 1, tzinfo=UTC)


def test_a_later_rfs_snapshot_cannot_change_an_earlier_map(site):
    for x, published in enumerate(["1:00:00 AM", "5:00:00 AM", "1:00:00 AM"], 1):
        site.geojson(
            (site.point(x, 1), incident(f"3/02/2020 {published}")), name=f"feed/2020-02-03T1{x}00.json"
        )
    site.geojson(name="feed/2020-02-03T1400.json")
    fires = site.read(site.folder / "feed")
    assert site.burning(fires) == {n: {(x, 1) for x in range(1, n + 1)} for n in (1, 2, 3)}
    assert fires.maps[0].time == datetime(2020, 2, 3, 11, tzinfo=UTC)


def test_no_features_is_no_fire(site):
    assert "No fire is reported." in site.read(site.geojson()).notes


def test_misplaced_perimeters(site):
    path = site.geojson((site.box(60, 2, 61, 3), at(1)), ({"type": "Point", "coordinates": [57, 0]}, at(1)))
    fires = site.read(path)
    assert not fires.maps and "58 km from bus Tumut" in " ".join(fires.notes)
    with pytest.raises(InputError, match="--locations"):
        site.read(path, geographic=False)
