import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pytest

from bushfire_pyomo import limits
from bushfire_pyomo.case.settings import TableSettings
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.tables.table import as_id, read_table

COLUMNS = {"bus": ["bus_id"], "load_mw": []}
CLEAN = "bus,name,load_mw\n7,Café,1250.5\n8,Yass,-3\n"


@pytest.fixture
def table(tmp_path):
    def read(content, **settings):
        path = tmp_path / "loads.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, COLUMNS, {"name": [], "on": []}, TableSettings(**settings))

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        "sep=|\n" + CLEAN.replace(",", "|"),
        "Loads, by bus\n\n,,\n" + CLEAN + ",,\n\n# checked, twice\n",
        'The 6" survey\n' + CLEAN,
        "bus;name;load_mw\n7;Café;1.250,5\n8;Yass;\u22123\n",
        "bus;name;load_mw\n7,0;Café;1\u00a0250,5\n8,0;Yass;-3\n",
        ' Bus ID , NAME ,Load (MW),\n7.0, "Café" ,"1,250.50",\n\n8.0,Yass ,-3,\n',
        "load_mw,bus,name\n1.2505E+03,7E+00,Café\nload_mw,bus,name\n-3,8.000000e+00,Yass",
    ],
)
def test_every_way_of_saving_gives_the_same_table(table, content):
    read = table(content)
    assert read.ids("bus").tolist() == ["7", "8"]
    assert read.text("name").tolist() == ["Café", "Yass"]
    assert read.numbers("load_mw").tolist() == [1250.5, -3]


@pytest.mark.parametrize(
    ("content", "value", "noted"),
    [
        ("bus,load_mw\n1,1.234", 1.234, False),
        ("bus;load_mw\n1;1,234", 1.234, True),
        ("bus;load_mw\n1;1.234\n2;0,5", 1234, False),
        ("bus;load_mw\n1;1.234\n2;0.5", 1.234, False),
        ("bus;load_mw;x\n1;1.234;0,5", 1234, True),
        ('bus,load_mw,x\n1,"1,234",0.5', 1234, True),
    ],
)
def test_the_file_settles_its_decimal_mark(table, content, value, noted):
    read = table(content)
    assert read.numbers("load_mw")[0] == value
    assert any("--decimal" in note for note in read.notes()) == noted


@pytest.mark.parametrize(
    ("content", "with_point", "with_comma"),
    [
        ("bus;load_mw\n1;1.234", 1.234, 1234),
        ('bus,load_mw\n1,"1,234"', 1234, 1.234),
        ('bus,load_mw,circuits\n1,1.234,"1,2"', 1.234, 1234),
    ],
)
def test_a_doubtful_mark_needs_the_option(table, content, with_point, with_comma):
    with pytest.raises(InputError, match=r"line 2, column load_mw.*--decimal"):
        table(content).numbers("load_mw")
    assert table(content, decimal=".").numbers("load_mw")[0] == with_point
    assert table(content, decimal=",").numbers("load_mw")[0] == with_comma


def test_a_code_page_is_noted_and_can_be_set(table):
    content = "bus,name,load_mw\n1,Омск,2".encode("cp1251")
    assert "--encoding" in table(content).notes()[0]
    assert table(content, encoding="cp1251").text("name")[0] == "Омск"
    with pytest.raises(InputError, match="--encoding"):
        table(content, encoding="klingon")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,a,5\n\n2,b,five", r"loads.csv, line 4, column load_mw: 'five' is not a number"),
        ('1,"a\nb",5\n2,b,-1', r"line 4, column load_mw: '-1' is below 0"),
        ("1,a,NA", "'NA' gives no value"),
        ("1,a", "an empty cell gives no value"),
        ("1,a,inf", "not a finite number"),
        ("1,a,50%", "not a number"),
        ("1,a,5,5", "4 values under 3 headings"),
        ('1,"a,5\n2,b,6', r"line 2: a quote"),
        ('1,a,1.5\n2,b,"2,5"', "'2,5' is not a number"),
    ],
)
def test_errors_name_the_place_and_value(table, rows, message):
    with pytest.raises(InputError, match=message):
        table("bus,name,load_mw\n" + rows).numbers("load_mw", low=0)


@pytest.mark.parametrize(
    ("content", "message"),
    [("", "empty"), ("bus,mw\n1,2", "nearest is 'bus, mw'"), ("bus,load_mw,Load MW\n1,2,3", "two columns")],
)
def test_a_table_needs_its_header(table, content, message):
    with pytest.raises(InputError, match=message):
        table(content)


def test_defaults_booleans_shares_and_unused_columns(table):
    read = table("bus,load_mw,on,kv,blank\n1,50%,Yes,11,\n1.0,,FALSE,22,\n")
    assert read.numbers("load_mw", 0, 1, default=1).tolist() == [0.5, 1]
    assert read.booleans("on").tolist() == [True, False]
    assert read.text("name", default="none").tolist() == ["none", "none"]
    with pytest.raises(InputError, match=r"line 3.*twice"):
        read.ids("bus", unique=True)
    assert read.notes() == ["loads.csv: columns not used: kv."]


def test_ids_that_only_look_like_numbers_are_kept():
    assert [as_id(id_) for id_ in (7, 7.0, " 7 ", "1e+05", "007", "2E3", "7.1")] == [
        *("7", "7", "7", "100000", "007", "2E3", "7.1")
    ]


def save_workbook(path, rows):
    book = openpyxl.Workbook()
    book.active.append(["About this workbook"])
    sheet = book.create_sheet("Loads")
    for row in rows:
        sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_gives_the_sheet_that_fits(tmp_path):
    rows = [["Loads"], [], ["Bus", "Load MW", "time"], [7.0, 1.234, datetime(2020, 1, 2, 3)]]
    read = read_table(save_workbook(tmp_path / "a.xlsx", rows), COLUMNS, {"time": []})
    assert (read.ids("bus")[0], read.numbers("load_mw")[0]) == ("7", 1.234)
    assert read.times("time")[0] == np.datetime64("2020-01-02T03:00")
    assert read.notes() == []
    with pytest.raises(InputError, match="no sheet 'load'"):
        read_table(tmp_path / "a.xlsx", COLUMNS, sheet="load")


def test_a_formula_never_computed_is_not_a_blank(tmp_path):
    read = read_table(save_workbook(tmp_path / "a.xlsx", [["bus", "load_mw"], [1, "=2*3"]]), COLUMNS)
    with pytest.raises(InputError, match="sheet Loads, row 2"):
        read.numbers("load_mw", default=0)


def test_size_is_checked_before_reading(tmp_path, table, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    with pytest.raises(InputError, match="above the limit"):
        table(CLEAN * 100)
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 2000)
    with pytest.raises(InputError, match="unzipped size"):
        read_table(tmp_path / "a.xlsx", COLUMNS)
