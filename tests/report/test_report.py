import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from builders import five_bus, placed, random_network, two_buses

import bushfire_pyomo as bp
from bushfire_pyomo.fire.areas import OneArea
from bushfire_pyomo.fire.raster import Raster
from bushfire_pyomo.fire.state import follow
from bushfire_pyomo.io.results.folder import EVERY_FOLDER, FILES
from bushfire_pyomo.io.results.map_tables import fire_picture
from bushfire_pyomo.network.elements import Line

SIMULATION = {"periods": 20, "origins": [[8, 6]], "spread": (0.3, 0.5), "changes": 1}
ODD_NAMES = ["</script><b>bold</b>", "=1+1", "@home", "$\\alpha{$", "'quoted", "[red]", "发电厂"]


def opened(browser, folder):
    """The page, and a list that gathers its errors and anything that it asks for."""
    page, faults, address = browser.new_page(), [], (folder / "report.html").as_uri()
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on(
        "request",
        lambda request: (
            request.url == address or request.url.startswith("data:") or faults.append(request.url)
        ),
    )
    page.goto(address)
    return page, faults


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return bp.run(bp.Planner(five_bus(simulation=SIMULATION)), out=tmp_path_factory.mktemp("run"))


def test_the_slider_changes_the_map_with_no_error_and_no_request(browser, run):
    page, faults = opened(browser, run.folder)
    pictures = []
    for key, label in (("Home", "Period 1"), ("ArrowRight", "Period 2"), ("End", "Period 20")):
        page.locator("#time").press(key)
        assert page.locator("#moment").inner_text() == label
        pictures.append(page.evaluate("document.getElementById('map').toDataURL()"))
    assert len(set(pictures)) == 3
    # The 20 x 20 grid fills 95% of the height, and bus 3 is at (13, 13).
    box = page.locator("#map").bounding_box()
    step = 0.95 * box["height"] / 20
    page.locator("#map").hover(
        position={"x": box["width"] / 2 + 2.5 * step, "y": box["height"] / 2 - 2.5 * step}
    )
    assert page.locator("#details").inner_text().startswith("bus 3")
    assert f"{run.summary['physical']['blind']['cost']:,.0f}" in page.locator("header").inner_text()
    assert faults == []


def test_every_command_writes_a_report_that_opens(browser, run, tmp_path):
    case = five_bus(simulation=SIMULATION)
    for results, figures in [
        (run, {"outcome", "map", "dispatch", "estimates", "regret"}),
        (bp.plan(bp.Planner(case), out=tmp_path / "plan"), {"map", "dispatch"}),
        (bp.fit(case, out=tmp_path / "fit"), {"estimates", "quantiles", "reliability", "line_reliability"}),
        (
            bp.study(case, sequences=2, replications=1, workers=1, out=tmp_path / "study"),
            {"regret", "differences"},
        ),
    ]:
        page, faults = opened(browser, results.folder)
        assert page.evaluate("[...document.images].filter((image) => image.naturalWidth).length") == len(
            figures - {"map"}
        )
        assert faults == []
        assert {path.name for path in results.folder.iterdir()} <= {
            *EVERY_FOLDER,
            *FILES[results.summary["kind"]].split(),
        }
        assert bp.figures(results).keys() == bp.figures(bp.load_results(results.folder)).keys() == figures


def test_every_axis_has_a_label(run):
    figures = bp.figures(run)
    assert figures.keys() == {"outcome", "map", "dispatch", "estimates", "regret"}
    for figure in figures.values():
        assert all(panel.get_ylabel() for panel in figure.axes)
        assert figure.axes[-1].get_xlabel()


