"""One simulated fire, with every learner and the clairvoyant planning against it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.dispatch.dispatcher import Dispatcher
from bushfire_pyomo.dispatch.schedule import Conditions, Schedule
from bushfire_pyomo.errors import InputError, SolveError
from bushfire_pyomo.learning.bank import step_evidence
from bushfire_pyomo.learning.learner import LearnerFactory
from bushfire_pyomo.online.case import Case
from bushfire_pyomo.online.course import Course, dispatch_options
from bushfire_pyomo.online.regret import regret
from bushfire_pyomo.online.simulation import Simulator
from bushfire_pyomo.online.study_table import LATE_TRUTH, Replication, curve_periods
from bushfire_pyomo.online.threat import Threat
from bushfire_pyomo.online.tracker import learner_bank
from bushfire_pyomo.risk.hazards import Hazards
from bushfire_pyomo.risk.outlook import Outages

# A learner whose outcome probabilities are this close to the true ones, in all, has no regret worth a solve.
SAME_PROBABILITIES = 1e-9
SAME_MW = 1e-9


@dataclass(frozen=True, eq=False)
class Job:
    """All that a worker needs. It must pickle."""

    case: Case
    learners: Mapping[str, str | LearnerFactory]
    solver: Any = "highs"
    solver_options: Mapping[str, object] = field(default_factory=dict)
    customise: Callable[[Any], object] | None = None

    def check(self) -> None:
        """Raises here, before anything is stored, what would otherwise fail in every worker."""
        settings = self.case.settings
        if settings.model == "blind" or settings.forecast == "reach":
            raise InputError(
                "A study compares learners, which `blind` and `reach` do not use. Choose another."
            )
        if settings.ramp_limits or settings.storage:
            raise InputError(
                "A study compares single periods. Leave out `ramp_limits` and storage, or use `run`."
            )
        if not self.learners or LATE_TRUTH in self.learners:
            raise InputError(f"A study needs one learner or more, and none may be named '{LATE_TRUTH}'.")
        for learner in self.learners.values():
            learner_bank(self.case, learner)
        Simulator(self.case).rates()
        Simulator(self.case).origins(np.random.default_rng(0))
        self.dispatcher()

    def dispatcher(self) -> Dispatcher:
        dispatcher = Dispatcher(
            self.case.network, dispatch_options(self.case), self.solver, self.solver_options
        )
        if self.customise is not None:
            self.customise(dispatcher.model)
        return dispatcher


class Replicator:
    def __init__(self, job: Job) -> None:
        self._job = job
        self._simulator = Simulator(job.case)
        self._exposure = Threat(job.case, as_printed=job.case.settings.model == "paper").planned
        self._area = job.case.areas.at(self._exposure.cells)

    def replicate(self, sequence: int, replication: int) -> Replication:
        case, exposure = self._job.case, self._exposure
        # A model of its own, so that not even round-off depends on what this worker did before.
        dispatcher, course = self._job.dispatcher(), Course(case)
        banks = [learner_bank(case, learner) for learner in self._job.learners.values()]
        truth, fire = self._simulator.rates(sequence), self._simulator.ignite(sequence, replication)
        # A recourse plan may count on a line that is out coming back. The others cannot.
        none_ignored = (
            np.zeros(len(case.network.branches), bool) if case.settings.model == "recourse" else None
        )

        # Row 0 is the truth, the last is the truth one period late, and the learners lie between.
        rates = np.empty((len(banks) + 2, *truth.shape[1:]))
        regrets = np.zeros((len(truth), len(banks) + 1))
        variances = [0.0] * truth[0].size
        for step in range(len(truth) - 1):
            rates[0], rates[-1] = truth[step], truth[max(step - 1, 0)]
            rates.reshape(len(rates), -1)[1:-1] = [bank.estimates() for bank in banks]
            struck, clear = exposure.under_neighbour_rule(fire.pressure(exposure.cells), self._area, rates)
            now = exposure.hazards.outages(struck)
            differences = exposure.hazards.differences(
                clear, now.branches if none_ignored is None else none_ignored
            )
            if differences.max() > SAME_PROBABILITIES:
                conditions = course.conditions(step + 2, None)
                try:
                    regrets[step + 1] = _regrets(
                        dispatcher, exposure.hazards, now, clear, differences, conditions
                    )
                except SolveError as error:
                    raise SolveError(
                        f"Sequence {sequence}, replication {replication}, period {step + 2}: {error}"
                    ) from error

            fire.advance(truth[step])
            assert fire.counts is not None
            observed = step_evidence(fire.counts, step + 1)
            for bank in banks:
                bank.update(observed)
            variances = [
                max(most, seen.variance) if seen else most
                for most, seen in zip(variances, observed, strict=True)
            ]

        totals = regrets.cumsum(axis=0)[curve_periods(len(truth)) - 1] * case.settings.period_minutes / 60
        return Replication(
            sequence,
            replication,
            regret=dict(zip(self._job.learners, totals.T[:-1].tolist(), strict=True)),
            late_truth=totals[:, -1].tolist(),
            changes=np.count_nonzero(np.diff(truth, axis=0), axis=0).tolist(),
            largest_variances=np.reshape(variances, (2, -1)).tolist(),
        )


def _regrets(
    dispatcher: Dispatcher,
    hazards: Hazards,
    now: Outages,
    clear: Floats,
    differences: Floats,
    conditions: Conditions,
) -> list[float]:
    truth = hazards.outlook(now, clear[0])
    clairvoyant = dispatcher.schedule(truth, conditions)
    best: float | None = None
    regrets = []
    for row in range(1, len(clear)):
        made = clairvoyant
        if differences[row] > SAME_PROBABILITIES:
            made = dispatcher.schedule(hazards.outlook(now, clear[row]), conditions)
        if _same(made, clairvoyant):
            regrets.append(0.0)
            continue
        best = dispatcher.assess(clairvoyant, truth, conditions).cost if best is None else best
        regrets.append(regret(dispatcher.assess(made, truth, conditions).cost, best))
    return regrets


def _same(one: Schedule, other: Schedule) -> bool:
    return one is other or bool(np.abs(one.values - other.values).max() < SAME_MW)
