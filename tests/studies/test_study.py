import json
import signal
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest
from builders import five_bus, random_case, random_fire
from scipy import stats
from support import FIVE_BUS

import bushfire_pyomo as bp
from bushfire_pyomo.fire.forecast import Rates
from bushfire_pyomo.fire.moore.forecast import Moore
from bushfire_pyomo.learning.bank import LEARNERS
from bushfire_pyomo.studies.replication import Job, Replicator
from bushfire_pyomo.studies.theorems import regret_bound, sensitivities

SIMULATION = {"periods": 20, "changes": 3, "origins": 2}
SIZE = {"sequences": 6, "replications": 5}


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    return bp.study(five_bus(simulation=SIMULATION), workers=1, out=tmp_path_factory.mktemp("local"), **SIZE)


def same_numbers(one, other):
    return all(
        (one / name).read_bytes() == (other / name).read_bytes()
        for name in ("regret.csv", "differences.csv", "sequences.csv")
    )


@pytest.mark.parametrize(
    "case",
    [
        random_case(1, side=24, simulation={"periods": 25, "changes": 5, "spread": (0.05, 0.4)}),
        random_case(
            2,
            size=5,
            side=24,
            simulation={"periods": 10, "changes": 2, "spread": (0.05, 0.4)},
            model="recourse",
            recourse={"states": 8},
        ),
        # Engulfed, so that the learners wait, and then freed again when the fire dies down.
        five_bus(
            grid={"reignite": True, "clearance": 2},
            simulation={
                "periods": 120,
                "changes": 8,
                "seed": 2,
                "spread": (0.0, 0.25),
                "containment": (0.02, 0.6),
                "origins": 9,
            },
        ),
    ],
    ids=["nodal", "recourse", "engulfed"],
)
def test_the_studys_short_cuts_give_the_regret_of_the_plain_loop(case, tmp_path):
    names = ["bayes", "average"]
    fast = Replicator(Job(case, {name: name for name in names})).replicate(0, 0).regret
    plain = [bp.run(bp.Planner(case, learner=name), out=tmp_path / name).summary["regret"] for name in names]
    assert [fast[name][-1] for name in names] == pytest.approx(plain, abs=1e-4)
    assert max(plain) > 1


def test_intervals_treat_the_sequence_as_the_unit(local):
    stored = [json.loads(path.read_text()) for path in sorted((local.folder / "replications").iterdir())]
    assert {one["format"] for one in stored} == {1}
    final = {
        name: np.reshape([one["regret"][name][-1] for one in stored], (6, 5)).mean(axis=1)
        for name in LEARNERS
    }
    for name, means in final.items():
        assert local.summary["regret"][name]["mean"] == pytest.approx(means.mean())
        assert local.summary["regret"][name]["ci95"] == pytest.approx(
            tuple(stats.ttest_1samp(means, 0).confidence_interval())
        )
    pair = local.tables["differences"].query("learner == 'bayes' and less == 'average'").iloc[0]
    assert (pair.low, pair.high) == pytest.approx(
        tuple(stats.ttest_rel(final["bayes"], final["average"]).confidence_interval())
    )
    assert 0 < local.summary["regret"]["adaptive"]["mean"] < local.summary["bound"]["regret"]


def test_killed_and_resumed_on_two_workers_equals_uninterrupted_on_one(local, tmp_path):
    flags = [word for key, value in (SIMULATION | SIZE).items() for word in (f"--{key}", str(value))]
    command = [
        sys.executable,
        "-m",
        "bushfire_pyomo",
        "study",
        FIVE_BUS / "case.toml",
        *flags,
        "--workers",
        "2",
    ]

    def stored():
        return {path: path.stat().st_mtime_ns for path in tmp_path.glob("results/*/replications/[0-9]*.json")}

    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as process:
        while len(stored()) < 3 and process.poll() is None:
            time.sleep(0.005)
        process.send_signal(signal.SIGKILL)
    before = stored()
    assert 3 <= len(before) < 30
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    (folder,) = (tmp_path / "results").iterdir()
    assert before.items() <= stored().items()
    assert same_numbers(folder, local.folder)


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_numbers(local, tmp_path):
    import distributed
    import psutil

    options = {
        "host": "127.0.0.1",
        "scheduler_port": 0,
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
        "silence_logs": 50,
    }
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        victim = next(iter(cluster.workers.values()))
        pid = victim.pid

        def lose_a_worker(done, _):
            if done == 4:
                psutil.Process(pid).kill()

        results = bp.study(
            five_bus(simulation=SIMULATION),
            scheduler=cluster.scheduler_address,
            out=tmp_path,
            progress=lose_a_worker,
            **SIZE,
        )
        assert victim.pid != pid
    assert same_numbers(results.folder, local.folder)


