"""Each declared source of weather, on invented rows in its publisher's columns."""

import json
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
import xarray
from township import township, write

import bushfire_pyomo as bp
from bushfire_pyomo.io.sources.recognise import declared

THREE = datetime(2020, 1, 4, 3, tzinfo=UTC).timestamp() / 3600
BUREAU = {
    "wmo": 99999,
    "name": "Ridge",
    "local_date_time_full": "20200104140000",
    "aifstime_utc": "20200104030000",
}
BUREAU |= {"lat": -35.5, "lon": 148.24, "gust_kmh": 50, "air_temp": 40.0, "rel_hum": 10, "wind_dir": "W"}
BUREAU |= {"wind_spd_kmh": 36, "wind_spd_kt": 19}
AXF_TEXTS = ("name", "local_date_time_full", "aifstime_utc", "wind_dir")
METEO = {
    "temperature_2m": ("°F", 104.0),
    "relative_humidity_2m": ("%", 10),
    "wind_speed_10m": ("mp/h", 22.37),
}
METEO |= {"wind_direction_10m": ("°", 270), "wind_gusts_10m": ("mp/h", 40.0)}
METEO_HEADINGS = ",".join(f"{name} ({unit})" for name, (unit, _) in METEO.items())
METEO_ROW = ",".join(str(value) for _, value in METEO.values())
METEO_PLACE = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation"


def meteo_json(*times):
    return {
        "latitude": -35.5,
        "longitude": 148.24,
        "utc_offset_seconds": 39600,
        "hourly_units": {"time": "iso8601"} | {name: unit for name, (unit, _) in METEO.items()},
        "hourly": {"time": times} | {name: [value] * len(times) for name, (_, value) in METEO.items()},
    }


# Each has a westerly of 36 km/h, 40 °C and a humidity of 10% at 03:00 UTC on 4 January 2020.
FILES = [
    (
        "Bureau of Meteorology observations",
        "a.json",
        json.dumps({"observations": {"notice": [], "data": [BUREAU]}}),
    ),
    (
        "Bureau of Meteorology observations",
        "a.axf",
        '[notice]\ncopyright[80]="Copyright"\n[$]\n\n[data]\n'
        + ",".join(name + "[80]" * (name in AXF_TEXTS) for name in BUREAU)
        + "\n"
        + ",".join(map(json.dumps, BUREAU.values()))
        + "\n[$]",
    ),
    (
        "Iowa Mesonet ASOS",
        "a.csv",
        "#DEBUG: Format Typ    -> comma\nstation,valid,lon,lat,tmpf,dwpf,relh,drct,sknt,gust,p01i\n"
        "AAA,2020-01-04 03:00,148.24,-35.5,104.00,M,10.00,270.00,19.44,M,T",
    ),
    (
        "Open-Meteo",
        "a.csv",
        f"{METEO_PLACE}\n-35.5,148.24,300.0,39600,Australia/Sydney,GMT+11\n\ntime,{METEO_HEADINGS}\n"
        f"2020-01-04T14:00,{METEO_ROW}\n\ntime,rain_sum (mm)\n2020-01-04,0.0\n2020-01-05,0.0",
    ),
    (
        "Open-Meteo",
        "a.csv",
        f"location_id,{METEO_PLACE}\n0,-12.4,130.8,3.0,34200,Australia/Darwin,GMT+9:30\n"
        f"1,-35.5,148.24,300.0,-12600,America/St_Johns,GMT-3:30\n\nlocation_id,time,{METEO_HEADINGS}\n"
        f"0,2020-01-04T00:00,{METEO_ROW}\n1,2020-01-03T23:30,{METEO_ROW}",
    ),
    ("Open-Meteo", "a.json", json.dumps(meteo_json("2020-01-04T14:00"))),
    ("Open-Meteo", "a.json", json.dumps([meteo_json(int(THREE * 3600))])),
    (
        "Meteostat",
        "a.csv",
        "time,lon,lat,temp,dwpt,rhum,wdir,wspd\n2020-01-04 03:00Z,148.24,-35.5,40,2.6,10,270,36",
    ),
    (
        "GRIB forecast, as xarray gives it",
        "a.csv",
        "latitude,longitude,time,step,heightAboveGround,valid_time,u10,v10,t2m,r2\n"
        "-35.5,148.24,2020-01-04,0 days 03:00:00,10,2020-01-04 03:00:00,10,0,313.15,10",
    ),
    # Air at 40 °C holds 73.8 hPa of vapour, and 7.38 hPa condenses at 2.6 °C.
    (
        "Gridded weather, such as ERA5",
        "a.csv",
        "valid_time,latitude,longitude,u10,v10,t2m,d2m\n2020-01-04 03:00:00,-35.5,148.24,10,0,313.15,275.77",
    ),
]


