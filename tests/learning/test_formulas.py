"""The learners' formulas, each against a value worked by hand or by SciPy."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from bushfire_pyomo.fire.counts import Counts
from bushfire_pyomo.learning.bank import LEARNERS, Bank, step_evidence
from bushfire_pyomo.learning.evidence import best_log_likelihood, evidence
from bushfire_pyomo.learning.learner import Tuning

TUNING = Tuning(
    prior=0.4, change_chance=0.04, false_alarm_chance=0.005, adaptive_constant=4.0, horizon=2000, areas=1
)


def went_out(period, out, burning):
    """Evidence on containment, which is binomial."""
    return evidence(Counts(np.array([[burning, *[0] * 8]]), np.array([[out, *[0] * 8]])), 0, period)[1]


def taught(name, counts, tuning=TUNING):
    learner = LEARNERS[name](tuning)
    for period, (out, burning) in enumerate(counts, 1):
        learner.update(went_out(period, out, burning))
    return learner


@pytest.mark.parametrize("name", ["average", "adaptive", "likelihood-ratio"])
def test_a_means_interval_has_the_variance_of_a_mean(name):
    # Estimates of 0.3, 0.25 and 0.32, each with the binomial variance p (1 − p) / n.
    deviation = math.sqrt(0.3 * 0.7 / 100 + 0.25 * 0.75 / 200 + 0.32 * 0.68 / 50) / 3
    learner = taught(name, [(30, 100), (50, 200), (16, 50)])
    assert learner.interval == pytest.approx(stats.norm.interval(0.95, 0.29, deviation))


@pytest.mark.parametrize("name", ["adaptive", "likelihood-ratio"])
def test_after_a_change_the_interval_is_that_of_the_new_episode(name):
    learner = taught(name, [(1000, 10_000)] * 3 + [(7000, 10_000)] * 4)
    assert learner.change_points == [4]
    assert learner.interval == pytest.approx(stats.norm.interval(0.95, 0.7, math.sqrt(0.21 / 40_000)))


def test_the_naive_interval_is_walds_for_the_last_period():
    assert taught("naive", [(5, 10), (30, 100)]).interval == pytest.approx(
        stats.norm.interval(0.95, 0.3, math.sqrt(0.21 / 100))
    )


@pytest.mark.parametrize("out", [0, 20])
def test_at_zero_or_one_the_variance_is_as_if_half_a_cell_had_done_the_opposite(out):
    assert went_out(1, out, 20).variance == pytest.approx(0.025 * 0.975 / 20)


def test_the_best_log_likelihood_is_the_maximum_of_the_cells_own():
    trials, changes, k = np.array([40.0, 25, 10]), np.array([9.0, 12, 7]), np.arange(1, 4)

    def loss(p):
        chance = 1 - (1 - p) ** k
        return -(changes @ stats.bernoulli.logpmf(1, chance) + (trials - changes) @ np.log1p(-chance))

    best = optimize.minimize_scalar(loss, bounds=(0.01, 0.99), method="bounded")
    assert best_log_likelihood(trials, changes) == pytest.approx(-best.fun)


@pytest.mark.parametrize(("areas", "found"), [(8, [2]), (9, [])])
def test_algorithm_1s_bounds_widen_with_the_number_of_areas(areas, found):
    # The estimates are 0.2 and 0.8, each with a deviation of 0.04. Their mean is 0.3 from either.
    # The constant is such that the bounds just meet when H is 8.5.
    constant = 0.3 / (0.04 + 0.04 / math.sqrt(2)) / math.sqrt(math.log(2 * 8.5 * 2000))
    tuning = replace(TUNING, adaptive_constant=constant, areas=areas)
    assert taught("adaptive", [(20, 100), (80, 100)], tuning).change_points == found


@pytest.mark.parametrize(("margin", "found"), [(1.05, [2]), (0.95, [])])
def test_bayes_declares_a_change_when_its_bayes_factor_passes_one_over_the_false_alarm_chance(margin, found):
    first, second = (10, 50), (29, 50)

    def chance(*counts):
        def density(p):
            return stats.beta.pdf(p, 0.8, 1.2) * math.prod(stats.binom.pmf(*seen, p) for seen in counts)

        return integrate.quad(density, 0, 1, epsabs=0, epsrel=1e-4)[0]

    factor = chance(first) * chance(second) / chance(first, second)
    tuning = replace(TUNING, false_alarm_chance=margin / factor)
    assert taught("bayes", [first, second], tuning).change_points == found


def test_a_bank_keeps_each_area_and_probability_apart():
    spread = replace(TUNING, areas=2)
    bank = Bank("naive", (spread, replace(spread, prior=0.25)))
    assert bank.rates().tolist() == [[0.4, 0.4], [0.25, 0.25]]
    # Burning cells, then cells with one burning neighbour. Nothing burns in the second area.
    cells, changed = np.zeros((2, 2, 9), np.int64)
    cells[:, :2], changed[:, :2] = [[10, 20], [0, 8]], [[1, 6], [0, 4]]
    bank.update(step_evidence(Counts(cells, changed), 1))
    assert bank.rates() == pytest.approx(np.array([[0.3, 0.5], [0.1, 0.25]]))
