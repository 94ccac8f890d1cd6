"""Runs each page's `python` and `sh` blocks in order, in an empty folder.

A block that follows a line ending in a file's name and a colon is saved as that file instead.
"""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest
from builders import SOLVERS
from support import ROOT
from typer.testing import CliRunner

import bushfire_pyomo as bp
from bushfire_pyomo.cli.main import app
from bushfire_pyomo.io.cases.case_file import known_keys

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:`([\w/.-]+\.\w+)`:\n\n)?^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def follow(text):
    namespace, outputs = {"__name__": "docs"}, []
    for file, language, body in BLOCK.findall(text):
        if file:
            Path(file).parent.mkdir(exist_ok=True)
            Path(file).write_text(body, encoding="utf-8")
        elif language == "python":
            exec(body, namespace)
        elif language == "sh":
            for line in body.splitlines():
                program, *words = shlex.split(line, comments=True)
                result = CliRunner().invoke(app, words, catch_exceptions=False)
                assert (program, result.exit_code) == ("bushfire", 0), f"{line}\n{result.stderr}"
                outputs.append(result.stdout)
        elif language == "text" and outputs:
            assert set(body.splitlines()) <= {line.rstrip() for line in outputs[-1].splitlines()}, outputs[-1]


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if re.search("```(python|sh)", page.read_text()) and page.stem != "editing"],
    ids=lambda page: page.stem,
)
def test_a_pages_commands_and_code_work(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if 'solver = "glpk"' in page.read_text() and not shutil.which("glpsol"):
        pytest.skip("GLPK is not installed")
    follow(page.read_text())


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_editing_recipes_work_on_each_solver(solver, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs" / "editing.md").read_text()
    assert 'SOLVER = "highs"' in text
    follow(
        text.replace('SOLVER = "highs"', f'SOLVER = "{solver}"').replace(
            "--solver highs", f"--solver {solver}"
        )
    )
    # The corridor that --customise closes reached both workers: it changes the regret.
    edited = bp.load_results("edited").summary
    plain = bp.study(
        bp.load_case("edited/settings.toml"), sequences=2, replications=2, workers=1, out="plain"
    ).summary
    assert edited["regret"]["average"]["mean"] != pytest.approx(plain["regret"]["average"]["mean"])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_and_scripts_exist(page):
    text = page.read_text()
    for target, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists()
        if heading:
            titles = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert heading in {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}
    assert all((ROOT / script).exists() for script in re.findall(r"benchmarks/\w+\.py", text))


def test_every_setting_component_and_public_name_is_documented():
    def named_in(page):
        return set(
            re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", (ROOT / "docs" / page).read_text())))
        )

    assert {key.rpartition(".")[2] for key in known_keys()} <= named_in("case-file.md") | named_in(
        "sources.md"
    )
    assert set(bp.__all__) <= named_in("python.md")
    model = bp.Planner(bp.load_case("tables"), model="recourse").model
    assert set(model.component_map()) <= named_in("model.md") | named_in("recourse.md") | named_in(
        "editing.md"
    )


def test_the_manual_is_short_and_its_index_lists_every_page():
    assert sum(len(page.read_text().split()) for page in PAGES) < 30_000
    index = (ROOT / "docs" / "README.md").read_text()
    assert [page.name for page in PAGES if page.stem != "README" and f"({page.name})" not in index] == []


def test_the_list_of_sources_is_that_which_is_declared():
    table = runpy.run_path(str(ROOT / "docs/sources_table.py"))["table"]()
    assert f"\n\n{table}\n" in (ROOT / "docs/sources.md").read_text(encoding="utf-8")