def read(path, **settings):
    case = township(path.parent, weather={"file": path}, **settings)
    return case.weather, " ".join(case.notes)


def test_every_source_of_weather_has_a_file_here():
    assert {source for source, _, _ in FILES} == {
        each.name for each in declared().sources if each.holds == "weather"
    }


@pytest.mark.parametrize(("source", "name", "text"), FILES, ids=[source for source, _, _ in FILES])
def test_a_source_as_downloaded(tmp_path, source, name, text):
    weather, notes = read(write(tmp_path / name, text), observations={"time_zone": "Asia/Kolkata"})
    assert f"was read as {source}." in notes and "cannot be read" not in notes
    assert weather.valid.tolist() == [THREE] and weather.known.tolist() == [THREE - 3 * ("GRIB" in source)]
    found = [*weather.wind[0], weather.temperature[0], weather.humidity[0]]
    assert found == pytest.approx([36, 0, 40, 10], abs=0.05)


def test_a_forecast_is_issued_at_the_time_in_its_name(tmp_path):
    text = json.dumps(meteo_json("2020-01-04T13:00", "2020-01-04T18:00"))
    weather, _ = read(write(tmp_path / "meteo_2020-01-04T0300Z.json", text))
    assert (weather.known - THREE).tolist() == [-1, 0]
    weather, notes = read(write(tmp_path / "meteo.json", text))
    assert (weather.known - THREE).tolist() == [-1, 4] and "time of the download" in notes


def test_codes_for_missing_are_empty_and_bad_rows_are_counted(tmp_path):
    rows = ["35,315,30", "35,315,M", "-9999.0,-9999,30", "6,999,30", "gusty,315,30"]
    path = write(
        tmp_path / "a.csv",
        "time,lon,lat,wind_kmh,wind_from_degrees,temp_c",
        *(f"2020-01-04 0{hour}:00,148.25,-35.35,{row}" for hour, row in enumerate(rows)),
    )
    weather, notes = read(path)
    assert np.isnan(weather.wind[:, 0]).tolist() == [False, False, True] and "2 that cannot be read" in notes
    assert np.isnan(weather.temperature).tolist() == [False, True, False]


def test_a_column_in_the_wrong_unit_is_no_run_of_bad_rows(tmp_path):
    rows = (f"2020-01-04 0{hour}:00,148.25,-35.35,9,9,{50 + 4 * hour}" for hour in range(5))
    with pytest.raises(bp.InputError, match="no air temperature in C"):
        read(write(tmp_path / "a.csv", "time,lon,lat,wind_kmh,wind_from_degrees,temp_c", *rows))


def test_a_column_gives_each_rows_zone(tmp_path):
    rows = (
        "2020-01-04 14:00,148.25,-35.35,9,9,Australia/Sydney",
        "2020-01-04 12:00,148.25,-35.35,9,9,+08:00",
    )
    weather, _ = read(write(tmp_path / "a.csv", "time,lon,lat,wind_kmh,wind_from_degrees,time_zone", *rows))
    assert (weather.valid - THREE).tolist() == [0, 1]


def test_a_users_own_source(tmp_path):
    columns = {"lon": "E", "lat": "N", "wind_ms": "ff", "wind_to_degrees": "dd"}
    own = {
        "name": "Masts",
        "holds": "weather",
        "recognised_by": "mast",
        "time": "stamp",
        "time_zone": "+10:00",
    }
    path = write(tmp_path / "a.csv", "mast,stamp,E,N,ff,dd", "7,2020-01-04 13:00,148.24,-35.5,10,90")
    weather, _ = read(path, sources=[own | {"columns": columns}])
    assert [*weather.wind[0], weather.valid[0]] == pytest.approx([36, 0, THREE], abs=0.01)
    with pytest.raises(bp.InputError, match="gale in `columns`"):
        read(path, sources=[own | {"columns": columns | {"gale": "ff"}}])


