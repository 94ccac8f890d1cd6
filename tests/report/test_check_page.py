"""The map that `check` writes."""

import json
import re
from xml.etree import ElementTree

import pytest
from support import FIVE_BUS

import bushfire_pyomo as bp


def svg(folder):
    return ElementTree.fromstring(
        re.search(r"<svg.*</svg>", (folder / "report.html").read_text(), re.DOTALL)[0]
    )


def test_the_map_has_each_line_by_how_it_is_routed_and_the_fire_where_it_burns(tmp_path):
    (tmp_path / "places.csv").write_text(
        "bus,lon,lat,name\n1,148,-35,<b>Tumut\n2,148.2,-35,\n3,148.2,-35.2,\n4,148,-35.2,\n5,148.4,-35.4,\n"
    )
    route = {"type": "LineString", "coordinates": [[148, -35], [148.1, -34.9], [148.2, -35]]}
    (tmp_path / "routes.geojson").write_text(json.dumps(route))
    (tmp_path / "fire.csv").write_text(
        "latitude,longitude,scan,track,acq_date,acq_time\n-35.2,148.2,0.1,0.1,2020-01-04,0400\n"
    )
    case = bp.load_case(
        FIVE_BUS / "network.m", locations=tmp_path / "places.csv", routes=tmp_path / "routes.geojson"
    )
    summary = bp.check(case, tmp_path / "fire.csv", out=tmp_path / "out")
    assert summary.items() >= bp.check(case, tmp_path / "fire.csv").items()
    assert bp.load_results(tmp_path / "out").summary == summary

    drawing = svg(tmp_path / "out")
    routed, unmatched = (drawing.findall(f"g[@class='{kind}']/polyline") for kind in ("routed", "unmatched"))
    assert len(routed) == summary["routed_lines"] > 0 and len(routed) + len(unmatched) == summary["lines"]
    buses = drawing.findall("g[@id='buses']/path")
    assert buses[0].findtext("title").startswith("Bus 1 (<b>Tumut): longitude 148.0000")
    first, _, third = ([float(n) for n in re.findall(r"-?[\d.]+", bus.get("d"))[:2]] for bus in buses[:3])
    # North is up: the route's corner is a tenth of a degree, or 11 cells, above bus 1.
    top = min(float(point.split(",")[1]) for point in routed[0].get("points").split())
    assert first[1] - top == pytest.approx(11.1, abs=0.1)
    x, y = map(float, re.match(r"M(\S+) (\S+?)h", drawing.find("path[@class='fire']").get("d")).groups())
    assert (x + 0.5, y - 0.5) == pytest.approx(third, abs=1)


def test_a_case_with_no_fire_or_routes_has_a_map_and_nothing_is_overwritten(tmp_path):
    case = bp.load_case(FIVE_BUS / "network.m")
    bp.check(case, out=tmp_path)
    assert len(svg(tmp_path).findall("g[@class='straight']/polyline")) == len(case.network.lines)
    assert "The layout is schematic." in (tmp_path / "report.html").read_text()
    with pytest.raises(bp.InputError, match="nothing is overwritten"):
        bp.check(case, out=tmp_path)
