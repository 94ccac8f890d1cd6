"""Power transfer distribution factors, from pandapower, one island at a time."""

import numpy as np

from bushfire_pyomo.arrays import Floats, Ints
from bushfire_pyomo.errors import InputError
from bushfire_pyomo.network.islands import islands

ROUND_OFF = 1e-11


def ptdf(buses: int, ends: Ints, reactance: Floats, references: Ints) -> Floats:
    """Lines by buses, dense. Each island's reference bus has a column of zeros."""
    solid, island = reactance == 0, islands(buses, ends)

    # Buses joined without reactance act as one node towards the other lines.
    node = islands(buses, ends[solid])
    factors = np.zeros((len(ends), buses))
    node_island = np.zeros(node.max() + 1, np.int64)
    node_island[node] = island
    factors[~solid] = _by_island(node[ends[~solid]], reactance[~solid], node_island, node[references])[
        :, node
    ]

    if solid.any():
        # What the other lines leave at each bus crosses the solid ones, shared as if they were alike.
        left = np.eye(buses)
        left[references[island], np.arange(len(left))] -= 1
        np.subtract.at(left, ends[~solid, 0], factors[~solid])
        np.add.at(left, ends[~solid, 1], factors[~solid])
        firsts = np.unique(node, return_index=True)[1]
        factors[solid] = _by_island(ends[solid], np.ones(solid.sum()), node, firsts) @ left
    factors[np.abs(factors) < ROUND_OFF] = 0
    return factors


def _by_island(ends: Ints, reactance: Floats, island: Ints, references: Ints) -> Floats:
    """makePTDF gives NaN, or finite nonsense, on a disconnected network."""
    from pandapower.pypower import idx_brch, idx_bus
    from pandapower.pypower.makePTDF import makePTDF

    factors = np.zeros((len(ends), len(island)))
    for reference in references:
        buses = np.flatnonzero(island == island[reference])
        lines = np.flatnonzero((island[ends[:, 0]] == island[reference]) & (ends[:, 0] != ends[:, 1]))
        if not len(lines):
            continue
        bus = np.zeros((len(buses), idx_bus.bus_cols))
        bus[:, idx_bus.BUS_I] = np.arange(len(buses))
        branch = np.zeros((len(lines), idx_brch.branch_cols))
        branch[:, [idx_brch.F_BUS, idx_brch.T_BUS]] = np.searchsorted(buses, ends[lines])
        branch[:, idx_brch.BR_X] = reactance[lines]
        branch[:, idx_brch.BR_STATUS] = 1
        try:
            factors[np.ix_(lines, buses)] = makePTDF(
                1, bus, branch, slack=int(np.searchsorted(buses, reference))
            )
        except np.linalg.LinAlgError:
            raise InputError(
                "The network has no PTDF: its positive and negative reactances cancel. Correct them."
            ) from None
    return factors
