"""After any sequence of edits, failures and plans, each solver equals a fresh model solved cold.

For a long run, set BUSHFIRE_EDIT_SEEDS to a range of seeds, such as 0:100.
"""

import os
import shutil

import numpy as np
import pytest
from builders import random_case, random_fire
from pyomo.contrib.solver.common.factory import SolverFactory
from random_edits import Edits, prepare

import bushfire_pyomo as bp
from bushfire_pyomo.dispatch.models import recourse

SEEDS = range(*map(int, os.environ.get("BUSHFIRE_EDIT_SEEDS", "0:1").split(":")))
STEPS = 30 if "BUSHFIRE_EDIT_SEEDS" in os.environ else 12
EXACT = {"OptimalityTol": 1e-9, "MIPGap": 1e-9, "Threads": 1, "Method": 1}
BEYOND_HIGHS = "integer variables with a quadratic objective"
KNOWN = {"spread": 0.3, "containment": 0.25, "customise": prepare}


def attempt(planner, arguments):
    try:
        return planner.plan(**arguments)
    except (bp.SolveError, bp.InputError) as error:
        return error


def from_cold(case, history, fire, arguments):
    """Through Pyomo's own interface, so that the mirror is not its own witness."""
    fresh = bp.Planner(case, solver=SolverFactory("gurobi_direct_minlp"), solver_options=EXACT, **KNOWN)
    for edit in history:
        edit(fresh.model)
    if fire is not None:
        fresh.observe(fire)
    return attempt(fresh, arguments)


@pytest.mark.parametrize("quadratic", [False, True], ids=["linear", "quadratic"])
@pytest.mark.parametrize("model", ["nodal", "copies", "cuts"])
@pytest.mark.parametrize("seed", SEEDS)
def test_every_warm_solver_equals_a_fresh_model_solved_cold(seed, model, quadratic, monkeypatch):
    random = np.random.default_rng([seed, len(model), quadratic])
    case = random_case(
        seed,
        size=5,
        model="nodal" if model == "nodal" else "recourse",
        formulation=["angle", "ptdf"][random.integers(2)],
        grid={"reignite": True},
        recourse={"states": 3} if model == "copies" else {},
    )
    solvers = {"highs": "highs", "gurobi": "gurobi"}
    # These start cold and are slow, so each sequence has one of them.
    others = {
        "persistent": SolverFactory("gurobi_persistent"),
        **({"glpk": "glpk"} if shutil.which("glpsol") and not quadratic else {}),
    }
    solvers |= [list(others.items())[random.integers(len(others))]]
    # The warm planners use cuts however few the states. The fresh one copies the network for each.
    monkeypatch.setattr(recourse, "COPIED_VARIABLES", 0)
    monkeypatch.setattr(recourse, "COPIED_WITH_GUROBI", 0)
    planners = {
        name: bp.Planner(case, solver=solver, solver_options=EXACT if name == "persistent" else {}, **KNOWN)
        for name, solver in solvers.items()
    }
    monkeypatch.undo()
    edits, history, told, fire, plans = Edits(random, case.network, quadratic), [], [], None, 0

    def apply(edit):
        history.append(edit)
        for planner in planners.values():
            edit(planner.model)

    for step in range(1, STEPS + 1):
        if random.random() < 0.15:
            name, spoil, mend = edits.failure()
            told.append(name)
            apply(spoil)
            for solver, planner in planners.items():
                assert not isinstance(attempt(planner, {}), bp.Plan), (solver, told)
            apply(mend)
        for _ in range(random.integers(1, 4)):
            name, edit = edits.draw()
            told.append(name)
            apply(edit)
        if random.random() < 0.3:
            fire = random_fire(case, random, step, cells=random.integers(4))
            for planner in planners.values():
                planner.observe(fire)
        # Gurobi's free licence leaves room for few copies with a quadratic term.
        threatened = [edits.pick(edits.lines) for _ in range(1 if quadratic else 3)]
        stated = {"risk": {("line", line): edits.amount(0.5, 1) for line in threatened}}
        arguments = edits.pick([stated, {"blind": True}, *[stated if model == "cuts" else {}] * 2])

        expected = from_cold(case, history, fire, arguments)
        for solver, planner in planners.items():
            plan, where = attempt(planner, arguments), (solver, step, told[-6:])
            if not isinstance(expected, bp.Plan):
                assert not isinstance(plan, bp.Plan), (expected, where)
            elif not isinstance(plan, bp.Plan):
                assert solver == "highs" and BEYOND_HIGHS in str(plan), (plan, where)
            else:
                assert plan.objective == pytest.approx(expected.objective, rel=1e-6, abs=1e-2), where
                assert plan.generators.p_mw.tolist() == pytest.approx(
                    expected.generators.p_mw.tolist(), abs=0.02 if quadratic else 1e-4
                ), where
        if isinstance(expected, bp.Plan):
            plans += 1
        else:
            told.append("relax")
            apply(relax)
    assert plans > STEPS / 3
    # The guard would hide a fault of the mirror's.
    assert [planners[name].loop.dispatcher.solver.mirrored.mismatches for name in ("highs", "gurobi")] == [
        0,
        0,
    ]


def relax(m):
    """So that a sequence does not stay infeasible, which would test little."""
    for variable in (m.output, m.flow, m.own):
        variable.unfix()
    for zone in m.zone.values():
        for rule in zone.rules.values():
            rule.deactivate()
