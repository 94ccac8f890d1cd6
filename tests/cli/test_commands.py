import json
import shlex
import shutil
import subprocess
import sys

import pytest
from support import FIVE_BUS
from typer.testing import CliRunner

from bushfire_pyomo.cli.main import app

CASE, FIRE = FIVE_BUS / "case.toml", FIVE_BUS / "near_double_circuit.csv"
KNOWN = ("--spread", 0.3, "--containment", 0.2)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def bushfire(*words, code=0):
    result = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == code, result.stderr
    return result


def document(*words):
    return json.loads(bushfire(*words, "--json").stdout, parse_constant=pytest.fail)


def test_check():
    summary = document("check", CASE, "--fire", FIRE)
    assert [summary[key] for key in ("buses", "lines", "generators", "islands", "load_mw")] == [
        5,
        6,
        3,
        1,
        180,
    ]
    assert (summary["observations"]["periods"], summary["observations"]["cells"]) == (1, 2)
    shown = bushfire("check", "case57").stdout
    assert "1,250.800 MW" in shown and "placeholders" in shown and "schematic" in shown


def test_plan():
    summary = document("plan", CASE, "--fire", FIRE, *KNOWN)
    assert (summary["objective"], summary["generation_cost"]) == pytest.approx((28352.8975, 8500))
    assert summary["generators"][1].items() >= {"id": "2", "bus": "3", "p_mw": 150}.items()
    assert summary["lines"][0].items() >= {"id": "1", "from": "1", "to": "2", "flow_mw": 11.25}.items()
    assert summary["buses"][0].items() >= {"id": "1", "p_up": 1, "planned_shed_mw": 0, "price": 10}.items()
    shown = bushfire("plan", CASE, "--fire", FIRE, *KNOWN).stdout
    assert "line 1 (1 to 2)" in shown and "88.2%" in shown and "-160.00" in shown


def test_plan_from_a_risk_file_and_flags_over_the_case(tmp_path):
    (tmp_path / "risk.csv").write_text("kind,id,p_up\nline,6,0.99\n")
    assert document("plan", CASE, "--risk", "risk.csv")["objective"] == pytest.approx(1800 + 0.01 * 20 * 1000)
    assert document("plan", CASE, "--risk", "risk.csv", "--shed-cost", 500)["objective"] == pytest.approx(
        1900
    )


def test_plan_at_a_period_and_with_an_ac_check(tmp_path):
    (tmp_path / "fire.csv").write_text("period,x,y\n1,8,5\n4,8,4\n")
    summary = document("plan", CASE, "--fire", "fire.csv", "--at", 2)
    assert summary["period"] == 3
    assert 0 < summary["lines"][0]["p_up"] < 1
    assert document("plan", CASE, "--ac-check")["ac_check"]["status"] == "no AC data"
    assert document("plan", "case9", "--ac-check")["ac_check"]["losses_mw"] > 1


def test_the_main_job_meets_a_real_threat_and_can_be_repeated(tmp_path, monkeypatch):
    summary = document(
        "run", "case57", "--periods", 30, "--seed", 3, "--learner", "adaptive", "--containment", 0.3
    )
    assert summary["periods"] == 30
    assert {outage["kind"] for outage in summary["outages"]} == {"bus", "line"}
    assert summary["outages"][0].keys() >= {"kind", "id", "period", "time"}
    assert summary["physical"]["plan"].keys() == summary["physical"]["blind"].keys() >= {"cost", "shed_mwh"}
    monkeypatch.chdir(summary["out"])
    again = document(*shlex.split(summary["command"])[1:])
    assert [again[key] for key in ("cost", "regret", "physical")] == [
        summary[key] for key in ("cost", "regret", "physical")
    ]


def test_fit(tmp_path):
    (tmp_path / "fire.csv").write_text("period,x,y\n1,8,9\n2,8,9\n2,9,9\n2,9,8\n3,,\n4,,\n")
    summary = document("fit", CASE, "--fire", "fire.csv", "--learner", "naive")
    first, second, third = summary["estimates"]
    assert first.items() >= {"period": 1, "area": "1", "containment_mle": 0, "containment": 0}.items()
    assert first["spread_mle"] == first["spread"] == pytest.approx(2 / 8)
    assert (second["containment_mle"], third["spread_mle"], third["containment"]) == (1, None, 1)
    assert summary["change_points"] == [] and summary["skill"]["log"] > 0
    assert "Skill" in bushfire("fit", CASE, "--fire", "fire.csv").stdout


def test_study():
    words = ("study", CASE, "--sequences", 2, "--replications", 2, "--periods", 10, "--workers", 1)
    summary = document(*words)
    assert summary["replications"] == 4
    assert list(summary["regret"]) == ["bayes", "adaptive", "likelihood-ratio", "average", "naive"]
    assert "too narrow" in summary["notes"][-1]
    assert "Theorem 2" in bushfire(*words).stdout