def test_names_stay_text_in_the_page_and_in_the_csvs(browser, tmp_path):
    network = random_network(0, quirks=False)
    network = replace(
        network,
        buses=tuple(replace(bus, name=name) for bus, name in zip(network.buses, ODD_NAMES, strict=True)),
        lines=tuple(replace(line, id=name) for line, name in zip(network.lines, ODD_NAMES, strict=False)),
        generators=tuple(
            replace(unit, id=name) for unit, name in zip(network.generators, ODD_NAMES, strict=False)
        ),
    )
    results = bp.run(bp.Planner(placed(network, simulation={"periods": 20, "origins": 4})), out=tmp_path)
    page, faults = opened(browser, tmp_path)
    assert f"line {ODD_NAMES[0]}" in page.locator("table").last.inner_text()
    assert (page.locator("b").count(), faults) == (0, [])
    for path in tmp_path.glob("*.csv"):
        cells = {cell for row in csv.reader(path.read_text().splitlines()) for cell in row}
        assert not [cell for cell in cells if cell.startswith(("=", "@", "+"))]
    assert results.tables["flows"].line[:7].tolist() == ODD_NAMES


@pytest.mark.parametrize("side", [12, 300])
def test_a_picture_covers_the_fire_and_is_exact_while_it_is_small(side):
    grid, burning = (
        Raster(side, side),
        np.random.default_rng(0).random((side, side)) < np.linspace(-0.5, 1, side),
    )
    rows = fire_picture(follow(None, bp.FireMap(grid, 1, np.flatnonzero(burning)), OneArea(), False))
    drawn = np.zeros((side, side), bool)
    for _, _, x, y, width, height in rows:
        drawn[y - 1 : y - 1 + height, x - 1 : x - 1 + width] = True
    assert len(rows) <= 1500
    assert (drawn >= burning).all() and not drawn[:, : side // 4].any()
    assert (drawn == burning).all() == (side == 12)


def test_risks_as_geojson(tmp_path):
    (tmp_path / "buses.csv").write_text(
        "bus,lon,lat\n1,148,-36\n2,148.1,-36\n3,148.1,-35.9\n4,148,-35.9\n5,148.2,-35.8\n"
    )
    (tmp_path / "risk.csv").write_text("kind,id,p_up\nline,6,0.75\n")
    case = bp.load_case(five_bus().settings.network, locations=tmp_path / "buses.csv")
    bp.plan(bp.Planner(case), risk=tmp_path / "risk.csv", out=tmp_path / "out")
    features = json.loads((tmp_path / "out" / "risks.geojson").read_text())["features"]
    (at_risk,) = (feature for feature in features if feature["properties"]["risk"])
    assert len(features) == 11
    assert at_risk["properties"].items() >= {"kind": "line", "id": "6", "risk": 0.25}.items()
    assert at_risk["geometry"] == {"type": "LineString", "coordinates": [[148.1, -35.9], [148.2, -35.8]]}


def test_picking_a_contingency_shows_its_flows(browser, tmp_path):
    (tmp_path / "risk.csv").write_text("kind,id,p_up\nline,L,0.9\nline,M,0.95\n")
    lines = [Line("L", "A", "B", 0.1, 100), Line("M", "A", "B", 0.1, 50, emergency_rating_mw=64)]
    case = two_buses(80, [("cheap", "A", 0, 200, 10, 200), ("local", "B", 0, 100, 40, 100)], lines)
    case = replace(case, layout=replace(case.layout, waypoints={"L": np.array([[10.0, 18]])}))
    bp.plan(bp.Planner(case, model="blind"), risk=tmp_path / "risk.csv", out=tmp_path / "out")
    page, faults = opened(browser, tmp_path / "out")
    assert "would load line M to 125% of its emergency rating" in page.locator("h1").inner_text()
    assert page.locator(".briefing dt").all_inner_texts()[:4] == [
        "Out now",
        "Likely to go",
        "What that would do",
        "What to do",
    ]

    def line_m():
        page.locator("[data-view=network]").click()
        box = page.locator("#map").bounding_box()
        position = {"x": box["width"] / 2, "y": box["height"] * (0.5 + 0.95 / 40)}
        page.locator("#map").hover(position=position)
        return page.locator("#details").inner_text().splitlines()

    assert line_m()[-2:] == ["Planned flow: 40 MW", "Loading: 80%"]
    page.locator("[data-contingency]").first.click()
    assert page.locator("#picked").inner_text().startswith("Losing line L (10.0%)")
    assert line_m()[-2:] == ["After the loss: 80 MW", "Loading: 125%"]
    page.locator("#contingency").select_option(label="line M")
    assert line_m()[-1] == "After the loss: 0 MW"
    assert faults == []