def test_other_settings_are_not_mixed_in(tmp_path):
    def study(case, **arguments):
        return bp.study(
            case, **{"sequences": 1, "replications": 1, "workers": 1, "out": tmp_path} | arguments
        )

    case = five_bus(simulation=SIMULATION)
    assert study(case).summary["regret"]["bayes"]["ci95"] is None
    lines = (replace(case.network.lines[0], rating_mw=81), *case.network.lines[1:])
    uprated = replace(case, layout=replace(case.layout, network=replace(case.network, lines=lines)))
    for other, arguments, cause in [
        (five_bus(simulation=SIMULATION | {"seed": 1}), {}, "simulation.seed"),
        (uprated, {}, "network"),
        (case, {"customise": print}, "customise"),
        (case, {"learners": ["bayes"]}, "learners"),
    ]:
        with pytest.raises(bp.InputError, match=f"other settings .*{cause}"):
            study(other, **arguments)
    assert study(case, replications=2).summary["replications"] == 2


def test_what_cannot_reach_a_worker_is_refused(tmp_path):
    with pytest.raises(bp.InputError, match="top level"):
        bp.study(five_bus(), customise=lambda model: None, workers=2, out=tmp_path)


@pytest.mark.parametrize("model", ["nodal", "paper"])
def test_theorem_1_holds_on_random_cases(model):
    ratios = []
    for seed in range(25):
        case, random = random_case(seed, quirks=False, model=model), np.random.default_rng(seed)
        planner, fire = bp.Planner(case), random_fire(case, random, cells=4)
        planner.observe(fire)
        true, guess = random.uniform(0, 0.3, (2, 2, 1))
        seen, dispatcher = planner.loop.forecaster.fire, planner.loop.dispatcher
        truth, belief = (
            planner.loop.forecaster.threat.distribution(
                seen, lambda cells, r=r, f=seen, c=case: Moore().p_clear(f, cells, Rates(c.areas, *r), 1)
            )
            for r in (true, guess)
        )
        try:
            costs = [
                dispatcher.assess(dispatcher.schedule(distribution), truth).cost
                for distribution in (belief, truth)
            ]
        except bp.SolveError:
            assert model == "paper"
            continue
        ratios.append((costs[0] - costs[1]) / np.dot(sensitivities(case), np.abs(true - guess).ravel()))
    assert len(ratios) > 10
    assert 0 < max(ratios) <= 1


def test_the_theorems_constants_on_a_case_worked_by_hand():
    # For each bus: 2^lines, route cells, and capacity + load + ratings. A zone has 9 cells.
    buses = [(8, 18, 460), (8, 18, 350), (8, 22, 430), (4, 18, 240), (2, 4, 80)]
    plus = 2000 * sum((subsets + 3) * (cells + 18) * power for subsets, cells, power in buses)
    minus = 2000 * sum(subsets * (cells + 9) * power for subsets, cells, power in buses)
    assert sensitivities(five_bus()) == (plus, minus)
    bound = regret_bound((3.0, 5.0), np.array([[4], [9]]), np.array([[0.01], [0.04]]), 100)
    assert bound == pytest.approx(12 * (3 * 0.2 + 5 * 0.6) * np.sqrt(100 * np.log(200)) + 2 * 8 / 100)
