"""A perimeter that grows north towards L2, snapshot by snapshot."""

from datetime import UTC, datetime, timedelta

import pytest
from township import box, geojson, rfs

START = datetime(2020, 1, 4, tzinfo=UTC)


def at(hours):
    return f"{START + timedelta(hours=hours):%Y-%m-%dT%H:%MZ}"


def snapshot(folder, hours, north=None):
    shape = box(north or -35.455 + 0.003 * hours)
    name = f"rfs_{START + timedelta(hours=hours):%Y-%m-%dT%H%M}.json"
    return geojson(folder / name, (shape, rfs("1/01/2020 3:50:00 AM")))


def assert_same_plan(summary, expected):
    assert (summary["period"], summary["time"]) == (expected["period"], expected["time"])
    for key in ("objective", "expected_shed_mw", "blind_expected_cost"):
        assert summary[key] == pytest.approx(expected[key], rel=1e-6, abs=1e-5), key
    for table in ("generators", "lines", "buses"):
        for row, right in zip(summary[table], expected[table], strict=True):
            chances = {key: value for key, value in right.items() if key.startswith("p_") and key != "p_mw"}
            assert {key: row[key] for key in chances} == pytest.approx(chances, abs=1e-12)
            # Where an LP has several optimal prices, a warm start may find another.
            prices = {"price": 0, "congestion_price": 0}
            assert row | prices == pytest.approx(right | prices, abs=1e-4)