def test_fewer_periods_keep_the_cases_rate_of_changes():
    assert document("fit", "ieee11", "--periods", 40)["settings"]["simulation"]["changes"] == 1
    assert (
        document("fit", "ieee11", "--periods", 40, "--changes", 7)["settings"]["simulation"]["changes"] == 7
    )


def test_assumptions_are_said():
    notes = " ".join(document("run", "case9", "--periods", 1)["notes"])
    assert all(words in notes for words in ("schematic", "straight segments", "no ramp rate", "seed 0"))


def test_glpk_is_said_to_start_cold():
    assert "starts every solve cold" in bushfire("plan", CASE, "--solver", "glpk").stderr


def test_cases():
    assert document("cases")["cases"].keys() >= {"ieee11", "ieee57", "tables"}
    bushfire("cases", "ieee11", "--out", "mine")
    assert document("plan", "mine/case.toml")["objective"] == pytest.approx(4 * 6 + 6 * 8 + 5 * 10)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("plan", "nowhere.m"), "nowhere.m"),
        (("plan", "ieee1"), "Did you mean 'ieee11'"),
        (("plan", CASE, "--shed-cost", "nan"), "shed_cost"),
        (("plan", CASE, "--ramp", -1), "ramp"),
        (("plan", CASE, "--spread", 2), "spread"),
        (("plan", CASE, "--model", "nodel"), "model"),
        (("plan", CASE, "--solver", "nonesuch"), "no solver"),
        (("plan", CASE, "--solver-option", "presolve"), "KEY=VALUE"),
        (("plan", CASE, "--at", 3), "--fire"),
        (("plan", CASE, "--fire", FIVE_BUS / "buses.csv"), "buses.csv"),
        (("plan", CASE, "--customise", "missing.py"), "missing.py"),
        (("run", CASE, "--periods", 0), "periods"),
        (("run", CASE, "--periods", 10**9), "periods"),
        (("run", CASE, "--periods", 5, "--changes", 9), "do not fit"),
        (("run", CASE, "--out", CASE), "cannot be written"),
        (("study", CASE, "--workers", 0), "workers"),
        (("study", CASE, "--model", "blind"), "blind"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_cause(words, cause, tmp_path):
    result = bushfire(*words, "--json", code=2)
    assert cause in result.stderr
    assert result.stdout == ""
    assert not (tmp_path / "results").exists()


def test_a_fault_in_a_customise_file_is_located_and_an_infeasible_one_exits_with_3(tmp_path):
    edit = tmp_path / "edit.py"
    edit.write_text("def customise(m):\n    m.flow['99'].setub(1)\n")
    assert "edit.py, line 2: KeyError" in bushfire("plan", CASE, "--customise", edit, code=2).stderr
    edit.write_text(
        "import pyomo.environ as pyo\ndef customise(m):\n    m.more = pyo.Constraint(expr=m.output['3'] "
        ">= 99)\n"
    )
    assert "(more)" in bushfire("run", CASE, "--customise", edit, code=3).stderr


def test_json_is_alone_on_standard_output_whatever_else_prints(tmp_path):
    (tmp_path / "edit.py").write_text(
        "import os\ndef customise(m):\n    print('hello')\n    os.write(1, b'raw')\n"
    )
    flags = ["--customise", "edit.py", "--solver-option", "output_flag=true", "--json"]
    done = subprocess.run(
        [shutil.which("bushfire", path=f"{sys.prefix}/bin"), "plan", CASE, *flags],
        capture_output=True,
        text=True,
        check=True,
    )
    assert json.loads(done.stdout)["objective"] == pytest.approx(1800)
    assert all(text in done.stderr for text in ("hello", "raw", "HiGHS"))


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "bushfire_pyomo", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "typer" in imported and "study" in done.stdout
    assert not imported & {"pyomo", "pandapower", "numba", "numpy", "pandas"}


def test_a_second_process_compiles_no_kernel():
    script = (
        "from numba.core import event\nimport bushfire_pyomo as bp\n"
        "with event.install_recorder('numba:run_pass') as passes:\n"
        "    bp.study(bp.load_case('ieee11', simulation={'periods': 60, 'placement': 'near-network'}), "
        "sequences=1, replications=1, workers=1, out=OUT)\n"
        "print(len(passes.buffer))"
    )
    runs = [
        subprocess.run(
            [sys.executable, "-c", f"OUT = '{out}'\n{script}"], capture_output=True, text=True, check=True
        )
        for out in "ab"
    ]
    assert runs[1].stdout.strip() == "0"
