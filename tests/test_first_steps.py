"""What a new user meets first: the demo, the notebook, the reprs and the help."""

import ast
import json
import re
from unittest.mock import Mock

import pandapower.networks
import pytest
from support import ROOT
from typer.main import get_command
from typer.testing import CliRunner

import bushfire_pyomo as bp
from bushfire_pyomo.cli import compiling
from bushfire_pyomo.cli.main import app

SCREEN = 80 * 12


def test_the_readmes_first_command_starts_units_for_the_fire_and_says_that_it_is_invented(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    words = re.search(r"\.venv/bin/bushfire (.*)", (ROOT / "README.md").read_text())[1].split()
    result = CliRunner().invoke(app, words, catch_exceptions=False)
    assert (
        result.stdout.startswith("invented-demo: recourse plan") and "The demo is invented" in result.stderr
    )
    results = bp.load_results(words[-1])
    assert (results.folder / "risks.geojson").exists() and "invented" in (
        results.folder / "report.html"
    ).read_text()
    ahead = results.summary["ahead"]
    assert ahead["for_fire"] and ahead["cost"] < ahead["blind_cost"]
    assert ["line:15", "line:16"] in [
        row["lines"] for row in results.summary["contingencies"] if row["credible"]
    ]


def test_a_users_own_folder_named_demo_keeps_its_meaning(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bp.copy_case("tables", "demo")
    assert len(bp.load_case("demo").network.buses) == 6


def test_the_notebook_runs_and_each_cell_shows_a_table_or_a_picture(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace, shown = {}, []
    for cell in json.loads((ROOT / "docs" / "tour.ipynb").read_text())["cells"]:
        if cell["cell_type"] == "code":
            *body, last = ast.parse("".join(cell["source"])).body
            exec(compile(ast.Module(body, []), "cell", "exec"), namespace)
            shown.append(eval(compile(ast.Expression(last.value), "cell", "eval"), namespace))
    pictures = [each._repr_png_() for each in shown if hasattr(each, "_repr_png_")]
    assert len(pictures) == 2 and all(picture.startswith(b"\x89PNG") for picture in pictures)
    tables = [each._repr_html_() for each in shown[:-2] if hasattr(each, "_repr_html_")]
    assert len(tables) == 6 and all("<table" in table for table in tables)
    assert namespace["plan"].lines.flow_mw[["line:15", "line:16"]].sum() == pytest.approx(-400)


def test_no_public_objects_repr_is_longer_than_a_screen(tmp_path):
    cells = "".join(
        f"{period},{x},{y}\n" for period in range(1, 30) for x in range(1, 30) for y in range(1, 9)
    )
    (tmp_path / "fire.csv").write_text("period,x,y\n" + cells)
    storage = [{"id": f"<b>{k}", "bus": k, "power_mw": 1, "energy_mwh": 1} for k in range(40)]
    case = bp.load_case("case118", storage=storage, ahead_hours=0.5)
    fire, planner = bp.read_fire(tmp_path / "fire.csv", case), bp.Planner(case)
    plan, results = planner.plan(), bp.plan(planner)
    objects = [case, case.settings, case.grid, case.network, case.network.lines[0], planner, plan, plan.ahead]
    objects += [
        fire,
        *fire,
        next(bp.simulate(case)),
        results,
        plan.what_if(buses=range(4)),
        bp.ac_check(plan),
    ]
    assert [type(each) for each in objects if len(repr(each)) > SCREEN or " at 0x" in repr(each)] == []
    assert all("<table" in each._repr_html_() for each in (case, case.network, planner, plan, fire, results))


def test_a_networks_tables_agree_with_the_net_that_it_came_from():
    net = pandapower.networks.case9()
    network = bp.load_case(net).network
    assert network.table("bus").load_mw[net.load.bus.astype(str)].tolist() == net.load.p_mw.tolist()
    assert network.table("line").to_bus.astype(int).tolist() == net.line.to_bus.tolist()
    assert network.table("generator").max_mw.filter(like="gen").tolist() == net.gen.max_p_mw.tolist()
    assert network.table("link").empty
    with pytest.raises(bp.InputError, match="no table 'lines'"):
        network.table("lines")


@pytest.mark.parametrize("command", get_command(app).commands)
def test_each_commands_help_begins_with_an_example_of_its_own_flags(command):
    text = CliRunner().invoke(app, [command, "--help"], env={"COLUMNS": "200"}).stdout
    _, example, *rest = [line.strip() for line in text.splitlines() if line.strip()]
    assert example.startswith(f"Example: bushfire {command} ")
    assert all(flag in " ".join(rest) for flag in re.findall(r"--[\w-]+", example))


def test_only_a_first_run_says_that_it_is_compiling(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    started = []
    monkeypatch.setattr(compiling.subprocess, "Popen", lambda words, **_: started.append(words) or Mock())
    monkeypatch.setattr(compiling.RESPOND, "wait", None)
    compiling.compile_alongside()
    (tmp_path / f"response_kernel.{compiling.RESPOND.cache_name()}-1.py311.nbi").touch()
    compiling.compile_alongside()
    assert capsys.readouterr().err.count("Compiling") == len(started) == 1