def grib(path, fields, grid):
    import eccodes

    with path.open("wb") as file:
        for step in (3, 6):
            for name, value in fields.items():
                message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
                keys = grid | {"dataDate": 20200104, "dataTime": 0, "step": step, "shortName": name}
                for key, setting in keys.items():
                    eccodes.codes_set(message, key, setting)
                eccodes.codes_set_values(
                    message, np.full(grid["numberOfDataPoints"], value + (step - 3) * (name == "10v"))
                )
                eccodes.codes_write(message, file)
                eccodes.codes_release(message)
    return path


def test_grib(tmp_path):
    grid = {
        "Ni": 21,
        "Nj": 11,
        "numberOfDataPoints": 231,
        "iDirectionIncrementInDegrees": 1,
        "jDirectionIncrementInDegrees": 1,
    }
    grid |= {"latitudeOfFirstGridPointInDegrees": -30, "latitudeOfLastGridPointInDegrees": -40}
    grid |= {"longitudeOfFirstGridPointInDegrees": 140, "longitudeOfLastGridPointInDegrees": 160}
    weather, _ = read(grib(tmp_path / "gfs.f003", {"10u": 10.0, "10v": 0.0, "2t": 313.15, "2r": 10.0}, grid))
    assert len(weather.places) == 16 and set(weather.known) == {THREE - 3}
    for hour, north in ((THREE, 0), (THREE + 3, 10.8)):
        assert weather.wind[weather.valid == hour].mean(axis=0) == pytest.approx([36, north], abs=0.2)
    assert (weather.temperature.mean(), weather.humidity.mean()) == pytest.approx((40, 10), abs=0.01)
    assert {file.name for file in tmp_path.iterdir()} == {"gfs.f003", "case.toml", "places.csv"}


def netcdf(path, lon, lat, **attributes):
    def variable(value, name, unit):
        return (
            ("time", "y", "x"),
            np.full((1, *lon.shape), value),
            {"standard_name": name, "units": unit} | attributes,
        )

    variables = {
        "uas": variable(19.44, "eastward_wind", "knots"),
        "vas": variable(0.0, "northward_wind", "knots"),
    }
    variables |= {
        "tas": variable(40.0, "air_temperature", "degC"),
        "hurs": variable(0.1, "relative_humidity", "1"),
    }
    coordinates = {
        "time": [pd.Timestamp("2020-01-04 03:00")],
        "forecast_reference_time": pd.Timestamp("2020-01-04"),
    }
    xarray.Dataset(
        variables, coordinates | {"longitude": (("y", "x"), lon), "latitude": (("y", "x"), lat)}
    ).to_netcdf(path)
    return path


def test_netcdf_by_its_standard_names_and_units(tmp_path):
    weather, _ = read(netcdf(tmp_path / "a.nc", *np.meshgrid([148.14, 148.34], [-35.6, -35.5])))
    found = [*weather.wind.mean(axis=0), weather.temperature[0], weather.humidity[0], *set(weather.known)]
    assert found == pytest.approx([36, 0, 40, 10, THREE - 3], abs=0.02)


def test_wind_along_a_models_own_axes_is_turned_to_north(tmp_path):
    places = np.add(*np.meshgrid([-0.1, 0, 0.1], [-0.1j, 0, 0.1j])) * np.exp(1j * np.radians(30))
    lon, lat = 148.24 + places.real / np.cos(np.radians(35.55)), places.imag - 35.55
    weather, _ = read(netcdf(tmp_path / "a.nc", lon, lat, GRIB_uvRelativeToGrid=1))
    assert weather.wind.mean(axis=0) == pytest.approx([36 * np.cos(np.radians(30)), 18], abs=0.1)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.json", '{"error": true, "reason": "Daily limit exceeded"}', "Daily limit exceeded"),
        ("a.json", '{"a": 1}', "neither"),
        ("a.grib2", "GRIB and no more", "GRIB or netCDF|no wind"),
        ("a.nc", "CDF\x01 and no more", "GRIB or netCDF"),
    ],
)
def test_what_is_no_weather_is_refused(tmp_path, name, content, cause):
    with pytest.raises(bp.InputError, match=cause):
        read(write(tmp_path / name, content))
