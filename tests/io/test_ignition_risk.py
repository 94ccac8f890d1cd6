"""The files that give each line's risk of starting a fire."""

import numpy as np
import pyproj
import pytest
import rasterio
from rasterio.transform import from_origin

import bushfire_pyomo as bp

CASE = """function mpc = pair
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 132 1 1.1 0.9; 2 1 50 0 0 0 1 1 0 132 1 1.1 0.9];
mpc.gen = [1 0 0 9 -9 1 100 1 90 0];
mpc.branch = [1 2 0 0.1 0 60 0 0 0 0 1; 1 2 0 0.1 0 60 0 0 0 0 0; 1 2 0 0.1 0 60 0 0 0 0 1];
%column_names% base_risk power_risk
mpc.branch_risk = [9 .5; 9 7; 9 2];
"""


@pytest.fixture
def load(tmp_path):
    (tmp_path / "pair.m").write_text(CASE)

    def loaded(table=None, shutoff=None, **settings):
        file = {"ignition_risk": tmp_path / "risk.csv"} if table else {}
        (tmp_path / "risk.csv").write_text(table or "")
        return bp.load_case(tmp_path / "pair.m", shutoff={"budget": 0.5} | file | (shutoff or {}), **settings)

    return loaded


def test_a_matpower_file_brings_its_own_risks(load):
    assert load().ignition_risk.at(1, None).tolist() == [0.5, 2]


def test_a_table_may_go_by_time_and_leave_lines_out(load):
    profile = load("time,line,risk\n2020-01-01 00:00,3,4\n2020-01-01 00:15,3,6\n").ignition_risk
    np.testing.assert_equal([profile.at(1, None), profile.at(2, None)], [[np.nan, 4], [np.nan, 6]])


@pytest.mark.parametrize(
    ("table", "shutoff", "message"),
    [
        ("line,risk\n1,1\n7,1\n", {}, "line 3.*'7' is no line"),
        ("line,risk\n1,-1\n", {}, "line 2.*risk.*-1"),
        ("line,risk\n1,\n", {}, "line 2.*risk"),
        ("line,risk\n1,1\n1,2\n", {}, "listed twice"),
        ("line,risk\n", {}, "no rows"),
        ("period,line,risk\n1,1,1\n2,3,1\n", {}, "only some times"),
        ("line,risk\n1,1\n", {"budget": 1.5}, "budget.*1"),
        ("line,risk\n1,1\n", {"budget": -0.1}, "budget.*0"),
        ("line,risk\n1,1\n", {"budget": None}, "need --risk-budget"),
    ],
)
def test_bad_input_is_refused_by_name(load, table, shutoff, message):
    with pytest.raises(bp.InputError, match=message):
        load(table, shutoff)


def test_a_raster_is_summed_along_each_route(load, tmp_path):
    (tmp_path / "places.csv").write_text("bus,lon,lat\n1,149.0,-35.05\n2,149.4,-35.05\n")
    index = np.array([[0, 10, 30, 255, 20, 99]] * 3, np.uint8)
    layout = {"crs": "EPSG:4326", "transform": from_origin(148.9, -34.9, 0.1, 0.1), "nodata": 255}
    with rasterio.open(tmp_path / "index.tif", "w", "GTiff", 6, 3, 1, dtype="uint8", **layout) as raster:
        raster.write(index, 1)
    case = load(shutoff={"ignition_risk": tmp_path / "index.tif"}, locations=tmp_path / "places.csv")
    km = pyproj.Geod(ellps="WGS84").inv(149.0, -35.05, 149.1, -35.05)[2] / 1000
    assert case.ignition_risk.at(1, None) == pytest.approx([60 * km] * 2, rel=0.03)
    assert any("no value under part of line" in note for note in case.notes)
    with pytest.raises(bp.InputError, match="needs to know where the lines are"):
        load(shutoff={"ignition_risk": tmp_path / "index.tif"})
