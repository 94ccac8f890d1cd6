"""A study with the user's own code: it is never mixed with another's results, and it reaches the workers."""

import json
import os
import runpy
import shutil
import subprocess
import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pyomo.environ as pyo
import pytest
from builders import five_bus
from support import FIVE_BUS, ROOT

import bushfire_pyomo as bp
from bushfire_pyomo.api import study as study_module
from bushfire_pyomo.studies.code_print import code_print
from bushfire_pyomo.studies.packing import pack_for_cluster, unpack
from bushfire_pyomo.studies.replication import Job

SIMULATION = {"origins": [[8, 4]], "periods": 8}
STORED = ROOT / "tests" / "data" / "format_1" / "customised"


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own_with_no_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(study_module, "publish", lambda results: results)


def study(case=None, **arguments):
    size = {"sequences": 1, "replications": 1, "workers": 1, "learners": ["naive"]}
    return bp.study(case or five_bus(simulation=SIMULATION), **size | arguments)


def cap(m, limit):
    m.cap = pyo.Constraint(expr=m.output["2"] <= limit)


def by_closure(limit):
    return lambda m: cap(m, limit)


def by_array(limit):
    return partial(lambda m, limits: m.output["2"].setub(limits[0]), limits=np.array([limit]))


def by_file(limit):
    np.savetxt("limit.txt", [limit])
    return lambda m: m.capacity["2"].set_value(float(np.loadtxt("limit.txt")))


class ByObject:
    def __init__(self, price):
        self.price = price

    def __call__(self, m):
        m.objective.expr += self.price * m.output["2"]


@pytest.mark.parametrize("make", [by_closure, by_array, by_file, ByObject])
def test_an_edit_with_other_values_is_another_study(make):
    first = study(customise=make(150)).folder
    with pytest.raises(bp.InputError, match=r"other settings \(customise\)"):
        study(customise=make(0), out=first)
    assert study(customise=make(0)).folder != first
    assert study(customise=make(150)).folder == first


def test_a_sweep_over_a_captured_value_gives_each_its_own_regret():
    def regret(limit, out=None):
        return study(sequences=2, customise=by_closure(limit), out=out).tables["sequences"].regret.max()

    assert regret(150) != regret(0) == regret(0, "fresh")


LEARNER = """
import threading
LATE, LOCK, NAMES = {late}, threading.Lock(), {{"a", "b", "c"}}

def gain(period):
    with LOCK:
        return {gain} if period < LATE and "a" in NAMES else 1.0

class Base:
    change_points, floor = (), {floor}

class Learner(Base):
    def __init__(self, tuning):
        self.estimate = tuning.prior

    def update(self, evidence):
        self.estimate += gain(evidence.period) * (max(evidence.estimate, self.floor) - self.estimate)
"""


def learner(**values):
    namespace = {"__name__": "typed in"}
    exec(LEARNER.format(**{"late": 500, "gain": 0.3, "floor": 0.0} | values), namespace)
    return namespace["Learner"]


@pytest.mark.parametrize("other", [{"late": 600}, {"gain": 0.4}, {"floor": 1e-9}])
def test_a_learner_with_another_global_helper_or_base_is_another_study(other):
    folder = study(learners={"mine": learner()}).folder
    assert study(learners={"mine": learner()}).folder == folder
    with pytest.raises(bp.InputError, match="learner mine"):
        study(learners={"mine": learner(**other)}, out=folder)


def test_a_learner_that_reads_another_file_is_another_study():
    class Fixed:
        change_points = ()

        def __init__(self, _):
            self.estimate = float(np.loadtxt("rate.txt"))

        def update(self, _):
            pass

    np.savetxt("rate.txt", [0.2])
    folder = study(learners={"mine": Fixed}).folder
    np.savetxt("rate.txt", [0.3])
    with pytest.raises(bp.InputError, match="learner mine"):
        study(learners={"mine": Fixed}, out=folder)


def test_a_fingerprint_is_the_same_in_another_process():
    source = LEARNER.format(late=500, gain=0.3, floor=0.0)
    program = (
        f"{source}\nfrom bushfire_pyomo.studies.code_print import code_print\nprint(code_print(Learner))"
    )
    command, environment = [sys.executable, "-c", program], os.environ | {"PYTHONHASHSEED": "1"}
    assert subprocess.check_output(command, text=True, env=environment).strip() == code_print(learner())


