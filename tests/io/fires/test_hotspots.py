from datetime import UTC, datetime

import pytest
from pyproj import Geod

from bushfire_pyomo.errors import InputError

FIRMS = "longitude,latitude,scan,track,acq_date,acq_time,confidence,type"


def test_firms_footprint_and_time(site):
    path = site.write(FIRMS, f"{site.at(10, 10)},3.2,1.2,12/31/2019,101,80,0")
    fires = site.read(path, time_zone="Australia/Sydney")
    assert site.burning(fires) == {1: {(x, y) for x in range(8, 13) for y in (9, 10, 11)}}
    assert fires.maps[0].time == datetime(2019, 12, 31, 2, tzinfo=UTC)


@pytest.mark.parametrize(("sensor", "cells"), [("AHI", 9), ("MODIS", 4), ("VIIRS", 2), ("new", 1)])
def test_nominal_footprints(site, sensor, cells):
    header = '"",sensor,load_dt,datetime,lon,lat,date'
    row = f"1,{sensor},2009-03-01 00:00,2009/02/09 04:39:10+00,{site.at(10.4, 10.2)},2009-02-09"
    (fire,) = site.read(site.write(header, row))
    assert (len(fire.cells), fire.time) == (cells, datetime(2009, 2, 9, 5, tzinfo=UTC))


@pytest.mark.parametrize(
    ("least", "kept"), [(0, {1, 2, 3, 4, 5}), (30, {2, 3, 4, 5}), (60, {3, 4, 5}), (61, {3, 5})]
)
def test_confidence_and_type(site, least, kept):
    values = [("low", 0), ("n", 0), ("High", ""), (60, 0), ("NA", 0), (100, 2)]
    rows = [f"{site.at(x, 1)},.4,.4,2020-01-01,0000,{c},{t}" for x, (c, t) in enumerate(values, 1)]
    fires = site.read(
        site.write(FIRMS, *rows, f"{site.at(99, 1)},1,1,2020-01-01,0,99,0"), min_confidence=least
    )
    assert site.burning(fires) == {1: {(x, 1) for x in kept}}
    assert f"7 hotspots and kept {len(kept)}. Left out: 1 off the grid, 1 whose type" in fires.notes[0]


def test_viirs_confidence_classes_are_not_percentages(site):
    rows = [f"{site.at(code, 1)},2020-01-01,VIIRS,{code}" for code in (7, 8, 9)]
    fires = site.read(site.write("lon,lat,time,sensor,confidence", *rows), min_confidence=50)
    assert site.burning(fires) == {1: {(8, 1), (9, 1)}}


@pytest.mark.parametrize(
    ("header", "row", "settings"),
    [
        ("when", "2020-01-31T14:00+11:00", {"time_zone": "+02:00"}),
        ("time", "31 Jan 2020 14:00", {"time_zone": "Australia/Sydney"}),
        ("Time (UTC)", "2020-01-31 03:00", {"time_zone": "Australia/Sydney"}),
        ("Date,Time", "31/01/2020,3:00 AM", {}),
        ("date,time", "2020-01-31 00:00:00,300", {"time_field": "time"}),
        ("acq_date,acq_time", "20200131,0300", {"time_field": "acq_time"}),
        ("id,timestamp", "20190101,1580439600", {}),
        ("seen,sent", "2020-01-31 03:00,2020-02-01 00:00", {"time_field": "Seen"}),
    ],
)
def test_ways_to_give_one_time(site, header, row, settings):
    (fire,) = site.read(
        site.write(f"lon,lat,{header}", f"{site.at(5, 5)},{row}"), period_minutes=1, **settings
    )
    assert fire.time == datetime(2020, 1, 31, 3, tzinfo=UTC)


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        ("seen,sent", "2020-01-31 03:00,2020-02-01 00:00", "several fields.*time_field"),
        ("acq_date,acq_time", "8/1/2019,101", "line 2.*date-order"),
        ("acq_date,acq_time", "2019-08-01,", "line 2.*acq_time"),
        ("acq_date,acq_time", "2019-08-01,2575", "line 2"),
        ("date,time", "2020-01-31,14", "hours or minutes"),
        ("date,hour", "2020-01-31,14", "hours or minutes"),
        ("time,confidence", "2020-01-31,fair", "Give 0 to 100, or low"),
        ("frp", "12", "no column holds dates"),
        ("time,scan,track", "2020-01-31,375,375", "Give km"),
        ("time,confidence", "2020-01-31,0.8", "share"),
    ],
)
def test_doubt_is_refused(site, header, row, cause):
    with pytest.raises(InputError, match=cause):
        site.read(site.write(f"lon,lat,{header}", f"{site.at(5, 5)},{row}"), min_confidence=50)


@pytest.mark.parametrize(
    "lines",
    [("lon,lat,time", '"146,901","-36,011",2020-01-01'), ("lon;lat;time", "146.901;-36.011;2020-01-01")],
)
def test_three_decimals_in_degrees_are_not_thousands(site, lines):
    clean = site.burning(site.read(site.write("lon,lat,time", "146.9010,-36.0110,2020-01-01")))
    assert site.burning(site.read(site.write(*lines))) == clean == {1: {(12, 15)}}


def test_a_header_alone_is_no_fire(site):
    fires = site.read(site.write(FIRMS), "2020-01-01", min_confidence=50)
    assert not fires.maps and "No fire is reported." in fires.notes


def test_hotspots_in_a_vector_file_burn_again(site):
    fields = {"ACQ_DATE": "2020-01-01", "SCAN": 0.4, "TRACK": 0.4}
    path = site.geojson(*((site.point(3, 3), fields | {"ACQ_TIME": clock}) for clock in ("0100", "0500")))
    assert site.burning(site.read(path, burn_hours=1)) == {1: {(3, 3)}, 5: {(3, 3)}}


def test_a_distant_fire_is_no_fire_and_its_distance_is_noted(site):
    km = Geod(ellps="WGS84").inv(148, -36, *site.lon_lat(2, 2))[2] / 1000
    fires = site.read(site.write("lon,lat,time", "115,-32,2020-01-01", "148,-36,2020-01-01"))
    assert not fires.maps and f"{km:.0f} km from bus Tumut" in " ".join(fires.notes)


def test_swapped_coordinates(site):
    with pytest.raises(InputError, match=r"line 2.*swapped"):
        site.read(site.write("lat,lon,time", f"{site.at(5, 5)},2020-01-01"))
    site.crs, site.west, site.south = "EPSG:32634", 480_000, 4_200_000  # Greece, about 21° E, 38° N
    with pytest.raises(InputError, match="swapped, in the fire or in the bus locations"):
        site.read(site.write("lon,lat,time", "38.1,21.0,2020-01-01"))


def test_a_case_in_cells_needs_locations(site):
    with pytest.raises(InputError, match="--locations"):
        site.read(site.write(FIRMS), geographic=False)
