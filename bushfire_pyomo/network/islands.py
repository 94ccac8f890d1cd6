"""The islands of a network."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from bushfire_pyomo.arrays import Ints


def islands(buses: int, ends: Ints) -> Ints:
    """The island of each bus, numbered from 0, where each row of `ends` joins two."""
    graph = coo_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), shape=(buses, buses))
    return connected_components(graph, directed=False)[1].astype(np.int64)
