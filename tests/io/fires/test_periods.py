import pickle
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bushfire_pyomo import limits
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.fires import periods

MIDNIGHT = datetime(2020, 1, 1, tzinfo=UTC)
REPORTS = st.lists(
    st.tuples(st.integers(0, 40).map(lambda n: 15 * n), st.integers(1, 4)), min_size=1, max_size=8
)
examples = settings(max_examples=60, deadline=None, derandomize=True)


def write(site, reports, perimeters=False):
    """Each report is a minute after midnight and the x of a cell in row 1."""
    timed = [((MIDNIGHT + timedelta(minutes=minute)).isoformat(), x) for minute, x in reports]
    if perimeters:
        return site.geojson(*((site.box(x, 1, x + 0.1, 1.1), {"time": time}) for time, x in timed))
    return site.write("lon,lat,time", *(f"{site.at(x, 1)},{time}" for time, x in timed))


def by_minute(fires):
    return {(fire.time - MIDNIGHT) // timedelta(minutes=1): (fire.cells + 1).tolist() for fire in fires}


@examples
@given(REPORTS, st.sampled_from([10, 60, 150]), st.booleans())
def test_maps_follow_the_stated_rule(module_site, reports, burn, perimeters):
    lit = [(t, x) for t, x in reports if not (perimeters and any(u < t and y == x for u, y in reports))]
    expected = {
        end: sorted({x for t, x in lit if 0 <= end - t < max(burn, 60)})
        for end in range(0, 660, 60)
        if any(0 <= end - t < 60 for t, _ in reports)
    }
    fires = module_site.read(write(module_site, reports, perimeters), burn_hours=burn / 60)
    assert by_minute(fires) == expected
    assert [fire.period for fire in fires] == [(end - min(expected)) // 60 + 1 for end in expected]


@examples
@given(REPORTS, st.integers(0, 10), st.booleans())
def test_later_reports_change_no_earlier_map(module_site, reports, hour, perimeters):
    site, earlier = module_site, [report for report in reports if report[0] <= 60 * hour]
    path = write(site, reports, perimeters)
    whole, cut = (site.read(path, until, burn_hours=2) for until in (None, MIDNIGHT + timedelta(hours=hour)))
    truncated = site.read(write(site, earlier, perimeters), burn_hours=2)
    for other in (whole, cut):
        assert by_minute(truncated).items() <= by_minute(other).items()
        assert site.burning(truncated).items() <= site.burning(other).items()


def test_until_within_a_period_and_after_the_last_report(site):
    path = write(site, [(10, 1), (70, 2), (100, 3)])
    assert by_minute(site.read(path, "2020-01-01 01:30")) == {60: [1], 120: [1, 2]}
    late = site.read(path, datetime(2020, 1, 1, 15, 30), burn_hours=3.5, time_zone="+11:00")
    assert by_minute(late) == {60: [1], 120: [1, 2, 3]}
    assert late.present_period == 5
    assert "No fire is reported until 2020-01-01 00:10 UTC." in site.read(path, "2020-01-01").notes


def test_boundaries_count_from_1970(site):
    (fire,) = site.read(write(site, [(0, 1)]), period_minutes=7 * 1440)
    assert fire.time == datetime(2020, 1, 2, tzinfo=UTC)  # a Thursday, as 1 January 1970 was


def test_maps_listed_on_demand_are_the_same(site, monkeypatch):
    path = write(site, [(0, 1), (70, 2), (200, 3), (300, 1)])
    expected = by_minute(site.read(path, burn_hours=3))
    monkeypatch.setattr(periods, "CELLS_KEPT", 0)
    fires = pickle.loads(pickle.dumps(site.read(path, burn_hours=3)))
    assert (by_minute(fires), fires.cells_ever_burning) == (expected, 3)


@pytest.mark.parametrize(
    ("limit", "cause"), [("PERIODS", "periods"), ("LISTED_CELLS", "cells"), ("FILE_BYTES", "bytes")]
)
def test_limits(site, monkeypatch, limit, cause):
    path = write(site, [(60 * hour, 1) for hour in range(9)])
    monkeypatch.setattr(limits, limit, 8)
    with pytest.raises(InputError, match=f"{cause}.*above the limit"):
        site.read(path)


ODD = st.sampled_from(
    [
        "",
        "NA",
        "0",
        "-1",
        "2",
        "0.5",
        "1e308",
        "inf",
        "high",
        "2400",
        "9999-12-31 23:59",
        "0001-01-01",
        "1/2/20",
    ]
) | st.text(max_size=6)
GOOD = {
    "lon": "146.9",
    "lat": "-36",
    "acq_date": "2020-01-01",
    "acq_time": "130",
    "scan": "1",
    "confidence": "n",
}
TABLES = [
    GOOD,
    {"lon": "146.9", "lat": "-36", "time": "2020-01-01 01:00"},
    {"period": "1", "x": "1", "y": "1"},
]


@settings(examples, max_examples=300)
@given(st.data(), st.sampled_from(TABLES), st.sampled_from([1e-9, 15, 1e300]), st.booleans())
@pytest.mark.filterwarnings("error")
def test_any_table_or_fields_give_maps_or_an_input_error(module_site, data, good, minutes, as_fields):
    changes = st.lists(st.dictionaries(st.sampled_from(list(good)), ODD, max_size=2), max_size=3)
    site, rows = module_site, [good | change for change in data.draw(changes)]
    if as_fields:
        path = site.geojson(*((site.point(1, 1), row) for row in rows))
    else:
        path = site.write(",".join(good), *(",".join(row.values()) for row in rows))
    with suppress(InputError):
        for fire in site.read(path, data.draw(st.none() | ODD), period_minutes=minutes, min_confidence=20):
            assert fire.period >= 1
            assert fire.cells.tolist() == sorted(set(fire.cells.tolist()) & set(range(1200)))
