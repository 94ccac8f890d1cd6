import pytest

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.fires.read import read_fire

ROWS = ("period,x,y", "5,1,1", "2,4,3", "2,1,2", "2,4,3", "3,,")


def test_unsorted_rows_duplicates_empty_periods_and_gaps(site):
    fires = site.read(site.write(*ROWS), geographic=False)
    assert site.burning(fires) == {2: {(4, 3), (1, 2)}, 3: set(), 5: {(1, 1)}}
    assert fires.maps[0].cells.tolist() == [4, 11]
    assert fires.maps[0].time is None
    assert "3 with a map, and 1 with no report" in " ".join(fires.notes)


@pytest.mark.parametrize(("until", "periods"), [(1, []), (2, [2]), ("4", [2, 3]), (99, [2, 3, 5])])
def test_until_a_period(site, until, periods):
    assert list(site.burning(site.read(site.write(*ROWS), until, geographic=False))) == periods


@pytest.mark.parametrize(
    ("until", "cause"), [("2020-01-01", "period number"), (0, "no period"), ("soon", "--at")]
)
def test_a_bad_until(site, until, cause):
    with pytest.raises(InputError, match=cause):
        site.read(site.write(*ROWS), until, geographic=False)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1,5,1", "x: '5' is off the grid"),
        ("1,1,0", "y: '0' is off the grid"),
        ("1,1,", "y: an empty cell"),
        ("1,1.5,1", "whole number"),
        ("0,1,1", "before period 1"),
        ("1000001,1,1", "limit"),
    ],
)
def test_bad_rows_are_named(site, row, cause):
    with pytest.raises(InputError, match=rf"fire\.csv, line 3.*{cause}"):
        site.read(site.write("period,x,y", "1,1,1", row), geographic=False)


def test_the_case_names_the_file(site):
    assert len(read_fire(None, site.case(file=str(site.write(*ROWS))))) == 3
    with pytest.raises(InputError, match="--fire"):
        read_fire(None, site.case())


@pytest.mark.parametrize("name", ["absent.csv", "absent.geojson", "absent.tif", ""])
def test_nothing_to_read(site, name):
    with pytest.raises(InputError, match=r"no such file|neither"):
        site.read(site.folder / name)
