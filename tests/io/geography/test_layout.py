import csv
import json
from dataclasses import replace

import numpy as np
import pyogrio
import pytest
import shapely
from pyproj import Geod, Transformer
from support import FIVE_BUS, OUTSIDE_DATA, needs_outside_data

from bushfire_pyomo.case.settings import Settings
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.cases.load import load_case
from bushfire_pyomo.io.geography.layout import read_layout
from bushfire_pyomo.network.elements import Bus, Line
from bushfire_pyomo.network.network import Network

NETWORK = Network(
    (Bus("1"), Bus("2"), Bus("star", inside="2")), (Line("a", "1", "2", 1), Line("b", "2", "star", 1)), ()
)
SNOWY = "bus,lon,lat\n1,148,-35\n2,148.5,-35\n"
ROUTE = [(148, -35), (148.1, -35.1), (148.4, -35.2), (148.5, -35)]


@pytest.fixture
def place(tmp_path):
    def read(locations, routes=None, network=NETWORK, **grid):
        paths = {}
        for key, given in (("locations", locations), ("routes", routes)):
            if isinstance(given, str):
                path = tmp_path / (key + (".geojson" if given.startswith("{") else ".csv"))
                path.write_text(given)
                given = path
            paths[key] = given and str(given)
        notes = []
        return read_layout(network, Settings(network="", grid=grid, **paths), notes), " ".join(notes)

    return read


def geojson(kind, field, *features):
    items = [
        {"type": "Feature", "properties": {field: id_}, "geometry": {"type": kind, "coordinates": points}}
        for id_, points in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": items})


def lon_lat(layout, positions):
    return np.column_stack(layout.grid.to_lon_lat(*positions.T))


def test_cells_with_no_stated_grid(place):
    layout, notes = place("bus,x,y\n2,30,4\n1,5,6\n9,1,1\n")
    assert layout.positions.tolist() == [[5, 6], [30, 4], [30, 4]]
    assert (layout.grid.columns, layout.grid.rows, layout.grid.geographic) == (40, 16, False)
    assert "40 by 16" in notes and "bus 9 is unknown" in notes


@pytest.mark.parametrize("points", [[(148, -35), (148.5, -35.4)], [(179.8, -17), (-179.7, -16.8)]])
def test_a_geographic_grid_keeps_distances_and_a_margin(place, points):
    text = "Bus ID,Lng,Lat\n" + "".join(f"{bus},{lon},{lat}\n" for bus, (lon, lat) in enumerate(points, 1))
    layout, _ = place(text, cell_metres=500, margin_km=10)
    metres = Geod(ellps="WGS84").inv(*points[0], *points[1])[2]
    assert np.linalg.norm(layout.positions[0] - layout.positions[1]) * 500 == pytest.approx(metres, rel=1e-4)
    assert layout.positions[0, 0] < layout.positions[1, 0]
    beyond = np.array([layout.grid.columns, layout.grid.rows]) - layout.positions.max(axis=0)
    assert [*layout.positions.min(axis=0) - 1, *beyond] == pytest.approx([20] * 4, abs=0.51)
    assert lon_lat(layout, layout.positions[:2]) == pytest.approx(np.array(points))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("bus,x,y\n1,148.2,-35.1\n2,1,1", "head them lon and lat"),
        ("bus,x,y\n1,612000,6100000\n2,1,1", "projected metres"),
        ("bus,x,y\n1,0,1\n2,1,1", "counted from 1"),
        ("bus,x,y\n1,1,1\n3,1,1", "bus 2 has no location. It lists bus 3"),
        ("bus,x,y\n1,1,1\n1.0,2,2", "twice"),
        ("bus,lon,lat\n1,-35,148\n2,-35,149", "swapped"),
        ("bus,lon,lat\n1,40,-75\n2,41,-75", "swapped"),
        ("bus,lon,lat\n1,148,-35\n2,0,0", "no location"),
        ("bus,lon,lat\n1,148,-35\n2,148,35", "lost sign"),
        ("bus,lon,lat\n1,612000,6100000\n2,1,1", "projected metres"),
    ],
)
def test_bad_locations_are_refused(place, text, message):
    with pytest.raises(InputError, match=message):
        place(text)


def test_grid_sizes_are_enforced(place):
    with pytest.raises(InputError, match="outside the grid's 20 columns"):
        place("bus,x,y\n1,21,1\n2,1,1", columns=20, rows=30)
    with pytest.raises(InputError, match="above the limit"):
        place(SNOWY, cell_metres=0.01)


def test_the_networks_own_locations_and_paths(place):
    buses = (Bus("1", lon_lat=(8, 48)), Bus("2", lon_lat=(8.2, 48)))
    mapped = Network(buses, (Line("a", "1", "2", 1, path=((8.15, 48.1), (8.05, 48.1))),), ())
    layout, _ = place(None, network=mapped)
    assert lon_lat(layout, layout.path(0))[:, 0] == pytest.approx([8, 8.05, 8.15, 8.2])
    with pytest.raises(InputError, match="swapped"):
        place("bus,lon,lat\n1,48,8\n2,48,8.2", network=mapped)
    layout, notes = place(None, network=replace(mapped, buses=(buses[0], Bus("2"))))
    assert layout.schematic and not layout.grid.geographic and "bus 2 has none" in notes


