"""`bushfire study`, which compares the learners' regret over many simulated fires."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from bushfire_pyomo import limits
from bushfire_pyomo.api.common import Progress, publish
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.errors import InputError, require_count
from bushfire_pyomo.io.results.checkpoints import StudyCheckpoints
from bushfire_pyomo.io.results.folder import Results, header, write_results
from bushfire_pyomo.io.results.provenance import provenance, write_provenance
from bushfire_pyomo.learning.bank import LEARNERS
from bushfire_pyomo.learning.learner import LearnerFactory
from bushfire_pyomo.studies.replication import Job
from bushfire_pyomo.studies.table import StudyTable
from bushfire_pyomo.studies.workers import replicate_all


def study(
    case: Case,
    *,
    sequences: int = 10,
    replications: int = 4,
    learners: Sequence[str] | Mapping[str, str | LearnerFactory] | None = None,
    solver: Any = "highs",
    solver_options: Mapping[str, object] | None = None,
    customise: Callable[[Any], object] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    progress: Progress | None = None,
) -> Results:
    """The regret of each learner over many simulated fires. The same call resumes where it stopped.

    Args:
        case: From `load_case`. Its simulation settings shape the fires.
        sequences: How many sequences of true probabilities to draw.
        replications: How many fires to simulate under each sequence.
        learners: Names, or a mapping from a label to a name or your own class. By default, all built in.
        solver: As for `Planner`.
        solver_options: Passed to the solver, under its own names.
        customise: Called with each model, to edit it.
        workers: The number of local processes, by default one a core.
        scheduler: The address of a Dask scheduler to run on instead.
        out: The folder for checkpoints and results. By default one under results/, named by the settings.
        progress: Called with how many steps are done, and of how many.

    Returns:
        `Results`. Regret is a cost, summed over a fire's periods and averaged over the fires.
    """
    require_count(sequences=sequences, replications=replications, workers=workers)
    limits.require_within(
        sequences * replications, limits.REPLICATIONS, "The number of replications", "Ask for fewer."
    )
    if case.settings.trip_chance < 1 or case.trip_chances or case.ensemble or case.burn_chances:
        raise InputError(
            "A study takes no trip chances, ensemble or burn probabilities. Remove them from the case."
        )
    if case.settings.new_fire_chance:
        raise InputError("A study's fires start no new ones. Remove `new_fire_chance` from the case.")
    chosen = (
        dict(learners) if isinstance(learners, Mapping) else {name: name for name in learners or LEARNERS}
    )
    job = Job(case, chosen, solver, dict(solver_options or {}), customise)
    job.check()
    job = replace(job, expected=(effects := job.effects()))
    arguments: dict[str, Any] = {
        "solver": solver,
        "solver_options": job.solver_options,
        "customise": customise,
    }
    checkpoints = StudyCheckpoints(out, case, arguments | {"learners": chosen}, effects | job.code())
    case, job = checkpoints.case, replace(job, case=checkpoints.case)
    arguments |= {
        "sequences": sequences,
        "replications": replications,
        "learner": list(chosen.values()) if learners else None,
    }
    write_provenance(checkpoints.folder, case, arguments)

    keys = list(product(range(sequences), range(replications)))
    missing = [key for key in keys if not checkpoints.holds(*key)]
    try:
        finished = replicate_all(job, missing, workers or os.cpu_count() or 1, scheduler)
        for done, replication in enumerate(finished, len(keys) - len(missing) + 1):
            checkpoints.store(replication)
            if progress is not None:
                progress(done, len(keys))
    except BaseException as error:
        error.add_note(
            f"Finished replications are in {checkpoints.folder}. The same command resumes the study."
        )
        raise

    table = StudyTable(case, list(chosen), checkpoints.load(keys), (sequences, replications))
    summary = header("study", case.name) | {
        "replications": len(keys),
        "sequences": sequences,
        "periods": case.settings.simulation.periods,
        **table.summary(),
        "notes": [*case.notes, case.settings.simulation.described(), *table.notes(), *checkpoints.notes],
        **provenance("study", case, arguments),
    }
    tables = {name: pd.DataFrame(columns) for name, columns in table.tables().items()}
    return publish(write_results(Results(summary, tables), checkpoints.folder))
