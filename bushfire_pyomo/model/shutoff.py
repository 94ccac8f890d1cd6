"""A public safety power shutoff: which lines stay energised, so that the grid itself starts no fire."""

from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from bushfire_pyomo.arrays import Bools, Floats
from bushfire_pyomo.network.network import Network

# With a negative reactance, a line may carry more than all that is injected. This is the allowance for that.
SERIES_CAPACITOR_FACTOR = 10.0


class BigM(NamedTuple):
    """Limits that no optimum need pass, whichever lines are open."""

    flow_mw: Floats  # by branch
    gap_degrees: Floats  # by line


def add_shutoff(block: Any) -> None:
    """`energised` is 0 or 1 while the shutoff is chosen, and is then held. The rows last only so long."""
    block.shutoff = shutoff = pyo.Block()
    shutoff.energised = pyo.Var(block.branches, bounds=(1, 1), initialize=1)
    shutoff.opened = pyo.Var(pyo.Any, dense=False, within=pyo.NonNegativeReals)
    for name in ("flow_limit", "gap_limit", "budget", "opening"):
        shutoff.add_component(name, pyo.Constraint(pyo.Any))


def add_switch(block: Any, network: Network, branch: int, most_mw: float, most_gap: float) -> None:
    """|β| ≤ M · energised, and |gap| ≤ M · (1 − energised). An open link need not carry its minimum."""
    shutoff, id_ = block.shutoff, network.branches[branch].id
    energised, flow = shutoff.energised[id_], block.flow[id_]
    for sign in (1, -1):
        shutoff.flow_limit[id_, sign] = sign * flow <= most_mw * energised
        if id_ in block.gap:
            shutoff.gap_limit[id_, sign] = sign * block.gap[id_] <= most_gap * (1 - energised)
    if id_ in block.link_minimum:
        link = network.links[branch - len(network.lines)]
        sign, least = (1, link.min_mw) if link.min_mw > 0 else (-1, -link.max_mw)
        shutoff.flow_limit[id_, 0] = sign * flow + block.link_below_minimum[id_] >= least * energised


def big_m(network: Network, limit_mw: Floats, drawn_mw: float, closed: Bools, switchable: Bools) -> BigM:
    """From each branch's own limit, and all the power that can be drawn.

    No line carries more than is drawn, plus what phase shifters drive round. A closed line then spans a known
    angle at most. Islands can be turned so that open lines which join them span none, so no two buses
    differ by more than the heaviest spanning tree, or than any path of lines that cannot be opened.
    """
    lines, per_mw = len(network.lines), np.abs(network.degrees_per_mw)
    shifts, closed = np.abs([line.shift_degrees for line in network.lines]), closed[:lines]
    stiffest = per_mw[per_mw > 0].min(initial=1.0)
    most = drawn_mw + limit_mw[lines:].sum() + 2 * (shifts / np.where(per_mw > 0, per_mw, stiffest)).sum()
    if (network.degrees_per_mw < 0).any():
        flow = np.where(np.isfinite(limit_mw), limit_mw, SERIES_CAPACITOR_FACTOR * most)
    else:
        flow = np.minimum(limit_mw, most)
    # A graph takes 0 for no edge.
    span, ends = flow[:lines] * per_mw + shifts + 1e-9, network.ends[:lines]
    tree = -minimum_spanning_tree(_graph(network, closed, -span)).sum()
    opened = np.flatnonzero(switchable[:lines])
    starts, row = np.unique(ends[opened, 0], return_inverse=True)
    kept = _graph(network, closed & ~switchable[:lines], span)
    across = np.zeros(lines)
    across[opened] = dijkstra(kept, directed=False, indices=starts)[row, ends[opened, 1]]
    return BigM(flow, np.minimum(across, tree) + shifts)


def _graph(network: Network, lines: Bools, weights: Floats) -> Any:
    """Of parallel lines, it has the least weight."""
    order = np.flatnonzero(lines)[np.argsort(weights[lines], kind="stable")]
    pairs, first = np.unique(np.sort(network.ends[order], axis=1), axis=0, return_index=True)
    size = len(network.buses)
    return coo_array((weights[order][first], pairs.T.astype(np.int32)), (size, size)).tocsr()
