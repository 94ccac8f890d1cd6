import pickle
from datetime import UTC, datetime

import pytest
from support import OUTSIDE_DATA, needs_outside_data

from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.cases.load import load_case
from bushfire_pyomo.io.profiles.read import read_availability_profile, read_load_profile
from bushfire_pyomo.network.cost import Polynomial
from bushfire_pyomo.network.elements import Bus, Generator
from bushfire_pyomo.network.network import Network

NETWORK = Network(
    buses=(Bus("1", 10, area="1"), Bus("2", 30, area="1"), Bus("3", 60, area="NSW1"), Bus("4", 0, area="9")),
    lines=(),
    generators=(
        Generator("1", "1", 200, Polynomial(1), name="Wind A"),
        Generator("2", "2", 50, Polynomial(1)),
    ),
)
HOURLY = "time,factor\n2020-01-13 02:00,3\n2020-01-13 00:00,1\n2020-01-13 01:00,2\n2020-01-13 04:00,5\n"


@pytest.fixture
def profile(tmp_path):
    def read(text, reader=read_load_profile, notes=None, **settings):
        (tmp_path / "p.csv").write_text(text)
        settings = Settings(network="", period_minutes=30, **settings)
        return pickle.loads(
            pickle.dumps(reader(tmp_path / "p.csv", NETWORK, settings, [] if notes is None else notes))
        )

    return read


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("period,load_mw\n2,50\n1,100", [5, 15, 30, 0]),
        ("period,factor\n2,1.5", [15, 45, 90, 0]),
        ("period,Area 1 (MW),area NSW1 factor\n2,80,0.5", [20, 60, 30, 0]),
        ("period,nsw1,comment\n2,90,hot", [10, 30, 90, 0]),
        ("period,1,NSW1\n2,20,30", [5, 15, 30, 0]),
        ("period,bus 4 MW,bus_1_mw\n2,7,8", [8, 30, 60, 7]),
        ("period,bus,load_mw\n1,2,1\n2,4,7\n2,2,8\n1,4,1", [10, 8, 60, 7]),
        ("period;region;factor\n2;1;0,5", [5, 15, 60, 0]),
    ],
)
def test_load_in_each_layout(profile, text, expected):
    assert profile(text).at(2, None) == pytest.approx(expected)


def test_what_is_assumed_about_load_is_said(profile):
    notes = []
    profile("period,NSW1,comment\n1,90,hot", notes=notes)
    for words in ("read as MW", "does not cover bus 1, 2", "not used: comment"):
        assert words in " ".join(notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("period,load\n1,1", "not clear what 'load' holds"),
        ("period,1\n1,40", "could be bus or area"),
        ("period,NSW1\n1,1.1", "give no unit"),
        ("period,load_mw,factor\n1,1,1", "both"),
        ("period,bus 1 MW,bus 7 MW\n1,1,1", "'bus 7 MW' is no bus"),
        ("period,bus 1 MW,bus 1 factor\n1,1,1", "one column"),
        ("period,area 9 MW\n1,5", "cannot be shared out"),
        ("period,load_mw\n1,-5", "negative"),
        ("period,load_mw\n1,5\n1,6", "line 3.*twice"),
        ("period,bus,mw\n1,1,5\n1,2,5\n2,1,5", "no row for bus 2"),
        ("period,load_mw\n", "no rows"),
        ("year,month,day,period,mw\n2020,2,30,24,5", "not a day"),
        ("year,month,day,period,mw\n2020,2,3,5,5", "length is unknown"),
    ],
)
def test_doubtful_load_is_refused(profile, text, message):
    with pytest.raises(InputError, match=message):
        profile(text)


def factor(profile, period, hour=None):
    time = None if hour is None else datetime(2020, 1, 13, hour, 30, tzinfo=UTC)
    return profile.at(period, time)[0] / 10


def test_a_timed_profile_follows_the_plans_time_or_its_start(profile):
    free = profile(HOURLY)
    assert [factor(free, 1, hour) for hour in (0, 2, 4)] == [1, 3, 5]
    assert [factor(free, period) for period in (1, 2, 3, 5)] == [1, 1, 2, 3]
    pinned = profile(HOURLY, profiles={"start": "2020-01-13 01:30"})
    assert [factor(pinned, period, hour=0) for period in (1, 2)] == [2, 3]
    assert factor(profile(HOURLY, observations={"time_zone": "+02:00"}), 1, hour=0) == 3


def test_a_period_not_covered_is_refused(profile):
    for hour in (3, 5):
        with pytest.raises(InputError, match=f"period 7, at 2020-01-13 0{hour}:30"):
            factor(profile(HOURLY), 7, hour)
    with pytest.raises(InputError, match="no row for period 2"):
        profile("period,factor\n1,1\n3,1").at(2, None)


def test_market_times_end_their_interval_ten_hours_ahead(profile):
    market = profile("SETTLEMENTDATE,factor\n2020/01/13 10:30:00,1\n2020/01/13 11:00:00,2\n")
    assert (factor(market, 1), factor(market, 1, hour=0)) == (1, 2)


@pytest.mark.parametrize(
    "text",
    [
        "period,generator,share\n1,1,75%",
        "period,gen,MW\n1,Wind A,150",
        "period,gen 1 MW\n1,150",
        "period,Wind A\n1,150",
        "period,1\n1,0.75",
    ],
)
def test_availability_in_each_layout(profile, text):
    assert profile(text, read_availability_profile).at(1, None).tolist() == [0.75, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("period,1\n1,75", "above 1"),
        ("period,gen 2 MW\n1,51", "above the 50 MW"),
        ("period,share\n1,0.5", "names no generator"),
        ("period,generator,share\n1,3,0.5", "no generator in service"),
    ],
)
def test_doubtful_availability_is_refused(profile, text, message):
    with pytest.raises(InputError, match=message):
        profile(text, read_availability_profile)


@needs_outside_data
def test_rts_gmlc_load_by_area_and_hour():
    folder = OUTSIDE_DATA / "networks" / "rts_gmlc"
    path = folder / "DAY_AHEAD_regional_Load.csv"
    case = load_case(folder / "RTS_GMLC.m", profiles={"load": path})
    load = case.load_profile.at(1, datetime(2020, 1, 2, 5, 10, tzinfo=UTC))
    totals = [load[[bus.id[0] == area for bus in case.network.buses]].sum() for area in "123"]
    assert totals == pytest.approx([float(mw) for mw in path.read_text().splitlines()[30].split(",")[4:]])


@needs_outside_data
def test_regions_that_the_network_lacks_are_refused_with_its_areas():
    with pytest.raises(InputError, match=r"NSW1.*areas are: 1\."):
        load_case(OUTSIDE_DATA / "nem/snowy.toml", profiles={"load": OUTSIDE_DATA / "nem/regional_load.csv"})
