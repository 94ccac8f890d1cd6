"""What has been released stays: add to these records, and never change them."""

import inspect
import json
import shutil
from importlib import import_module

import pytest
from builders import five_bus
from support import ROOT
from typer.main import get_command

import bushfire_pyomo as bp
from bushfire_pyomo.cli.main import app

STORED = ROOT / "tests" / "data" / "format_1"


def interface():
    """Each public callable's parameters, and each command's flags."""
    callables = {
        name: getattr(bp, name) for name in bp.__all__ if name.islower() or name in ("Planner", "FireMap")
    }
    callables |= {"Planner.observe": bp.Planner.observe, "Planner.plan": bp.Planner.plan}
    callables |= {"Plan.what_if": bp.Plan.what_if, "Plan.table": bp.Plan.table}
    found = {name: list(inspect.signature(item).parameters) for name, item in callables.items()}
    for name, command in get_command(app).commands.items():
        found[f"bushfire {name}"] = [parameter.opts[0] for parameter in command.params]
    return found


def test_no_released_parameter_or_flag_is_gone():
    now = interface()
    for name, released in json.loads(
        (ROOT / "tests" / "data" / "released_interface.json").read_text()
    ).items():
        assert [parameter for parameter in now[name] if parameter in released] == released, name


def test_a_format_1_case_file_with_every_default_written_out_gives_the_same_run(tmp_path):
    stored = bp.load_results(STORED / "run").summary
    again = bp.run(bp.Planner(bp.load_case(STORED / "run" / "settings.toml")), out=tmp_path).summary
    assert again["cost"] == pytest.approx(stored["cost"])
    assert again.keys() >= stored.keys()


def test_format_1_results_open_whole(tmp_path):
    results = bp.load_results(STORED / "run")
    assert results.tables["costs"].objective.sum() / 4 == pytest.approx(results.summary["cost"])
    assert all(len(table.columns) > 1 for table in results.tables.values())
    assert "map" in bp.figures(results)


def test_a_format_1_study_resumes(tmp_path):
    folder = shutil.copytree(STORED / "study", tmp_path / "study")
    stored = json.loads((folder / "replications" / "0-0.json").read_text())
    results = bp.study(
        five_bus(simulation={"periods": 12, "origins": 3}), sequences=2, replications=1, workers=1, out=folder
    )
    final = results.tables["sequences"].query("sequence == 0").regret.tolist()
    assert final == [curve[-1] for curve in (*stored["regret"].values(), stored["late_truth"])]
    assert max(final) > 0
    assert results.summary["replications"] == 2


def test_the_second_releases_study_resumes_with_the_users_own_code(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(STORED / "second_release")
    study = import_module("own_code").study
    folder = shutil.copytree(STORED / "second_release" / "study", tmp_path / "resumed")
    stored = {path: path.stat().st_mtime_ns for path in folder.glob("replications/*")}
    resumed, afresh = study(3, folder), study(3, tmp_path / "afresh")
    assert len(stored) == 2 and stored == {path: path.stat().st_mtime_ns for path in stored}
    regrets = resumed.tables["sequences"].regret
    assert regrets.max() > 0 and regrets.tolist() == pytest.approx(afresh.tables["sequences"].regret.tolist())
    assert "could not be checked" in resumed.summary["notes"][-1]
    assert "could not be checked" not in study(3, tmp_path / "afresh").summary["notes"][-1]


@pytest.mark.parametrize(
    ("name", "home"), json.loads((STORED.parent / "released_homes.json").read_text()).items()
)
def test_a_released_name_imports_from_where_it_did(name, home):
    assert getattr(import_module(home), name) is getattr(bp, name)


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "summary.json").write_text('{"format": 99}')
    with pytest.raises(bp.InputError, match="Upgrade"):
        bp.load_results(tmp_path)
