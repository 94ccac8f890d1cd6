from datetime import UTC, datetime

import pytest

from bushfire_pyomo.case.settings import TableSettings
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.tables.table import read_table
from bushfire_pyomo.io.tables.times import parse_time


@pytest.mark.parametrize(
    "text",
    [
        "2020-01-13 14:30",
        "2020-01-13T14:30:00.000Z",
        "2020/1/13 14:30:00+00",
        "20200113T1430",
        "202001131430",
        "13/01/2020 14:30",
        "1/13/20 2:30 PM",
        "13.01.2020 14.30",
        "13-Jan-20 14:30",
        "Mon, 13 Jan 2020 14:30:00 GMT",
        "January 13, 2020 2:30pm",
        "2020-01-14T01:30+11:00",
        "2020-01-14 00:30 UTC+10",
        "2020-01-14 01:30 AEDT",
    ],
)
def test_spellings_of_one_time(text):
    assert parse_time(text, "start") == datetime(2020, 1, 13, 14, 30, tzinfo=UTC)


@pytest.mark.parametrize(
    ("text", "zone", "expected"),
    [
        ("2020-01-13 11:00", "Australia/Sydney", datetime(2020, 1, 13, 0)),
        ("2020-07-13 11:00", "Australia/Sydney", datetime(2020, 7, 13, 1)),
        ("2020-01-13 11:00Z", "Australia/Sydney", datetime(2020, 1, 13, 11)),
        ("2020-01-13 11:00", "UTC-3:30", datetime(2020, 1, 13, 14, 30)),
        ("2020-01-13+10:00", None, datetime(2020, 1, 12, 14)),
        ("2020-01-13 24:00", None, datetime(2020, 1, 14)),
    ],
)
def test_zones(text, zone, expected):
    assert parse_time(text, "start", zone) == expected.replace(tzinfo=UTC)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("01/02/2024", "--date-order"),
        ("14:30", "not a date"),
        ("January 2020", "not a date"),
        ("2020-13-01", "not a date"),
        ("1601011200", "not a date"),
        ("43843.5", "count of days"),
        ("2020-01-13 10:00 XYZT", "unknown zone"),
        ("2020-04-05 02:30", "clocks change"),
        ("2020-10-04 02:30", "clocks change"),
    ],
)
def test_doubtful_times_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_time(text, "start", "Australia/Sydney")


def column_times(tmp_path, rows, **settings):
    (tmp_path / "t.csv").write_text("date,clock\n" + rows)
    table = read_table(tmp_path / "t.csv", {"date": [], "clock": []}, settings=TableSettings(**settings))
    return table.times("date", "clock").tolist()


def test_one_date_settles_the_order_of_its_column(tmp_path):
    assert column_times(tmp_path, "8/1/2019,101\n8/13/2019,5")[0] == datetime(2019, 8, 1, 1, 1)
    assert column_times(tmp_path, "8/1/2019,1:01\n13/8/2019,5")[0] == datetime(2019, 1, 8, 1, 1)
    assert column_times(tmp_path, "8/1/2019,0005", date_order="day-first") == [datetime(2019, 1, 8, 0, 5)]
    with pytest.raises(InputError, match=r"line 3.*not a month-first date"):
        column_times(tmp_path, "8/13/2019,0\n13/8/2019,0")