def test_a_case_altered_in_python_is_another_study():
    case = five_bus(simulation=SIMULATION)
    with pytest.raises(bp.InputError, match=r"other settings \(case\)"):
        study(replace(case, shed_costs={"5": 9.0}), out=study(case).folder)


def test_a_customised_study_of_the_first_release_is_found_resumed_and_guarded_from_then_on():
    (stored,) = STORED.glob("study-*")
    folder = shutil.copytree(stored, f"results/{stored.name}")
    capped = runpy.run_path(STORED / "edits.py")["capped"]
    results = study(customise=capped(0), sequences=3)
    assert results.folder.samefile(folder)
    files = sorted((stored / "replications").iterdir())
    regrets = [json.loads(path.read_text())["regret"]["naive"][-1] for path in files]
    assert results.tables["sequences"].query("learner == 'naive'").regret.tolist()[:2] == regrets
    assert max(regrets) > 0
    assert any("could not be checked" in note for note in results.summary["notes"])
    with pytest.raises(bp.InputError, match="customise"):
        study(customise=capped(150), out=folder)


def test_a_setting_that_an_older_study_lacks_must_have_its_default():
    path = study().folder / "study.json"
    stored = json.loads(path.read_text())
    del stored["identity"]["outcomes_per_bus"]
    path.write_text(json.dumps(stored))
    study(out=path.parent)
    with pytest.raises(bp.InputError, match="outcomes_per_bus"):
        study(five_bus(simulation=SIMULATION, outcomes_per_bus=2), out=path.parent)


BESIDE = """
class Learner:
    change_points = ()

    def __init__(self, tuning):
        self.estimate = tuning.prior

    def update(self, evidence):
        self.estimate += 0.3 * (evidence.estimate - self.estimate)
"""
SCRIPT = f"""
import json, os, subprocess, sys
import pyomo.environ as pyo
import bushfire_pyomo as bp
from bushfire_pyomo.api import study as study_module
from beside import Learner

def customise(m):
    m.cap = pyo.Constraint(expr=m.output["2"] <= 0)

def regret(out, **where):
    case = bp.load_case({str(FIVE_BUS / "case.toml")!r}, simulation={SIMULATION})
    own = {{"learners": {{"mine": Learner}}, "customise": customise}}
    return bp.study(case, sequences=2, replications=1, out=out, **own, **where).summary["regret"]

if __name__ == "__main__":
    import distributed

    study_module.publish = lambda results: results
    found = {{"here": regret("here", workers=1)}}
    local = {{"host": "127.0.0.1", "dashboard_address": None}}
    quiet = {{"scheduler_kwargs": {{"dashboard_address": "127.0.0.1:0"}}, "silence_logs": 50}}
    with distributed.LocalCluster(n_workers=0, scheduler_port=0, **local, **quiet) as cluster:
        flags = "--no-nanny --nthreads 1 --host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        os.mkdir("elsewhere")
        with subprocess.Popen(command + flags.split(), cwd="elsewhere", stderr=subprocess.DEVNULL) as worker:
            try:
                found["cluster"] = regret("cluster", scheduler=cluster.scheduler_address)
            finally:
                worker.kill()
    print(json.dumps(found))
"""


def test_a_scripts_own_code_reaches_a_dask_worker(tmp_path):
    (tmp_path / "beside.py").write_text(BESIDE)
    (tmp_path / "script.py").write_text(SCRIPT)
    found = json.loads(subprocess.check_output([sys.executable, "script.py"], timeout=200))
    assert found["cluster"] == found["here"]
    assert found["here"]["mine"]["mean"] > 0


def cap_from_the_environment(m):
    cap(m, float(os.environ["CAP_MW"]))


def test_a_worker_in_which_the_code_does_something_else_refuses_the_job(monkeypatch):
    job = Job(five_bus(), {"naive": "naive"}, customise=cap_from_the_environment)
    monkeypatch.setenv("CAP_MW", "100")
    packed = pack_for_cluster(replace(job, expected=job.effects()))
    assert unpack(packed).customise is not None
    monkeypatch.setenv("CAP_MW", "90")
    with pytest.raises(bp.InputError, match="your customise does not do what it does here"):
        unpack(packed)
