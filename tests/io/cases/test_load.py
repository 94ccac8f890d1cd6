import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import FIVE_BUS

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.io.cases import builtin
from bushfire_pyomo.io.cases.builtin import builtin_cases, copy_case
from bushfire_pyomo.io.cases.case_file import write_case_file
from bushfire_pyomo.io.cases.load import load_case


@pytest.fixture
def case_file(tmp_path):
    return shutil.copytree(FIVE_BUS, tmp_path / "study") / "case.toml"


def test_a_folder_its_case_file_and_a_pickle_agree(case_file):
    case = pickle.loads(pickle.dumps(load_case(case_file.parent)))
    assert case.name == "study"
    assert case.settings == load_case(str(case_file)).settings
    assert case.settings.network == str(case_file.with_name("network.m"))
    assert case.layout.positions.tolist() == [[3, 3], [13, 3], [13, 13], [3, 13], [18, 18]]


def test_overrides_merge_by_key_and_their_paths_start_here(case_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("buses.csv").write_text("bus,x,y\n1,2,2\n2,13,3\n3,13,13\n4,3,13\n5,18,18\n")
    case = load_case(
        case_file, shed_cost=None, locations=Path("buses.csv"), grid={"clearance": 2, "rows": None}
    )
    assert (case.settings.shed_cost, case.settings.grid.rows, case.settings.grid.clearance) == (1000, 20, 2)
    assert case.layout.positions[0].tolist() == [2, 2]
    assert case.settings.routes == str(case_file.with_name("routes.csv"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_case_file_saved_on_windows(case_file, encoding):
    expected = load_case(case_file).settings
    text = "# Café\n" + case_file.read_text().replace('"buses.csv"', r"'..\study\buses.csv'")
    case_file.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_case(case_file).settings == expected


def test_written_settings_read_back_equal(case_file, tmp_path):
    settings = load_case(
        case_file,
        simulation={"origins": [[2, 3]], "spread": (0.1, 0.3)},
        storage=[{"id": 1, "bus": 2, "power_mw": 5, "energy_mwh": 10}],
    ).settings
    write_case_file(settings, tmp_path / "again.toml")
    assert load_case(tmp_path / "again.toml").settings == settings


STORAGE = "[[storage]]\nid = 1\nbus = {}\npower_mw = 1\nenergy_mwh = 1\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("shedcost = 5", "'shedcost' is not a setting. Did you mean 'shed_cost'"),
        ("clearance = 2", r"belongs under \[grid\]"),
        ("[grid]\nshed_cost = 5", "belongs at the top"),
        ("[gird]\nrows = 5", "Did you mean 'grid'"),
        ("format = 2\nnew_key = 1", "format 2.*Upgrade"),
        ("shed_cost = -1", "case.toml: shed_cost = -1 .*greater than 0"),
        ("shed_cost = nan", "shed_cost = nan"),
        ("shed_cost = true", "Give a number"),
        ("model = 'nodle'", "'nodal'"),
        ("[simulation]\nspread = [0.6, 0.2]", "simulation.spread.*lower end first"),
        ("[simulation]\nspread = [0.6]", "two values"),
        ("[simulation]\norigins = [[0, 1]]", "simulation.origins.*counted from 1"),
        ("grid = 3", r"under \[grid\]"),
        ("shed_cost = ", "not valid TOML.*line 2"),
        ("locations = 'nowhere.csv'", "nowhere.csv: there is no such file"),
        ("[[storage]]\nid = 1", "'storage.bus' is missing"),
        (STORAGE.format(9), "storage 1 is at bus 9"),
        (STORAGE.format(2) * 2, "storage 1 is listed twice"),
    ],
)
def test_a_bad_case_file_is_explained(case_file, text, message):
    case_file.write_text(f"network = 'network.m'\n{text}\n")
    with pytest.raises(InputError, match=message):
        load_case(case_file)


def test_a_bad_override_or_name_is_not_blamed_on_the_file(case_file):
    with pytest.raises(InputError, match=r"^The options given: grid.rows = 0"):
        load_case(case_file, grid={"rows": 0})
    with pytest.raises(InputError, match="Did you mean 'case118'"):
        load_case("cas118")


def test_a_net_in_memory(tmp_path):
    from pandapower.networks import case9

    case = load_case(case9())
    assert (case.settings.network, case.network.load_mw.sum()) == ("<pandapower net>", 315)
    assert case.layout.schematic and not case.grid.geographic
    assert set(case.network.notes) < set(case.notes)
    write_case_file(case.settings, tmp_path / "case.toml")
    with pytest.raises(InputError, match="to_json"):
        load_case(tmp_path)


def test_built_in_cases_are_listed_loaded_and_copied(case_file, tmp_path, monkeypatch):
    case_file.write_text("# Five buses.\n" + case_file.read_text())
    monkeypatch.setattr(builtin, "files", lambda package: tmp_path)
    assert builtin_cases() == {"study": "Five buses."}
    assert load_case("study").settings.shed_cost == 1000
    copy = copy_case("study", tmp_path / "mine" / "copy")
    assert load_case(copy).settings.network == str(copy.with_name("network.m"))
    copy.write_text("edited")
    with pytest.raises(InputError, match="already exists"):
        copy_case("study", copy.parent)
    assert copy.read_text() == "edited"


def test_a_bus_table_that_doubles_as_locations_is_not_said_to_be_unused():
    assert not any("load_mw" in note for note in load_case("tables").notes)


def test_copying_a_pandapower_name_changes_no_setting(tmp_path):
    assert load_case(copy_case("case9", tmp_path)).settings == load_case("case9").settings


def test_a_case_in_cells_needs_no_heavy_library():
    code = (
        f"import sys; from bushfire_pyomo.io.cases.load import load_case; load_case({str(FIVE_BUS)!r});"
        "print(*{'pandapower', 'pyogrio', 'rasterio'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.strip() == b""
