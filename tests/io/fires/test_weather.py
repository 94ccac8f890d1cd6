import numpy as np
import pytest
from valley import START, place, valley, write

import bushfire_pyomo as bp


def read(folder, headings, values, **settings):
    path = write(folder / "weather.csv", f"lon,lat,{headings}", f"{place()},{values}")
    return valley(weather={"file": path, **settings}).weather


@pytest.mark.parametrize(
    ("headings", "values", "settings"),
    [
        ("wind_kmh,wind_from_degrees", "36,270", {}),
        ("Wind speed (m/s),Wind direction (to)", "10,90", {}),
        ("wind_speed_knots,wind_dir_from", "19.438,W", {}),
        ("wspd_mph,wind_towards", "22.369,e", {}),
        ("u10 (m/s),v10 (m/s)", "10,0", {}),
        ("wind_speed,wind_direction", "10,270", {"wind_unit": "m/s", "wind_direction": "from"}),
    ],
)
def test_a_westerly_of_36_kmh_however_it_is_written(tmp_path, headings, values, settings):
    weather = read(tmp_path, f"time,{headings}", f"2020-01-04 11:00+11:00,{values}", **settings)
    assert weather.wind[0] == pytest.approx([36, 0], abs=0.01)
    assert weather.valid[0] == weather.known[0] == START.timestamp() / 3600


@pytest.mark.parametrize(
    ("headings", "values", "settings", "message"),
    [
        ("wind_speed,wind_from", "10,270", {}, "does not say its unit"),
        ("wind_kmh,wind_direction", "10,270", {}, "from or to"),
        ("wind_kmh,wind_from", "10,270", {"wind_unit": "mph"}, "says km/h"),
        ("wind_kmh,wind_from,temperature", "10,270,30", {}, "does not say its unit"),
        ("wind_kmh,wind_from,temp_c", "10,270,95", {}, "no air temperature"),
        ("wind_kmh,wind_from,humidity", "10,270,0.2", {}, "share or per cent"),
        ("wind_kmh,wind_from", "999.9,270", {}, "no wind speed"),
        ("wind_kmh,wind_from", "10,999", {}, "above 360"),
        ("wind_kmh,gust", "10,20", {}, "no wind direction"),
    ],
)
def test_nothing_is_guessed(tmp_path, headings, values, settings, message):
    with pytest.raises(bp.InputError, match=message):
        read(tmp_path, f"time,{headings}", f"2020-01-04 00:00,{values}", **settings)


def test_temperature_humidity_and_a_date_beside_its_time(tmp_path):
    weather = read(tmp_path, "date,time,wind_kmh,wind_from,Temp (°F),RH %", "2020-01-04,01:30,,,104,12")
    assert (weather.temperature[0], weather.humidity[0]) == pytest.approx((40, 12))
    assert weather.valid[0] == START.timestamp() / 3600 + 1.5
    assert np.isnan(weather.wind).all()


def test_a_time_in_am_or_pm_is_not_taken_for_a_whole_day(tmp_path):
    weather = read(tmp_path, "time,wind_kmh,wind_from", "2020-01-04 2pm,36,270")
    assert weather.valid[0] == weather.known[0] == START.timestamp() / 3600 + 14


def test_a_days_observation_is_known_only_when_that_day_is_over(tmp_path):
    weather = read(tmp_path, "date,wind_kmh,wind_from", "2020-01-04,10,270")
    # At 147° east the sun's day ends 9.8 hours before UTC's.
    assert weather.known[0] - START.timestamp() / 3600 == pytest.approx(24 - 9.8, abs=0.01)


def test_two_winds_at_one_place_and_time_are_refused(tmp_path):
    with pytest.raises(bp.InputError, match=r"line 3.*other weather"):
        read(
            tmp_path, "time,wind_kmh,wind_from", f"2020-01-04 00:00,10,270\n{place()},2020-01-04 00:00,10,90"
        )
