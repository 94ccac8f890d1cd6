"""A zone or a time of day holds wherever it is written."""

from datetime import UTC, datetime

import pytest

from bushfire_pyomo.errors import InputError

SYDNEY = {"time_zone": "Australia/Sydney"}


def first_time(site, path, **settings):
    return f"{site.read(path, period_minutes=1, **settings).maps[0].time:%d %H:%M}"


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("fire_20200104_1430", "04 03:30"),
        ("fire_20200104_1430_UTC", "04 14:30"),
        ("fire_utc_202001041430", "04 14:30"),
        ("fire_20200104T143000Z", "04 14:30"),
        ("1430Z_fire_2020-01-04", "04 14:30"),
        ("fire_20200104_1430_AEDT", "04 03:30"),
        ("fire_20200104_1430awst", "04 06:30"),
        ("fire_2020-01-04T1430-0800", "04 22:30"),
        ("fire_2020-01-04T14-30-00+0800", "04 06:30"),
        ("fire_2020-01-04_1430_UTC+10", "04 04:30"),
        ("fire_2020-01-04_0230PM", "04 03:30"),
        ("fire_2020-01-04_12.05am", "03 13:05"),
        ("fire 2020-01-04 2pm", "04 03:00"),
        ("fire_2020-01-04__14-30", "04 03:30"),
        ("fire_20200104_930", "03 22:30"),
        ("fire_20200104_1430_02", "04 03:30"),
        ("fire_01-14-2020_1430", "14 03:30"),
        ("fire_14.01.2020_1430", "14 03:30"),
        ("fire_01142020_1430", "14 03:30"),
        ("Jan-04-2020_1430", "04 03:30"),
        ("fire 4 January 2020 at 2.30 pm", "04 03:30"),
        ("2020-Jan-04_1430", "04 03:30"),
        ("from_20200103T0100_to_20200104T1430", "04 03:30"),
        ("feed_1578148200", "04 14:30"),
        ("incident_4512_2020-01-04", "03 13:00"),
    ],
)
def test_the_time_in_a_name(site, name, expected):
    assert (
        first_time(site, site.geojson((site.box(1, 1, 2, 2), {}), name=f"{name}.geojson"), **SYDNEY)
        == expected
    )


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("fire_20200104_PM", "says 'PM'"),
        ("fire_01-04-2020_1430", "date-order"),
        ("fire_20200104_1430_EST", "several zones"),
        ("fire_20200104_1430_local", "local time"),
        ("fire_20200104_0600-0900", "a zone or a second time"),
        ("fire_20200104_2575", "not a date and time"),
    ],
)
def test_an_ambiguous_name_is_refused_by_name(site, name, cause):
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        site.read(site.geojson((site.box(1, 1, 2, 2), {}), name=f"{name}.geojson"))


def test_settings_settle_an_ambiguous_name(site):
    path = site.geojson((site.box(1, 1, 2, 2), {}), name="01-04-2020_1430_PST.geojson")
    assert (
        first_time(site, path, time_zone="America/Los_Angeles", tables={"date_order": "month-first"})
        == "04 22:30"
    )


@pytest.mark.parametrize(
    ("name", "header", "row", "expected"),
    [
        ("dea", "satellite,sensor,confidence,datetime", "AQUA,MODIS,80,2020-01-04T14:30:00", "04 14:30"),
        (
            "hms_fire20200104",
            " YearDay, Time, Satellite, Method",
            " 2020004, 2050, NOAA 20, VIIRS",
            "04 20:50",
        ),
        ("hms", "YearDay,Time,Satellite", "2020060,5,GOES-EAST", "29 00:05"),
        ("a", "time_aest", "2020-01-04 14:30", "04 04:30"),
        ("a", "Time (UTC+8)", "2020-01-04 14:30", "04 06:30"),
        ("a", "date,timeAWST", "2020-01-04,1430", "04 06:30"),
        ("a", "local_time", "2020-01-04 14:30", "04 03:30"),
        ("a", "time,time_zone", "2020-01-04 14:30,Australia/Perth", "04 06:30"),
        ("a", "date,time", "2020-01-04,230 PM", "04 03:30"),
        ("a", "DATE_,TIME_,LOAD_DATE", "2020-01-04T00:00:00.000Z,1430,2020-01-09", "04 03:30"),
        ("spots_UTC", "time", "2020-01-04 14:30", "04 14:30"),
        ("spots_20200105T0100Z", "time", "2020-01-04 14:30", "04 03:30"),
        ("spots_2020-01-04", "time", "14:30", "04 03:30"),
        ("a", "ignition_date,seen", "2020-01-01 01:00,2020-01-04 14:30", "04 03:30"),
    ],
)
def test_the_time_in_a_table(site, name, header, row, expected):
    path = site.write(f"Lon,Lat,{header}", f"{site.at(5, 5)},{row}", name=f"{name}.txt")
    assert first_time(site, path, **SYDNEY) == expected


@pytest.mark.parametrize(
    ("header", "row"),
    [("time_est", "2020-01-04 14:30"), ("time", "2020-01-04 14:30 CST"), ("local_time", "2020-01-04 14:30")],
)
def test_an_ambiguous_zone_in_a_table_is_refused(site, header, row):
    with pytest.raises(InputError, match="time_zone"):
        site.read(
            site.write(f"lon,lat,{header}", f"{site.at(5, 5)},2020-01-04T01:00Z", f"{site.at(5, 5)},{row}")
        )


@pytest.mark.parametrize(
    "fields",
    [
        {"TIME": "1430"},
        {"map_time": "14:30"},
        {"seen": "2020-01-04 14:30"},
        {"ALARM_DATE": "2019-12-30", "map_time": "14:30"},
        {"description": "Lon: 147<br>YearDay: 2020004<br>Time: 1430UTC<br>Satellite: GOES-EAST"},
        {"description": "<b>Sensor: </b> MODIS <br/><b>Detection Time: </b> 2020-01-04 14:30 UTC<br/>"},
        {"description": "<table><tr><td>MapDate</td><td>2020-01-04 14:30</td></tr>"},
    ],
)
def test_a_time_of_day_is_not_dropped_for_a_date_in_the_name(site, fields):
    site.geojson((site.box(1, 1, 2, 2), fields), name="maps/fire_2020-01-04.geojson")
    assert site.read(site.folder / "maps", period_minutes=1).maps[0].time == datetime(
        2020, 1, 4, 14, 30, tzinfo=UTC
    )
