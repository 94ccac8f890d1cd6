import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from bushfire_pyomo.fire.counts import Counts
from bushfire_pyomo.learning.evidence import evidence

K = np.arange(1, 9)


def weigh(exposed, ignited, burning=0, out=0):
    return evidence(Counts(np.array([[burning, *exposed]]), np.array([[out, *ignited]])), 0, 1)


@pytest.mark.parametrize("seed", range(25))
def test_spread_matches_a_numerical_optimiser(seed):
    random = np.random.default_rng(seed)
    exposed = random.integers(0, 10 ** random.integers(1, 6), 8) + 2
    ignited = random.binomial(exposed, 1 - (1 - random.uniform(0.01, 0.9)) ** K)

    def loss(p):
        return -(ignited @ np.log(1 - (1 - p) ** K) + (exposed - ignited) @ K * np.log(1 - p))

    best = minimize_scalar(loss, bounds=(1e-9, 1 - 1e-9), method="bounded", options={"xatol": 1e-11})
    assert weigh(exposed, ignited)[0].estimate == pytest.approx(best.x, abs=1e-6)


@pytest.mark.parametrize("p", [0.05, 0.3, 0.7])
def test_variances_match_simulation(p):
    random, exposed = np.random.default_rng(0), np.array([300, 200, 150, 80, 40, 20, 10, 5])
    draws = [
        weigh(exposed, random.binomial(exposed, 1 - (1 - p) ** K), 500, random.binomial(500, p))
        for _ in range(4000)
    ]
    for parameter in zip(*draws, strict=True):
        estimates = [seen.estimate for seen in parameter]
        assert np.mean(estimates) == pytest.approx(p, abs=0.002)
        assert np.mean([seen.variance for seen in parameter]) == pytest.approx(np.var(estimates), rel=0.08)


@pytest.mark.parametrize("exposed", [[8, 0, 0, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0, 0, 0, 1], [10**6] * 8])
def test_an_estimate_of_zero_or_one_has_a_usable_variance(exposed):
    for share in (0, 1):
        for seen in weigh(exposed, np.multiply(exposed, share), 3, 3 * share):
            assert seen.estimate == share
            assert 0 < seen.variance < 1


def test_no_cells_is_no_observation():
    assert weigh([0] * 8, [0] * 8) == (None, None)
    spread, containment = weigh([0] * 8, [0] * 8, 10, 3)
    assert spread is None
    assert (containment.estimate, containment.variance) == pytest.approx((0.3, 0.021))
