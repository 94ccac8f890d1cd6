"""One simulated fire, with every learner and the clairvoyant planning against it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

import numpy as np

from bushfire_pyomo.arrays import Floats
from bushfire_pyomo.case.case import Case
from bushfire_pyomo.case.simulation import Simulator
from bushfire_pyomo.dispatch.dispatcher import Dispatcher
from bushfire_pyomo.dispatch.schedule import Conditions
from bushfire_pyomo.dispatch.strategy import Strategy
from bushfire_pyomo.errors import InputError, SolveError
from bushfire_pyomo.fire.state import Fire
from bushfire_pyomo.forecast.threat import Threat
from bushfire_pyomo.forecast.tracker import learner_bank
from bushfire_pyomo.learning.bank import step_evidence
from bushfire_pyomo.learning.evidence import Evidence
from bushfire_pyomo.learning.learner import LearnerFactory
from bushfire_pyomo.online.initial_conditions import InitialConditions, dispatch_options
from bushfire_pyomo.online.period import regret
from bushfire_pyomo.risk.distribution import Outages
from bushfire_pyomo.risk.exposure import Exposure
from bushfire_pyomo.solvers.plain import solver_options
from bushfire_pyomo.studies.code_print import code_print
from bushfire_pyomo.studies.effects import edits_print, learning_print
from bushfire_pyomo.studies.table import LATE_TRUTH, Replication, curve_periods

# Outcome probabilities that differ by less than this in all, or sum to less, give no regret worth a solve.
NO_CHANCE = 1e-9
SAME_MW = 1e-9


@dataclass(frozen=True, eq=False)
class Job:
    """A study's inputs, as a worker needs them. It must pickle."""

    case: Case
    learners: Mapping[str, str | LearnerFactory]
    solver: Any = "highs"
    solver_options: Mapping[str, object] = field(default_factory=dict)
    customise: Callable[[Any], object] | None = None
    expected: Mapping[str, str | None] | None = None  # the `effects` that each worker must find too

    def check(self) -> None:
        """Raises here, before anything is stored, what would otherwise fail in every worker."""
        settings = self.case.settings
        strategy = Strategy.named(settings.model, settings.security)
        if not strategy.model.sees_fire or settings.forecast == "reach":
            raise InputError(
                "A study compares learners, which `blind` and `reach` do not use. Choose another."
            )
        if (
            settings.ramp_limits
            or settings.storage
            or settings.ahead_hours
            or settings.commit
            or settings.spinning_reserve is not None
        ):
            raise InputError(
                "A study compares single periods. Leave out `ramp_limits` and storage, or use `run`. "
                "The same goes for `ahead_hours`, `commit` and `spinning_reserve`."
            )
        if settings.time_limit:
            raise InputError("A study's regret needs exact plans. Leave out `time_limit`, or use `run`.")
        if settings.shutoff.wanted:
            raise InputError("A study switches no line off. Leave out the ignition risks, or use `run`.")
        if strategy.security.needs_near_fire or strategy.security.needs_contingencies:
            raise InputError(
                f"A study does not take the {settings.security} rule. Leave it out, or use `run`."
            )
        if not self.learners or LATE_TRUTH in self.learners:
            raise InputError(f"A study needs one learner or more, and none may be named '{LATE_TRUTH}'.")
        for learner in self.learners.values():
            learner_bank(self.case, learner)
        Simulator(self.case).check()
        if not self.dispatcher().edits.risk_stands_apart():
            raise InputError(
                "Regret is not defined where an edit uses the outage probabilities otherwise than "
                "through a weight on `risk_cost`. Change `customise`, or use `run`."
            )

    def effects(self) -> dict[str, str | None]:
        """Fingerprints of what the user's own code does."""
        found = {name: learning_print(self.case, learner) for name, learner in self._own_learners().items()}
        if self.customise is not None:
            found["customise"] = edits_print(self._unedited().model, self.customise)
        return found

    def code(self) -> dict[str, str]:
        """Fingerprints of what no short trial would show in full."""
        found = {f"code of {name}": code_print(learner) for name, learner in self._own_learners().items()}
        if not isinstance(self.solver, str):
            found["options of solver"] = code_print(solver_options(self.solver))
        return found

    def _own_learners(self) -> dict[str, LearnerFactory]:
        return {f"learner {name}": one for name, one in self.learners.items() if not isinstance(one, str)}

    def _unedited(self) -> Dispatcher:
        return Dispatcher(self.case.network, dispatch_options(self.case), self.solver, self.solver_options)

    def dispatcher(self) -> Dispatcher:
        dispatcher = self._unedited()
        if self.customise is not None:
            self.customise(dispatcher.model)
        return dispatcher