def test_locations_as_points(place):
    layout, _ = place(geojson("Point", "bus", (1, ROUTE[0]), (2, ROUTE[-1])))
    assert layout.positions == pytest.approx(place(SNOWY)[0].positions)


@pytest.mark.parametrize(
    "routes",
    [
        "line,lon,lat\n" + "".join(f"a,{lon},{lat}\n" for lon, lat in ROUTE[::-1]),
        "line,seq,lon,lat\n" + "".join(f"a,{i},{ROUTE[i][0]},{ROUTE[i][1]}\n" for i in (2, 0, 3, 1)),
        geojson("LineString", "line", ("a", ROUTE[::-1]), ("unmodelled", ROUTE)),
        geojson("LineString", "Line_ID", ("a", ROUTE[2:]), ("a", ROUTE[1::-1])),
    ],
)
def test_a_route_runs_from_its_from_bus(place, routes):
    layout, _ = place(SNOWY, routes, margin_km=1)
    assert lon_lat(layout, layout.waypoints["a"]) == pytest.approx(np.array(ROUTE))
    assert layout.grid.contains(*layout.waypoints["a"].T).all()


def test_routes_in_another_crs(place, tmp_path):
    metres = np.column_stack(
        Transformer.from_crs(4326, 28355, always_xy=True).transform(*np.transpose(ROUTE))
    )
    shapes, ids = shapely.to_wkb([shapely.LineString(metres)]), [np.array(["a"], object)]
    pyogrio.raw.write(
        tmp_path / "r.gpkg", shapes, ids, ["line"], geometry_type="LineString", crs="EPSG:28355"
    )
    layout, _ = place(SNOWY, tmp_path / "r.gpkg")
    assert lon_lat(layout, layout.waypoints["a"]) == pytest.approx(np.array(ROUTE))


@pytest.mark.parametrize(
    ("locations", "routes", "message"),
    [
        (SNOWY, "line,lon,lat\na,151,-33", "strays"),
        (SNOWY, geojson("LineString", "line", ("a", [(148, -35), (148, -35.3)])), "short of"),
        (SNOWY, geojson("LineString", "kv", (330, ROUTE[:2])), "no route has the id.*or ends at both"),
        (SNOWY, "line,x,y\na,1,1", "line,lon,lat"),
        (SNOWY, "line,lon,lat\nz,148.1,-35", "give each route a `line`: a, b"),
        (SNOWY, "line,lon,lat\na,-35,148.1", "swapped"),
        (None, "line,x,y\na,1,1", "need the buses' locations"),
    ],
)
def test_bad_routes_are_refused(place, locations, routes, message):
    with pytest.raises(InputError, match=message):
        place(locations, routes)


def test_a_line_taken_out_of_service_may_keep_its_route(tmp_path):
    head, branches = (FIVE_BUS / "network.m").read_text().split("mpc.branch")
    first_row = branches.splitlines()[1]
    columns = first_row.rstrip(";").split()
    columns[10] = "0"
    (tmp_path / "out.m").write_text(
        f"{head}mpc.branch{branches.replace(first_row, ' '.join(columns) + ';', 1)}"
    )
    case = load_case(FIVE_BUS, network=tmp_path / "out.m")
    assert sorted(case.layout.waypoints) == list("23456")
    assert any("routes.csv: line 1 " in note for note in case.notes)


@needs_outside_data
@pytest.mark.parametrize(
    ("source", "locations", "headings"),
    [
        ("nem/snowy.toml", "nem/buses.csv", ("bus", "lon", "lat")),
        ("networks/rts_gmlc/RTS_GMLC.m", "networks/rts_gmlc/bus.csv", ("Bus ID", "lng", "lat")),
        ("networks/cats/CaliforniaTestSystem.m", "networks/cats/CATS_buses.csv", ("bus_i", "Lon", "Lat")),
    ],
)
def test_real_networks_lie_where_their_files_say(source, locations, headings):
    case = load_case(OUTSIDE_DATA / source, locations=OUTSIDE_DATA / locations)
    with (OUTSIDE_DATA / locations).open() as file:
        rows = {row[headings[0]]: [float(row[key]) for key in headings[1:]] for row in csv.DictReader(file)}
    expected = [rows[bus.id] for bus in case.network.buses]
    np.testing.assert_allclose(lon_lat(case.layout, case.layout.positions), expected, atol=1e-7)
    assert case.grid.contains(*case.layout.positions.T).all()


@pytest.mark.parametrize(
    "locations",
    [
        "bus,lon,lat,Region,Bus name\n1,148,-35,NSW1,Tumut\n2,148.5,-35,,\n",
        geojson("Point", "bus", (1, ROUTE[0]), (2, ROUTE[-1])).replace(
            '"bus": 1', '"bus": 1, "AREA": "NSW1", "Name": "Tumut"'
        ),
    ],
)
def test_locations_may_give_areas_and_names(place, locations):
    network = replace(NETWORK, buses=(Bus("1", area="7"), Bus("2", area="8", name="Yass"), NETWORK.buses[2]))
    layout, notes = place(locations, network=network)
    assert [(bus.area, bus.name) for bus in layout.network.buses[:2]] == [("NSW1", "Tumut"), ("8", "Yass")]
    assert "no area for bus 2" in notes and "not used" not in notes
