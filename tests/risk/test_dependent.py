"""Laws in which cells burn together, against a plain simulation of their definition."""

from collections import Counter

import numpy as np
import pytest
from builders import placed, random_case
from scipy.sparse import csr_array

from bushfire_pyomo.fire.members import Members
from bushfire_pyomo.fire.patches import SIZE_OF_TILING, Patches, hazard_of, squares_of
from bushfire_pyomo.network.elements import Bus, Line
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.dependent import dependent_distribution
from bushfire_pyomo.risk.distribution import Outages
from bushfire_pyomo.risk.exposure import Exposure
from bushfire_pyomo.risk.reached import reached_by

SHARES = np.array([0.1, 0.2, 0.3, 0.25, 0.15])
DRAWS = 20_000


def threatened(seed, scale=0.06, shares=SHARES):
    case, random = random_case(seed, side=24), np.random.default_rng(seed)
    exposure = Exposure(case.layout, 1, 256)
    hazards = (
        scale * random.exponential(size=len(exposure.cells)) * (random.random(len(exposure.cells)) < 0.7)
    )
    return case, exposure, Patches(case.grid, exposure.cells, hazards, shares)


def distribution_of(case, exposure, law, trips=1.0, most=256):
    trips = np.broadcast_to(trips, exposure.under.shape[0])
    return dependent_distribution(
        case.network, Outages.none(case.network), reached_by(exposure.under, law), trips, most
    )


def simulated_cells(patches, random):
    burning = np.zeros((DRAWS, len(patches.cells)), bool)
    for squares, size in zip(squares_of(patches.grid, patches.cells), SIZE_OF_TILING, strict=True):
        square, share = (
            np.unique(squares, return_inverse=True)[1],
            SHARES[size] / (size == SIZE_OF_TILING).sum(),
        )
        burning |= random.exponential(size=(DRAWS, square.max() + 1))[:, square] < share * patches.hazards
    return burning


def outages_of(case, exposure, burning, tripped=True):
    network, layout = case.network, case.layout
    own = [layout.zone(bus, 1) for bus in range(len(network.buses))]
    own += [layout.route(branch) for branch in range(len(network.branches))]
    down = (
        np.column_stack([burning[:, np.isin(exposure.cells, cells)].any(axis=1) for cells in own]) & tripped
    )
    down[:, len(network.buses) :] |= down[:, network.ends].any(axis=2)
    return down


def joint_law(distribution):
    listed = zip(distribution.buses.tolist(), distribution.lost.tolist(), distribution.weights, strict=True)
    return Counter(
        {(bus, lost): weight for bus, lost, weight in listed}
        | {(bus, 0): w for bus, w in enumerate(distribution.intact)}
    )


def assert_follows(distribution, network, down, tolerance):
    assert 1 - np.concatenate([distribution.bus_up, distribution.branch_up]) == pytest.approx(
        down.mean(axis=0), abs=tolerance
    )
    seen = Counter()
    for bus, meeting in enumerate(network.branches_at):
        masks = down[~down[:, bus]][:, len(network.buses) + np.array(meeting)] @ (
            1 << np.arange(len(meeting))
        )
        seen.update({(bus, mask): count / len(down) for mask, count in Counter(masks.tolist()).items()})
    law = joint_law(distribution)
    assert max(abs(law[key] - seen[key]) for key in {*law, *seen}) <= tolerance


def test_draws_keep_each_cells_chance_and_tie_neighbours():
    case = random_case(0, side=24)
    chances = np.array([0.002, 0.02, 0.2, 0.2, 0.7, 0.0, 1.0])
    patches = Patches(case.grid, np.arange(100, 107), hazard_of(1 - chances), SHARES)
    burning = patches.draw(100_000, seed=1)
    assert (np.abs(burning.mean(axis=0) - chances) <= 4 * np.sqrt(chances * (1 - chances) / 100_000)).all()
    assert (burning[:, 2] & burning[:, 3]).mean() > 3 * 0.2 * 0.2


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("trips", [False, True])
def test_risks_joint_laws_and_draws_are_those_of_a_plain_simulation(seed, trips):
    (case, exposure, patches), random = threatened(seed), np.random.default_rng(seed)
    chances = random.choice([0, 0.3, 0.7, 1], exposure.under.shape[0]) if trips else 1.0
    tripped = random.random((DRAWS, exposure.under.shape[0])) < chances
    distribution = distribution_of(case, exposure, patches, chances)
    assert_follows(
        distribution,
        case.network,
        outages_of(case, exposure, simulated_cells(patches, random), tripped),
        0.018,
    )
    assert_follows(distribution, case.network, distribution.draws(DRAWS, 5).down.toarray(), 0.018)


@pytest.mark.parametrize("trips", [1.0, 0.3])
def test_tiny_risks_are_all_in_the_joint_law(trips):
    case, exposure, patches = threatened(1, scale=1e-4)
    distribution = distribution_of(case, exposure, patches, trips)
    for bus, meeting in enumerate(case.network.branches_at):
        own = distribution.buses == bus
        for position, branch in enumerate(meeting):
            listed = distribution.weights[own] @ (distribution.lost[own] >> position & 1)
            assert listed == pytest.approx(
                distribution.bus_up[bus] - distribution.branch_up[branch], rel=0.03
            )


def test_cells_that_burn_alone_give_the_independent_law():
    case, exposure, patches = threatened(2, shares=None)
    expected = exposure.distribution(Outages.none(case.network), patches.p_clear())
    assert joint_law(distribution_of(case, exposure, patches)) == pytest.approx(joint_law(expected))


def test_members_are_the_whole_law_until_trips_are_drawn():
    case, exposure, _ = threatened(0)
    burning = np.random.default_rng(0).random((7, len(exposure.cells))) < 0.02
    members, down = Members(csr_array(burning)), outages_of(case, exposure, burning)
    distribution = distribution_of(case, exposure, members)
    assert_follows(distribution, case.network, down, 1e-12)
    assert distribution.draws(1000, 0).exact
    assert (distribution.draws(1000, 0).down.toarray() == down).all()
    assert not distribution_of(case, exposure, members, 0.5).draws(1000, 0).exact


def test_draws_use_the_same_random_numbers_as_the_fire_changes():
    case, exposure, patches = threatened(0)
    worse = Patches(case.grid, patches.cells, 1.2 * patches.hazards + 0.001, SHARES)
    before, after, other = (
        distribution_of(case, exposure, law).draws(500, seed).down.toarray()
        for law, seed in ((patches, 3), (worse, 3), (worse, 4))
    )
    assert (after >= before).all()
    assert (after > before).any()
    assert not (other >= before).all()


@pytest.mark.parametrize("trips", [1.0, 0.5])
def test_a_hub_of_seventy_lines_keeps_its_whole_probability(trips):
    buses = tuple(Bus(str(bus)) for bus in range(71))
    case = placed(
        Network(buses, tuple(Line(str(k), "0", str(k), 0.1, 10) for k in range(1, 71)), ()), side=40
    )
    exposure = Exposure(case.layout, 0, 8)
    patches = Patches(
        case.grid, exposure.cells, np.random.default_rng(0).random(len(exposure.cells)) / 50, SHARES
    )
    distribution = distribution_of(case, exposure, patches, trips, most=8)
    assert distribution.intact + np.bincount(distribution.buses, distribution.weights, 71) == pytest.approx(
        distribution.bus_up
    )
    assert (distribution.buses == 0).sum() == 8
    assert distribution.merged_mass > 0
