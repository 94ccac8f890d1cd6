import json
from datetime import datetime, timedelta

import numpy as np
import pytest
import shapely
from support import OUTSIDE_DATA, needs_outside_data

import bushfire_pyomo as bp

pytestmark = needs_outside_data
SNOWY = OUTSIDE_DATA / "nem" / "snowy.toml"
# When the mapped perimeters first cross each straight line, in UTC.
CROSSINGS = {
    "2019-12-30 11:30": ["340"],
    "2019-12-31 03:00": ["364"],
    "2019-12-31 07:00": ["163", "164"],
    "2020-01-01 07:00": ["362"],
    "2020-01-04 03:20": ["266", "269", "363"],
    "2020-01-04 10:45": ["268", "369", "370"],
}


def mapped_until(case, time):
    """Everything reported by then, in the grid's own units, straight from the file."""
    features = json.loads((OUTSIDE_DATA / "fires" / "snowy_progression.geojson").read_text())["features"]
    shapes = [
        shapely.geometry.shape(f["geometry"])
        for f in features
        if datetime.fromisoformat(f["properties"]["snapshot_time"]) <= time
    ]
    return shapely.transform(shapes, lambda points: np.column_stack(case.grid.from_lon_lat(*points.T)))


@pytest.fixture(scope="module")
def case():
    return bp.load_case(SNOWY, model="nodal")


@pytest.fixture(scope="module")
def fitted(case):
    return bp.fit(case)


def test_the_snowy_fires_take_out_each_line_when_they_reach_it(case, fitted):
    first = fitted.tables["outages"].query("kind == 'line'").groupby("id").time.first()
    for crossed, lines in CROSSINGS.items():
        for line in lines:
            late = first[line] - datetime.fromisoformat(f"{crossed}Z")
            assert late <= timedelta(hours=3)
            if late < timedelta(0):
                # Then the fire was within a cell's diagonal of the line, or two of one of its buses.
                path, fire = (
                    case.layout.path(case.network.branch_index[line]),
                    mapped_until(case, first[line]),
                )
                to_line = shapely.distance(fire, shapely.LineString(path)).min()
                assert to_line < 2**0.5 or shapely.distance(fire, shapely.MultiPoint(path)).min() < 2 * 2**0.5


def test_the_risks_on_the_snowy_fires_come_true(fitted):
    """The prior was fitted to this fire among others, so this guards the code and proves no skill."""
    lines = fitted.summary["line_skill"]["next"]
    assert lines["losses"] >= 20
    assert 0.6 < lines["ratio"] < 1.5
    assert lines["log"] > 0.08
    assert fitted.summary["skill"]["log"] >= 0.45


def test_a_replay_of_hotspots_writes_what_it_lost_and_can_be_repeated(case, tmp_path):
    fire = OUTSIDE_DATA / "fires" / "firms_modis_7d_2019-12-29_2020-01-05.csv"
    results = bp.run(bp.Planner(case), fire, periods=6, out=tmp_path)
    features = [
        each["properties"] for each in json.loads((tmp_path / "risks.geojson").read_text())["features"]
    ]
    lost = {(each["kind"], each["id"]) for each in features if each["lost_in_period"]}
    assert lost == {(outage["kind"], outage["id"]) for outage in results.summary["outages"]} != set()
    assert (tmp_path / "report.html").stat().st_size < 10e6
    assert bp.load_case(tmp_path / "settings.toml").settings.observations.file == str(fire.resolve())


def test_a_plan_at_a_time_uses_only_what_was_known_then(case):
    results = bp.plan(bp.Planner(case), at="2019-12-31 05:00")
    lines = results.tables["lines"].set_index("id")
    assert results.summary["time"] == "2019-12-31T09:00:00Z"
    assert (lines.up_now["364"], lines.up_now["163"]) == (False, True)
    assert lines.p_reached_24h["163"] > 1 - lines.p_up["163"] > 0.005
    assert results.summary["objective"] >= results.summary["generation_cost"]