class Replicator:
    """The worker that runs a study's replications."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._simulator = Simulator(job.case)
        self._exposure = Threat(job.case, as_printed=job.case.settings.as_printed).planned

    def replicate(self, sequence: int, replication: int) -> Replication:
        truth, fire = self._simulator.rates(sequence), self._simulator.ignite(sequence, replication)
        # A model of its own, so that not even round-off depends on what this worker did before.
        contest = Contest(self._job, self._exposure)
        regrets = np.zeros((len(truth), len(self._job.learners) + 1))
        variances = np.zeros((len(truth), truth[0].size))
        for step in range(len(truth) - 1):
            try:
                regrets[step + 1] = contest.regrets(fire, truth[step], truth[max(step - 1, 0)])
            except SolveError as error:
                where = f"Sequence {sequence}, replication {replication}, period {step + 2}"
                raise SolveError(f"{where}: {error}") from error
            fire.advance(truth[step])
            assert fire.counts is not None
            observed = step_evidence(fire.counts, step + 1)
            contest.observe(observed)
            variances[step] = [seen.variance if seen else 0.0 for seen in observed]

        hours = self._job.case.settings.period_minutes / 60
        totals = regrets.cumsum(axis=0)[curve_periods(len(truth)) - 1] * hours
        return Replication(
            sequence,
            replication,
            regret=dict(zip(self._job.learners, totals.T[:-1].tolist(), strict=True)),
            late_truth=totals[:, -1].tolist(),
            changes=np.count_nonzero(np.diff(truth, axis=0), axis=0).tolist(),
            largest_variances=variances.max(axis=0).reshape(2, -1).tolist(),
        )


class Contest:
    """The learners' plans against the clairvoyant's, solving only where they could differ."""

    def __init__(self, job: Job, exposure: Exposure) -> None:
        self._exposure, self._hazards = exposure, exposure.hazards
        self._dispatcher, self._initial = job.dispatcher(), InitialConditions(job.case)
        self._area = job.case.areas.at(exposure.cells)
        self._banks = [learner_bank(job.case, learner) for learner in job.learners.values()]
        self._unread: list[list[Evidence | None]] = []
        self._engulfed = False

    def observe(self, observed: list[Evidence | None]) -> None:
        self._unread.append(observed)

    def regrets(self, fire: Fire, true_rates: Floats, late_rates: Floats) -> list[float] | float:
        """In the period after `fire`: each learner's, then that of the truth one period late."""
        pressure = fire.pressure(self._exposure.cells)
        if self._engulfed:
            clear = self._exposure.under_neighbour_rule(pressure, self._area, true_rates[None])[1]
            if self._hazards.buses_up(clear[0]) < NO_CHANCE:
                return 0.0
        for observed in self._unread:
            for bank in self._banks:
                bank.update(observed)
        self._unread.clear()
        rates = np.array(
            [true_rates.ravel(), *(bank.estimates() for bank in self._banks), late_rates.ravel()]
        )
        struck, clear = self._exposure.under_neighbour_rule(
            pressure, self._area, rates.reshape(len(rates), 2, -1)
        )
        now = self._hazards.outages(struck)
        # A recourse plan may count on a line that is out coming back. The others cannot.
        ignored = now.branches & (not self._dispatcher.own_model.redispatches)
        differing = (self._hazards.differences(clear, ignored) > NO_CHANCE).tolist()
        # Once all agree that no bus can come back, the learners wait until one can.
        self._engulfed = not any(differing) and self._hazards.buses_up(clear[0]) < NO_CHANCE
        if not any(differing):
            return 0.0
        return self._solved(now, clear, differing, self._initial.conditions(fire.period + 1, None))

    def _solved(
        self, now: Outages, clear: Floats, differing: list[bool], conditions: Conditions
    ) -> list[float]:
        dispatcher, truth = self._dispatcher, self._hazards.distribution(now, clear[0])
        clairvoyant = dispatcher.schedule(truth, conditions)
        best: float | None = None
        regrets = [0.0] * len(clear)
        for row in compress(range(len(clear)), differing):
            made = dispatcher.schedule(self._hazards.distribution(now, clear[row]), conditions)
            if np.abs(made.values - clairvoyant.values).max() > SAME_MW:
                best = dispatcher.assess(clairvoyant, truth, conditions).cost if best is None else best
                regrets[row] = regret(dispatcher.assess(made, truth, conditions).cost, best)
        return regrets[1:]
