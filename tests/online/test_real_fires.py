import json
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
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


def test_the_snowy_replay_takes_out_each_line_when_the_fire_reaches_it(tmp_path):
    case = bp.load_case(SNOWY)
    results = bp.run(bp.Planner(case), out=tmp_path)
    first = (
        results.tables["outages"]
        .query("kind == 'line'")
        .groupby("id")
        .time.first()
        .map(datetime.fromisoformat)
    )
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
    features = json.loads((tmp_path / "risks.geojson").read_text())["features"]
    lost = {
        f["properties"]["id"]
        for f in features
        if f["properties"]["kind"] == "line" and f["properties"]["lost_in_period"]
    }
    assert lost == set(first.index)
    assert (tmp_path / "report.html").stat().st_size < 10e6


def test_the_modis_week_puts_the_snowy_330_kv_lines_at_risk(tmp_path):
    fire = OUTSIDE_DATA / "fires" / "firms_modis_7d_2019-12-29_2020-01-05.csv"
    results = bp.run(bp.Planner(bp.load_case(SNOWY)), fire, out=tmp_path)
    lines = pd.read_csv(OUTSIDE_DATA / "nem" / "line_names.csv", dtype={"line": str}).set_index("line")
    snowy = lines.index[(lines.kv == 330) & lines.name.str.contains("Upper Tumut")]
    risks = results.tables["risks"].query("kind == 'line' and up_before")
    assert len(snowy) >= 4
    assert (risks.groupby("id").p_up.min()[snowy] < 0.9).all()
    # The settings that were written read that same fire again.
    assert (
        bp.check(bp.load_case(tmp_path / "settings.toml"))["observations"]["periods"]
        == results.summary["periods"]
    )


def test_a_plan_at_a_time_uses_only_what_was_known_then():
    results = bp.plan(bp.Planner(bp.load_case(SNOWY), model="recourse"), at="2019-12-31 05:00")
    lines = results.tables["lines"].set_index("id")
    assert results.summary["time"] == "2019-12-31T09:00:00Z"
    assert (lines.up_now["364"], lines.up_now["163"]) == (False, True)
    assert lines.p_up["163"] < 0.9
    assert results.summary["objective"] == pytest.approx(results.summary["generation_cost"], rel=0.5)
