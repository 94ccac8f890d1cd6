from collections import defaultdict

import numpy as np
import oracles
import pytest
from builders import five_bus, placed, random_case, random_fire
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import LineString, box

from bushfire_pyomo.errors import InputError
from bushfire_pyomo.fire.raster import Raster
from bushfire_pyomo.network.elements import Bus, Line
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk import scenarios as states
from bushfire_pyomo.risk.distribution import Outages, lost_branches
from bushfire_pyomo.risk.exposure import Exposure
from bushfire_pyomo.risk.hazards import stated_distribution
from bushfire_pyomo.risk.layout import Layout


def distribution_of(case, cells, most=256):
    exposure, burning = Exposure(case.layout, 1, most), oracles.dense(case.grid, cells)
    clear = 1 - oracles.p_burning_next(burning, 0.3, 0.25).ravel()
    return exposure.distribution(exposure.outages(burning.ravel()[exposure.cells]), clear[exposure.cells])


@pytest.mark.parametrize("seed", range(15))
def test_each_buss_outcomes_and_the_whole_networks_states_equal_brute_force(seed):
    case = random_case(seed)
    network, cells = case.network, random_fire(case, np.random.default_rng(seed), cells=2).cells
    distribution = distribution_of(case, cells)
    now, law = oracles.threatened(case, cells, 0.3, 0.25)
    assert np.array_equal(np.concatenate(distribution.now), np.concatenate(now))

    expected = defaultdict(float)
    for (bus_down, branch_down), p in law.items():
        for bus, meeting in enumerate(network.branches_at):
            if not bus_down[bus]:
                expected[bus, *(k for k in meeting if branch_down[k] and not now[1][k])] += p
    listed = {(bus,): p for bus, p in enumerate(distribution.intact) if p}
    for bus, lost, p in zip(
        distribution.buses, distribution.lost.tolist(), distribution.weights, strict=True
    ):
        listed[bus, *lost_branches(network, bus, lost)] = p
    assert listed == pytest.approx(expected)
    assert distribution.branch_up == pytest.approx(sum(p * ~np.array(state[1]) for state, p in law.items()))

    found = states.outage_scenarios(case.network, distribution, 4096, 0)
    assert {
        tuple(map(tuple, s)): p for s, p in zip(found.outages, found.probabilities, strict=True)
    } == pytest.approx(law)


def test_two_circuits_on_one_route_have_two_outcomes():
    case = five_bus()
    distribution = distribution_of(case, case.grid.cells([8], [4]))
    assert (distribution.buses.tolist(), distribution.lost.tolist()) == ([0, 1], [0b11, 0b11])
    assert len(distribution_of(case, case.grid.cells([8], [9])).weights) == 0


def hub(lines):
    buses = tuple(Bus(str(k)) for k in range(lines + 1))
    return Network(buses, tuple(Line(str(k), "0", str(k), 0.1) for k in range(1, lines + 1)), ())


@pytest.mark.parametrize("lines", [41, 70])
def test_past_the_cap_the_rest_is_merged_and_nothing_is_lost(lines):
    network = hub(lines)
    distribution = stated_distribution(
        network, {("line", str(k)): 0.99 for k in range(1, lines + 1)}, Outages.none(network), 256
    )
    weights, lost = distribution.weights[distribution.buses == 0], distribution.lost[distribution.buses == 0]
    assert len(weights) == 256
    assert distribution.intact[0] == pytest.approx(0.99**lines)
    assert distribution.intact[0] + weights.sum() == pytest.approx(1)
    assert distribution.merged_mass == weights[-1] > 0
    assert lost_branches(network, 0, int(lost[-1])) == list(range(lines))


@pytest.mark.parametrize("listed", [4096, 8])
def test_sampled_states_are_unbiased_and_their_error_is_not_understated(listed, monkeypatch):
    monkeypatch.setattr(states, "LISTED", listed)
    network, p_up, stake = hub(9), np.linspace(0.7, 0.99, 9), np.arange(1.0, 10) ** 2
    distribution = stated_distribution(
        network, {("line", str(k + 1)): p for k, p in enumerate(p_up)}, Outages.none(network), 256
    )
    means, errors = [], []
    for seed in range(300):
        found = states.outage_scenarios(network, distribution, 500, seed, most=24)
        costs = np.array([stake @ state.branches for state in found.outages])
        assert found.probabilities.sum() == pytest.approx(1)
        means.append(found.probabilities @ costs)
        errors.append(found.standard_error(costs))
    assert abs(np.mean(means) - stake @ (1 - p_up)) < 4 * np.std(means) / np.sqrt(300)
    assert 0.9 * np.std(means) < np.mean(errors) < 3 * np.std(means)


@pytest.mark.parametrize(
    "risk", [{("line", "99"): 0.5}, {("line", 1): 0.5}, {("bus", "1"): 1.5}, {("bus", "1"): float("nan")}]
)
def test_bad_risks_are_refused(risk):
    with pytest.raises(InputError):
        stated_distribution(hub(2), risk, Outages.none(hub(2)), 256)


ENDS = st.lists(st.floats(-3, 24), min_size=4, max_size=4)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(ENDS)
def test_a_real_route_is_every_cell_under_the_line(ends):
    grid = Raster(20, 20, 1000, "EPSG:3577")
    ends = np.reshape(ends, (2, 2)) + np.array([[0.0137, 0.0071], [0.0029, 0.0113]])
    x, y = grid.xy(np.arange(400))
    under = np.flatnonzero(LineString(ends).intersects(box(x - 0.5, y - 0.5, x + 0.5, y + 0.5)))
    own = grid.cells(*np.round(ends).T)
    assert Layout(hub(1), grid, ends).route(0).tolist() == np.setdiff1d(under, own).tolist()


def test_a_route_in_cells_is_the_shortest_chain_between_its_buses():
    case = placed(hub(12), side=30)
    for branch, (start, end) in enumerate(case.layout.positions[case.network.ends]):
        assert len(case.layout.route(branch)) == np.abs(end - start).max() - 1
