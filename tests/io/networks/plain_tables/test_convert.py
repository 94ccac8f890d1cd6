"""Networks given as plain tables."""

import contextlib
import math
import shutil

import pandas as pd
import pytest
from builders import read_network
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.network.cost import Polynomial
from bushfire_pyomo.network.elements import Bus, Generator, Line, Link

TEMPLATE = ROOT / "cases" / "tables"
KINDS = ("buses", "lines", "generators")


def edit(folder, kind, old, new):
    path = folder / f"{kind}.csv"
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new), encoding="utf-8")
    return folder


def elements(network):
    return network.buses, network.lines, network.generators


def said(network, words):
    return any(words in note for note in network.notes)


def test_the_template():
    network = read_network(TEMPLATE)
    assert network.buses[1] == Bus("2", 45, name="Ironbark")
    assert network.lines[0].reactance_pu == pytest.approx(14.5 / 174.24)
    assert network.lines[-1] == Line("T1", "4", "6", 0.3, 30)
    assert network.generators[1] == Generator("G2", "5", 120, Polynomial(75), 10, 30, "Harbour gas")
    assert not said(network, "not used")


def test_a_workbook_reads_as_the_folder_does(tmp_path):
    with pd.ExcelWriter(tmp_path / "grid.xlsx") as workbook:
        for kind in KINDS:
            pd.read_csv(TEMPLATE / f"{kind}.csv").to_excel(
                workbook, sheet_name=kind.title(), index=False, startrow=2
            )
        pd.DataFrame({"from": [1]}).to_excel(workbook, sheet_name="Contacts")
    network = read_network(tmp_path / "grid.xlsx")
    assert elements(network) == elements(read_network(TEMPLATE))
    assert said(network, "not read as part of the network (1): Contacts")


def test_tables_from_a_european_spreadsheet(template):
    for kind in KINDS:
        table = pd.read_csv(template / f"{kind}.csv").rename(
            columns=lambda name: name.upper().replace("_", " ")
        )
        (template / f"{kind}.csv").unlink()
        table.to_csv(template / f"{kind.title()}.CSV", sep=";", decimal=",", index=False, encoding="utf-16")
    assert elements(read_network(template)) == elements(read_network(TEMPLATE))


def test_optional_columns_and_links(template):
    (template / "lines.csv").write_text(
        "from,to,x_pu,x_ohm,kv,base_mva,tap,shift,status\n"
        "1,2,0.1,,,50,1.5,4,1\n2,3,0.1,,,,,,0\n4,6,,8.712,66,,,,1\n"
    )
    (template / "links.csv").write_text("from_bus,to_bus,max_mw,loss\n1,5,50,3%\n")
    network = read_network(template)
    assert [(line.id, line.shift_degrees) for line in network.lines] == [("1", 4), ("3", 0)]
    assert [line.reactance_pu for line in network.lines] == pytest.approx([0.3, 0.2])
    assert network.links == (Link("dc1", "1", "5", 0, 50, 0.03),)
    assert said(network, "left out (1): line 2") and said(network, "one way")


def test_a_bus_out_of_service_takes_its_lines_and_units_with_it(template):
    buses = pd.read_csv(template / "buses.csv")
    buses.assign(in_service=buses.bus != 6, slack=buses.bus == 3).to_csv(template / "buses.csv", index=False)
    network = read_network(template)
    assert said(network, "(3): bus 6, line T1, generator G4")
    assert (network.load_mw.sum(), network.reference_buses) == (250, ("3",))


def test_a_rating_under_another_heading_is_never_lost_in_silence(template):
    network = read_network(edit(template, "lines", "rating_mw", "summer"))
    assert {line.rating_mw for line in network.lines} == {math.inf}
    assert said(network, "has no column rating_mw") and said(network, "columns not used: summer")


def test_an_empty_rating_or_load_is_told(template):
    network = read_network(edit(edit(template, "lines", ",140", ","), "buses", ",45,", ",,"))
    assert said(network, "no rating have no limit (1): L1") and said(network, "empty load have none (1): 2")


@pytest.mark.parametrize(
    ("kind", "old", "new", "message"),
    [
        ("lines", "rating_mw", "ratng_mw", "'ratng_mw' is not known, but is much like 'rating_mw'"),
        ("lines", "rating_mw", "rating_kw", "much like 'rating_mw'"),
        ("lines", "reactance_pu,reactance_ohm", "x1,x2", "no column reactance_pu or reactance_ohm"),
        ("lines", "L2,2,3", "L2,2,9", "line 3, column to_bus: '9' is not among the buses"),
        ("lines", "L2,2,3", "L2,2,2", "line 3.*is also the from-bus"),
        ("lines", "L2,2,3", "L1,2,3", "line 3.*listed twice"),
        ("lines", "0.3,,", ",13,", "line 8.*needs a voltage"),
        ("lines", "0.3,,", "0.3,13,", "line 8.*also given in ohms"),
        ("lines", "0.3,,", ",,", "line 8.*gives no reactance"),
        ("lines", ",140", ",-140", "line 2.*below 0"),
        ("buses", ",45,", ",45 kW,", "line 3.*not a number"),
        ("buses", "38,6\n", "38,6\nSum,,,262,,\n", "line 8.*looks like a total"),
        ("buses", "38,6\n", "38,6\nSource: planning report\n", "line 8.*or a footnote"),
        ("buses", "load_mw", "load_kw", "no row has the headings"),
        ("generators", "10,120", "130,120", "line 3.*above the maximum"),
        ("generators", "120,75", "120,", "line 3.*gives no value"),
    ],
)
def test_faults_are_refused_by_place(template, kind, old, new, message):
    with pytest.raises(InputError, match=f"{kind}.csv.*{message}"):
        read_network(edit(template, kind, old, new))


def test_a_bus_that_nothing_names_is_kept_and_told(template):
    network = read_network(edit(template, "buses", "38,6\n", "38,6\n7,Spare,66,3,1,1\n"))
    assert network.load_mw.sum() == 265 and said(network, "no line, link or generator names (1): 7")


def test_a_missing_or_doubled_table_is_refused(template):
    shutil.copy(template / "lines.csv", template / "branches.csv")
    with pytest.raises(InputError, match="could each be the lines"):
        read_network(template)
    (template / "buses.csv").unlink()
    with pytest.raises(InputError, match=r"there is no buses\.csv"):
        read_network(template)


CELLS = st.sampled_from(["", "0", "-1", "inf", "-inf", "nan", "1e308", "1e-320", '"', "1,5", "\n", "6", "x"])


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(st.sampled_from(KINDS), st.integers(0, 60), CELLS | st.text(max_size=4))
def test_any_cell_gives_a_network_or_a_refusal(tmp_path_factory, kind, position, cell):
    folder = shutil.copytree(TEMPLATE, tmp_path_factory.getbasetemp() / "edited", dirs_exist_ok=True)
    cells = (folder / f"{kind}.csv").read_text().split(",")
    cells[position % len(cells)] = cell
    (folder / f"{kind}.csv").write_text(",".join(cells), encoding="utf-8")
    with contextlib.suppress(InputError):
        assert read_network(folder).buses


def test_emergency_ratings_are_optional_row_by_row(template):
    (template / "lines.csv").write_text(
        "from,to,x_pu,rating_mw,Emergency rating (MW)\n1,2,0.1,50,65\n2,3,0.1,50,\n"
    )
    assert [line.emergency_rating_mw for line in read_network(template).lines] == [65, None]
