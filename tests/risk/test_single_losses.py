import numpy as np
import pytest
from scipy.sparse import csr_array

from bushfire_pyomo.network.elements import Bus, Line
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.distribution import Draws, OutageDistribution, Outages
from bushfire_pyomo.risk.hazards import stated_distribution
from bushfire_pyomo.risk.scenarios import outage_scenarios, unseen_scenarios

SPOKES = 40
HUB = Network(
    tuple(Bus(str(k)) for k in range(SPOKES + 1)),
    tuple(Line(f"{k}{side}", "0", str(k), 0.1) for k in range(1, SPOKES + 1) for side in "ab"),
    (),
)
RISKS = np.geomspace(1e-5, 0.03, SPOKES)


def independent():
    risks = {("line", f"{k + 1}a"): 1 - risk for k, risk in enumerate(RISKS)}
    return stated_distribution(HUB, risks, Outages.none(HUB), 16)


def tied():
    """Both circuits of a corridor go together, and only on a bad day, which is one in five."""

    def draws(count, seed):
        random = np.random.default_rng(seed)
        lost = (random.random((count, 1)) < 0.2) & (random.random((count, SPOKES)) < 5 * RISKS)
        down = np.hstack([np.zeros((count, SPOKES + 1), bool), lost.repeat(2, axis=1)])
        return Draws(csr_array(down), np.full(count, 1 / count))

    calm = OutageDistribution.unchanging(Outages.none(HUB))
    return OutageDistribution(**vars(calm) | {"branch_up": 1 - RISKS.repeat(2), "draws": draws})


def shares(states):
    return states.probabilities @ np.array([state.branches[::2] for state in states.outages])


@pytest.mark.parametrize(("distribution", "circuits"), [(independent(), 1), (tied(), 2)])
def test_every_corridor_has_a_state_of_its_own_and_a_weight_nearer_its_risk_than_plain_draws_give(
    distribution, circuits
):
    errors = []
    for seed in range(0, 60, 2):
        states = outage_scenarios(HUB, distribution, 1000, seed)
        alone = {int(state.branches.argmax()) for state in states.outages if state.branches.sum() == circuits}
        assert alone == set(range(0, 2 * SPOKES, 2))
        assert states.probabilities.sum() == pytest.approx(1) and states.probabilities.min() > 0
        errors.append(
            [shares(found) - RISKS for found in (states, unseen_scenarios(HUB, distribution, 1000, seed))]
        )
    corrected, plain = np.transpose(errors, (1, 0, 2))
    assert np.abs(corrected).mean() < 0.5 * np.abs(plain).mean()
    assert abs(corrected.sum(axis=1).mean()) < 0.06 * RISKS.sum()
    assert abs(plain.sum(axis=1).mean()) < 0.06 * RISKS.sum()


def test_an_ensembles_members_are_the_whole_law():
    members = tied().draws(20, 3)._replace(exact=True)
    states = outage_scenarios(
        HUB, OutageDistribution(**vars(tied()) | {"draws": lambda *_: members}), 1000, 0
    )
    assert states.exact
    assert shares(states) == pytest.approx(members.down.toarray()[:, SPOKES + 1 :: 2].mean(axis=0))
