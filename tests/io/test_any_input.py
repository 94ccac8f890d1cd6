"""Whatever a table or case file holds, reading it gives a result or an InputError."""

import shutil
from contextlib import suppress

import numpy as np
import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st
from support import FIVE_BUS

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.cases.case_file import known_keys
from bushfire_pyomo.io.cases.load import load_case
from bushfire_pyomo.io.risks.by_asset import read_risk
from bushfire_pyomo.io.tables.table import read_table
from bushfire_pyomo.io.tables.times import parse_time

seeded = settings(max_examples=80, derandomize=True, deadline=None, database=None)

ODD = [
    "",
    "NA",
    "0",
    "-1",
    "1e999",
    "1e308",
    "0.5",
    "1,5",
    "1.234",
    "9" * 30,
    '"',
    "x",
    "#",
    "5%",
    "0001-01-01",
]
CELLS = st.sampled_from(ODD) | st.integers(1, 6).map(str) | st.text(max_size=4)
TABLES = [
    ("locations", "bus,x,y 1,3,3 2,13,3 3,13,13 4,3,13 5,18,18"),
    ("locations", "bus,lon,lat 1,148,-35 2,148.1,-35 3,148.1,-35.1 4,148,-35.1 5,148.2,-35.2"),
    ("routes", "line,x,y,order 1,4,3,1 1,8,5,2"),
    ("shed_costs", "bus,shed_cost 2,5 3,6"),
    ("grid.areas", "area,x_min,x_max,y_min,y_max a,1,9,1,20 b,5,20,1,9"),
    ("profiles.load", "time,bus_2_mw,bus_3_factor 2020-01-13,5,1 2020-01-14,6,2"),
    ("profiles.load", "year,month,day,period,mw 2020,1,1,1,5 2020,1,1,24,6"),
    ("profiles.availability", "period,generator,share 1,1,0.5 1,2,1"),
    ("contingencies", "name,kind,id a,line,1 a,bus,2 b,line,3"),
    ("contingencies", "lines,buses 1;2,3 [4],"),
    ("risk", "kind,id,p_up bus,1,0.5 line,2,1"),
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return shutil.copytree(FIVE_BUS, tmp_path_factory.mktemp("any") / "case")


def nested(key, value):
    section, _, name = key.rpartition(".")
    return {section: {name: value}} if section else {name: value}


@pytest.mark.parametrize(("key", "sample"), TABLES)
@seeded
@given(edits=st.lists(st.tuples(st.integers(0, 5), st.integers(0, 4), CELLS), min_size=1, max_size=3))
def test_tables_with_cells_changed(folder, key, sample, edits):
    rows = [row.split(",") for row in sample.split()]
    for row, column, value in edits:
        rows[-1 - row % len(rows)][column % len(rows[0])] = value
    path = folder / "table.csv"
    path.write_bytes("\n".join(map(",".join, rows)).encode(errors="replace"))
    with suppress(InputError):
        if key == "risk":
            assert all(0 <= p_up <= 1 for p_up in read_risk(path, load_case(folder)).values())
            return
        case = load_case(folder / "network.m" if key == "locations" else folder, **nested(key, path))
        assert case.grid.contains(*case.layout.positions.T).all()
        for profile in filter(None, [case.load_profile, case.availability_profile]):
            assert np.isfinite(profile.at(1, None)).all()


@seeded
@given(
    start=st.sampled_from([b"", b"a,b\n", b"\xff\xfe", b"PK\x03\x04", b"sep="]), rest=st.binary(max_size=40)
)
def test_any_bytes(folder, start, rest):
    (folder / "bytes.csv").write_bytes(start + rest)
    with suppress(InputError):
        table = read_table(folder / "bytes.csv", {"a": []})
        assert np.isfinite(table.numbers("a")).all()


@seeded
@given(st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=5), st.sampled_from([",.", ";,", "\t,", "\t."]))
def test_numbers_are_read_exactly_or_refused(folder, values, marks):
    rows = [f"1{marks[0]}{repr(value).replace('.', marks[1])}" for value in values]
    (folder / "numbers.csv").write_text("\n".join([f"a{marks[0]}b", *rows]))
    try:
        assert read_table(folder / "numbers.csv", {"b": []}).numbers("b").tolist() == values
    except InputError as error:
        assert "--decimal" in str(error)


@settings(seeded, max_examples=400)
@given(st.lists(st.sampled_from([*"-/.: TZ+", "2020", "0001", "9999", "1", "13", "24", "00", "Jan", "pm"])))
def test_any_time(parts):
    with suppress(InputError):
        assert parse_time("".join(parts), "time", "Australia/Sydney").utcoffset().total_seconds() == 0


SCALARS = st.integers(-1, 10**7) | st.floats() | st.booleans() | st.text("a./\\\0", max_size=3) | st.dates()
VALUES = st.recursive(
    SCALARS, lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.just("id"), inner)
)


@settings(seeded, max_examples=300)
@given(key=st.sampled_from(list(known_keys())), value=VALUES)
def test_any_setting(folder, key, value):
    (folder / "any.toml").write_text(tomli_w.dumps({"network": "network.m", **nested(key, value)}))
    with suppress(InputError):
        assert len(load_case(folder / "any.toml").network.buses) == 5
