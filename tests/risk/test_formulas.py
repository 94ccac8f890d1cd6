"""The law of outages, against values worked by hand or by enumeration."""

import math
from collections import defaultdict
from itertools import product

import numpy as np
import pytest
from scipy import sparse

from bushfire_pyomo.fire.raster import Raster
from bushfire_pyomo.fire.state import BURNING
from bushfire_pyomo.network.elements import Bus, Line
from bushfire_pyomo.network.network import Network
from bushfire_pyomo.risk.distribution import Outages, lost_branches
from bushfire_pyomo.risk.exposure import Exposure
from bushfire_pyomo.risk.hazards import Hazards, stated_distribution
from bushfire_pyomo.risk.layout import Layout


def star(lines):
    buses = tuple(Bus(str(k)) for k in range(lines + 1))
    return Network(buses, tuple(Line(str(k), "0", str(k), 0.1) for k in range(1, lines + 1)), ())


def each_asset_alone(network):
    return Hazards(network, sparse.eye_array(len(network.buses) + len(network.lines), format="csr"), 256)


def test_past_the_cap_it_is_the_likeliest_outcomes_that_are_kept():
    network, p_up = star(3), {("line", "1"): 0.6, ("line", "2"): 0.9, ("line", "3"): 0.7}
    distribution = stated_distribution(network, p_up, Outages.none(network), 4)
    at_hub = distribution.buses == 0
    listed = {
        "merged" if lost < 0 else tuple(lost_branches(network, 0, lost)): weight
        for lost, weight in zip(distribution.lost[at_hub].tolist(), distribution.weights[at_hub], strict=True)
    }
    kept = {(0,): 0.4 * 0.9 * 0.7, (2,): 0.6 * 0.9 * 0.3, (0, 2): 0.4 * 0.9 * 0.3}
    assert distribution.intact[0] == pytest.approx(0.6 * 0.9 * 0.7)
    assert listed == pytest.approx(kept | {"merged": 0.1})


def test_the_buses_expected_to_be_up_count_every_bus_and_no_line():
    assert each_asset_alone(star(2)).buses_up(np.array([0.9, 0.5, 0.2, 0.3, 0.7])) == pytest.approx(1.6)


def enumerated(network, clear):
    """Pr(a bus is up, and just these of its lines are lost), where each asset is an event."""
    law, buses = defaultdict(float), len(network.buses)
    for up in product([True, False], repeat=len(clear)):
        chance = math.prod(p if passes else 1 - p for p, passes in zip(clear, up, strict=True))
        for bus, meeting in enumerate(network.branches_at):
            lost = [k for k in meeting if not (up[buses + k] and all(up[end] for end in network.ends[k]))]
            law[bus, *lost] += chance * up[bus]
    return law


@pytest.mark.parametrize("event", range(5))
def test_the_bound_on_how_far_two_laws_differ_is_met_when_one_event_differs(event):
    network, clear = star(2), np.ones((2, 5))
    clear[:, event] = 0.9, 0.6
    one, other = (enumerated(network, row) for row in clear)
    distance = sum(abs(one[outcome] - other[outcome]) for outcome in one)
    bounds = each_asset_alone(network).differences(clear, np.zeros(2, bool))
    assert bounds == pytest.approx([0, distance])


def three_cells_in_a_row(independent):
    """Two buses, and the one cell of their line between them."""
    layout = Layout(star(1), Raster(5, 1), np.array([[2.0, 1], [4.0, 1]]))
    return Exposure(layout, 0, 256, independent)


@pytest.mark.parametrize(("independent", "line_up"), [(False, 0.9 * 0.8 * 0.5), (True, 0.8)])
def test_a_line_needs_its_buses_except_in_the_papers_law(independent, line_up):
    distribution = three_cells_in_a_row(independent).distribution(
        Outages.none(star(1)), np.array([0.9, 0.8, 0.5])
    )
    assert distribution.bus_up == pytest.approx([0.9, 0.5])
    assert distribution.branch_up == pytest.approx([line_up])


def test_the_neighbour_rule_counts_each_burning_neighbour_at_its_areas_rate():
    exposure = three_cells_in_a_row(independent=True)
    spread, containment = [0.1, 0.3], [0.25, 0.4]
    struck, clear = exposure.under_neighbour_rule(
        np.array([3, BURNING, 2]), np.array([0, 1, 1]), np.array([[spread, containment]])
    )
    # The events are the two buses, then the line.
    assert struck.tolist() == [False, False, True]
    assert clear[0] == pytest.approx([0.9**3, 0.7**2, 0.4])
