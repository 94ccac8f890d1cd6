"""Mapped routes: the path through their pieces, and matching them to lines by their ends."""

import gzip
import json
import shutil
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import shapely
from support import OUTSIDE_DATA, ROOT, needs_outside_data

import bushfire_pyomo as bp

PLACES = {
    "1": (148.0, -35.5),
    "2": (148.18, -35.38),
    "3": (148.42, -35.41),
    "4": (148.2, -35.63),
    "5": (148.48, -35.61),
    "6": (148.2, -35.63),
}
# L2 joins buses 2 and 3 by a wide loop to the north, and L1 joins 1 and 2.
LOOP = [PLACES["2"], (148.2, -35.28), (148.36, -35.295), (148.5, -35.28), (148.5, -35.41), PLACES["3"]]
WEST = [PLACES["1"], (148.05, -35.4), PLACES["2"]]
STUB = [(148.3602, -35.2951), (148.3606, -35.2953)]
SPUR = [LOOP[2], (148.36, -35.2)]


def feature(*pieces, **fields):
    return {
        "type": "Feature",
        "properties": fields,
        "geometry": {"type": "MultiLineString", "coordinates": pieces},
    }


@pytest.fixture
def routed(tmp_path):
    folder = shutil.copytree(ROOT / "cases" / "tables", tmp_path / "grid")
    (tmp_path / "places.csv").write_text(
        "bus,lon,lat\n" + "".join(f"{bus},{lon},{lat}\n" for bus, (lon, lat) in PLACES.items())
    )

    def load(*features, more_lines="", name="routes.geojson"):
        with (folder / "lines.csv").open("a") as file:
            file.write(more_lines)
        text = (
            features[0]
            if name.endswith("csv")
            else json.dumps({"type": "FeatureCollection", "features": features})
        )
        (tmp_path / name).write_bytes(gzip.compress(text.encode()) if name.endswith("gz") else text.encode())
        return bp.load_case(
            folder,
            locations=tmp_path / "places.csv",
            routes=tmp_path / name,
            grid={"columns": None},
            period_minutes=60,
            model="nodal",
        )

    (folder / "case.toml").unlink()
    return load


def follows(case, line, points):
    """Whether the line's route is these points, in this direction, to a metre."""
    ours = np.column_stack(case.grid.to_lon_lat(*case.layout.waypoints[line].T))
    ours, theirs = shapely.LineString(ours), shapely.LineString(points)
    return (
        ours.hausdorff_distance(theirs) < 1e-4
        and ours.length == pytest.approx(theirs.length, abs=1e-4)
        and ours.coords[0] == pytest.approx(points[0], abs=1e-4)
    )


def reasons(case, key):
    return {row["line"]: row["reason"] for row in bp.check(case)[key]}


def test_a_stub_puts_no_phantom_span_over_a_fire(routed, tmp_path):
    (tmp_path / "spot.csv").write_text(
        "latitude,longitude,scan,track,acq_date,acq_time,confidence\n-35.352,148.39,0.4,0.4,2020-01-04,0400,80\n"
    )
    case = routed(feature(LOOP, STUB, line="L2"))
    planner = bp.Planner(case)
    planner.observe(bp.read_fire(tmp_path / "spot.csv", case).maps[0])
    assert planner.plan().lines.p_up["L2"] > 0.5
    assert any("0.04 km of line L2" in note for note in case.notes)


