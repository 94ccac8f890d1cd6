"""A refinery is told from a fire by its own past, or by the user's list."""

import pytest
from township import CLEAR, ON_L2, firms, township, write

import bushfire_pyomo as bp


def nightly(place, days):
    return [(place, f"2020-01-{day:02} 1500") for day in days]


def days_alight(folder, detections, **observations):
    """The days on which a hotspot lit the cell on line L2, and the notes."""
    case = township(folder, observations=observations)
    fire = bp.read_fire(firms(folder / "fire.csv", *detections), case)
    under = set(bp.read_fire(firms(folder / "one.csv", *nightly(ON_L2, [1])), township(folder)).maps[0].cells)
    return [seen.time.day for seen in fire.maps if under & set(seen.news.cells)], " ".join(fire.notes)


def test_a_lone_spot_is_left_out_from_its_third_day_and_counted(tmp_path):
    days, notes = days_alight(tmp_path, nightly(ON_L2, [1, 2, 4, 9, 10]))
    assert days == [1, 2]
    assert "2 cells, 6 times in all, near (148.3, -35.4)" in notes


def test_it_can_be_turned_off(tmp_path):
    days, notes = days_alight(tmp_path, nightly(ON_L2, range(1, 6)), find_fixed_spots=False)
    assert days == [1, 2, 3, 4, 5] and "Fixed" not in notes


def test_many_passes_in_one_day_are_one_day(tmp_path):
    days, _ = days_alight(tmp_path, [(ON_L2, f"2020-01-01 {hour:02}00") for hour in range(1, 20, 3)])
    assert days == [1] * 7


def test_a_spot_that_becomes_a_fire_counts_again_at_once(tmp_path):
    around = [(ON_L2[0] + 0.011 * x, ON_L2[1] + 0.009 * y) for x in range(-2, 3) for y in range(-2, 3)]
    fire = [each for place in around for each in nightly(place, [5])]
    assert days_alight(tmp_path, nightly(ON_L2, range(1, 8)) + fire)[0] == [1, 2, 5, 6, 7]


def test_a_place_is_forgotten_after_two_quiet_months(tmp_path):
    assert days_alight(tmp_path, [*nightly(ON_L2, [1, 2, 3]), (ON_L2, "2020-03-20 1500")])[0] == [1, 2, 20]


@pytest.mark.parametrize(("radius_km", "expected"), [(3, []), (0.3, [1, 2])])
def test_a_listed_spot_is_left_out_from_the_first(radius_km, expected, tmp_path):
    spots = write(tmp_path / "spots.csv", "lon,lat,radius_km", f"{ON_L2[0] + 0.025},{ON_L2[1]},{radius_km}")
    detections = nightly(ON_L2, [1, 2]) + nightly(CLEAR, [1, 2])
    assert days_alight(tmp_path, detections, fixed_spots=spots)[0] == expected


def test_no_map_depends_on_a_later_report(tmp_path):
    case, path = township(tmp_path), firms(tmp_path / "fire.csv", *nightly(ON_L2, range(1, 6)))
    early, whole = bp.read_fire(path, case, "2020-01-02T18:00Z").maps, bp.read_fire(path, case).maps
    assert [seen.cells.tolist() for seen in early] == [seen.cells.tolist() for seen in whole[:2]]
