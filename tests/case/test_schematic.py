import os
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
import shapely
from scipy.spatial.distance import pdist
from support import FIVE_BUS

from bushfire_pyomo.case.schematic import schematic_layout
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.network.elements import Bus, Line
from bushfire_pyomo.network.network import Network


def network_of(graph):
    lines = tuple(Line(str(i), str(a), str(b), 1) for i, (a, b) in enumerate(graph.edges))
    return Network(tuple(Bus(str(node)) for node in graph), lines, ())


@pytest.mark.parametrize(
    "graph",
    [
        nx.path_graph(1),
        nx.path_graph(2),
        nx.path_graph(400),
        nx.star_graph(350),
        nx.complete_graph(9),
        nx.empty_graph(30),
    ],
)
def test_each_bus_has_its_own_cell_inside_a_margin(graph):
    layout = schematic_layout(network_of(graph))
    assert len(np.unique(layout.positions, axis=0)) == len(graph)
    assert (layout.positions == layout.positions.round()).all()
    assert layout.positions.min() > 3 and layout.positions.max() <= layout.grid.columns - 3
    assert layout.schematic and not layout.grid.geographic


@pytest.mark.parametrize("side", [8, 25])
def test_a_lattice_is_drawn_with_short_lines_that_do_not_cross(side):
    network = network_of(nx.grid_2d_graph(side, side))
    positions = schematic_layout(network).positions
    lines = shapely.linestrings(positions[network.ends])
    assert shapely.STRtree(lines).query(lines, predicate="crosses").size == 0
    assert shapely.length(lines).max() < 3 * pdist(positions).mean() / side


def test_islands_lie_apart():
    network = network_of(nx.disjoint_union_all([nx.cycle_graph(12), nx.wheel_graph(7), nx.path_graph(4)]))
    positions, islands = schematic_layout(network).positions, network.islands()
    hulls = [shapely.MultiPoint(positions[islands == island]).convex_hull for island in range(3)]
    assert min(hulls[i].distance(hulls[i - 1]) for i in range(3)) > 5


def test_the_grid_follows_the_bus_count_unless_given():
    network = network_of(nx.cycle_graph(57))
    assert schematic_layout(network).grid.columns == 120
    tight = schematic_layout(network, 8, 9)
    assert len(np.unique(tight.positions, axis=0)) == 57 and tight.grid.contains(*tight.positions.T).all()
    with pytest.raises(InputError, match="too small"):
        schematic_layout(network, 7, 8)


def test_an_inner_bus_lies_at_its_host():
    buses = (Bus("star", inside="2"), Bus("1"), Bus("2"))
    positions = schematic_layout(
        Network(buses, (Line("a", "1", "star", 1), Line("b", "star", "2", 1)), ())
    ).positions
    assert positions[0].tolist() == positions[2].tolist() != positions[1].tolist()


def test_every_run_gives_the_same_layout():
    code = (
        "from bushfire_pyomo.io.cases.load import load_case;"
        f"print(load_case({str(FIVE_BUS / 'network.m')!r}).layout.positions)"
    )
    first, second = (
        subprocess.check_output([sys.executable, "-c", code], env={**os.environ, "PYTHONHASHSEED": seed})
        for seed in "12"
    )
    assert first == second