@pytest.mark.parametrize("fields", [{"line": "L2"}, {}])
@pytest.mark.parametrize("separate", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_pieces_in_any_order_with_stubs_and_spurs_give_the_same_route(routed, fields, separate, seed):
    random = np.random.default_rng(seed)
    cuts = [0, *sorted(random.choice(range(1, 5), seed, replace=False)), 5]
    side = [np.mean(LOOP[3:5], axis=0).tolist(), (148.6, -35.3)]
    pieces = [*(LOOP[a : b + 1] for a, b in pairwise(cuts)), STUB, SPUR, side]
    pieces = [pieces[index][:: random.choice([1, -1])] for index in random.permutation(len(pieces))]
    features = [feature(piece, **fields) for piece in pieces] if separate else [feature(*pieces, **fields)]
    case = routed(*features)
    assert list(case.layout.waypoints) == ["L2"] and follows(case, "L2", LOOP)
    assert all("km round" in why and not fields for why in reasons(case, "doubtful_routes").values())


def test_routes_with_no_ids_go_to_the_lines_whose_buses_they_join(routed):
    elsewhere = [(149, -35), (149.2, -35.1)]
    case = routed(feature(LOOP[::-1], name="North"), feature(elsewhere), feature(WEST), name="r.geojson.gz")
    assert follows(case, "L1", WEST) and follows(case, "L2", LOOP)
    assert bp.check(case)["routed_lines"] == 2
    # T1 is a transformer within one substation.
    assert list(reasons(case, "unmatched_lines")) == ["L3", "L4", "L5", "L6"]


def test_a_table_of_routes_under_the_maps_own_ids_is_matched_too(routed):
    case = routed("id,lon,lat\n" + "".join(f"77,{lon},{lat}\n" for lon, lat in WEST), name="routes.csv")
    assert follows(case, "L1", WEST)


def test_ids_that_only_look_like_ours_are_not_believed(routed):
    south = [PLACES["4"], (148.3, -35.7), PLACES["5"]]
    case = routed(feature(LOOP, id="L4"), feature(WEST, id="L5"), feature(south, id="L1"))
    assert follows(case, "L1", WEST) and follows(case, "L2", LOOP) and follows(case, "L4", south)
    assert reasons(case, "doubtful_routes") == {}


@pytest.mark.parametrize("by_span", [False, True])
def test_circuits_in_separate_corridors_take_one_each_and_are_doubted(routed, by_span):
    direct = [PLACES["2"], (148.3, -35.42), PLACES["3"]]
    pieces = [*pairwise(LOOP), *pairwise(direct)] if by_span else [LOOP, direct]
    case = routed(*map(feature, pieces), more_lines="L7,3,2,,15.5,100\n")
    assert follows(case, "L2", LOOP) != follows(case, "L2", direct)
    assert follows(case, "L7", direct[::-1] if follows(case, "L2", LOOP) else LOOP[::-1])
    assert [why[:22] for why in reasons(case, "doubtful_routes").values()] == ["2 routes join its buse"] * 2


def test_a_route_through_a_bus_is_cut_there(routed):
    case = routed(feature(WEST + LOOP[1:]))
    assert follows(case, "L1", WEST) and follows(case, "L2", LOOP)
    assert reasons(case, "doubtful_routes") == dict.fromkeys(
        ["L1", "L2"], "its route is cut from a longer one"
    )


def test_a_way_round_through_a_third_bus_is_no_route(routed):
    east = [PLACES["2"], (148.3, -35.37), PLACES["3"]]
    halves = [WEST[:2], WEST[1:], east[:2], east[1:]]
    case = routed(*map(feature, halves), more_lines="L7,1,3,,15.5,100\n")
    assert follows(case, "L1", WEST) and follows(case, "L2", east)
    assert "L7" in reasons(case, "unmatched_lines")


def test_a_route_that_ends_far_from_its_bus_is_doubted_and_then_refused(routed):
    near, far = ([*WEST[:2], (148.18 - lon, -35.38)] for lon in (0.015, 0.03))
    assert reasons(routed(feature(near)), "doubtful_routes") == {"L1": "its route ends 1.4 km from a bus"}
    assert "L1" in reasons(routed(feature(far), feature(LOOP)), "unmatched_lines")


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        (feature([(151, -33), (151.1, -33)], line="L1"), "line L1 (its route strays"),
        (feature([point[::-1] for point in WEST], line="L1"), "look swapped"),
        (feature([["a", "b"]], line="L1"), "feature 1: not a GeoJSON feature"),
        (feature(line="L1"), "1 features hold no LineString"),
    ],
)
def test_one_bad_route_does_not_stop_the_rest(routed, bad, words):
    case = routed(bad, feature(LOOP, line="L2"))
    assert follows(case, "L2", LOOP) and "L1" in reasons(case, "unmatched_lines")
    assert words in " ".join(case.notes)


def test_one_bad_route_in_a_table_does_not_stop_the_rest(routed):
    case = routed(
        "line,lon,lat\nL1,-35.4,148.05\nL2,148.3,-35.3\nL3,151,-33\nL9,148,-35\n", name="routes.csv"
    )
    assert list(case.layout.waypoints) == ["L2"]
    assert all(
        words in " ".join(case.notes) for words in ("line 2, column lat", "L3 (its route", "L9 is unknown")
    )


@needs_outside_data
def test_the_national_map_routes_the_national_grid():
    folder = OUTSIDE_DATA / "nem"
    case = bp.load_case(folder / "snowy.toml", routes=folder / "routes_ga.geojson.gz")
    assert len(case.layout.waypoints) >= 850
    # The matching never sees names, so they are an independent check of it.
    features = json.loads(gzip.decompress((folder / "routes_ga.geojson.gz").read_bytes()))["features"]
    by_name = {each["properties"]["name"]: each["geometry"]["coordinates"] for each in features}
    names = pd.read_csv(folder / "line_names.csv", dtype=str).set_index("line")["name"]
    apart = [
        shapely.hausdorff_distance(
            shapely.LineString(
                np.column_stack(case.grid.from_lon_lat(*np.transpose(by_name[names[line]])[:2]))
            ),
            shapely.LineString(waypoints),
        )
        for line, waypoints in case.layout.waypoints.items()
        if by_name.get(names.get(line)) and line not in case.layout.doubtful
    ]
    assert len(apart) > 500 and np.mean(np.array(apart) < 1) > 0.97
