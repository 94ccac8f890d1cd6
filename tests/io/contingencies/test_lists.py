"""Lists of contingencies, as they are read and as a plan writes them."""

import json

import powerio
import pytest
from builders import five_bus
from support import FIVE_BUS
from typer.testing import CliRunner

import bushfire_pyomo as bp
from bushfire_pyomo.cli.main import app

CON = """COM Two circuits, and a substation.
contingency 'Double'
  open line from bus 2 to bus 1 ckt 1  / reversed
  TRIP BRANCH FROM BUS 1 TO BUS 2 CIRCUIT 2
END
CONTINGENCY Yard
  DISCONNECT BUS 5
END
END
"""


def read(folder, name, text):
    (folder / name).write_text(text)
    return listed(five_bus(contingencies=folder / name))


def listed(case):
    network = case.network
    return [
        (k.name, [network.branches[i].id for i in k.branches], [network.buses[i].id for i in k.buses])
        for k in case.contingencies
    ]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("list.csv", "name,kind,id\nDouble,line,1\nYard,bus,5\nDouble,branch,2\n"),
        ("list.csv", "Contingency;Lines;Buses\r\nDouble;1, 2;\r\nYard;;5\r\n"),
        ("list.csv", 'name,lines,buses\nDouble,"[""1"", 2]",[]\nYard,[],[5]\n'),
        ("list.CON", CON),
    ],
)
def test_each_form_gives_the_same_list(name, text, tmp_path):
    assert read(tmp_path, name, text) == [("Double", ["1", "2"], []), ("Yard", [], ["5"])]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("list.csv", "kind,id\nline,99\n", "no line '99'"),
        ("list.csv", "kind,id\ngenerator,1\n", "cannot lose a 'generator'"),
        ("list.csv", "name,lines\nEmpty,\n", "Empty loses nothing"),
        ("list.con", "END\n", "lists no contingency"),
        ("list.con", CON.replace("ckt 1", "ckt 7"), "line 3.*names nothing"),
        ("list.con", CON.replace("DISCONNECT BUS 5", "REMOVE UNIT 1 FROM BUS 1"), "line 7.*is not read"),
        ("list.con", CON.replace("Yard", "Double"), "already a contingency 'Double'"),
    ],
)
def test_what_cannot_be_used_is_refused(name, text, message, tmp_path):
    with pytest.raises(bp.InputError, match=message):
        read(tmp_path, name, text)


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plan")
    (folder / "list.con").write_text(CON)
    arguments = [FIVE_BUS / "case.toml", "--fire", FIVE_BUS / "near_reference_bus.csv", "--json"]
    arguments += ["--contingencies", folder / "list.con", "--spread", 0.3, "--out", folder / "out"]
    return folder / "out", json.loads(CliRunner().invoke(app, ["plan", *map(str, arguments)]).stdout)


@pytest.mark.parametrize("name", ["contingencies.csv", "contingencies.con"])
def test_a_plans_own_files_read_back_as_its_list(name, planned):
    folder, summary = planned
    rows = [(row["lines"], row["buses"]) for row in summary["contingencies"]]
    assert len(rows) > 2
    assert [each[1:] for each in listed(five_bus(contingencies=folder / name))] == rows
    assert bp.load_results(folder).tables["contingencies"].lines.tolist() == [lines for lines, _ in rows]


def test_another_reader_binds_the_con_file_to_the_same_elements(planned):
    folder, summary = planned
    network = powerio.parse(FIVE_BUS / "network.m").value
    theirs = network.resolve_contingencies((folder / "contingencies.con").read_text())
    assert (theirs["unresolved"], theirs["unrecognized_statements"]) == (0, 0)
    for row, case in zip(summary["contingencies"], theirs["case_results"], strict=True):
        for kind, ids in (("branch", row["lines"]), ("bus", row["buses"])):
            assert [str(k["row"] + 1) for k in case["components"] if k["type"] == kind] == ids
