import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from bushfire_pyomo.fire.counts import Counts
from bushfire_pyomo.learning.bank import LEARNERS
from bushfire_pyomo.learning.evidence import evidence
from bushfire_pyomo.learning.learner import Tuning

TUNING = Tuning(
    prior=0.4, change_chance=0.04, false_alarm_chance=0.005, adaptive_constant=4.0, horizon=2000, areas=1
)
DETECTORS = ("bayes", "adaptive", "likelihood-ratio")
SHAPE = np.array([0.4, 0.3, 0.2, 0.1, 0, 0, 0, 0])


def stream(truth, cells, seed):
    """Evidence on spread, from about `cells` exposed cells a period."""
    random = np.random.default_rng(seed)
    for period, p in enumerate(truth, 1):
        exposed = random.poisson(cells * SHAPE) + np.eye(8, dtype=int)[0]
        ignited = random.binomial(exposed, 1 - (1 - p) ** np.arange(1, 9))
        yield evidence(Counts(np.array([[0, *exposed]]), np.array([[0, *ignited]])), 0, period)[0]


def taught(name, observations, tuning=TUNING):
    learner = LEARNERS[name](tuning)
    for seen in observations:
        learner.update(seen)
    return learner


@pytest.mark.parametrize("name", LEARNERS)
def test_the_prior_applies_before_any_observation(name):
    assert taught(name, []).estimate == 0.4


def test_naive_and_average():
    seen = list(stream([0.2, 0.5, 0.3], 100, 0))
    assert taught("naive", seen).estimate == seen[-1].estimate
    assert taught("average", seen).estimate == pytest.approx(np.mean([s.estimate for s in seen]))


def all_intervals(observations, constant):
    """Algorithm 1 as printed: every interval of the episode, in every period."""
    width, episode = constant * math.sqrt(math.log(2 * 2000)), []
    for seen in observations:
        episode.append(seen)
        means, variances = np.array([(s.estimate, s.variance) for s in episode]).T
        whole = width * math.sqrt(variances.sum()) / len(episode)
        changed = any(
            abs(means.mean() - means[a:b].mean()) >= whole + width * math.sqrt(variances[a:b].sum()) / (b - a)
            for b in range(1, len(episode) + 1)
            for a in range(b)
        )
        episode = [seen] if changed else episode
        yield changed, np.mean([s.estimate for s in episode])


@pytest.mark.parametrize(("constant", "cells"), [(4, 20_000), (1, 500), (0.5, 60), (0.25, 300)])
def test_the_fast_change_test_equals_the_all_intervals_one(constant, cells):
    truth = np.random.default_rng(1).uniform(0.2, 0.6, 12).repeat(14)
    seen, learner = (
        list(stream(truth, cells, 2)),
        LEARNERS["adaptive"](replace(TUNING, adaptive_constant=constant)),
    )
    for observation, (changed, estimate) in zip(seen, all_intervals(seen, constant), strict=True):
        learner.update(observation)
        assert (learner.change_points[-1:] == [observation.period]) == changed
        assert learner.estimate == pytest.approx(estimate)
    assert len(learner.change_points) >= 3


@pytest.mark.parametrize("name", DETECTORS)
def test_planted_changes_are_found_and_followed(name):
    truth = np.repeat([0.25, 0.5, 0.3, 0.55], 40)
    learner = taught(name, stream(truth, 5000, 0), replace(TUNING, false_alarm_chance=1e-5))
    assert learner.change_points == [41, 81, 121]
    assert learner.estimate == pytest.approx(0.55, abs=0.006)


@pytest.mark.parametrize("name", ["bayes", "likelihood-ratio"])
def test_a_small_change_is_dated_to_its_start(name):
    found = [taught(name, stream(np.repeat([0.3, 0.36], 40), 400, seed)).change_points for seed in range(20)]
    assert sum(any(abs(period - 41) <= 2 for period in points) for points in found) >= 14


@pytest.mark.parametrize(("p", "cells"), [(0.35, 2000), (0.2, 40), (0.3, 8), (0.02, 100)])
@pytest.mark.parametrize("rate", [0.02, 0.005])
@pytest.mark.parametrize("name", DETECTORS)
def test_false_alarms_stay_within_what_is_stated(name, rate, p, cells):
    tuning = replace(TUNING, false_alarm_chance=rate)
    alarms = sum(
        len(taught(name, stream([p] * 1500, cells, seed), tuning).change_points) for seed in range(4)
    )
    # Algorithm 1 states 1 / (H T⁴) for each interval.
    assert alarms <= (0 if name == "adaptive" else stats.poisson.ppf(0.995, rate * 6000))


def test_the_likelihood_ratio_threshold_is_not_needlessly_high():
    alarms = sum(
        len(taught("likelihood-ratio", stream([0.35] * 2000, 2000, seed)).change_points) for seed in range(8)
    )
    assert alarms > 0.5 * 0.005 * 16_000


def test_bayes_equals_a_plain_filter_on_a_fine_grid():
    p = (np.arange(20_000) + 0.5) / 20_000
    fresh = stats.beta.pdf(p, 0.8, 1.2)
    belief, learner, last = fresh, LEARNERS["bayes"](TUNING), None
    for seen in stream(np.repeat([0.2, 0.5, 0.45], 20), 60, 0):
        if seen.period % 7 == 0:
            continue
        stays = 0.96 ** (seen.period - last) if last else 1
        chances = 1 - (1 - p[:, None]) ** np.arange(1, 9)
        likelihood = stats.binom.pmf(seen.changes, seen.trials, chances).prod(axis=1)
        belief = (stays * belief / belief.sum() + (1 - stays) * fresh / fresh.sum()) * likelihood
        learner.update(seen)
        last = seen.period
        assert learner.estimate == pytest.approx(belief @ p / belief.sum(), abs=1e-4)
        assert learner.interval == pytest.approx(
            p[np.searchsorted(belief.cumsum() / belief.sum(), [0.025, 0.975])], abs=2e-3
        )


def test_the_bayes_interval_covers_the_truth():
    random = np.random.default_rng(0)
    truth = random.uniform(0.2, 0.6, 200)[np.cumsum(random.random(3000) < 0.04)]
    learner, covered = LEARNERS["bayes"](TUNING), []
    for p, seen in zip(truth, stream(truth, 100, 1), strict=True):
        learner.update(seen)
        covered.append(learner.interval[0] <= p <= learner.interval[1])
    assert 0.92 < np.mean(covered) < 0.99
